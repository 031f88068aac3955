/** The store cannot take what it was given. Nothing has changed, and trying the same again would not help. */
export class StoreRefusal extends Error {
  override readonly name = 'StoreRefusal';
  readonly code = 'store-refused';
}

// Each realm has its own `Object`, `Map` and so on. Jest runs tests in one realm and Node's modules in another, so
// comparing prototypes or using `instanceof` would take plain data for instances of unknown classes.

const sourceOf = (code: unknown): string => Function.prototype.toString.call(code);

/** Older engines lack the last. */
const VIEWS = [
  ...[DataView, Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[BigInt64Array, BigUint64Array, Float32Array, Float64Array],
  (globalThis as { Float16Array?: typeof Float32Array }).Float16Array ?? Float32Array,
];

/** By the text of the constructor, such as `function Map() { [native code] }`, which no class can have. */
const BUILT_IN = new Map<string, object>(
  [Object, Array, Map, Set, Date, ArrayBuffer, ...VIEWS].map((type) => [sourceOf(type), type.prototype]),
);

const known = new WeakMap<object, object>();

/** The value's prototype. For plain or binary data of another realm, it is this realm's counterpart. */
export function localPrototypeOf(value: object): object | null {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || prototype === Array.prototype || prototype === null) return prototype;
  let local = known.get(prototype);
  if (!local) {
    const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    const isOwner = typeof type === 'function' && type.prototype === prototype;
    known.set(prototype, (local = (isOwner && BUILT_IN.get(sourceOf(type))) || prototype));
  }
  return local;
}

const isTagged = (value: unknown, tag: string): boolean => Object.prototype.toString.call(value) === `[object ${tag}]`;

export const isBytes = (value: unknown): value is Uint8Array =>
  value instanceof Uint8Array || (ArrayBuffer.isView(value) && isTagged(value, 'Uint8Array'));

/** The class of a typed array or a `DataView` of any realm. An instance of a subclass has none. */
export function viewClassOf(value: object): (new (buffer: ArrayBuffer) => ArrayBufferView) | undefined {
  if (!ArrayBuffer.isView(value)) return undefined;
  const own = localPrototypeOf(value);
  return VIEWS.find(({ prototype }) => prototype === own);
}

export const isError = (value: unknown): value is Error => value instanceof Error || isTagged(value, 'Error');

export const isDate = (value: unknown): value is Date =>
  typeof value === 'object' && (value instanceof Date || isTagged(value, 'Date'));

export const isCollection = (value: unknown): value is ReadonlyMap<unknown, unknown> | ReadonlySet<unknown> =>
  isTagged(value, 'Map') || isTagged(value, 'Set');

/** A promise of any realm or library. */
export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';

/**
 * A map that lives long, for values that do not. V8 keeps the tables that a `Map` has outgrown until a full collection,
 * and with them all that they held, which is then copied to the old heap. Here they hold only an empty box.
 */
export class TransientMap<Key, Value extends object> {
  readonly #boxes = new Map<Key, { value: Value | undefined }>();

  get size(): number {
    return this.#boxes.size;
  }

  get(key: Key): Value | undefined {
    return this.#boxes.get(key)?.value;
  }

  set(key: Key, value: Value): void {
    const box = this.#boxes.get(key);
    if (box) box.value = value;
    else this.#boxes.set(key, { value });
  }

  delete(key: Key): void {
    const box = this.#boxes.get(key);
    if (!box) return;
    box.value = undefined;
    this.#boxes.delete(key);
  }

  /** Like a `Map`'s, it follows the changes that are made meanwhile. */
  *values(): Generator<Value, void> {
    for (const { value } of this.#boxes.values()) yield value!;
  }
}

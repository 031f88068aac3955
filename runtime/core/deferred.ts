/** A promise that is made on demand, so that one which nobody awaits cannot cause an unhandled rejection. */
export class Deferred<Value> {
  #promise: Promise<Value> | undefined;
  #outcome: readonly [fulfilled: boolean, value: unknown] | undefined;
  #deliver: (() => void) | undefined;

  get isWanted(): boolean {
    return this.#promise !== undefined;
  }

  get promise(): Promise<Value> {
    return (this.#promise ??= new Promise((resolve, reject) => {
      this.#deliver = () => (this.#outcome![0] ? resolve(this.#outcome![1] as Value) : reject(this.#outcome![1]));
      if (this.#outcome) this.#deliver();
    }));
  }

  /** Only the first call counts. */
  settle(fulfilled: boolean, value: unknown): void {
    this.#outcome ??= [fulfilled, value];
    this.#deliver?.();
  }
}

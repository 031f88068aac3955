import { setImmediate as nextTurn } from 'node:timers/promises';

/** Milliseconds of one turn of the event loop in which calls may begin. */
const SLICE = 50;

/** Keeps a long queue of calls that compute from holding up commits, and the renewal of the lease. */
export class Pacer {
  #turnBegan: number | undefined;
  #waiting: ((nothing: undefined) => void)[] = [];

  /** Gives a promise if the call has to wait for a later turn. */
  admit(): Promise<undefined> | undefined {
    if (this.#waiting.length === 0 && !this.#isTurnOver()) return undefined;
    if (this.#waiting.length === 0) setImmediate(() => void this.#drain());
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #isTurnOver(): boolean {
    if (this.#turnBegan === undefined) setImmediate(() => (this.#turnBegan = undefined));
    return performance.now() - (this.#turnBegan ??= performance.now()) > SLICE;
  }

  async #drain(): Promise<void> {
    for (const resume of this.#waiting) {
      while (this.#isTurnOver()) await nextTurn();
      resume(undefined);
      // Its method runs in between.
      await Promise.resolve();
    }
    this.#waiting = [];
  }
}

import type { Zone } from './zone.js';

/** What an operation costs apart from the bounds that it touches. */
const OVERHEAD = 200;

export class OutOfWork extends Error {}

/** Counts the bounds that the check computes, so that its limit is the same on every machine. */
export class Work {
  #left: number;

  constructor(allowance: number) {
    this.#left = allowance;
  }

  /** For an operation on one row and one column. */
  row(zone: Zone): void {
    this.#spend(zone.size);
  }

  /** For an operation on the whole matrix. */
  matrix(zone: Zone): void {
    this.#spend(zone.size ** 2 + zone.variableCount);
  }

  #spend(bounds: number): void {
    this.#left -= OVERHEAD + bounds;
    if (this.#left < 0) throw new OutOfWork();
  }
}

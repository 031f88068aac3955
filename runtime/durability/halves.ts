/** For fewer requests, a second trip costs more than it saves. */
const MOST_UNDIVIDED = 16;

/**
 * Sizes the trips of requests whose makers come back once they are answered. Each takes half of the load, so that this
 * process works for one half while the store works for the other.
 */
export class Halves {
  #load = 0;

  /** A trip has ended. `load` counts its requests, and those that wait. */
  note(load: number): void {
    this.#load = load;
  }

  /** How many requests the next trip may take. */
  sizeFor(waiting: number): number {
    return Math.max(Math.ceil(Math.max(this.#load, waiting) / 2), MOST_UNDIVIDED);
  }
}

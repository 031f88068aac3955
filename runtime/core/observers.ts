import { messageOf } from './errors.js';
import type { Observer, SessionEvent } from './events.js';
import { warn } from './platform.js';

export class Observers {
  /** Boxed, so that one function can be added twice and removed once. */
  readonly #all = new Set<{ observer: Observer }>();

  /** A field, as every step reads it. */
  size = 0;

  add(observer: Observer): () => void {
    const entry = { observer };
    this.size = this.#all.add(entry).size;
    return () => {
      if (this.#all.delete(entry)) this.size--;
    };
  }

  tell(event: SessionEvent): void {
    for (const { observer } of this.#all) {
      try {
        observer(event);
      } catch (error) {
        // It was called in the middle of a step, which must not be left half done.
        warn(`An observer of sessions threw: ${messageOf(error)}`);
      }
    }
  }
}

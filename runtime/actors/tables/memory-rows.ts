import { compareText, countWhile } from '../../durability/order.js';
import type { Range } from '../transactions/claims.js';
import type { Edits, Indexes, Item, RowStore } from './row-store.js';

/** The keys are kept in sorted runs of at most this length, so that an insertion moves few. */
const LONGEST_RUN = 1024;

/** The tables of an actor that has no store. */
export class MemoryRows implements RowStore {
  complete: Indexes = new Map();
  readonly isClosed = false;
  readonly #texts = new Map<string, string>();
  readonly #runs: string[][] = [];

  get(key: string): string | undefined {
    return this.#texts.get(key);
  }

  scan([after, before]: Range, limit: number): Promise<Item[]> {
    const items: Item[] = [];
    for (const key of this.#keysFrom(after)) {
      if (items.length === limit || compareText(key, before) >= 0) break;
      if (key !== after) items.push([key, this.#texts.get(key)!]);
    }
    return Promise.resolve(items);
  }

  write(edits: Edits): void {
    for (const [key, text] of edits) {
      if (text === undefined) {
        if (this.#texts.delete(key)) this.#remove(key);
      } else {
        if (!this.#texts.has(key)) this.#insert(key);
        this.#texts.set(key, text);
      }
    }
  }

  *#keysFrom(key: string): Generator<string> {
    const [first, index] = this.#placeOf(key);
    for (let run = first; run < this.#runs.length; run++) yield* this.#runs[run]!.slice(run === first ? index : 0);
  }

  #insert(key: string): void {
    const [run, index] = this.#placeOf(key);
    const keys = (this.#runs[run] ??= []);
    keys.splice(index, 0, key);
    if (keys.length > LONGEST_RUN) this.#runs.splice(run + 1, 0, keys.splice(LONGEST_RUN / 2));
  }

  #remove(key: string): void {
    const [run, index] = this.#placeOf(key);
    this.#runs[run]!.splice(index, 1);
    if (this.#runs[run]!.length === 0) this.#runs.splice(run, 1);
  }

  /** Where the key is, or would be. */
  #placeOf(key: string): [run: number, index: number] {
    const run = Math.max(0, countWhile(this.#runs, ([first]) => compareText(first!, key) <= 0) - 1);
    return [run, countWhile(this.#runs[run] ?? [], (other) => compareText(other, key) < 0)];
  }
}

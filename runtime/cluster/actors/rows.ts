import { scanWith, type Edits, type Indexes, type Item, type RowStore } from '../../actors/tables/row-store.js';
import type { Range } from '../../actors/transactions/claims.js';
import { encode } from '../../core/values.js';
import { compareText } from '../../durability/order.js';
import type { Peek } from '../../durability/store.js';
import type { Journal } from './journal.js';
import type { ActorStore } from './store.js';
import { INDEXES, tablesOf, unitOf } from './unit.js';

/** Of the rows that one actor keeps in memory, with a little for each. */
const CACHED_CHARACTERS = 2 * 2 ** 20;
const CHARACTERS_FOR_A_ROW = 100;
/** The store knows no upper bound, so a scan begins with a small page in case its range is short. */
const [FIRST_PAGE, LARGEST_PAGE] = [32, 2048];
const MOST_IN_A_READ = 2000;

/** Reads the single rows that are asked for in one turn in one trip, whichever actors they are of. */
export class RowReader {
  readonly #asked: [Peek, (text: string | undefined) => void][] = [];

  constructor(
    readonly store: ActorStore,
    readonly journal: Journal,
  ) {}

  read(unit: string, key: string): Promise<string | undefined> {
    if (this.#asked.length === 0) setImmediate(() => void this.#readAll());
    return new Promise((resolve) => this.#asked.push([{ unit, prefix: key, messages: 0 }, resolve]));
  }

  async #readAll(): Promise<void> {
    const all = this.#asked.splice(0);
    for (let asked; (asked = all.splice(0, MOST_IN_A_READ)).length > 0;) {
      const glimpses = await this.store.peek(asked.map(([peek]) => peek));
      this.journal.confirm();
      for (const [index, [{ prefix }, resolve]] of asked.entries()) resolve(glimpses[index]?.rows.get(prefix));
    }
  }

  async scan(unit: string, [after, before]: Range, limit: number): Promise<Item[]> {
    const prefix = commonStart(after, before);
    const items: Item[] = [];
    for (let size = FIRST_PAGE; items.length < limit; size = Math.min(8 * size, LARGEST_PAGE)) {
      const rows = { prefix, after, limit: Math.min(limit === Infinity ? size : LARGEST_PAGE, limit - items.length) };
      const stored = await this.store.read((connection) => connection.read(unit, { rows }));
      this.journal.confirm();
      const page = [...(stored?.rows ?? [])].filter(([key]) => compareText(key, before) < 0);
      items.push(...page);
      if (page.length < rows.limit) break;
      after = page.at(-1)![0];
    }
    return items;
  }
}

function commonStart(a: string, b: string): string {
  const [first, second] = [[...a], [...b]];
  const length = first.findIndex((character, index) => character !== second[index]);
  return length < 0 ? a : first.slice(0, length).join('');
}

/** The tables of one actor in a store. Only this process writes them, so what it has read stays true. */
export class StoredRows implements RowStore {
  isClosed = false;
  readonly #unit: string;
  #complete: Indexes;
  /** What the journal has and the store does not, each with the write that it is from. */
  readonly #unstored = new Map<string, Edits>();
  /** The one that was used last is last. */
  readonly #cache = new Map<string, string | undefined>();
  readonly #reading = new Map<string, Promise<string | undefined>>();
  #cached = 0;

  constructor(
    readonly reader: RowReader,
    readonly actor: string,
    complete: Indexes,
  ) {
    this.#unit = tablesOf(actor);
    this.#complete = complete;
  }

  get complete(): Indexes {
    return this.#complete;
  }

  set complete(complete: Indexes) {
    this.#complete = complete;
    this.reader.journal.at(unitOf(this.actor)).rows.put(INDEXES, encode([...complete]));
  }

  get(key: string): string | undefined | Promise<string | undefined> {
    if (this.#unstored.has(key)) return this.#unstored.get(key)!.get(key);
    if (this.#cache.has(key)) return this.#remember(key, this.#cache.get(key));
    if (this.#complete.size === 0) return undefined;
    if (this.#reading.has(key)) return this.#reading.get(key);
    const reading: Promise<string | undefined> = this.reader.read(this.#unit, key).then((text) => {
      // A write has come in between, unless this is still the read that counts.
      if (this.#reading.get(key) !== reading) return this.get(key);
      this.#reading.delete(key);
      return this.#remember(key, text);
    });
    this.#reading.set(key, reading);
    return reading;
  }

  scan(range: Range, limit: number): Promise<Item[]> {
    const edits = new Map([...this.#unstored].map(([key, write]) => [key, write.get(key)]));
    return scanWith(edits, (...page) => this.reader.scan(this.#unit, ...page), range, limit);
  }

  write(edits: Edits): void {
    const { journal } = this.reader;
    const { rows } = journal.at(this.#unit);
    for (const [key, text] of edits) {
      if (text === undefined) rows.drop(key);
      else rows.put(key, text);
      journal.weigh(key.length);
      this.#unstored.set(key, edits);
      this.#reading.delete(key);
      this.#evict(key);
    }
    journal.after(() => {
      for (const [key, text] of edits) {
        if (this.#unstored.get(key) !== edits) continue;
        this.#unstored.delete(key);
        // The entries of indexes are empty, and are only ever scanned.
        if (text !== '') this.#remember(key, text);
      }
    });
  }

  #remember(key: string, text: string | undefined): string | undefined {
    this.#evict(key);
    this.#cache.set(key, text);
    this.#cached += CHARACTERS_FOR_A_ROW + (text?.length ?? 0);
    if (this.#cached <= CACHED_CHARACTERS) return text;
    for (const oldest of this.#cache.keys()) {
      this.#evict(oldest);
      // Many at a time, as a map is slow to find its first key after deletions.
      if (this.#cached <= 0.9 * CACHED_CHARACTERS) break;
    }
    return text;
  }

  #evict(key: string): void {
    const text = this.#cache.get(key);
    if (this.#cache.delete(key)) this.#cached -= CHARACTERS_FOR_A_ROW + (text?.length ?? 0);
  }
}

import { decode } from '../../core/values.js';
import { indexKey, keyIn, REFERENCES, rowsPrefix, startingWith } from './keys.js';
import type { Edits, Indexes, RowStore } from './row-store.js';

const ROWS_IN_A_PAGE = 1000;

/** A row of some actor. */
export interface RowAddress {
  /** `Type/key`. */
  readonly actor: string;
  readonly table: string;
  readonly key: string;
}

/** The row that another follows, and in what. */
export interface Leader extends RowAddress {
  readonly updates: boolean;
  readonly deletes: boolean;
  /** Tells this call of `follow` from a later one between the same rows. */
  readonly tie: string;
}

/** What is stored for a row. */
export interface RowRecord {
  readonly row: unknown;
  readonly leader?: Leader | undefined;
  /** Its list of followers is not empty. */
  readonly isFollowed?: true | undefined;
}

/** What a call or a transaction has done to the tables of one actor. */
export interface RowChanges {
  readonly edits: Edits;
  /** For each table that it has written, the indexes that it has kept up. */
  readonly indexes: Indexes;
}

/** The tables of an actor, as the last commit has left them. */
export class CommittedRows {
  /** By table and field. */
  readonly #builds = new Map<string, Promise<void>>();

  /** Those builds during which code without their index has written. */
  readonly #overtaken = new Set<string>();

  constructor(
    readonly store: RowStore,
    /** For each entry that says that a row refers to an unnamed actor. */
    readonly onReference: (key: string, isThere: boolean) => void,
  ) {}

  /** Code that does not know an index leaves it incomplete, for the code that does to build it again. */
  commit({ edits, indexes }: RowChanges): void {
    this.store.write(edits);
    for (const [key, text] of edits) if (key.startsWith(REFERENCES)) this.onReference(key, text !== undefined);
    for (const [table, kept] of indexes) {
      for (const name of this.#builds.keys())
        if (name.startsWith(`${table}/`) && !kept.includes(name.slice(table.length + 1))) this.#overtaken.add(name);
      const complete = this.store.complete.get(table);
      if (!complete) this.#setComplete(table, kept);
      else if (complete.some((field) => !kept.includes(field)))
        this.#setComplete(
          table,
          complete.filter((field) => kept.includes(field)),
        );
    }
  }

  /** Gives a promise while an index that is newer than some rows is being built. */
  indexed(table: string, field: string): Promise<void> | undefined {
    if (this.store.complete.get(table)?.includes(field) ?? true) return undefined;
    const name = `${table}/${field}`;
    if (!this.#builds.has(name))
      this.#builds.set(
        name,
        this.#build(table, field).finally(() => this.#builds.delete(name)),
      );
    return this.#builds.get(name);
  }

  /** It takes no lock. A row that changes meanwhile may be left with an entry too many, which a search passes over. */
  async #build(table: string, field: string): Promise<void> {
    const { store } = this;
    const prefix = rowsPrefix(table);
    for (let range = startingWith(prefix); ;) {
      const items = await store.scan(range, ROWS_IN_A_PAGE);
      if (store.isClosed) return;
      const entries = items.flatMap(
        ([at, text]) => indexKey(table, field, keyIn(at, prefix), decode<RowRecord>(text).row) ?? [],
      );
      store.write(new Map(entries.map((entry) => [entry, ''])));
      if (this.#overtaken.delete(`${table}/${field}`)) return this.#build(table, field);
      if (items.length < ROWS_IN_A_PAGE) return this.#setComplete(table, [...store.complete.get(table)!, field]);
      range = [items.at(-1)![0], range[1]];
    }
  }

  #setComplete(table: string, fields: readonly string[]): void {
    this.store.complete = new Map(this.store.complete).set(table, fields);
  }
}

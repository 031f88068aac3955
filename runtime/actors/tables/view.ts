import { ActorError } from '../../core/errors.js';
import type { Range } from '../transactions/claims.js';
import type { CommittedRows, RowChanges } from './committed.js';
import { scanWith, type Edits, type Item } from './row-store.js';

/** It is all one commit, which holds up the other actors of its process. */
const MOST_CHARACTERS = 32 * 2 ** 20;

/** The tables of an actor as one call or one transaction sees them: what is committed, under its own changes. */
export class RowView {
  readonly #edits = new Map<string, string | undefined>();
  /** What each key had at first. It is seldom needed. */
  readonly #originals = new Map<string, () => string | undefined>();
  readonly #indexes = new Map<string, readonly string[]>();
  #characters = 0;

  constructor(
    readonly actor: string,
    readonly committed: CommittedRows,
    /** The changes of earlier transactions that are not committed yet, in order. */
    readonly beneath: () => readonly Edits[] = () => [],
  ) {}

  get changes(): RowChanges | undefined {
    return this.#edits.size > 0 ? { edits: this.#edits, indexes: this.#indexes } : undefined;
  }

  /** What would take the changes back. */
  get inverse(): RowChanges {
    return { edits: new Map([...this.#originals].map(([key, text]) => [key, text()])), indexes: this.#indexes };
  }

  get(key: string): string | undefined | Promise<string | undefined> {
    const edits = this.#edits.has(key) ? this.#edits : this.beneath().findLast((earlier) => earlier.has(key));
    return edits ? edits.get(key) : this.committed.store.get(key);
  }

  scan(range: Range, limit: number): Promise<Item[]> {
    const { store } = this.committed;
    const beneath = this.beneath();
    const edits = beneath.length > 0 ? new Map([...beneath, this.#edits].flatMap((layer) => [...layer])) : this.#edits;
    return scanWith(edits, (...page) => store.scan(...page), range, limit);
  }

  set(key: string, text: string | undefined, before: () => string | undefined): void {
    const replaced = this.#edits.has(key) ? (this.#edits.get(key)?.length ?? 0) : -key.length;
    this.#characters += (text?.length ?? 0) - replaced;
    if (this.#characters > MOST_CHARACTERS) {
      const message = `One commit may write ${MOST_CHARACTERS} characters to the tables of ${this.actor}. Write the rows in several calls or transactions.`;
      throw new ActorError('bad-value', this.actor, message);
    }
    if (!this.#edits.has(key)) this.#originals.set(key, before);
    this.#edits.set(key, text);
  }

  /** The writer of this table keeps these indexes up. */
  indexes(table: string, fields: readonly string[]): void {
    this.#indexes.set(table, fields);
  }
}

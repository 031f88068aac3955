import { unnamedIn } from '../../core/holds.js';
import type { Address, Holder } from '../../core/reference.js';
import { decode, encode } from '../../core/values.js';
import type { Context } from '../backend.js';
import type { Intents } from '../intents.js';
import { halt } from '../outstanding.js';
import type { Claim, Range } from '../transactions/claims.js';
import type { RowRecord } from './committed.js';
import { indexKey, indexPrefix, keyIn, referenceKey, rowKey, rowsPrefix } from './keys.js';
import type { TableDefinition } from './types.js';
import type { RowView } from './view.js';

/** The run that uses the tables. */
export interface TableHost extends Holder {
  readonly context: Context;
  readonly address: Address;
  readonly rows: RowView;
  /** Throws unless the run may use the tables. With a deed, it has to be one that may write. */
  assertTables(deed?: string): void;
  /** If it cannot have the lock, the run has been given up. */
  lock(claim: Claim): boolean;
  /** The run does not end before this does, and fails with it. */
  track(work: Promise<unknown>): void;
  intend(): Intents;
  /** Only a transaction can reach the rows of other actors. */
  callRows?(actor: string, method: string, args: unknown[]): Promise<unknown>;
}

export type Found = readonly [key: string, record: RowRecord];

/** One table with its indexes, as one run reads and writes it under locks. */
export class Records {
  readonly indexes: readonly string[];

  constructor(
    readonly host: TableHost,
    readonly name: string,
    readonly definition: TableDefinition,
  ) {
    this.indexes = definition.indexes ?? [];
  }

  /** Lets reads share a trip to the store, although they take effect in turn. */
  prefetch(key: string): void {
    void this.host.rows.get(rowKey(this.name, key));
  }

  async read(key: string, mode: 'reads' | 'writes'): Promise<RowRecord | undefined> {
    const at = rowKey(this.name, key);
    if (!this.host.lock({ [mode]: [at] })) return halt();
    const text = await this.host.rows.get(at);
    return text === undefined ? undefined : decode(text);
  }

  /** `before` has been read for writing. The locks on the entries are what a search in their range runs into. */
  async write(key: string, before: RowRecord | undefined, after: RowRecord | undefined): Promise<void> {
    const { host, name, indexes } = this;
    const entriesOf = (record?: RowRecord): Set<string> => {
      const entries = new Set(indexes.flatMap((field) => indexKey(name, field, key, record?.row) ?? []));
      for (const actor of unnamedIn(record?.row)) entries.add(referenceKey(actor, name, key));
      return entries;
    };
    const textIn = (entries: Set<string>, entry: string): string | undefined => (entries.has(entry) ? '' : undefined);
    const [old, fresh] = [entriesOf(before), entriesOf(after)];
    const changed = [...old, ...fresh].filter((entry) => old.has(entry) !== fresh.has(entry));
    if (changed.length > 0 && !host.lock({ writes: changed })) return halt();
    for (const entry of changed) host.rows.set(entry, textIn(fresh, entry), () => textIn(old, entry));
    host.rows.set(rowKey(name, key), after && encode(after), () => before && encode(before));
    host.rows.indexes(name, indexes);
  }

  async byKey(range: Range, limit: number): Promise<Found[]> {
    if (!this.host.lock({ ranges: [range] })) return halt();
    const items = await this.host.rows.scan(range, limit);
    return items.map(([at, text]) => [keyIn(at, rowsPrefix(this.name)), decode(text)]);
  }

  async byIndex(field: string, [after, before]: Range, limit: number): Promise<Found[]> {
    const { host, name } = this;
    if (!host.lock({ ranges: [[after, before]] })) return halt();
    await host.rows.committed.indexed(name, field);
    const found: Found[] = [];
    for (let wanted = limit; wanted > 0; wanted = limit - found.length) {
      const entries = (await host.rows.scan([after, before], wanted)).map(([entry]) => entry);
      const keys = entries.map((entry) => keyIn(entry, indexPrefix(name, field)));
      const records = await Promise.all(keys.map((key) => this.read(key, 'reads')));
      for (const [at, key] of keys.entries())
        if (indexKey(name, field, key, records[at]?.row) === entries[at]) found.push([key, records[at]!]);
      if (entries.length < wanted) break;
      after = entries.at(-1)!;
    }
    return found;
  }
}

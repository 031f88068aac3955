import { UsageError } from '../../core/errors.js';
import { checkNames } from '../../core/options.js';
import { Reference } from '../../core/reference.js';
import { compareText } from '../../durability/order.js';
import { copyData } from '../plain.js';
import type { Range } from '../transactions/claims.js';
import { follow, replace, unfollowed } from './followers.js';
import { indexKey, indexRange, isKey, keyRange, rowKey, valueRange } from './keys.js';
import { Records, type TableHost } from './records.js';
import { checkedRow } from './row-check.js';
import type { FollowOptions, LeaderRow, Page, RangeOptions, Table, TableDefinition, TableEntry } from './types.js';

/** The tables of an actor in one run. Their operations take effect in the order in which they were asked for. */
export class Tables {
  /** What `self.tables` is. */
  readonly byName: Readonly<Record<string, Table>>;
  #last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly host: TableHost,
    readonly definitions: ReadonlyMap<string, TableDefinition>,
  ) {
    const byName: Record<string, Table> = (this.byName = {});
    for (const name of definitions.keys()) byName[name] = new RunTable(this, this.recordsOf(name));
  }

  recordsOf(name: string): Records {
    const definition = this.definitions.get(name);
    if (definition) return new Records(this.host, name, definition);
    const known = [...this.definitions.keys()].join(', ') || 'none';
    throw new UsageError(`${this.host.address.id} has no table ${name}. It has ${known}.`);
  }

  inTurn<Value>(operation: () => Promise<Value>): Promise<Value> {
    const result = this.#last.then(operation);
    this.#last = result;
    this.host.track(result);
    return result;
  }
}

/** It throws at once for a bad argument, so that one which is not awaited fails its call too. */
class RunTable implements Table {
  readonly #tables: Tables;
  readonly #records: Records;

  constructor(tables: Tables, records: Records) {
    this.#tables = tables;
    this.#records = records;
  }

  get(key: string): Promise<unknown> {
    const records = this.#recordsFor(key);
    return this.#tables.inTurn(async () => copyData((await records.read(key, 'reads'))?.row, records.host));
  }

  put(key: string, given: unknown): Promise<void> {
    const records = this.#recordsFor(key, 'put a row');
    const row = checkedRow(records, key, given);
    return this.#tables.inTurn(async () => {
      const before = await records.read(key, 'writes');
      await replace(records, key, before, { ...before, row });
    });
  }

  delete(key: string): Promise<boolean> {
    const records = this.#recordsFor(key, 'delete a row');
    return this.#tables.inTurn(async () => {
      const before = await records.read(key, 'writes');
      if (before) await replace(records, key, before);
      return before !== undefined;
    });
  }

  find(index: string, value: unknown, page: Page = {}): Promise<TableEntry[]> {
    checkNames('find', page, ['limit', 'after']);
    return this.#search(this.#index(index), valueRange(this.#records.name, index, value), page);
  }

  range(options: RangeOptions<unknown, string | undefined> = {}): Promise<TableEntry[]> {
    checkNames('range', options, ['index', 'from', 'to', 'prefix', 'limit', 'after']);
    const { index, from, to, prefix } = options;
    const { name } = this.#records;
    if (prefix !== undefined && (typeof prefix !== 'string' || from !== undefined || to !== undefined))
      throw new UsageError('The prefix of a range must be a string, and takes the place of `from` and `to`.');
    if (index === undefined) return this.#search(undefined, keyRange(name, options), options);
    return this.#search(this.#index(index), indexRange(name, index, options), options);
  }

  follow(key: string, leader: LeaderRow, options: FollowOptions = {}): Promise<void> {
    const records = this.#recordsFor(key, 'follow a row');
    checkNames('follow', options, ['updates', 'deletes']);
    if (!(leader?.actor instanceof Reference) || typeof leader.table !== 'string' || !isKey(leader.key))
      throw new UsageError('`follow` takes a key and the row to follow, as { actor: reference, table, key }.');
    const { updates = true, deletes = true } = options;
    const tie = records.host.context.directory.newId();
    const link = {
      actor: Reference.addressOf(leader.actor).id,
      table: leader.table,
      key: leader.key,
      updates,
      deletes,
      tie,
    };
    return this.#tables.inTurn(() => follow(records, key, link));
  }

  unfollow(key: string): Promise<void> {
    const records = this.#recordsFor(key, 'unfollow a row');
    return this.#tables.inTurn(async () => {
      const before = await records.read(key, 'writes');
      if (before?.leader) await replace(records, key, before, unfollowed(before));
    });
  }

  #recordsFor(key: unknown, deed?: string): Records {
    const records = this.#records;
    records.host.assertTables(deed);
    if (!isKey(key)) {
      const given =
        typeof key === 'string'
          ? `${JSON.stringify(key.slice(0, 40))}, of length ${key.length}`
          : `of the type ${typeof key}`;
      throw new UsageError(
        `A key of ${records.name} must be a string of length 1 to 200, with no control character, and is ${given}.`,
      );
    }
    records.prefetch(key);
    return records;
  }

  #index(field: string): string {
    const { name, indexes } = this.#records;
    if (indexes.includes(field)) return field;
    throw new UsageError(`The table ${name} has no index on ${field}. Add the field to its \`indexes\`.`);
  }

  #search(index: string | undefined, [first, last]: Range, { limit = Infinity, after }: Page): Promise<TableEntry[]> {
    const records = this.#records;
    const { host, name } = records;
    host.assertTables();
    if (!(limit >= 0 && (Number.isInteger(limit) || limit === Infinity)))
      throw new UsageError(`The limit of a search must be a whole number, and is ${limit}.`);
    const isEntry = !!after && isKey(after.key);
    const start = !isEntry
      ? undefined
      : index === undefined
        ? rowKey(name, after.key)
        : indexKey(name, index, after.key, after.row);
    if (start === undefined && after !== undefined && after !== null)
      throw new UsageError('The option after must be an entry that the same search has given, as { key, row }.');
    const range: Range = [start !== undefined && compareText(start, first) > 0 ? start : first, last];
    return this.#tables.inTurn(async () => {
      const found = await (index === undefined ? records.byKey(range, limit) : records.byIndex(index, range, limit));
      return found.map(([key, { row }]) => ({ key, row: copyData(row, host) }));
    });
  }
}

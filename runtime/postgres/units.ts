import type { Filter, Glimpse, Stored, StoreConnection, Timer, Unit } from '../durability/store.js';
import type { Pool } from './pool.js';
import type { Statements } from './sql/statements.js';
import { encodeTrip, outcomesOf, type TripResult } from './trip.js';

interface Item {
  readonly part: 'unit' | keyof Stored;
  readonly place: number;
  readonly key: string;
  readonly value: string;
}

export function unitsIn(
  { query }: Pool,
  sql: Statements,
): Pick<StoreConnection, 'commit' | 'read' | 'peek' | 'withMail' | 'find' | 'list' | 'search' | 'dueTimers'> {
  return {
    async commit(process, serial, commits) {
      const values = [process, serial, ...encodeTrip(commits)];
      const [row] = await query<{ result: TripResult | null }>(sql.commit, values);
      return row!.result ? outcomesOf(commits, row!.result) : 'fenced';
    },
    async read(unit, { since, rows, inbox = { limit: 0 } }) {
      const values = [unit, since, inbox.limit];
      if (!rows) return storedOf(await query<Item>(sql.readWithoutRows, values));
      const items = await ('keys' in rows
        ? query<Item>(sql.readByKeys, [...values, rows.keys])
        : query<Item>(sql.readByPrefix, [...values, startingWith(rows.prefix), rows.after, rows.limit]));
      return storedOf(items);
    },
    async peek(peeks) {
      const columns = (['unit', 'prefix', 'messages'] as const).map((field) => peeks.map((peek) => peek[field]));
      const groups = peeks.map((): Item[] => []);
      for (const item of await query<Item & { index: number }>(sql.peek, columns)) groups[item.index - 1]!.push(item);
      return groups.map(glimpseOf);
    },
    withMail: async (process, units) =>
      (await query<{ units: string[] }>(sql.withMail, [process, units]))[0]?.units ?? 'fenced',
    find: async (kind, name) => (await query<Unit>(sql.find, [kind, name]))[0],
    async list(kind, { after, limit, abandoned }) {
      if (!abandoned) return query<Unit>(sql.list, [kind, after, limit]);
      // A process never gets its lease back, so these are still gone at the second query.
      const gone = (await query<{ process: string }>(sql.goneOwners, [kind])).map(({ process }) => process);
      return gone.length === 0 ? [] : query<Unit>(sql.listOwnedBy, [kind, after, limit, gone]);
    },
    search(kind, filter) {
      const values = [kind, filter.statuses, ...boundsOf(filter), filter.limit];
      return filter.type === undefined
        ? query<Unit>(sql.search, values)
        : query<Unit>(sql.searchByType, [...values, filter.type]);
    },
    dueTimers: (queues, { after, limit }) =>
      query<Timer>(sql.dueTimers, [queues, limit, after?.due, after?.unit, after?.name]),
  };
}

/** A pattern for LIKE, which unlike `starts_with` uses an index before PostgreSQL 15. */
const startingWith = (prefix: string): string => `${prefix.replace(/[\\%_]/g, '\\$&')}%`;

function storedOf(items: Item[]): Stored | undefined {
  if (!items.some(({ part }) => part === 'unit')) return undefined;
  const stored: Stored = { log: [], rows: new Map(), inbox: new Map() };
  for (const { part, key, value } of items.sort((a, b) => a.place - b.place)) {
    if (part === 'log') stored.log.push(value);
    else if (part !== 'unit') stored[part].set(key, value);
  }
  return stored;
}

/** The item of the unit has the backlog as its place, the owner as its key, and a value if that has a lease. */
function glimpseOf(items: Item[]): Glimpse | undefined {
  const unit = items.find(({ part }) => part === 'unit');
  if (!unit) return undefined;
  const { rows, inbox } = storedOf(items)!;
  const owner = unit.key ? { process: unit.key, hasLease: !!unit.value } : undefined;
  return { rows, inbox, backlog: unit.place, owner };
}

/** Of `since` and `after`, only the later is sent. Given both, PostgreSQL may start its scan at the earlier. */
function boundsOf({ since = -Infinity, before = Infinity, after }: Filter): unknown[] {
  const whole = (time: number): number => Math.max(-(2 ** 53), Math.min(Math.ceil(time), 2 ** 53));
  return after && after.created >= since
    ? [null, whole(before), after.created, after.unit]
    : [whole(since), whole(before), null, null];
}

// The statements of daily work.
import { STORE_FORMAT } from '../durability/format.js';
import { tableIn, type Table } from './formats.js';

export const TABLE_NAMES = `SELECT name AS value FROM sqlite_schema WHERE type = 'table'`;
export const META = 'SELECT * FROM meta LIMIT 1';

export type Reads = Readonly<
  Record<
    | 'leases'
    | 'barrier'
    | 'log'
    | 'rowsByPrefix'
    | 'rowsByKeys'
    | 'inbox'
    | 'glimpse'
    | 'withMail'
    | 'find'
    | 'list'
    | 'listAbandoned'
    | 'search'
    | 'searchByType'
    | 'dueTimers',
    string
  >
>;

const UNIT = 'unit, kind, name, type, status, created';

/** With a bare parameter, SQLite would prepare the statement anew for each run. */
const LIMIT = 'LIMIT :limit + 0';

/** A limit of -1 is no limit, and `:after` may be NULL. */
export function readsFor(format: number): Reads {
  const from = (table: Table): string => tableIn(format, table);
  // A single lower bound lets a page start in the middle of an index.
  const follows = (column: string, least = `''`): string =>
    `${column} >= max(${least}, coalesce(:after, '')) AND ${column} IS NOT :after`;
  // The index has a run for each status, of which SQLite reads at most a page. Without `:statuses`, it leaps through
  // the index to find those that there are, which spares every commit two more indexes.
  const search = (index: string, matches: string): string => {
    const units = format === STORE_FORMAT ? `units INDEXED BY ${index}` : from('units');
    return `
      WITH RECURSIVE present (found) AS (
        SELECT (SELECT min(status) FROM ${units} WHERE ${matches}) WHERE :statuses IS NULL
        UNION ALL
        SELECT (SELECT min(status) FROM ${units} WHERE ${matches} AND status > found) FROM present WHERE found NOT NULL
      )
      SELECT ${UNIT} FROM ${units}
      WHERE ${matches} AND status IN (SELECT found FROM present UNION ALL SELECT value FROM json_each(:statuses))
        AND (created, unit) >= (:since, coalesce(:after, '')) AND (created, unit) IS NOT (:since, :after)
        AND created < :before
      ORDER BY created, unit ${LIMIT}`;
  };
  return {
    leases: `SELECT process, duration, expires - ? AS "left" FROM ${from('processes')}`,
    barrier: `SELECT barrier AS value FROM ${from('units')} WHERE unit = ?`,
    log: `SELECT record AS value FROM ${from('records')} WHERE unit = ? AND position >= ? ORDER BY position`,
    // No text in UTF-8 has the byte FF.
    rowsByPrefix: `
      SELECT key, value FROM ${from('rows')}
      WHERE unit = :unit AND ${follows('key', ':prefix')} AND key < :prefix || x'ff' ORDER BY key ${LIMIT}`,
    rowsByKeys: `
      SELECT key, value FROM ${from('rows')} WHERE unit = ? AND key IN (SELECT value FROM json_each(?)) ORDER BY key`,
    inbox: `SELECT id AS key, message AS value FROM ${from('inbox')} WHERE unit = :unit ORDER BY position ${LIMIT}`,
    glimpse: `
      SELECT (SELECT count(*) FROM ${from('inbox')} WHERE unit = :unit) AS backlog, owner,
        owner IN (SELECT process FROM ${from('processes')}) AS leased
      FROM (SELECT (SELECT process FROM ${from('owners')} WHERE unit = :unit ORDER BY part LIMIT 1) AS owner)
      WHERE EXISTS (SELECT 1 FROM ${from('units')} WHERE unit = :unit)`,
    withMail: `SELECT value FROM json_each(?) WHERE EXISTS (SELECT 1 FROM ${from('inbox')} WHERE unit = value)`,
    find: `SELECT ${UNIT} FROM ${from('units')} WHERE kind = ? AND name = ?`,
    list: `
      SELECT ${UNIT} FROM ${from('units')} WHERE kind = :kind AND ${follows('unit')} ORDER BY unit ${LIMIT}`,
    // It leaps through the index from one process to the next, however many units each owns.
    listAbandoned: `
      WITH RECURSIVE holders (process) AS (
        SELECT min(process) FROM ${from('owners')} WHERE kind = :kind
        UNION ALL
        SELECT (SELECT min(process) FROM ${from('owners')} WHERE kind = :kind AND process > holders.process)
        FROM holders WHERE process NOT NULL
      )
      SELECT DISTINCT ${UNIT} FROM holders CROSS JOIN ${from('units')}
      WHERE process NOT IN (SELECT process FROM ${from('processes')}) AND unit IN (
        SELECT DISTINCT unit FROM ${from('owners')}
        WHERE kind = :kind AND process = holders.process AND ${follows('unit')} ORDER BY unit ${LIMIT}
      )
      ORDER BY unit ${LIMIT}`,
    search: search('units_by_status', 'kind = :kind'),
    searchByType: search('units_by_type', 'kind = :kind AND type = :type'),
    dueTimers: `
      SELECT unit, name, due, queue FROM ${from('timers')}
      WHERE queue IN (SELECT value FROM json_each(:queues)) AND (due, unit, name) > (:due, :unit, :name) AND due <= :now
      ORDER BY due, unit, name ${LIMIT}`,
  };
}

type Texts<Name extends string> = Readonly<Record<Name, string>>;

export const LEASES: Texts<'acquire' | 'renew' | 'fence' | 'release'> = {
  acquire: `INSERT INTO processes (process, duration, expires, format) VALUES (?, ?, ?, ${STORE_FORMAT})`,
  renew: 'UPDATE processes SET expires = ? + duration WHERE process = ?',
  fence: 'DELETE FROM processes WHERE process = ? AND expires < ?',
  release: 'DELETE FROM processes WHERE process = ?',
};

export const COMMITS: Texts<
  'latestTrip' | 'recordTrip' | 'owner' | 'countMessages' | 'create' | 'setStatus' | 'length' | 'grow' | 'append'
> = {
  latestTrip: 'SELECT serial, verdicts FROM processes WHERE process = ?',
  recordTrip: 'UPDATE processes SET serial = ?, verdicts = ? WHERE process = ?',
  owner: 'SELECT process AS value FROM owners WHERE unit = ? AND part = ?',
  countMessages: `SELECT count(*) AS value FROM inbox WHERE unit = :unit AND id >= :prefix AND id < :prefix || x'ff'`,
  create: `INSERT INTO units (${UNIT}) VALUES (?, ?, ?, ?, ?, ?)`,
  setStatus: 'UPDATE units SET status = :status WHERE unit = :unit AND status <> :status',
  length: 'SELECT length AS value FROM units WHERE unit = ?',
  grow: 'UPDATE units SET length = ?, barrier = coalesce(?, barrier) WHERE unit = ?',
  append: 'INSERT INTO records VALUES (?, ?, ?)',
};

export const NOTICES = {
  add: 'INSERT INTO notices (unit) VALUES (?)',
  forget: 'DELETE FROM notices WHERE serial <= ?',
  latest: 'SELECT coalesce(max(serial), 0) AS value FROM notices',
  after: 'SELECT serial, unit FROM notices WHERE serial > ? ORDER BY serial',
} as const;

const deleteFrom = (table: string): string => `DELETE FROM ${table} WHERE unit = ?`;

export const CLEAR: readonly string[] = ['inbox', 'owners', 'timers'].map(deleteFrom);
export const REMOVE: readonly string[] = [...CLEAR, ...['records', 'rows', 'units'].map(deleteFrom)];

export interface EditStatements {
  readonly put: string;
  readonly drop: string;
}

/** A put takes the key, the values and the unit by position, as binding by name is slower. */
function edit(table: string, key: string, values: readonly string[], { hasKind = false } = {}): EditStatements {
  const [columns, marks] = [[key, ...values].join(), `?${', ?'.repeat(values.length)}`];
  const row = hasKind
    ? `(${columns}, unit, kind) SELECT ${marks}, unit, kind FROM units WHERE unit = ?`
    : `(${columns}, unit) VALUES (${marks}, ?)`;
  const updates = values.map((value) => `${value} = excluded.${value}`).join();
  return {
    put: `INSERT INTO ${table} ${row} ON CONFLICT (unit, ${key}) DO UPDATE SET ${updates}`,
    drop: `DELETE FROM ${table} WHERE unit = ? AND ${key} = ?`,
  };
}

export const EDITS: Readonly<Record<'rows' | 'inbox' | 'owners' | 'timers', EditStatements>> = {
  rows: edit('rows', 'key', ['value']),
  inbox: edit('inbox', 'id', ['message']),
  owners: edit('owners', 'part', ['process'], { hasKind: true }),
  timers: edit('timers', 'name', ['due', 'queue']),
};

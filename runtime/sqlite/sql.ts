// All the SQL of the SQLite store.
import { MIGRATED } from '../durability/format.js';

const TABLES = `
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
) WITHOUT ROWID;
CREATE TABLE units (
  unit TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
) WITHOUT ROWID;
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE TABLE timers (
  unit TEXT,
  name TEXT,
  due REAL NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, name)
) WITHOUT ROWID;
CREATE INDEX timers_by_due ON timers (kind, due, unit, name);
`;

/** The records of format 1 that have this type. A damaged one must not hold up the other sessions. */
const recordsOfType = (type: string): string =>
  `(SELECT * FROM log WHERE CASE WHEN json_valid(record) THEN record->>'type' END = '${type}')`;

/** The tables of format 2, as queries over a store in format 1. They serve to migrate it, and to read it as it is. */
const FORMAT_1 = {
  processes: 'leases',
  units: `(SELECT session AS unit, 'session' AS kind, name, length, barrier FROM sessions)`,
  records: '(SELECT session AS unit, position, record FROM log)',
  rows: `(SELECT session AS unit, key, value FROM data WHERE key NOT GLOB 'mail/*')`,
  inbox: `(
    SELECT session AS unit, key AS id, value AS message, row_number() OVER (
      PARTITION BY session ORDER BY CAST(substr(key, length(rtrim(key, '0123456789')) + 1) AS INTEGER), key
    ) AS position
    FROM data WHERE key GLOB 'mail/*'
  )`,
  // Beside max(), SQLite takes the other columns from the row that has the maximum.
  owners: `(
    SELECT session AS unit, part, process, 'session' AS kind, max(position) FROM (
      SELECT session, position, value->>0 AS part, value->>1 AS process
        FROM ${recordsOfType('open')}, json_each(record, '$.cast')
      UNION ALL SELECT session, position, '@starter', record->>'owner' FROM ${recordsOfType('open')}
      UNION ALL SELECT session, position, record->>'role', record->>'process' FROM ${recordsOfType('takeover')}
      UNION ALL SELECT session, position, '@starter', record->>'process' FROM ${recordsOfType('adopt')}
    ) WHERE part NOT NULL AND process NOT NULL GROUP BY session, part
  )`,
  timers: `(SELECT '' AS unit, '' AS name, 0 AS due, '' AS kind WHERE false)`,
};

const setUp = (): string => `
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO meta VALUES (2, '${globalThis.crypto.randomUUID()}');
${TABLES}`;

const fromFormat1 = (): string => `
${TABLES}
INSERT INTO units SELECT * FROM ${FORMAT_1.units};
INSERT INTO records SELECT * FROM ${FORMAT_1.records};
INSERT INTO rows SELECT * FROM ${FORMAT_1.rows};
INSERT INTO inbox (unit, id, message) SELECT unit, id, message FROM ${FORMAT_1.inbox} ORDER BY unit, position;
INSERT INTO owners SELECT unit, part, process, kind FROM ${FORMAT_1.owners};

-- The table of leases stays. From it, a paused process learns that it is fenced off.
DELETE FROM leases;
CREATE TRIGGER migrated BEFORE INSERT ON leases BEGIN SELECT RAISE(ABORT, '${MIGRATED}'); END;
DROP TABLE sessions;
DROP TABLE log;
DROP TABLE data;
UPDATE meta SET format = 2;`;

/** By the format that a store is in, the statements that bring it to a later one. 0 is an empty database. */
export const MIGRATIONS: Readonly<Record<number, () => string>> = { 0: setUp, 1: fromFormat1 };

export const TABLE_NAMES = `SELECT name FROM sqlite_schema WHERE type = 'table'`;
export const META = 'SELECT * FROM meta LIMIT 1';

export type Reads = Readonly<
  Record<
    | 'leases'
    | 'barrier'
    | 'log'
    | 'rowsByPrefix'
    | 'rowsByKeys'
    | 'inbox'
    | 'find'
    | 'list'
    | 'listAbandoned'
    | 'dueTimers',
    string
  >
>;

/** A limit of -1 is no limit, and `:after` may be NULL. */
export function readsFor(format: number): Reads {
  const from = (table: keyof typeof FORMAT_1): string => (format === 1 ? `${FORMAT_1[table]} AS ${table}` : table);
  // A single lower bound lets a page start in the middle of an index.
  const follows = (column: string, least = `''`): string =>
    `${column} >= max(${least}, coalesce(:after, '')) AND ${column} IS NOT :after`;
  return {
    leases: `SELECT process, duration, expires - ? AS "left" FROM ${from('processes')}`,
    barrier: `SELECT barrier FROM ${from('units')} WHERE unit = ?`,
    log: `SELECT record FROM ${from('records')} WHERE unit = ? AND position >= ? ORDER BY position`,
    // No text in UTF-8 has the byte FF.
    rowsByPrefix: `
      SELECT key, value FROM ${from('rows')}
      WHERE unit = :unit AND ${follows('key', ':prefix')} AND key < :prefix || x'ff' ORDER BY key LIMIT :limit`,
    rowsByKeys: `
      SELECT key, value FROM ${from('rows')} WHERE unit = ? AND key IN (SELECT value FROM json_each(?)) ORDER BY key`,
    inbox: `SELECT id, message FROM ${from('inbox')} WHERE unit = ? ORDER BY position LIMIT ?`,
    find: `SELECT unit, kind, name FROM ${from('units')} WHERE kind = ? AND name = ?`,
    list: `
      SELECT unit, kind, name FROM ${from('units')} WHERE kind = :kind AND ${follows('unit')} ORDER BY unit LIMIT :limit`,
    // It leaps through the index from one process to the next, however many units each owns.
    listAbandoned: `
      WITH RECURSIVE holders (process) AS (
        SELECT min(process) FROM ${from('owners')} WHERE kind = :kind
        UNION ALL
        SELECT (SELECT min(process) FROM ${from('owners')} WHERE kind = :kind AND process > holders.process)
        FROM holders WHERE process NOT NULL
      )
      SELECT DISTINCT unit, kind, name FROM holders CROSS JOIN ${from('units')}
      WHERE process NOT IN (SELECT process FROM ${from('processes')}) AND unit IN (
        SELECT DISTINCT unit FROM ${from('owners')}
        WHERE kind = :kind AND process = holders.process AND ${follows('unit')} ORDER BY unit LIMIT :limit
      )
      ORDER BY unit LIMIT :limit`,
    dueTimers: `SELECT unit, name, due FROM ${from('timers')} WHERE kind = ? AND due <= ? ORDER BY due, unit, name LIMIT ?`,
  };
}

export const LEASES = {
  acquire: 'INSERT INTO processes (process, duration, expires) VALUES (?, ?, ?)',
  renew: 'UPDATE processes SET expires = ? + duration WHERE process = ?',
  fence: 'DELETE FROM processes WHERE process = ? AND expires < ?',
  release: 'DELETE FROM processes WHERE process = ?',
} as const;

export const COMMITS = {
  latestTrip: 'SELECT serial, verdicts FROM processes WHERE process = ?',
  recordTrip: 'UPDATE processes SET serial = ?, verdicts = ? WHERE process = ?',
  owner: 'SELECT process FROM owners WHERE unit = ? AND part = ?',
  create: 'INSERT INTO units (unit, kind, name) VALUES (?, ?, ?)',
  length: 'SELECT length FROM units WHERE unit = ?',
  grow: 'UPDATE units SET length = ?, barrier = coalesce(?, barrier) WHERE unit = ?',
  append: 'INSERT INTO records VALUES (?, ?, ?)',
} as const;

export const REMOVE: readonly string[] = ['records', 'rows', 'inbox', 'owners', 'timers', 'units'].map(
  (table) => `DELETE FROM ${table} WHERE unit = ?`,
);

export interface EditStatements {
  readonly put: string;
  readonly drop: string;
}

/** A put takes the key, the value and the unit by position, as binding by name is slower. */
function edit(table: string, key: string, value: string, { hasKind = false } = {}): EditStatements {
  const row = hasKind
    ? `(${key}, ${value}, unit, kind) SELECT ?, ?, unit, kind FROM units WHERE unit = ?`
    : `(${key}, ${value}, unit) VALUES (?, ?, ?)`;
  return {
    put: `INSERT INTO ${table} ${row} ON CONFLICT (unit, ${key}) DO UPDATE SET ${value} = excluded.${value}`,
    drop: `DELETE FROM ${table} WHERE unit = ? AND ${key} = ?`,
  };
}

export const EDITS: Readonly<Record<'rows' | 'inbox' | 'owners' | 'timers', EditStatements>> = {
  rows: edit('rows', 'key', 'value'),
  inbox: edit('inbox', 'id', 'message'),
  owners: edit('owners', 'part', 'process', { hasKind: true }),
  timers: edit('timers', 'name', 'due', { hasKind: true }),
};

import { format1, type Relations } from './migrations.js';

/**
 * Goes before statements that may take long, or wait for a migration, whatever the server's defaults are. A client that
 * is paused before it commits must not keep their locks.
 */
export const PATIENTLY = `
SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
SET LOCAL statement_timeout = 0;
SET LOCAL lock_timeout = 0;
SET LOCAL idle_in_transaction_session_timeout = '10s';
`;

export const HAS_META = 'SELECT to_regclass($1) IS NOT NULL AS found';
export const metaIn = (schema: string): string => `SELECT * FROM ${schema}.meta LIMIT 1`;

export type Statements = Readonly<
  Record<
    | 'acquire'
    | 'renew'
    | 'leases'
    | 'fence'
    | 'release'
    | 'commit'
    | 'readByPrefix'
    | 'readByKeys'
    | 'find'
    | 'list'
    | 'goneOwners'
    | 'listOwnedBy'
    | 'dueTimers',
    string
  >
>;

/** Of a store in format 1, only those that read are of use. A limit of NULL is no limit. */
export function statementsFor(schema: string, format: number): Statements {
  const from = (table: keyof Relations): string =>
    `${format === 1 ? format1(schema)[table] : `${schema}.${table}`} AS ${table}`;
  const after = (duration: string): string => `clock_timestamp() + ${duration} * interval '1 millisecond'`;
  const read = (rows: string): string => `
    SELECT
      (SELECT json_agg(record ORDER BY position) FROM ${from('records')} WHERE unit = $1 AND position >= $2) AS log,
      (SELECT json_agg(ARRAY[id, message] ORDER BY position) FROM (
        SELECT * FROM ${from('inbox')} WHERE unit = $1 AND position > 0 ORDER BY position LIMIT $3
      ) AS oldest) AS inbox,
      (SELECT json_agg(ARRAY[key, value] ORDER BY key) FROM (
        SELECT * FROM ${from('rows')} WHERE unit = $1 AND ${rows}
      ) AS page) AS rows
    FROM ${from('units')} WHERE unit = $1`;
  return {
    acquire: `INSERT INTO ${schema}.processes VALUES ($1, $2, ${after('$2::float8')})`,
    renew: `UPDATE ${schema}.processes SET expires = ${after('duration')} WHERE process = $1`,
    leases: `
      SELECT process, duration, extract(epoch FROM expires - clock_timestamp())::float8 * 1000 AS left
      FROM ${from('processes')}`,
    fence: `DELETE FROM ${schema}.processes WHERE process = $1 AND expires < clock_timestamp()`,
    release: `DELETE FROM ${schema}.processes WHERE process = $1`,
    commit: `SELECT ${schema}.commit_trip($1, $2, $3, $4) AS result`,
    readByPrefix: read('key LIKE $4 AND ($5::text IS NULL OR key > $5) ORDER BY key LIMIT $6'),
    readByKeys: read('key = ANY ($4)'),
    find: `SELECT unit, kind, name FROM ${from('units')} WHERE kind = $1 AND name = $2`,
    list: `
      SELECT unit, kind, name FROM ${from('units')}
      WHERE kind = $1 AND ($2::text IS NULL OR unit > $2) ORDER BY unit LIMIT $3`,
    // It leaps through the index from one process to the next, however many units each owns.
    goneOwners: `
      WITH RECURSIVE holders (process) AS (
        (SELECT process FROM ${from('owners')} WHERE kind = $1 ORDER BY process LIMIT 1)
        UNION ALL
        SELECT (SELECT process FROM ${from('owners')} WHERE kind = $1 AND process > holders.process ORDER BY process LIMIT 1)
        FROM holders WHERE process IS NOT NULL
      )
      SELECT process FROM holders WHERE process IS NOT NULL EXCEPT SELECT process FROM ${from('processes')}`,
    listOwnedBy: `
      SELECT unit, $1 AS kind, (SELECT name FROM ${from('units')} WHERE unit = page.unit) FROM (
        SELECT DISTINCT unit FROM unnest($4::text[]) AS gone, LATERAL (
          SELECT DISTINCT unit FROM ${from('owners')}
          WHERE kind = $1 AND process = gone AND ($2::text IS NULL OR unit > $2) ORDER BY unit LIMIT $3
        ) AS owned ORDER BY unit LIMIT $3
      ) AS page ORDER BY unit`,
    dueTimers: `
      SELECT unit, name, due FROM ${from('timers')}
      WHERE kind = $1 AND due <= extract(epoch FROM statement_timestamp())::float8 * 1000
      ORDER BY due, unit, name LIMIT $2`,
  };
}

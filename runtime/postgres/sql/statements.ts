import { relationsOf, type Relations } from './relations.js';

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

/**
 * A time limit, unless the server has a shorter one of its own, and no bitmap scans. Those never mark the index entries of
 * deleted rows, so a look at an inbox would visit every message that it has had since the last vacuum.
 */
const settings = (milliseconds: number, isLocal: boolean): string => `
  CASE WHEN current_setting('statement_timeout')::interval NOT BETWEEN '1ms' AND '${milliseconds}ms'
    THEN set_config('statement_timeout', '${milliseconds}', ${isLocal}) END,
  set_config('enable_bitmapscan', 'off', ${isLocal})`;

/**
 * Holds for the rest of its transaction, and gives no row. A pooler would refuse these settings at the start of a
 * connection, and pass a plain SET on to its other clients.
 */
export const limitedTo = (milliseconds: number): string => `SELECT WHERE concat(${settings(milliseconds, true)}) = ''`;

/**
 * Holds for the life of the backend, and gives a row, if that has the process id `$1`. Without `enable_seqscan`, a plan
 * that was made while the tables were nearly empty would scan them for as long as it is kept.
 */
export const settleFor = (milliseconds: number): string => `
SELECT ${settings(milliseconds, false)}, set_config('enable_seqscan', 'off', false), set_config('jit', 'off', false)
WHERE pg_backend_pid() = $1::bigint`;

/** Goes back to the server's own limit for the rest of the transaction. It gives no row. */
export const UNLIMITED = `SELECT WHERE set_config('statement_timeout', NULL, true) IS NULL`;

export const NOTIFY = `SELECT pg_notify($1, '')`;
export const SURVEY = `SELECT to_regclass($1) IS NOT NULL AS found, current_setting('server_encoding') AS encoding`;
export const metaIn = (schema: string): string => `SELECT * FROM ${schema}.meta LIMIT 1`;

/** One with a name is prepared where that is possible. It is run often, and one plan suits all its arguments. */
export type Statement = string | { readonly name: string; readonly text: string };

export type Statements = Readonly<
  Record<'commit' | 'readWithoutRows' | 'peek' | 'withMail', Statement> &
    Record<
      | 'acquire'
      | 'renew'
      | 'leases'
      | 'fence'
      | 'release'
      | 'readByPrefix'
      | 'readByKeys'
      | 'find'
      | 'list'
      | 'goneOwners'
      | 'listOwnedBy'
      | 'search'
      | 'searchByType'
      | 'dueTimers',
      string
    >
>;

const UNIT = 'unit, kind, name, type, status, created::float8 AS created';

/** Of a store in an earlier format, only those that read are of use. A limit of NULL is no limit. */
export function statementsFor(schema: string, format: number): Statements {
  const relations = relationsOf(schema, format);
  const from = (table: keyof Relations): string => `${relations[table]} AS ${table}`;
  const after = (duration: string): string => `clock_timestamp() + ${duration} * interval '1 millisecond'`;
  // A row for each item, as all of them together may be more than one value, or one string, can hold.
  const read = (rows: string): string => `
    SELECT 'unit' AS part, 0::float8 AS place, NULL::text AS key, NULL::text AS value FROM ${from('units')} WHERE unit = $1
    UNION ALL SELECT 'log', position, NULL, record FROM ${from('records')} WHERE unit = $1 AND position >= $2
    UNION ALL (
      SELECT 'inbox', position, id, message FROM ${from('inbox')}
      WHERE unit = $1 AND position > 0 ORDER BY position LIMIT $3
    ) UNION ALL (
      SELECT 'rows', row_number() OVER (ORDER BY key), key, value FROM ${from('rows')} WHERE unit = $1 AND ${rows}
    )`;
  const search = (scope: string): string => {
    const page = (status: string): string => `
      SELECT * FROM ${from('units')} WHERE ${scope} AND ${status}
        AND ($3::bigint IS NULL OR created >= $3) AND ($4::bigint IS NULL OR created < $4)
        AND ($5::bigint IS NULL OR (created, unit) > ($5, $6::text))
      ORDER BY created, unit LIMIT $7`;
    if (format < 3) return `SELECT ${UNIT} FROM (${page('($2::text[] IS NULL OR status = ANY ($2))')}) AS page`;
    // It takes a page of each status from an index. If none is asked for, it leaps from one status to the next.
    return `
      WITH RECURSIVE present (found) AS (
        (SELECT status FROM ${from('units')} WHERE ${scope} AND $2::text[] IS NULL ORDER BY status LIMIT 1)
        UNION ALL
        SELECT (SELECT status FROM ${from('units')} WHERE ${scope} AND status > found ORDER BY status LIMIT 1)
        FROM present WHERE found IS NOT NULL
      )
      SELECT ${UNIT} FROM (SELECT found FROM present UNION SELECT unnest($2)) AS wanted,
        LATERAL (${page('status = found')}) AS page
      ORDER BY page.created, unit LIMIT $7`;
  };
  return {
    acquire: `
      INSERT INTO ${schema}.processes (process, duration, expires, format)
      VALUES ($1, $2, ${after('$2::float8')}, ${format})`,
    renew: `UPDATE ${schema}.processes SET expires = ${after('duration')} WHERE process = $1`,
    leases: `
      SELECT process, duration, extract(epoch FROM expires - clock_timestamp())::float8 * 1000 AS left
      FROM ${from('processes')}`,
    fence: `DELETE FROM ${schema}.processes WHERE process = $1 AND expires < clock_timestamp()`,
    release: `DELETE FROM ${schema}.processes WHERE process = $1`,
    commit: { name: 'commit', text: `SELECT ${schema}.commit_trip($1, $2, $3, $4) AS result` },
    readWithoutRows: { name: 'read', text: read('false') },
    readByPrefix: read('key LIKE $4 AND ($5::text IS NULL OR key > $5) ORDER BY key LIMIT $6'),
    readByKeys: read('key = ANY ($4)'),
    // OFFSET keeps each lookup a lookup by key. No text that starts with a prefix is above it and the last code point.
    peek: {
      name: 'peek',
      text: `
      SELECT index::integer, item.*
      FROM unnest($1::text[], $2::text[], $3::integer[]) WITH ORDINALITY AS peeks (wanted, prefix, messages, index),
      LATERAL (
        SELECT 'unit' AS part, (SELECT count(*) FROM ${from('inbox')} WHERE unit = wanted)::float8 AS place,
          owner AS key, (SELECT process FROM ${from('processes')} WHERE process = owner) AS value
        FROM (
          SELECT (SELECT process FROM ${from('owners')} WHERE unit = wanted ORDER BY part LIMIT 1) AS owner
          FROM ${from('units')} WHERE unit = wanted OFFSET 0
        ) AS found
        UNION ALL (
          SELECT 'inbox', position, id, message FROM ${from('inbox')}
          WHERE unit = wanted AND position > 0 ORDER BY position LIMIT messages
        ) UNION ALL (
          SELECT 'rows', row_number() OVER (ORDER BY key), key, value FROM ${from('rows')}
          WHERE unit = wanted AND key >= prefix AND key < prefix || chr(1114111) || chr(1114111)
        )
      ) AS item`,
    },
    withMail: {
      name: 'withMail',
      text: `
      SELECT ARRAY(
        SELECT wanted FROM unnest($2::text[]) AS wanted
        WHERE (SELECT true FROM ${from('inbox')} WHERE unit = wanted AND position > 0 ORDER BY position LIMIT 1)
      ) AS units FROM ${from('processes')} WHERE process = $1`,
    },
    find: `SELECT ${UNIT} FROM ${from('units')} WHERE kind = $1 AND name = $2`,
    list: `
      SELECT ${UNIT} FROM ${from('units')}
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
      SELECT found.* FROM (
        SELECT DISTINCT unit FROM unnest($4::text[]) AS gone, LATERAL (
          SELECT DISTINCT unit FROM ${from('owners')}
          WHERE kind = $1 AND process = gone AND ($2::text IS NULL OR unit > $2) ORDER BY unit LIMIT $3
        ) AS owned ORDER BY unit LIMIT $3
      ) AS page, LATERAL (SELECT ${UNIT} FROM ${from('units')} WHERE unit = page.unit LIMIT 1) AS found
      ORDER BY page.unit`,
    search: search('kind = $1'),
    searchByType: search('kind = $1 AND type = $8'),
    dueTimers: `
      SELECT page.* FROM (SELECT DISTINCT unnest($1::text[])) AS queues (wanted), LATERAL (
        SELECT unit, name, due, queue FROM ${from('timers')}
        WHERE queue = wanted AND due <= extract(epoch FROM statement_timestamp())::float8 * 1000
          AND ($3::float8 IS NULL OR (due, unit, name) > ($3, $4::text, $5::text))
        ORDER BY due, unit, name LIMIT $2
      ) AS page ORDER BY due, unit, name LIMIT $2`,
  };
}

// All the SQL of the PostgreSQL store. `schema` is always a name that is already quoted.
import { MIGRATED } from '../durability/format.js';

/**
 * The conditions on the second indexes hold for every row. They keep the planner from using such an index for a lookup
 * by primary key, as it may while a table is nearly empty.
 */
const tables = (schema: string): string => `
CREATE TABLE ${schema}.processes (
  process text COLLATE "C" PRIMARY KEY,
  duration double precision NOT NULL,
  expires timestamptz NOT NULL,
  serial bigint NOT NULL DEFAULT 0,
  verdicts text[] NOT NULL DEFAULT '{}'
);
CREATE TABLE ${schema}.units (
  unit text COLLATE "C" PRIMARY KEY,
  kind text COLLATE "C" NOT NULL,
  name text COLLATE "C" NOT NULL,
  length integer NOT NULL DEFAULT 0,
  barrier integer NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
);
CREATE INDEX units_by_kind ON ${schema}.units (kind, unit) WHERE kind IS NOT NULL;
CREATE TABLE ${schema}.records (
  unit text COLLATE "C",
  position integer,
  record text NOT NULL,
  PRIMARY KEY (unit, position)
);
CREATE TABLE ${schema}.rows (
  unit text COLLATE "C",
  key text COLLATE "C",
  value text NOT NULL,
  PRIMARY KEY (unit, key)
);
CREATE TABLE ${schema}.inbox (
  unit text COLLATE "C",
  id text COLLATE "C",
  message text NOT NULL,
  position bigint GENERATED ALWAYS AS IDENTITY,
  PRIMARY KEY (unit, id)
);
CREATE INDEX inbox_by_position ON ${schema}.inbox (unit, position) WHERE position > 0;
CREATE TABLE ${schema}.owners (
  unit text COLLATE "C",
  part text COLLATE "C",
  process text COLLATE "C" NOT NULL,
  kind text COLLATE "C" NOT NULL,
  PRIMARY KEY (unit, part)
);
CREATE INDEX owners_by_process ON ${schema}.owners (kind, process, unit) WHERE kind IS NOT NULL;
CREATE TABLE ${schema}.timers (
  unit text COLLATE "C",
  name text COLLATE "C",
  due double precision NOT NULL,
  kind text COLLATE "C" NOT NULL,
  PRIMARY KEY (unit, name)
);
CREATE INDEX timers_by_due ON ${schema}.timers (kind, due, unit, name) WHERE kind IS NOT NULL;
`;

/** The items in one list of a `Trip` whose commits have met no objection. */
const items = (list: string, ...columns: string[]): string =>
  `(SELECT * FROM jsonb_to_recordset(trip->'${list}') AS item (${['commit integer', 'unit text', ...columns].join(', ')})
    WHERE judged[commit] = 'done') AS item`;

/** Locks the units of a trip, gives a verdict on each commit, and creates the new units of those that pass. */
const judge = (schema: string): string => `
  -- Every writer locks units in one order, and then takes new names in one order, so none can deadlock.
  FOR next IN
    SELECT commit, seen, barrier, length
    FROM (
      SELECT * FROM jsonb_to_recordset(trip->'changes') AS item (commit integer, unit text, seen integer, creates bool)
      WHERE creates IS NULL ORDER BY unit COLLATE "C"
    ) AS item
    LEFT JOIN LATERAL (SELECT barrier, length FROM ${schema}.units WHERE unit = item.unit FOR UPDATE) AS locked ON true
  LOOP
    IF next.seen < next.length THEN has_news := true; END IF;
    IF next.barrier IS NULL THEN judged[next.commit] := 'missing';
    ELSIF next.seen < next.barrier AND judged[next.commit] = 'done' THEN judged[next.commit] := 'behind';
    END IF;
  END LOOP;

  IF trip ? 'owns' THEN
    FOR next IN
      SELECT commit FROM ${items('owns', 'key text')}
      WHERE writer IS DISTINCT FROM (SELECT process FROM ${schema}.owners WHERE unit = item.unit AND part = item.key)
    LOOP judged[next.commit] := 'not-owner'; END LOOP;
  END IF;
  IF trip ? 'handovers' THEN
    FOR next IN
      SELECT commit FROM ${items('handovers', 'key text, value text')}
      WHERE (
        SELECT process FROM ${schema}.processes
        WHERE process = (SELECT process FROM ${schema}.owners WHERE unit = item.unit AND part = item.key)
      ) NOT IN (writer, coalesce(item.value, writer))
    LOOP judged[next.commit] := 'not-owner'; END LOOP;
  END IF;

  IF trip ? 'creates' THEN
    FOR next IN SELECT * FROM ${items('creates', 'kind text, name text')} ORDER BY kind COLLATE "C", name COLLATE "C" LOOP
      INSERT INTO ${schema}.units VALUES (next.unit, next.kind, next.name) ON CONFLICT DO NOTHING;
      IF FOUND THEN
        created := created || next.unit;
        creators := creators || next.commit;
      ELSE
        judged[next.commit] := 'taken';
      END IF;
    END LOOP;
    IF 'taken' = ANY (judged) THEN
      DELETE FROM ${schema}.units WHERE unit = ANY (ARRAY(
        SELECT unit FROM unnest(created, creators) AS item (unit, commit) WHERE judged[commit] = 'taken'
      ));
    END IF;
  END IF;`;

/** The tables that a change edits: the columns of the key and the value, and the type of an item's `value`. */
const EDITED = {
  rows: { key: 'key', value: 'value', type: 'integer' },
  inbox: { key: 'id', value: 'message', type: 'integer' },
  owners: { key: 'part', value: 'process', type: 'text' },
  timers: { key: 'name', value: 'due', type: 'float8' },
} as const;

/** The puts and drops of one table, each in one statement for the whole trip. */
function edit(schema: string, table: keyof typeof EDITED): string {
  const { key, value, type } = EDITED[table];
  const isPayload = table === 'rows' || table === 'inbox';
  const rest = isPayload ? 'texts[value]' : `value, (SELECT kind FROM ${schema}.units WHERE unit = item.unit)`;
  return `
  IF trip ? '${table}.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM ${schema}.${table} WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM ${schema}.${table} WHERE unit = item.unit AND ${key} = item.key)
      FROM ${items(`${table}.drop`, 'key text')}
    ));
  END IF;
  IF trip ? '${table}.put' THEN
    INSERT INTO ${schema}.${table} SELECT unit, key, ${rest} FROM ${items(`${table}.put`, `key text, value ${type}`)}
      ON CONFLICT (unit, ${key}) DO UPDATE SET ${value} = excluded.${value};
  END IF;`;
}

/** Makes the commits that have passed. It waits for no lock, as only who has locked a unit writes its parts. */
const apply = (schema: string): string => `
  IF trip ? 'appends' THEN
    FOR next IN SELECT * FROM ${items('appends', 'records text[], barrier bool')} LOOP
      WITH grown AS (
        UPDATE ${schema}.units SET
          length = length + cardinality(next.records),
          barrier = CASE WHEN next.barrier THEN length + cardinality(next.records) ELSE barrier END
        WHERE unit = next.unit RETURNING length - cardinality(next.records) AS start
      )
      INSERT INTO ${schema}.records
        SELECT next.unit, start + ordinality - 1, record FROM grown, unnest(next.records) WITH ORDINALITY AS record;
    END LOOP;
  END IF;
  ${edit(schema, 'rows')}
  ${edit(schema, 'inbox')}
  ${edit(schema, 'owners')}
  ${edit(schema, 'timers')}
  IF trip ? 'removes' THEN
    removed := ARRAY(SELECT unit FROM ${items('removes')});
    ${['records', 'rows', 'inbox', 'owners', 'timers', 'units']
      .map((table) => `DELETE FROM ${schema}.${table} WHERE unit = ANY (removed);`)
      .join('\n    ')}
  END IF;`;

/**
 * A trip is one call of this function, so a process that is paused in the middle of one holds no lock. Its plans are
 * kept, and without `enable_seqscan` one that was made while the tables were nearly empty would scan them for ever.
 */
const commitTrip = (schema: string): string => `
CREATE FUNCTION ${schema}.commit_trip(writer text, number bigint, trip jsonb, texts text[])
RETURNS json LANGUAGE plpgsql
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan SET jit = off AS $function$
DECLARE
  judged text[] := array_fill('done'::text, ARRAY[(trip->>'commits')::integer]);
  has_news boolean := trip ? 'appends' OR trip ? 'creates';
  next record;
  created text[];
  creators integer[];
  removed text[];
BEGIN
  -- One statement checks the lease, locks it, and records the verdicts that nearly every trip gets.
  UPDATE ${schema}.processes SET serial = number, verdicts = judged WHERE process = writer AND serial < number;
  IF FOUND THEN
    ${judge(schema)}
    ${apply(schema)}
    IF 'done' <> ANY (judged) THEN UPDATE ${schema}.processes SET verdicts = judged WHERE process = writer; END IF;
    IF NOT has_news THEN RETURN json_build_object('verdicts', judged); END IF;
  ELSE
    SELECT verdicts INTO judged FROM ${schema}.processes WHERE process = writer;
    IF NOT FOUND THEN RETURN NULL; END IF;
  END IF;
  RETURN json_build_object('verdicts', judged, 'logs', ARRAY(
    SELECT to_json(ARRAY(SELECT record FROM ${schema}.records WHERE unit = item.unit AND position >= seen ORDER BY position))
    FROM jsonb_to_recordset(trip->'changes') AS item (unit text, seen integer)
  ));
END $function$;
`;

type Relations = Record<'processes' | 'units' | 'records' | 'rows' | 'inbox' | 'owners' | 'timers', string>;

/**
 * The tables of format 2, as queries over a store in format 1. They serve to migrate it, and to read it as it is.
 * Owners are read from the log with patterns, because PostgreSQL cannot parse JSON that escapes a NUL or half of a
 * surrogate pair. Format 1 wrote its fields in one order, and no name of a role or a process needs an escape.
 */
const format1 = (schema: string): Relations => ({
  processes: `${schema}.leases`,
  units: `(SELECT session AS unit, 'session'::text AS kind, name, length, barrier FROM ${schema}.sessions)`,
  records: `(SELECT session AS unit, position, record FROM ${schema}.log)`,
  rows: `(SELECT session AS unit, key, value FROM ${schema}.data WHERE key NOT LIKE 'mail/%')`,
  inbox: `(
    SELECT session AS unit, key AS id, value AS message,
      row_number() OVER (PARTITION BY session ORDER BY substring(key FROM '[0-9]+$')::numeric, key) AS position
    FROM ${schema}.data WHERE key LIKE 'mail/%'
  )`,
  owners: `(
    SELECT DISTINCT ON (session, pair[1]) session AS unit, pair[1] AS part, pair[2] AS process, 'session'::text AS kind
    FROM ${schema}.log, LATERAL (
      SELECT regexp_matches(substring(record FROM '"cast":(.*?"[]][]])'), '"([^"]*)","([^"]*)"', 'g')
        WHERE starts_with(record, '{"type":"open"')
      UNION ALL SELECT ARRAY['@starter', substring(record FROM '"owner":"([^"]*)"')]
        WHERE starts_with(record, '{"type":"open"')
      UNION ALL SELECT regexp_match(record, '"role":"([^"]*)","process":"([^"]*)"')
        WHERE starts_with(record, '{"type":"takeover"')
      UNION ALL SELECT ARRAY['@starter', substring(record FROM '"process":"([^"]*)"')]
        WHERE starts_with(record, '{"type":"adopt"')
    ) AS found (pair)
    WHERE pair[2] IS NOT NULL ORDER BY session, pair[1], position DESC
  )`,
  timers: `(SELECT ''::text AS unit, ''::text AS name, 0::float8 AS due, ''::text AS kind WHERE false)`,
});

const setUp = (schema: string): string => `
CREATE SCHEMA IF NOT EXISTS ${schema};
CREATE TABLE ${schema}.meta (format integer NOT NULL, id text NOT NULL);
INSERT INTO ${schema}.meta VALUES (2, gen_random_uuid()::text);
${tables(schema)}
${commitTrip(schema)}`;

/** Does nothing if another process was quicker, or if one of the earlier release has a lease. */
function fromFormat1(schema: string): string {
  const old = format1(schema);
  return `
DO $migration$ BEGIN
  LOCK TABLE ${schema}.meta IN EXCLUSIVE MODE;
  IF (SELECT format FROM ${schema}.meta) <> 1 THEN RETURN; END IF;
  -- Every write of format 1 starts at this table.
  LOCK TABLE ${schema}.leases;
  IF EXISTS (SELECT FROM ${schema}.leases WHERE expires >= clock_timestamp()) THEN RETURN; END IF;

  ${tables(schema)}
  ${commitTrip(schema)}
  INSERT INTO ${schema}.units SELECT * FROM ${old.units} AS old;
  INSERT INTO ${schema}.records SELECT * FROM ${old.records} AS old;
  INSERT INTO ${schema}.rows SELECT * FROM ${old.rows} AS old;
  INSERT INTO ${schema}.inbox SELECT unit, id, message FROM ${old.inbox} AS old ORDER BY unit, position;
  INSERT INTO ${schema}.owners SELECT * FROM ${old.owners} AS old;

  -- The table of leases and the function that reads it stay. From them, a paused process learns that it is fenced off.
  DELETE FROM ${schema}.leases;
  ALTER TABLE ${schema}.leases ADD CONSTRAINT "${MIGRATED}" CHECK (false);
  DROP FUNCTION ${schema}.apply_change;
  -- This is the order in which a reader of format 1 locks them.
  DROP TABLE ${schema}.sessions, ${schema}.log, ${schema}.data;
  UPDATE ${schema}.meta SET format = 2;
END $migration$;`;
}

/**
 * By the format that a store is in, the statements that bring it to a later one. 0 is a schema with no store. They are
 * sent together, as one transaction.
 */
export const MIGRATIONS: Readonly<Record<number, (schema: string) => string>> = { 0: setUp, 1: fromFormat1 };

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

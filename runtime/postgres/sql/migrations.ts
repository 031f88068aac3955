import { MIGRATED } from '../../durability/format.js';
import { commitTrip } from './commit-trip.js';
import { tables } from './tables.js';

export type Relations = Record<'processes' | 'units' | 'records' | 'rows' | 'inbox' | 'owners' | 'timers', string>;

/**
 * The tables of format 2, as queries over a store in format 1. They serve to migrate it, and to read it as it is.
 * Owners are read from the log with patterns, because PostgreSQL cannot parse JSON that escapes a NUL or half of a
 * surrogate pair. Format 1 wrote its fields in one order, and no name of a role or a process needs an escape.
 */
export const format1 = (schema: string): Relations => ({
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

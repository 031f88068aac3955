import { STORE_FORMAT } from '../durability/store.js';

/**
 * Sets a store up in a schema, whose name is already quoted. A commit is one call of a function, so a process that is
 * paused in the middle of one holds no lock.
 */
export const setup = (schema: string): string => `
CREATE SCHEMA IF NOT EXISTS ${schema};
CREATE TABLE ${schema}.meta (format integer NOT NULL, id text NOT NULL);
INSERT INTO ${schema}.meta VALUES (${STORE_FORMAT}, gen_random_uuid()::text);

CREATE TABLE ${schema}.leases (
  process text PRIMARY KEY,
  duration double precision NOT NULL,
  expires timestamptz NOT NULL,
  serial bigint NOT NULL DEFAULT 0,
  verdicts text[] NOT NULL DEFAULT '{}'
);
CREATE TABLE ${schema}.sessions (
  session text COLLATE "C" PRIMARY KEY,
  name text NOT NULL UNIQUE,
  length integer NOT NULL DEFAULT 0,
  barrier integer NOT NULL DEFAULT 0
);
CREATE TABLE ${schema}.log (
  session text COLLATE "C",
  position integer,
  record text NOT NULL,
  PRIMARY KEY (session, position)
);
CREATE TABLE ${schema}.data (
  session text COLLATE "C",
  key text COLLATE "C",
  value text NOT NULL,
  PRIMARY KEY (session, key)
);

CREATE FUNCTION ${schema}.apply_change(change jsonb) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  target text COLLATE "C" := change->>'session';
  added integer := coalesce(jsonb_array_length(change->'append'), 0);
  kept ${schema}.sessions;
BEGIN
  IF change ? 'create' THEN
    INSERT INTO ${schema}.sessions (session, name) VALUES (target, change->>'create') ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN RETURN 'taken'; END IF;
  END IF;
  SELECT * INTO kept FROM ${schema}.sessions WHERE session = target FOR UPDATE;
  IF NOT FOUND THEN RETURN 'missing'; END IF;
  IF (change->>'seen')::integer < kept.barrier THEN RETURN 'behind'; END IF;

  IF change->'remove' = 'true' THEN
    DELETE FROM ${schema}.data WHERE session = target;
    DELETE FROM ${schema}.log WHERE session = target;
    DELETE FROM ${schema}.sessions WHERE session = target;
    RETURN 'done';
  END IF;
  IF added > 0 THEN
    INSERT INTO ${schema}.log
      SELECT target, kept.length + number - 1, record
      FROM jsonb_array_elements_text(change->'append') WITH ORDINALITY AS appended (record, number);
    UPDATE ${schema}.sessions
      SET length = length + added, barrier = CASE WHEN change->'barrier' = 'true' THEN length + added ELSE barrier END
      WHERE session = target;
  END IF;
  IF jsonb_array_length(change->'drop') > 0 THEN
    DELETE FROM ${schema}.data
      WHERE session = target AND key = ANY (ARRAY(SELECT jsonb_array_elements_text(change->'drop')));
  END IF;
  IF jsonb_array_length(change->'put') > 0 THEN
    INSERT INTO ${schema}.data SELECT target, pair->>0, pair->>1 FROM jsonb_array_elements(change->'put') AS pair
      ON CONFLICT (session, key) DO UPDATE SET value = excluded.value;
  END IF;
  RETURN 'done';
END $$;

-- Plans are kept, and one that was made while the tables were nearly empty would scan them for ever.
CREATE FUNCTION ${schema}.commit_changes(writer text, number bigint, changes jsonb)
RETURNS TABLE (verdict text, log text[]) LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
  lease ${schema}.leases;
  next record;
BEGIN
  SELECT * INTO lease FROM ${schema}.leases WHERE process = writer FOR UPDATE;
  IF NOT FOUND THEN RETURN; END IF;
  IF number > lease.serial THEN
    lease.verdicts := array_fill(''::text, ARRAY[jsonb_array_length(changes)]);
    -- Every writer locks sessions in the same order.
    FOR next IN SELECT * FROM jsonb_array_elements(changes) WITH ORDINALITY ORDER BY value->>'session' LOOP
      lease.verdicts[next.ordinality] := ${schema}.apply_change(next.value);
    END LOOP;
    UPDATE ${schema}.leases SET serial = number, verdicts = lease.verdicts WHERE process = writer;
  END IF;
  RETURN QUERY
    SELECT lease.verdicts[ordinality], ARRAY(
      SELECT record FROM ${schema}.log AS entry
      WHERE session = value->>'session' AND position >= (value->>'seen')::integer ORDER BY position
    )
    FROM jsonb_array_elements(changes) WITH ORDINALITY ORDER BY ordinality;
END $$;
`;

-- A PostgreSQL store with the session hold-1 of Hold.scr. Hotel waits in the race, whose time has long passed.
SET check_function_bodies = false;

CREATE SCHEMA scribble_races_v6;

CREATE FUNCTION scribble_races_v6.commit_trip(writer text, number bigint, trip jsonb, texts text[]) RETURNS json
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  judged text[] := array_fill('done'::text, ARRAY[(trip->>'commits')::integer]);
  has_news boolean := trip ? 'appends' OR trip ? 'creates';
  next record;
  made text[];
  creators integer[];
  emptied text[];
BEGIN
  -- One statement checks the lease, locks it, and records the verdicts that nearly every trip gets.
  UPDATE "scribble_races_v6".processes SET serial = number, verdicts = judged WHERE process = writer AND serial < number;
  IF FOUND THEN
    
  -- Every writer locks units in one order, and then takes new names in one order, so none can deadlock.
  FOR next IN
    SELECT commit, seen, current, barrier, length
    FROM (
      SELECT * FROM jsonb_to_recordset(trip->'changes')
        AS item (commit integer, unit text, seen integer, current bool, creates bool)
      WHERE creates IS NULL ORDER BY unit COLLATE "C"
    ) AS item
    LEFT JOIN LATERAL (SELECT barrier, length FROM "scribble_races_v6".units WHERE unit = item.unit FOR UPDATE) AS locked ON true
  LOOP
    IF next.seen < next.length THEN has_news := true; END IF;
    IF next.barrier IS NULL THEN judged[next.commit] := 'missing';
    ELSIF judged[next.commit] <> 'done' THEN CONTINUE;
    ELSIF next.seen < next.barrier OR next.current AND next.seen IS DISTINCT FROM next.length
      THEN judged[next.commit] := 'behind';
    END IF;
  END LOOP;

  IF trip ? 'counts' THEN
    FOR next IN
      SELECT commit FROM (SELECT * FROM jsonb_to_recordset(trip->'counts') AS item (commit integer, unit text, key text, value float8)
    WHERE judged[commit] = 'done') AS item
      WHERE value <> (SELECT count(*) FROM "scribble_races_v6".inbox WHERE unit = item.unit AND starts_with(id, item.key))
    LOOP judged[next.commit] := 'behind'; END LOOP;
  END IF;
  IF trip ? 'owns' THEN
    FOR next IN
      SELECT commit FROM (SELECT * FROM jsonb_to_recordset(trip->'owns') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
      WHERE writer IS DISTINCT FROM (SELECT process FROM "scribble_races_v6".owners WHERE unit = item.unit AND part = item.key)
    LOOP judged[next.commit] := 'not-owner'; END LOOP;
  END IF;
  IF trip ? 'handovers' THEN
    FOR next IN
      SELECT commit FROM (SELECT * FROM jsonb_to_recordset(trip->'handovers') AS item (commit integer, unit text, key text, value text)
    WHERE judged[commit] = 'done') AS item
      WHERE (
        SELECT process FROM "scribble_races_v6".processes
        WHERE process = (SELECT process FROM "scribble_races_v6".owners WHERE unit = item.unit AND part = item.key)
      ) NOT IN (writer, coalesce(item.value, writer))
    LOOP judged[next.commit] := 'not-owner'; END LOOP;
  END IF;

  IF trip ? 'creates' THEN
    FOR next IN
      SELECT * FROM (SELECT * FROM jsonb_to_recordset(trip->'creates') AS item (commit integer, unit text, kind text, name text, type text, status text, created bigint)
    WHERE judged[commit] = 'done') AS item
      ORDER BY kind COLLATE "C", name COLLATE "C"
    LOOP
      INSERT INTO "scribble_races_v6".units (unit, kind, name, type, status, created)
        VALUES (next.unit, next.kind, next.name, next.type, next.status, next.created) ON CONFLICT DO NOTHING;
      IF FOUND THEN
        made := made || next.unit;
        creators := creators || next.commit;
      ELSE
        judged[next.commit] := 'taken';
      END IF;
    END LOOP;
    IF 'taken' = ANY (judged) THEN
      DELETE FROM "scribble_races_v6".units WHERE unit = ANY (ARRAY(
        SELECT unit FROM unnest(made, creators) AS item (unit, commit) WHERE judged[commit] = 'taken'
      ));
    END IF;
  END IF;
    
  IF trip ? 'appends' THEN
    FOR next IN SELECT * FROM (SELECT * FROM jsonb_to_recordset(trip->'appends') AS item (commit integer, unit text, records text[], barrier bool)
    WHERE judged[commit] = 'done') AS item LOOP
      WITH grown AS (
        UPDATE "scribble_races_v6".units SET
          length = length + cardinality(next.records),
          barrier = CASE WHEN next.barrier THEN length + cardinality(next.records) ELSE barrier END
        WHERE unit = next.unit RETURNING length - cardinality(next.records) AS start
      )
      INSERT INTO "scribble_races_v6".records
        SELECT next.unit, start + ordinality - 1, record FROM grown, unnest(next.records) WITH ORDINALITY AS record;
    END LOOP;
  END IF;
  IF trip ? 'statuses' THEN
    FOR next IN SELECT * FROM (SELECT * FROM jsonb_to_recordset(trip->'statuses') AS item (commit integer, unit text, status text)
    WHERE judged[commit] = 'done') AS item LOOP
      UPDATE "scribble_races_v6".units SET status = next.status WHERE unit = next.unit AND status <> next.status;
    END LOOP;
  END IF;
  
  IF trip ? 'clears' THEN
    emptied := ARRAY(SELECT unit FROM (SELECT * FROM jsonb_to_recordset(trip->'clears') AS item (commit integer, unit text)
    WHERE judged[commit] = 'done') AS item);
    DELETE FROM "scribble_races_v6".inbox WHERE unit = ANY (emptied);
    DELETE FROM "scribble_races_v6".owners WHERE unit = ANY (emptied);
    DELETE FROM "scribble_races_v6".timers WHERE unit = ANY (emptied);
  END IF;
  
  IF trip ? 'rows.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM "scribble_races_v6".rows WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM "scribble_races_v6".rows WHERE unit = item.unit AND key = item.key)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'rows.drop') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
    ));
  END IF;
  IF trip ? 'rows.put' THEN
    INSERT INTO "scribble_races_v6".rows SELECT unit, key, texts[value]
      FROM (SELECT * FROM jsonb_to_recordset(trip->'rows.put') AS item (commit integer, unit text, key text, value integer)
    WHERE judged[commit] = 'done') AS item
      ON CONFLICT (unit, key) DO UPDATE SET value = excluded.value;
  END IF;
  
  IF trip ? 'inbox.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM "scribble_races_v6".inbox WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM "scribble_races_v6".inbox WHERE unit = item.unit AND id = item.key)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'inbox.drop') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
    ));
  END IF;
  IF trip ? 'inbox.put' THEN
    INSERT INTO "scribble_races_v6".inbox SELECT unit, key, texts[value]
      FROM (SELECT * FROM jsonb_to_recordset(trip->'inbox.put') AS item (commit integer, unit text, key text, value integer)
    WHERE judged[commit] = 'done') AS item
      ON CONFLICT (unit, id) DO UPDATE SET message = excluded.message;
  END IF;
  
  IF trip ? 'owners.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM "scribble_races_v6".owners WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM "scribble_races_v6".owners WHERE unit = item.unit AND part = item.key)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'owners.drop') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
    ));
  END IF;
  IF trip ? 'owners.put' THEN
    INSERT INTO "scribble_races_v6".owners SELECT unit, key, value, (SELECT kind FROM "scribble_races_v6".units WHERE unit = item.unit)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'owners.put') AS item (commit integer, unit text, key text, value text)
    WHERE judged[commit] = 'done') AS item
      ON CONFLICT (unit, part) DO UPDATE SET process = excluded.process, kind = excluded.kind;
  END IF;
  
  IF trip ? 'timers.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM "scribble_races_v6".timers WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM "scribble_races_v6".timers WHERE unit = item.unit AND name = item.key)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'timers.drop') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
    ));
  END IF;
  IF trip ? 'timers.put' THEN
    INSERT INTO "scribble_races_v6".timers SELECT unit, key, (value->>'due')::float8, value->>'queue'
      FROM (SELECT * FROM jsonb_to_recordset(trip->'timers.put') AS item (commit integer, unit text, key text, value jsonb)
    WHERE judged[commit] = 'done') AS item
      ON CONFLICT (unit, name) DO UPDATE SET due = excluded.due, queue = excluded.queue;
  END IF;
  
  IF trip ? 'removes' THEN
    emptied := ARRAY(SELECT unit FROM (SELECT * FROM jsonb_to_recordset(trip->'removes') AS item (commit integer, unit text)
    WHERE judged[commit] = 'done') AS item);
    DELETE FROM "scribble_races_v6".records WHERE unit = ANY (emptied);
    DELETE FROM "scribble_races_v6".rows WHERE unit = ANY (emptied);
    DELETE FROM "scribble_races_v6".inbox WHERE unit = ANY (emptied);
    DELETE FROM "scribble_races_v6".owners WHERE unit = ANY (emptied);
    DELETE FROM "scribble_races_v6".timers WHERE unit = ANY (emptied);
    DELETE FROM "scribble_races_v6".units WHERE unit = ANY (emptied);
  END IF;
  IF trip ? 'notifies' THEN
    -- The channel has the name of the schema. An empty payload, for a key that does not fit, stands for every unit.
    PERFORM pg_notify('scribble_races_v6', CASE WHEN octet_length(unit) < 8000 THEN unit ELSE '' END)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'notifies') AS item (commit integer, unit text)
    WHERE judged[commit] = 'done') AS item;
  END IF;
    IF 'done' <> ANY (judged) THEN UPDATE "scribble_races_v6".processes SET verdicts = judged WHERE process = writer; END IF;
    IF NOT has_news THEN RETURN json_build_object('verdicts', judged); END IF;
  ELSE
    SELECT verdicts INTO judged FROM "scribble_races_v6".processes WHERE process = writer;
    IF NOT FOUND THEN RETURN NULL; END IF;
  END IF;
  RETURN json_build_object('verdicts', judged, 'logs', ARRAY(
    SELECT to_json(ARRAY(SELECT record FROM "scribble_races_v6".records WHERE unit = item.unit AND position >= seen ORDER BY position))
    FROM jsonb_to_recordset(trip->'changes') AS item (unit text, seen integer)
  ));
END $$;

CREATE TABLE scribble_races_v6.inbox (
    unit text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    message text NOT NULL,
    "position" bigint NOT NULL
)
WITH (autovacuum_vacuum_scale_factor='0.02', vacuum_truncate='false');

ALTER TABLE scribble_races_v6.inbox ALTER COLUMN "position" ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME scribble_races_v6.inbox_position_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE scribble_races_v6.processes (
    process text NOT NULL COLLATE pg_catalog."C",
    duration double precision NOT NULL,
    expires timestamp with time zone NOT NULL,
    serial bigint DEFAULT 0 NOT NULL,
    verdicts text[] DEFAULT '{}'::text[] NOT NULL,
    format integer DEFAULT 2 NOT NULL,
    CONSTRAINT "This store was migrated to a later format. Upgrade scribble-ts." CHECK ((format = 3))
);

CREATE VIEW scribble_races_v6.leases AS
 SELECT processes.process,
    processes.duration,
    processes.expires
   FROM scribble_races_v6.processes;

CREATE TABLE scribble_races_v6.meta (
    format integer NOT NULL,
    id text NOT NULL
);

CREATE TABLE scribble_races_v6.owners (
    unit text NOT NULL COLLATE pg_catalog."C",
    part text NOT NULL COLLATE pg_catalog."C",
    process text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE scribble_races_v6.records (
    unit text NOT NULL COLLATE pg_catalog."C",
    "position" integer NOT NULL,
    record text NOT NULL
);

CREATE TABLE scribble_races_v6.rows (
    unit text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    value text NOT NULL
);

CREATE TABLE scribble_races_v6.timers (
    unit text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    due double precision NOT NULL,
    queue text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE scribble_races_v6.units (
    unit text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    length integer DEFAULT 0 NOT NULL,
    barrier integer DEFAULT 0 NOT NULL,
    type text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    status text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    created bigint DEFAULT 0 NOT NULL
);

INSERT INTO scribble_races_v6.meta VALUES (3, '554c19d8-ccec-488e-89e0-a6c13279d9d7');

INSERT INTO scribble_races_v6.records VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 0, '{"at":1798872686316,"type":"open","id":"hold-1","protocol":"Hold","hash":"126db51bbf4dc42238426051bdaa320a0212a2acaab7992b36d82926388773ca","started":1798872686313,"owner":"hotel-da5366a743ab","child":false,"cast":[["Guest","hotel-da5366a743ab"],["Hotel","hotel-da5366a743ab"]],"details":{"$undefined":true},"keep":604800000,"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
INSERT INTO scribble_races_v6.records VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 1, '{"at":1798872686809,"type":"release","role":"Guest"}');
INSERT INTO scribble_races_v6.records VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 2, '{"at":1798872686809,"type":"release","role":"Hotel"}');
INSERT INTO scribble_races_v6.records VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 3, '{"at":1798872686809,"type":"wake","role":"Guest"}');
INSERT INTO scribble_races_v6.records VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 4, '{"at":1798872686809,"type":"wake","role":"Hotel"}');

INSERT INTO scribble_races_v6.rows VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 'state/Guest', '{"epoch":0,"base":0,"floor":0,"monitor":{"position":{"at":[0,-1,-1],"entries":[0,0,0]}},"waiting":[{"action":"send","peer":"Hotel","label":"confirm"},{"action":"receive","peer":"Hotel","label":"lapsed"}],"sent":[],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO scribble_races_v6.rows VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 'history/Guest/1', '{"at":1798872686338,"seen":1,"from":0,"entries":[],"snapshots":[]}');
INSERT INTO scribble_races_v6.rows VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 'state/Hotel', '{"epoch":0,"base":0,"floor":0,"monitor":{"position":{"at":[0,-1,-1],"entries":[0,0,0]}},"waiting":[{"action":"receive","peer":"Guest","label":"confirm"},{"action":"receive","peer":"","label":"after"}],"sent":[],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO scribble_races_v6.rows VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 'history/Hotel/1', '{"at":1798872686339,"seen":1,"from":0,"entries":[],"snapshots":[]}');

INSERT INTO scribble_races_v6.timers VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 'Guest', 1798872686809, '126db51bbf4dc42238426051bdaa320a0212a2acaab7992b36d82926388773ca/Guest/');
INSERT INTO scribble_races_v6.timers VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 'Hotel', 1798872686809, '126db51bbf4dc42238426051bdaa320a0212a2acaab7992b36d82926388773ca/Hotel/');

INSERT INTO scribble_races_v6.units VALUES ('e58d18ca-fe85-4ce1-90d0-9dbbe0f8a88d', 'session', 'hold-1', 5, 5, 'Hold', 'running', 1798872686313);

SELECT pg_catalog.setval('scribble_races_v6.inbox_position_seq', 1, false);

ALTER TABLE ONLY scribble_races_v6.inbox
    ADD CONSTRAINT inbox_pkey PRIMARY KEY (unit, id);

ALTER TABLE ONLY scribble_races_v6.owners
    ADD CONSTRAINT owners_pkey PRIMARY KEY (unit, part);

ALTER TABLE ONLY scribble_races_v6.processes
    ADD CONSTRAINT processes_pkey PRIMARY KEY (process);

ALTER TABLE ONLY scribble_races_v6.records
    ADD CONSTRAINT records_pkey PRIMARY KEY (unit, "position");

ALTER TABLE ONLY scribble_races_v6.rows
    ADD CONSTRAINT rows_pkey PRIMARY KEY (unit, key);

ALTER TABLE ONLY scribble_races_v6.timers
    ADD CONSTRAINT timers_pkey PRIMARY KEY (unit, name);

ALTER TABLE ONLY scribble_races_v6.units
    ADD CONSTRAINT units_kind_name_key UNIQUE (kind, name);

ALTER TABLE ONLY scribble_races_v6.units
    ADD CONSTRAINT units_pkey PRIMARY KEY (unit);

CREATE INDEX inbox_by_position ON scribble_races_v6.inbox USING btree (unit, "position") WHERE ("position" > 0);

CREATE INDEX owners_by_process ON scribble_races_v6.owners USING btree (kind, process, unit) WHERE (kind IS NOT NULL);

CREATE INDEX timers_by_due ON scribble_races_v6.timers USING btree (queue, due, unit, name) WHERE (queue IS NOT NULL);

CREATE INDEX units_by_kind ON scribble_races_v6.units USING btree (kind, unit) WHERE (kind IS NOT NULL);

CREATE INDEX units_by_status ON scribble_races_v6.units USING btree (kind, status, created, unit) WHERE (kind IS NOT NULL);

CREATE INDEX units_by_type ON scribble_races_v6.units USING btree (kind, type, status, created, unit) WHERE (kind IS NOT NULL);


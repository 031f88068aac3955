-- A PostgreSQL store in format 2, with one session of orders.scr. test/cluster/orders.ts says where it stands.
SET check_function_bodies = false;

CREATE SCHEMA scribble_format_2;

CREATE FUNCTION scribble_format_2.commit_trip(writer text, number bigint, trip jsonb, texts text[]) RETURNS json
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  judged text[] := array_fill('done'::text, ARRAY[(trip->>'commits')::integer]);
  has_news boolean := trip ? 'appends' OR trip ? 'creates';
  next record;
  created text[];
  creators integer[];
  removed text[];
BEGIN
  -- One statement checks the lease, locks it, and records the verdicts that nearly every trip gets.
  UPDATE "scribble_format_2".processes SET serial = number, verdicts = judged WHERE process = writer AND serial < number;
  IF FOUND THEN
    
  -- Every writer locks units in one order, and then takes new names in one order, so none can deadlock.
  FOR next IN
    SELECT commit, seen, barrier, length
    FROM (
      SELECT * FROM jsonb_to_recordset(trip->'changes') AS item (commit integer, unit text, seen integer, creates bool)
      WHERE creates IS NULL ORDER BY unit COLLATE "C"
    ) AS item
    LEFT JOIN LATERAL (SELECT barrier, length FROM "scribble_format_2".units WHERE unit = item.unit FOR UPDATE) AS locked ON true
  LOOP
    IF next.seen < next.length THEN has_news := true; END IF;
    IF next.barrier IS NULL THEN judged[next.commit] := 'missing';
    ELSIF next.seen < next.barrier AND judged[next.commit] = 'done' THEN judged[next.commit] := 'behind';
    END IF;
  END LOOP;

  IF trip ? 'owns' THEN
    FOR next IN
      SELECT commit FROM (SELECT * FROM jsonb_to_recordset(trip->'owns') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
      WHERE writer IS DISTINCT FROM (SELECT process FROM "scribble_format_2".owners WHERE unit = item.unit AND part = item.key)
    LOOP judged[next.commit] := 'not-owner'; END LOOP;
  END IF;
  IF trip ? 'handovers' THEN
    FOR next IN
      SELECT commit FROM (SELECT * FROM jsonb_to_recordset(trip->'handovers') AS item (commit integer, unit text, key text, value text)
    WHERE judged[commit] = 'done') AS item
      WHERE (
        SELECT process FROM "scribble_format_2".processes
        WHERE process = (SELECT process FROM "scribble_format_2".owners WHERE unit = item.unit AND part = item.key)
      ) NOT IN (writer, coalesce(item.value, writer))
    LOOP judged[next.commit] := 'not-owner'; END LOOP;
  END IF;

  IF trip ? 'creates' THEN
    FOR next IN SELECT * FROM (SELECT * FROM jsonb_to_recordset(trip->'creates') AS item (commit integer, unit text, kind text, name text)
    WHERE judged[commit] = 'done') AS item ORDER BY kind COLLATE "C", name COLLATE "C" LOOP
      INSERT INTO "scribble_format_2".units VALUES (next.unit, next.kind, next.name) ON CONFLICT DO NOTHING;
      IF FOUND THEN
        created := created || next.unit;
        creators := creators || next.commit;
      ELSE
        judged[next.commit] := 'taken';
      END IF;
    END LOOP;
    IF 'taken' = ANY (judged) THEN
      DELETE FROM "scribble_format_2".units WHERE unit = ANY (ARRAY(
        SELECT unit FROM unnest(created, creators) AS item (unit, commit) WHERE judged[commit] = 'taken'
      ));
    END IF;
  END IF;
    
  IF trip ? 'appends' THEN
    FOR next IN SELECT * FROM (SELECT * FROM jsonb_to_recordset(trip->'appends') AS item (commit integer, unit text, records text[], barrier bool)
    WHERE judged[commit] = 'done') AS item LOOP
      WITH grown AS (
        UPDATE "scribble_format_2".units SET
          length = length + cardinality(next.records),
          barrier = CASE WHEN next.barrier THEN length + cardinality(next.records) ELSE barrier END
        WHERE unit = next.unit RETURNING length - cardinality(next.records) AS start
      )
      INSERT INTO "scribble_format_2".records
        SELECT next.unit, start + ordinality - 1, record FROM grown, unnest(next.records) WITH ORDINALITY AS record;
    END LOOP;
  END IF;
  
  IF trip ? 'rows.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM "scribble_format_2".rows WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM "scribble_format_2".rows WHERE unit = item.unit AND key = item.key)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'rows.drop') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
    ));
  END IF;
  IF trip ? 'rows.put' THEN
    INSERT INTO "scribble_format_2".rows SELECT unit, key, texts[value] FROM (SELECT * FROM jsonb_to_recordset(trip->'rows.put') AS item (commit integer, unit text, key text, value integer)
    WHERE judged[commit] = 'done') AS item
      ON CONFLICT (unit, key) DO UPDATE SET value = excluded.value;
  END IF;
  
  IF trip ? 'inbox.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM "scribble_format_2".inbox WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM "scribble_format_2".inbox WHERE unit = item.unit AND id = item.key)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'inbox.drop') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
    ));
  END IF;
  IF trip ? 'inbox.put' THEN
    INSERT INTO "scribble_format_2".inbox SELECT unit, key, texts[value] FROM (SELECT * FROM jsonb_to_recordset(trip->'inbox.put') AS item (commit integer, unit text, key text, value integer)
    WHERE judged[commit] = 'done') AS item
      ON CONFLICT (unit, id) DO UPDATE SET message = excluded.message;
  END IF;
  
  IF trip ? 'owners.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM "scribble_format_2".owners WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM "scribble_format_2".owners WHERE unit = item.unit AND part = item.key)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'owners.drop') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
    ));
  END IF;
  IF trip ? 'owners.put' THEN
    INSERT INTO "scribble_format_2".owners SELECT unit, key, value, (SELECT kind FROM "scribble_format_2".units WHERE unit = item.unit) FROM (SELECT * FROM jsonb_to_recordset(trip->'owners.put') AS item (commit integer, unit text, key text, value text)
    WHERE judged[commit] = 'done') AS item
      ON CONFLICT (unit, part) DO UPDATE SET process = excluded.process;
  END IF;
  
  IF trip ? 'timers.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM "scribble_format_2".timers WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM "scribble_format_2".timers WHERE unit = item.unit AND name = item.key)
      FROM (SELECT * FROM jsonb_to_recordset(trip->'timers.drop') AS item (commit integer, unit text, key text)
    WHERE judged[commit] = 'done') AS item
    ));
  END IF;
  IF trip ? 'timers.put' THEN
    INSERT INTO "scribble_format_2".timers SELECT unit, key, value, (SELECT kind FROM "scribble_format_2".units WHERE unit = item.unit) FROM (SELECT * FROM jsonb_to_recordset(trip->'timers.put') AS item (commit integer, unit text, key text, value float8)
    WHERE judged[commit] = 'done') AS item
      ON CONFLICT (unit, name) DO UPDATE SET due = excluded.due;
  END IF;
  IF trip ? 'removes' THEN
    removed := ARRAY(SELECT unit FROM (SELECT * FROM jsonb_to_recordset(trip->'removes') AS item (commit integer, unit text)
    WHERE judged[commit] = 'done') AS item);
    DELETE FROM "scribble_format_2".records WHERE unit = ANY (removed);
    DELETE FROM "scribble_format_2".rows WHERE unit = ANY (removed);
    DELETE FROM "scribble_format_2".inbox WHERE unit = ANY (removed);
    DELETE FROM "scribble_format_2".owners WHERE unit = ANY (removed);
    DELETE FROM "scribble_format_2".timers WHERE unit = ANY (removed);
    DELETE FROM "scribble_format_2".units WHERE unit = ANY (removed);
  END IF;
    IF 'done' <> ANY (judged) THEN UPDATE "scribble_format_2".processes SET verdicts = judged WHERE process = writer; END IF;
    IF NOT has_news THEN RETURN json_build_object('verdicts', judged); END IF;
  ELSE
    SELECT verdicts INTO judged FROM "scribble_format_2".processes WHERE process = writer;
    IF NOT FOUND THEN RETURN NULL; END IF;
  END IF;
  RETURN json_build_object('verdicts', judged, 'logs', ARRAY(
    SELECT to_json(ARRAY(SELECT record FROM "scribble_format_2".records WHERE unit = item.unit AND position >= seen ORDER BY position))
    FROM jsonb_to_recordset(trip->'changes') AS item (unit text, seen integer)
  ));
END $$;

CREATE TABLE scribble_format_2.inbox (
    unit text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    message text NOT NULL,
    "position" bigint NOT NULL
);

ALTER TABLE scribble_format_2.inbox ALTER COLUMN "position" ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME scribble_format_2.inbox_position_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE scribble_format_2.meta (
    format integer NOT NULL,
    id text NOT NULL
);

CREATE TABLE scribble_format_2.owners (
    unit text NOT NULL COLLATE pg_catalog."C",
    part text NOT NULL COLLATE pg_catalog."C",
    process text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE scribble_format_2.processes (
    process text NOT NULL COLLATE pg_catalog."C",
    duration double precision NOT NULL,
    expires timestamp with time zone NOT NULL,
    serial bigint DEFAULT 0 NOT NULL,
    verdicts text[] DEFAULT '{}'::text[] NOT NULL
);

CREATE TABLE scribble_format_2.records (
    unit text NOT NULL COLLATE pg_catalog."C",
    "position" integer NOT NULL,
    record text NOT NULL
);

CREATE TABLE scribble_format_2.rows (
    unit text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    value text NOT NULL
);

CREATE TABLE scribble_format_2.timers (
    unit text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    due double precision NOT NULL,
    kind text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE scribble_format_2.units (
    unit text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    length integer DEFAULT 0 NOT NULL,
    barrier integer DEFAULT 0 NOT NULL
);

INSERT INTO scribble_format_2.inbox OVERRIDING SYSTEM VALUE VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'mail/Audit/Shop/1', '{"type":"message","key":"59b5137a-4e9e-41ae-a7bb-4232af6a8797","seq":1,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"payload":[100]}', 3);
INSERT INTO scribble_format_2.inbox OVERRIDING SYSTEM VALUE VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'mail/Audit/Shop/2', '{"type":"message","key":"59b5137a-4e9e-41ae-a7bb-4232af6a8797","seq":2,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"payload":[200]}', 6);

INSERT INTO scribble_format_2.meta VALUES (2, '398cd985-fac6-4ed3-9753-01195ea04357');

INSERT INTO scribble_format_2.owners VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', '@starter', 'writer-dc1fbdcd94cb', 'session');
INSERT INTO scribble_format_2.owners VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'Shop', 'writer-dc1fbdcd94cb', 'session');
INSERT INTO scribble_format_2.owners VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'Bank', 'writer-dc1fbdcd94cb', 'session');
INSERT INTO scribble_format_2.owners VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'Audit', 'writer-dc1fbdcd94cb', 'session');

INSERT INTO scribble_format_2.processes VALUES ('writer-dc1fbdcd94cb', 1000, '2026-12-21 18:41:58.418549+00', 9, '{done}');

INSERT INTO scribble_format_2.records VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 0, '{"type":"open","id":"orders-1","protocol":"Orders","hash":"6c650d94b9d563daf4daddbbe53c461bb3f5a2814de6951c3367623ccb264b75","started":1797878517023,"owner":"writer-dc1fbdcd94cb","cast":[["Shop","writer-dc1fbdcd94cb"],["Bank","writer-dc1fbdcd94cb"],["Audit","writer-dc1fbdcd94cb"]],"details":{"$undefined":true},"child":false,"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');

INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Shop/1', '{"from":0,"entries":[{"kind":"cue","name":"order","args":[1]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[1],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":3,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Bank/1', '{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'state/Audit', '{"epoch":0,"base":0,"floor":0,"monitor":0,"waiting":[{"action":"receive","peer":"Shop","label":"note"},{"action":"receive","peer":"Shop","label":"close"}],"sent":[],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Audit/1', '{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Bank/2', '{"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"59b5137a-4e9e-41ae-a7bb-4232af6a8797","seq":1,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[1]},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/1","result":100}],"snapshots":[]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Bank/3', '{"from":2,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[100],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Shop/2', '{"from":3,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"59b5137a-4e9e-41ae-a7bb-4232af6a8797","seq":1,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[100]},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[100],"lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[2]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[2],"lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":8,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Bank/4', '{"from":4,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"59b5137a-4e9e-41ae-a7bb-4232af6a8797","seq":2,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"payload":[2]},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/2","result":200}],"snapshots":[]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Bank/5', '{"from":6,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[200],"lane":0,"instance":[],"turn":0,"position":6,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'state/Shop', '{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Bank","label":"paid"}],"sent":[["Bank",3],["Audit",2]],"arrived":[["Bank",2]],"cues":[{"cue":"close","args":[]}],"pinned":null}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Shop/3', '{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"59b5137a-4e9e-41ae-a7bb-4232af6a8797","seq":2,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":6,"epoch":0,"payload":[200]},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[200],"lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[3]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[3],"lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":13,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'state/Bank', '{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Shop","label":"paid"}],"sent":[["Shop",2]],"arrived":[["Shop",3]],"cues":[],"pinned":null}');
INSERT INTO scribble_format_2.rows VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'history/Bank/6', '{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"59b5137a-4e9e-41ae-a7bb-4232af6a8797","seq":3,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"payload":[3]},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/3","result":300}],"snapshots":[]}');

INSERT INTO scribble_format_2.units VALUES ('59b5137a-4e9e-41ae-a7bb-4232af6a8797', 'session', 'orders-1', 1, 0);

SELECT pg_catalog.setval('scribble_format_2.inbox_position_seq', 7, true);

ALTER TABLE ONLY scribble_format_2.inbox
    ADD CONSTRAINT inbox_pkey PRIMARY KEY (unit, id);

ALTER TABLE ONLY scribble_format_2.owners
    ADD CONSTRAINT owners_pkey PRIMARY KEY (unit, part);

ALTER TABLE ONLY scribble_format_2.processes
    ADD CONSTRAINT processes_pkey PRIMARY KEY (process);

ALTER TABLE ONLY scribble_format_2.records
    ADD CONSTRAINT records_pkey PRIMARY KEY (unit, "position");

ALTER TABLE ONLY scribble_format_2.rows
    ADD CONSTRAINT rows_pkey PRIMARY KEY (unit, key);

ALTER TABLE ONLY scribble_format_2.timers
    ADD CONSTRAINT timers_pkey PRIMARY KEY (unit, name);

ALTER TABLE ONLY scribble_format_2.units
    ADD CONSTRAINT units_kind_name_key UNIQUE (kind, name);

ALTER TABLE ONLY scribble_format_2.units
    ADD CONSTRAINT units_pkey PRIMARY KEY (unit);

CREATE INDEX inbox_by_position ON scribble_format_2.inbox USING btree (unit, "position") WHERE ("position" > 0);

CREATE INDEX owners_by_process ON scribble_format_2.owners USING btree (kind, process, unit) WHERE (kind IS NOT NULL);

CREATE INDEX timers_by_due ON scribble_format_2.timers USING btree (kind, due, unit, name) WHERE (kind IS NOT NULL);

CREATE INDEX units_by_kind ON scribble_format_2.units USING btree (kind, unit) WHERE (kind IS NOT NULL);


-- A PostgreSQL store in format 1, with one session of orders.scr. test/cluster/orders.ts says where it stands.
SET check_function_bodies = false;

CREATE SCHEMA scribble_format_1;

CREATE FUNCTION scribble_format_1.apply_change(change jsonb) RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE
  target text COLLATE "C" := change->>'session';
  added integer := coalesce(jsonb_array_length(change->'append'), 0);
  kept "scribble_format_1".sessions;
BEGIN
  IF change ? 'create' THEN
    INSERT INTO "scribble_format_1".sessions (session, name) VALUES (target, change->>'create') ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN RETURN 'taken'; END IF;
  END IF;
  SELECT * INTO kept FROM "scribble_format_1".sessions WHERE session = target FOR UPDATE;
  IF NOT FOUND THEN RETURN 'missing'; END IF;
  IF (change->>'seen')::integer < kept.barrier THEN RETURN 'behind'; END IF;

  IF change->'remove' = 'true' THEN
    DELETE FROM "scribble_format_1".data WHERE session = target;
    DELETE FROM "scribble_format_1".log WHERE session = target;
    DELETE FROM "scribble_format_1".sessions WHERE session = target;
    RETURN 'done';
  END IF;
  IF added > 0 THEN
    INSERT INTO "scribble_format_1".log
      SELECT target, kept.length + number - 1, record
      FROM jsonb_array_elements_text(change->'append') WITH ORDINALITY AS appended (record, number);
    UPDATE "scribble_format_1".sessions
      SET length = length + added, barrier = CASE WHEN change->'barrier' = 'true' THEN length + added ELSE barrier END
      WHERE session = target;
  END IF;
  IF jsonb_array_length(change->'drop') > 0 THEN
    DELETE FROM "scribble_format_1".data
      WHERE session = target AND key = ANY (ARRAY(SELECT jsonb_array_elements_text(change->'drop')));
  END IF;
  IF jsonb_array_length(change->'put') > 0 THEN
    INSERT INTO "scribble_format_1".data SELECT target, pair->>0, pair->>1 FROM jsonb_array_elements(change->'put') AS pair
      ON CONFLICT (session, key) DO UPDATE SET value = excluded.value;
  END IF;
  RETURN 'done';
END $$;

CREATE FUNCTION scribble_format_1.commit_changes(writer text, number bigint, changes jsonb) RETURNS TABLE(verdict text, log text[])
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    AS $$
DECLARE
  lease "scribble_format_1".leases;
  next record;
BEGIN
  SELECT * INTO lease FROM "scribble_format_1".leases WHERE process = writer FOR UPDATE;
  IF NOT FOUND THEN RETURN; END IF;
  IF number > lease.serial THEN
    lease.verdicts := array_fill(''::text, ARRAY[jsonb_array_length(changes)]);
    -- Every writer locks sessions in the same order.
    FOR next IN SELECT * FROM jsonb_array_elements(changes) WITH ORDINALITY ORDER BY value->>'session' LOOP
      lease.verdicts[next.ordinality] := "scribble_format_1".apply_change(next.value);
    END LOOP;
    UPDATE "scribble_format_1".leases SET serial = number, verdicts = lease.verdicts WHERE process = writer;
  END IF;
  RETURN QUERY
    SELECT lease.verdicts[ordinality], ARRAY(
      SELECT record FROM "scribble_format_1".log AS entry
      WHERE session = value->>'session' AND position >= (value->>'seen')::integer ORDER BY position
    )
    FROM jsonb_array_elements(changes) WITH ORDINALITY ORDER BY ordinality;
END $$;

CREATE TABLE scribble_format_1.data (
    session text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    value text NOT NULL
);

CREATE TABLE scribble_format_1.leases (
    process text NOT NULL,
    duration double precision NOT NULL,
    expires timestamp with time zone NOT NULL,
    serial bigint DEFAULT 0 NOT NULL,
    verdicts text[] DEFAULT '{}'::text[] NOT NULL
);

CREATE TABLE scribble_format_1.log (
    session text NOT NULL COLLATE pg_catalog."C",
    "position" integer NOT NULL,
    record text NOT NULL
);

CREATE TABLE scribble_format_1.meta (
    format integer NOT NULL,
    id text NOT NULL
);

CREATE TABLE scribble_format_1.sessions (
    session text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL,
    length integer DEFAULT 0 NOT NULL,
    barrier integer DEFAULT 0 NOT NULL
);

INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Shop/1', '{"from":0,"entries":[{"kind":"cue","name":"order","args":[1]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[1],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":3,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Bank/1', '{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'state/Audit', '{"epoch":0,"base":0,"floor":0,"monitor":0,"waiting":[{"action":"receive","peer":"Shop","label":"note"},{"action":"receive","peer":"Shop","label":"close"}],"sent":[],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Audit/1', '{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'state/Bank', '{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Shop","label":"paid"}],"sent":[["Shop",2]],"arrived":[["Shop",3]],"cues":[],"pinned":null}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Bank/2', '{"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"eb645dc4-93fc-4fbb-9161-f2dae1de0115","seq":1,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[1],"arrival":0},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/1","result":100},{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[100],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'mail/Audit/Shop/1', '{"type":"message","key":"eb645dc4-93fc-4fbb-9161-f2dae1de0115","seq":1,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"payload":[100]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Shop/2', '{"from":3,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"eb645dc4-93fc-4fbb-9161-f2dae1de0115","seq":1,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[100],"arrival":0},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[100],"lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[2]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[2],"lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":8,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Bank/3', '{"from":4,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"eb645dc4-93fc-4fbb-9161-f2dae1de0115","seq":2,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"payload":[2],"arrival":1},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/2","result":200}],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Bank/4', '{"from":6,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[200],"lane":0,"instance":[],"turn":0,"position":6,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'state/Shop', '{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Bank","label":"paid"}],"sent":[["Bank",3],["Audit",2]],"arrived":[["Bank",2]],"cues":[{"cue":"close","args":[]}],"pinned":null}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'mail/Audit/Shop/2', '{"type":"message","key":"eb645dc4-93fc-4fbb-9161-f2dae1de0115","seq":2,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"payload":[200]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Shop/3', '{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"eb645dc4-93fc-4fbb-9161-f2dae1de0115","seq":2,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":6,"epoch":0,"payload":[200],"arrival":1},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[200],"lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[3]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[3],"lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":13,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO scribble_format_1.data VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'history/Bank/5', '{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"eb645dc4-93fc-4fbb-9161-f2dae1de0115","seq":3,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"payload":[3],"arrival":2},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/3","result":300}],"snapshots":[]}');

INSERT INTO scribble_format_1.leases VALUES ('writer-81503c23d76d', 1000, '2026-12-21 18:24:55.811343+00', 8, '{done}');

INSERT INTO scribble_format_1.log VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 0, '{"type":"open","id":"orders-1","protocol":"Orders","hash":"6c650d94b9d563daf4daddbbe53c461bb3f5a2814de6951c3367623ccb264b75","started":1797877494413,"owner":"writer-81503c23d76d","child":false,"cast":[["Shop","writer-81503c23d76d"],["Bank","writer-81503c23d76d"],["Audit","writer-81503c23d76d"]],"details":{"$undefined":true},"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');

INSERT INTO scribble_format_1.meta VALUES (1, 'ab1d22a7-3558-417b-93f5-8e051211371f');

INSERT INTO scribble_format_1.sessions VALUES ('eb645dc4-93fc-4fbb-9161-f2dae1de0115', 'orders-1', 1, 0);

ALTER TABLE ONLY scribble_format_1.data
    ADD CONSTRAINT data_pkey PRIMARY KEY (session, key);

ALTER TABLE ONLY scribble_format_1.leases
    ADD CONSTRAINT leases_pkey PRIMARY KEY (process);

ALTER TABLE ONLY scribble_format_1.log
    ADD CONSTRAINT log_pkey PRIMARY KEY (session, "position");

ALTER TABLE ONLY scribble_format_1.sessions
    ADD CONSTRAINT sessions_name_key UNIQUE (name);

ALTER TABLE ONLY scribble_format_1.sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (session);


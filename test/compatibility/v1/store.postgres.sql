-- A PostgreSQL store in format 1, with two sessions of the protocol in store.scr. Each has sent five of six items, and
-- two wait in the mailbox. tally-1 has had one rollback. In tally-2 both roles were taken over, the starter joined
-- again under a new name, and the details hold text that jsonb refuses.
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

INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'history/Source/1', '{"from":0,"entries":[{"kind":"effect","key":"measure/1","result":0},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[0,{"$bytes":"AA=="}],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/2","result":10},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[10,{"$bytes":"AQ=="}],"lane":0,"instance":[],"turn":0,"position":5,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/3","result":20},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[20,{"$bytes":"Ag=="}],"lane":0,"instance":[],"turn":0,"position":8,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/4","result":30},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[30,{"$bytes":"Aw=="}],"lane":0,"instance":[],"turn":0,"position":11,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/5","result":40},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[40,{"$bytes":"BA=="}],"lane":0,"instance":[],"turn":0,"position":14,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":0,"monitor":0,"state":0,"effects":{"$undefined":true}},{"position":6,"monitor":{"position":0,"variables":[[0,"value",10]]},"state":2,"effects":[["measure",2]]},{"position":12,"monitor":{"position":0,"variables":[[0,"value",30]]},"state":4,"effects":[["measure",4]]}]}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'history/Sink/1', '{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'state/Sink', '{"epoch":1,"base":0,"floor":0,"monitor":{"position":0,"variables":[[0,"value",20]]},"waiting":[{"action":"receive","peer":"Source","label":"item"},{"action":"receive","peer":"Source","label":"end"}],"sent":[],"arrived":[["Source",9]],"cues":[],"pinned":null}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'history/Sink/2', '{"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"3d0090d5-9c95-496e-96c2-f3b63c8680aa","seq":1,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[0,{"$bytes":"AA=="}],"arrival":0},"retained":false,"kind":"receive"},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"type":"message","key":"3d0090d5-9c95-496e-96c2-f3b63c8680aa","seq":2,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":5,"epoch":0,"payload":[10,{"$bytes":"AQ=="}],"arrival":1},"retained":false,"kind":"receive"}],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'history/Source/2', '{"from":8,"entries":[{"kind":"effect","key":"measure/3","result":20},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[20,{"$bytes":"Ag=="}],"lane":0,"instance":[],"turn":0,"position":10,"epoch":1,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":8,"monitor":{"position":0,"variables":[[0,"value",10]]},"state":2,"effects":[["measure",2]]}]}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'state/Source', '{"epoch":1,"base":0,"floor":0,"monitor":{"position":0,"variables":[[0,"value",40]]},"waiting":[{"action":"send","peer":"Sink","label":"item"},{"action":"send","peer":"Sink","label":"end"}],"sent":[["Sink",9]],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'mail/Sink/Source/8', '{"type":"message","key":"3d0090d5-9c95-496e-96c2-f3b63c8680aa","seq":8,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":13,"epoch":1,"payload":[30,{"$bytes":"Aw=="}]}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'mail/Sink/Source/9', '{"type":"message","key":"3d0090d5-9c95-496e-96c2-f3b63c8680aa","seq":9,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":16,"epoch":1,"payload":[40,{"$bytes":"BA=="}]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'mail/Sink/Source/7', '{"type":"message","key":"2d29bfca-d25d-41c4-a4d2-175ab7a657c6","seq":7,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":13,"epoch":1,"payload":[30,{"$bytes":"Aw=="}]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'mail/Sink/Source/8', '{"type":"message","key":"2d29bfca-d25d-41c4-a4d2-175ab7a657c6","seq":8,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":16,"epoch":1,"payload":[40,{"$bytes":"BA=="}]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'history/Source/3', '{"from":11,"entries":[{"kind":"effect","key":"measure/4","result":30},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[30,{"$bytes":"Aw=="}],"lane":0,"instance":[],"turn":0,"position":13,"epoch":1,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/5","result":40},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[40,{"$bytes":"BA=="}],"lane":0,"instance":[],"turn":0,"position":16,"epoch":1,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":14,"monitor":{"position":0,"variables":[[0,"value",30]]},"state":4,"effects":[["measure",4]]}]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'history/Source/4', '{"from":17,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'history/Source/2', '{"from":5,"entries":[{"kind":"effect","key":"measure/2","result":10},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[10,{"$bytes":"AQ=="}],"lane":0,"instance":[],"turn":0,"position":7,"epoch":1,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/3","result":20},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[20,{"$bytes":"Ag=="}],"lane":0,"instance":[],"turn":0,"position":10,"epoch":1,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/4","result":30},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[30,{"$bytes":"Aw=="}],"lane":0,"instance":[],"turn":0,"position":13,"epoch":1,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/5","result":40},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[40,{"$bytes":"BA=="}],"lane":0,"instance":[],"turn":0,"position":16,"epoch":1,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":8,"monitor":{"position":0,"variables":[[0,"value",10]]},"state":2,"effects":[["measure",2]]},{"position":14,"monitor":{"position":0,"variables":[[0,"value",30]]},"state":4,"effects":[["measure",4]]}]}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'history/Sink/3', '{"from":2,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'history/Sink/4', '{"from":2,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"3d0090d5-9c95-496e-96c2-f3b63c8680aa","seq":6,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":7,"epoch":1,"payload":[10,{"$bytes":"AQ=="}],"arrival":5},"retained":false,"kind":"receive"},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"type":"message","key":"3d0090d5-9c95-496e-96c2-f3b63c8680aa","seq":7,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":10,"epoch":1,"payload":[20,{"$bytes":"Ag=="}],"arrival":6},"retained":false,"kind":"receive"}],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'history/Source/1', '{"from":0,"entries":[{"kind":"effect","key":"measure/1","result":0},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[0,{"$bytes":"AA=="}],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/2","result":10},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[10,{"$bytes":"AQ=="}],"lane":0,"instance":[],"turn":0,"position":5,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/3","result":20},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[20,{"$bytes":"Ag=="}],"lane":0,"instance":[],"turn":0,"position":8,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/4","result":30},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[30,{"$bytes":"Aw=="}],"lane":0,"instance":[],"turn":0,"position":11,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"effect","key":"measure/5","result":40},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Source","to":"Sink","label":"item","payload":[40,{"$bytes":"BA=="}],"lane":0,"instance":[],"turn":0,"position":14,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":0,"monitor":0,"state":0,"effects":{"$undefined":true}},{"position":6,"monitor":{"position":0,"variables":[[0,"value",10]]},"state":2,"effects":[["measure",2]]},{"position":12,"monitor":{"position":0,"variables":[[0,"value",30]]},"state":4,"effects":[["measure",4]]}]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'history/Sink/1', '{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'state/Sink', '{"epoch":1,"base":0,"floor":0,"monitor":{"position":0,"variables":[[0,"value",20]]},"waiting":[{"action":"receive","peer":"Source","label":"item"},{"action":"receive","peer":"Source","label":"end"}],"sent":[],"arrived":[["Source",6]],"cues":[],"pinned":null}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'history/Sink/2', '{"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"2d29bfca-d25d-41c4-a4d2-175ab7a657c6","seq":1,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[0,{"$bytes":"AA=="}],"arrival":0},"retained":false,"kind":"receive"},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"type":"message","key":"2d29bfca-d25d-41c4-a4d2-175ab7a657c6","seq":2,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":5,"epoch":0,"payload":[10,{"$bytes":"AQ=="}],"arrival":1},"retained":false,"kind":"receive"},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"type":"message","key":"2d29bfca-d25d-41c4-a4d2-175ab7a657c6","seq":3,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":8,"epoch":0,"payload":[20,{"$bytes":"Ag=="}],"arrival":2},"retained":false,"kind":"receive"}],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'state/Source', '{"epoch":2,"base":0,"floor":0,"monitor":{"position":0,"variables":[[0,"value",40]]},"waiting":[{"action":"send","peer":"Sink","label":"item"},{"action":"send","peer":"Sink","label":"end"}],"sent":[["Sink",8]],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'history/Sink/3', '{"from":4,"entries":[],"snapshots":[]}');
INSERT INTO scribble_format_1.data VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'history/Sink/4', '{"from":4,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"2d29bfca-d25d-41c4-a4d2-175ab7a657c6","seq":6,"kind":"message","from":"Source","to":"Sink","label":"item","lane":0,"instance":[],"turn":0,"position":10,"epoch":1,"payload":[20,{"$bytes":"Ag=="}],"arrival":2},"retained":false,"kind":"receive"}],"snapshots":[]}');

INSERT INTO scribble_format_1.log VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 0, '{"type":"open","id":"tally-1","protocol":"Tally","hash":"338d76e7e7c3b72c864110735af61cb292e55a0b01ba138c4b12af9c22248d26","started":1797849599938,"owner":"first-2b60bc2578bd","child":false,"cast":[["Source","first-2b60bc2578bd"],["Sink","first-2b60bc2578bd"]],"details":{"$undefined":true},"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
INSERT INTO scribble_format_1.log VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 1, '{"type":"crash","role":"Sink"}');
INSERT INTO scribble_format_1.log VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 2, '{"type":"rollback","role":"Sink","error":{"name":"Error","message":"once","fields":{}},"cause":"crash","strategy":"protocol","attempt":1,"resets":[{"role":"Sink","position":2,"interaction":1,"line":5},{"role":"Source","position":5,"interaction":1,"line":5}]}');
INSERT INTO scribble_format_1.log VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 0, '{"type":"open","id":"tally-2","protocol":"Tally","hash":"338d76e7e7c3b72c864110735af61cb292e55a0b01ba138c4b12af9c22248d26","started":1797849601936,"owner":"second-a34af21cb2bc","child":false,"cast":[["Source","second-a34af21cb2bc"],["Sink","third-4e174837bb46"]],"details":{"note":"NUL \u0000, half a pair \ud800, \"owner\":\"nobody\"","owner":"nobody","cast":[["Source","nobody"]]},"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
INSERT INTO scribble_format_1.log VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 1, '{"type":"takeover","role":"Sink","process":"fourth-37810a316771"}');
INSERT INTO scribble_format_1.log VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 2, '{"type":"rollback","role":"Sink","error":{"name":"SessionError","message":"the process of Sink was lost","fields":{"code":"killed","role":"Sink"}},"cause":"crash","strategy":"protocol","attempt":0,"resets":[{"role":"Sink","position":4,"interaction":1,"line":5},{"role":"Source","position":8,"interaction":1,"line":5}]}');
INSERT INTO scribble_format_1.log VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 3, '{"type":"adopt","process":"second-e4e95e20d31c"}');
INSERT INTO scribble_format_1.log VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 4, '{"type":"takeover","role":"Source","process":"second-e4e95e20d31c"}');
INSERT INTO scribble_format_1.log VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 5, '{"type":"rollback","role":"Source","error":{"name":"SessionError","message":"the process of Source was lost","fields":{"code":"killed","role":"Source"}},"cause":"crash","strategy":"protocol","attempt":0,"resets":[{"role":"Source","position":17,"interaction":1,"line":5}]}');

INSERT INTO scribble_format_1.meta VALUES (1, 'db7129e9-e035-45c1-bef5-40fdff0c5d56');

INSERT INTO scribble_format_1.sessions VALUES ('3d0090d5-9c95-496e-96c2-f3b63c8680aa', 'tally-1', 3, 3);
INSERT INTO scribble_format_1.sessions VALUES ('2d29bfca-d25d-41c4-a4d2-175ab7a657c6', 'tally-2', 6, 6);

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


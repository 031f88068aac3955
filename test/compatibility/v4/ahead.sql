-- A SQLite store in format 3, with the sessions of ahead.ts. test/cluster/compatibility.test.ts says where they stand.
BEGIN TRANSACTION;
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO "meta" VALUES(3,'af900390-aeaa-4314-b21c-4694589b5cd0');
CREATE TABLE notices (serial INTEGER PRIMARY KEY, unit TEXT NOT NULL);
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
INSERT INTO "owners" VALUES('actor/Ledger/main','host','one-cec08f7cb689','actor');
INSERT INTO "owners" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a','Office','one-cec08f7cb689','session');
INSERT INTO "owners" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a','Payer','one-cec08f7cb689','session');
INSERT INTO "owners" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7','Office','one-cec08f7cb689','session');
INSERT INTO "owners" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7','Payer','one-cec08f7cb689','session');
INSERT INTO "owners" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e','Payer','three-d8d02a9911df','session');
INSERT INTO "owners" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e','Office','two-fbc430fd23fa','session');
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
, format INTEGER) WITHOUT ROWID;
INSERT INTO "processes" VALUES('one-cec08f7cb689',10000.0,1798725831026.0,12,'["done"]',3);
INSERT INTO "processes" VALUES('three-d8d02a9911df',10000.0,1798725831677.0,3,'["done"]',3);
INSERT INTO "processes" VALUES('two-fbc430fd23fa',10000.0,1798725831072.0,0,'[]',3);
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
INSERT INTO "records" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a',0,'{"at":1798725821038,"type":"open","id":"a","protocol":"Tax","hash":"520e339a2a74fe55525f2c8d03e66b8de33aeac8f6634d28116ed35951facbed","started":1798725821037,"owner":"one-cec08f7cb689","child":false,"cast":[["Payer","one-cec08f7cb689"],["Office","one-cec08f7cb689"]],"details":{"$undefined":true},"speculating":["one-cec08f7cb689"],"keep":604800000,"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
INSERT INTO "records" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7',0,'{"at":1798725821065,"type":"open","id":"b","protocol":"Tax","hash":"520e339a2a74fe55525f2c8d03e66b8de33aeac8f6634d28116ed35951facbed","started":1798725821065,"owner":"one-cec08f7cb689","child":false,"cast":[["Payer","one-cec08f7cb689"],["Office","one-cec08f7cb689"]],"details":{"$undefined":true},"speculating":["one-cec08f7cb689"],"keep":604800000,"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
INSERT INTO "records" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e',0,'{"at":1798725821980,"type":"open","id":"c","protocol":"Tax","hash":"520e339a2a74fe55525f2c8d03e66b8de33aeac8f6634d28116ed35951facbed","started":1798725821980,"owner":"three-d8d02a9911df","child":false,"cast":[["Payer","three-d8d02a9911df"],["Office","two-fbc430fd23fa"]],"details":{"$undefined":true},"speculating":["three-d8d02a9911df","two-fbc430fd23fa"],"keep":604800000,"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
INSERT INTO "records" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a',1,'{"at":1798725822583,"type":"crash","role":"Office"}');
INSERT INTO "records" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7',1,'{"at":1798725822587,"type":"rollback","role":"Office","error":{"name":"SessionError","message":"Office was killed","fields":{"code":"killed","role":"Office"}},"cause":"crash","attempt":0,"strategy":"protocol","origin":{"session":"a","role":"Office"},"resets":[{"role":"Office","position":1,"interaction":2,"line":28}],"revoked":[["Office",1]]}');
INSERT INTO "records" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a',2,'{"at":1798725822587,"type":"rollback","role":"Office","error":{"name":"SessionError","message":"Office was killed","fields":{"code":"killed","role":"Office"}},"cause":"crash","attempt":1,"strategy":"protocol","actors":["Ledger/main"],"sessions":["b"],"resets":[{"role":"Payer","position":0,"interaction":1,"line":27},{"role":"Office","position":0,"interaction":1,"line":27}],"revoked":[["Office",1]]}');
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
INSERT INTO "rows" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a','state/Payer','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Office","label":"gross"}],"sent":[["Office",1]],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a','history/Payer/1','{"at":1798725821050,"seen":1,"from":0,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Payer","to":"Office","label":"net","payload":[10],"lane":0,"instance":[],"turn":0,"position":0,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a','state/Office','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Payer","label":"gross"}],"sent":[],"arrived":[["Payer",1]],"cues":[],"standing":[["Ledger.add",true]],"pinned":null}');
INSERT INTO "rows" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a','history/Office/1','{"at":1798725821050,"seen":1,"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"8b666dc2-12fb-43c4-a80a-1b25a6f0d10a","seq":1,"kind":"message","from":"Payer","to":"Office","label":"net","lane":0,"instance":[],"turn":0,"position":0,"epoch":0,"payload":[10]},"retained":false,"kind":"receive"},{"kind":"call","key":"Ledger.add/1","name":"Ledger.add","actor":"Ledger/main"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('actor/Ledger/main','state','{"version":1,"state":[]}');
INSERT INTO "rows" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a','history/Office/2','{"at":1798725821061,"seen":1,"from":2,"entries":[{"kind":"outcome","key":"Ledger.add/1","result":{"outcome":{"value":1},"fingerprint":"810ae88dc7c9f2d1"}}],"snapshots":[]}');
INSERT INTO "rows" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7','state/Payer','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Office","label":"gross"}],"sent":[["Office",1]],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7','history/Payer/1','{"at":1798725821067,"seen":1,"from":0,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Payer","to":"Office","label":"net","payload":[10],"lane":0,"instance":[],"turn":0,"position":0,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7','state/Office','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Payer","label":"gross"}],"sent":[],"arrived":[["Payer",1]],"cues":[],"standing":[["Ledger.add",true]],"pinned":null}');
INSERT INTO "rows" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7','history/Office/1','{"at":1798725821067,"seen":1,"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"fc779b99-f698-4bf4-98dd-eebfec650cf7","seq":1,"kind":"message","from":"Payer","to":"Office","label":"net","lane":0,"instance":[],"turn":0,"position":0,"epoch":0,"payload":[10]},"retained":false,"kind":"receive"},{"kind":"call","key":"Ledger.add/1","name":"Ledger.add","actor":"Ledger/main"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7','history/Office/2','{"at":1798725821073,"seen":1,"from":2,"entries":[{"kind":"outcome","key":"Ledger.add/1","result":{"outcome":{"value":2},"fingerprint":"7b008642610d1352"}}],"snapshots":[]}');
INSERT INTO "rows" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e','state/Payer','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Office","label":"gross"}],"sent":[["Office",1]],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e','history/Payer/1','{"at":1798725822084,"seen":1,"from":0,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Payer","to":"Office","label":"net","payload":[10],"lane":0,"instance":[],"turn":0,"position":0,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e','state/Office','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Payer","label":"gross"}],"sent":[],"arrived":[["Payer",1]],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e','history/Office/1','{"at":1798725822087,"seen":1,"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"89aa20cf-4585-4f32-90ed-612c9d68ed2e","seq":1,"kind":"message","from":"Payer","to":"Office","label":"net","lane":0,"instance":[],"turn":0,"position":0,"epoch":0,"payload":[10],"arrival":0},"retained":false,"kind":"receive"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e','round','0.1');
CREATE TABLE timers (
  unit TEXT,
  name TEXT,
  due REAL NOT NULL,
  queue TEXT NOT NULL,
  PRIMARY KEY (unit, name)
) WITHOUT ROWID;
CREATE TABLE units (
  unit TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0, type TEXT NOT NULL DEFAULT '', status TEXT NOT NULL DEFAULT '', created REAL NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
) WITHOUT ROWID;
INSERT INTO "units" VALUES('89aa20cf-4585-4f32-90ed-612c9d68ed2e','session','c',1,0,'Tax','running',1798725821980.0);
INSERT INTO "units" VALUES('8b666dc2-12fb-43c4-a80a-1b25a6f0d10a','session','a',3,3,'Tax','running',1798725821037.0);
INSERT INTO "units" VALUES('actor/Ledger/main','actor','Ledger/main',0,0,'Ledger','ready',1798725821055.0);
INSERT INTO "units" VALUES('fc779b99-f698-4bf4-98dd-eebfec650cf7','session','b',2,2,'Tax','running',1798725821065.0);
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE INDEX units_by_status ON units (kind, status, created, unit);
CREATE INDEX units_by_type ON units (kind, type, status, created, unit);
CREATE INDEX timers_by_due ON timers (queue, due, unit, name);
CREATE TRIGGER outdated BEFORE INSERT ON processes WHEN NEW.format IS NOT 3
BEGIN SELECT RAISE(ABORT, 'This store was migrated to a later format. Upgrade scribble-ts.'); END;
COMMIT;

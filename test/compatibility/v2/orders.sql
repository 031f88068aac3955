-- A SQLite store in format 2, with one session of orders.scr. test/cluster/orders.ts says where it stands.
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO meta VALUES(2,'765d4f71-f25f-433b-9ed2-67b2f7054091');
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
) WITHOUT ROWID;
INSERT INTO processes VALUES('writer-f290443d0a0c',1000.0,1797877844422.0,8,'["done"]');
CREATE TABLE units (
  unit TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
) WITHOUT ROWID;
INSERT INTO units VALUES('526aa290-d8c5-44b6-a77d-14984188015e','session','orders-1',1,0);
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
INSERT INTO records VALUES('526aa290-d8c5-44b6-a77d-14984188015e',0,'{"type":"open","id":"orders-1","protocol":"Orders","hash":"6c650d94b9d563daf4daddbbe53c461bb3f5a2814de6951c3367623ccb264b75","started":1797877843028,"owner":"writer-f290443d0a0c","cast":[["Shop","writer-f290443d0a0c"],["Bank","writer-f290443d0a0c"],["Audit","writer-f290443d0a0c"]],"details":{"$undefined":true},"child":false,"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','state/Shop','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Bank","label":"paid"}],"sent":[["Bank",3],["Audit",2]],"arrived":[["Bank",2]],"cues":[{"cue":"close","args":[]}],"pinned":null}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Shop/1','{"from":0,"entries":[{"kind":"cue","name":"order","args":[1]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[1],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":3,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','state/Bank','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Shop","label":"paid"}],"sent":[["Shop",2]],"arrived":[["Shop",3]],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Bank/1','{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','state/Audit','{"epoch":0,"base":0,"floor":0,"monitor":0,"waiting":[{"action":"receive","peer":"Shop","label":"note"},{"action":"receive","peer":"Shop","label":"close"}],"sent":[],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Audit/1','{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Bank/2','{"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"526aa290-d8c5-44b6-a77d-14984188015e","seq":1,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[1]},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/1","result":100},{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[100],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Shop/2','{"from":3,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"526aa290-d8c5-44b6-a77d-14984188015e","seq":1,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[100]},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[100],"lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[2]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[2],"lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":8,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Bank/3','{"from":4,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"526aa290-d8c5-44b6-a77d-14984188015e","seq":2,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"payload":[2]},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/2","result":200}],"snapshots":[]}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Bank/4','{"from":6,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[200],"lane":0,"instance":[],"turn":0,"position":6,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Shop/3','{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"526aa290-d8c5-44b6-a77d-14984188015e","seq":2,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":6,"epoch":0,"payload":[200]},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[200],"lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[3]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[3],"lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":13,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO "rows" VALUES('526aa290-d8c5-44b6-a77d-14984188015e','history/Bank/5','{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"526aa290-d8c5-44b6-a77d-14984188015e","seq":3,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"payload":[3]},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/3","result":300}],"snapshots":[]}');
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
INSERT INTO inbox VALUES('526aa290-d8c5-44b6-a77d-14984188015e','mail/Audit/Shop/1','{"type":"message","key":"526aa290-d8c5-44b6-a77d-14984188015e","seq":1,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"payload":[100]}',1);
INSERT INTO inbox VALUES('526aa290-d8c5-44b6-a77d-14984188015e','mail/Audit/Shop/2','{"type":"message","key":"526aa290-d8c5-44b6-a77d-14984188015e","seq":2,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"payload":[200]}',2);
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
INSERT INTO owners VALUES('526aa290-d8c5-44b6-a77d-14984188015e','@starter','writer-f290443d0a0c','session');
INSERT INTO owners VALUES('526aa290-d8c5-44b6-a77d-14984188015e','Audit','writer-f290443d0a0c','session');
INSERT INTO owners VALUES('526aa290-d8c5-44b6-a77d-14984188015e','Bank','writer-f290443d0a0c','session');
INSERT INTO owners VALUES('526aa290-d8c5-44b6-a77d-14984188015e','Shop','writer-f290443d0a0c','session');
CREATE TABLE timers (
  unit TEXT,
  name TEXT,
  due REAL NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, name)
) WITHOUT ROWID;
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE INDEX timers_by_due ON timers (kind, due, unit, name);
COMMIT;

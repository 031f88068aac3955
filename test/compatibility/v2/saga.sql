-- A SQLite store in format 2, with one session of orders.scr. Shop has accepted two asks, with the ids order-1 and
-- order-2, and has shown a turn for the next. The two effects of Bank have an undo.
BEGIN TRANSACTION;
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
INSERT INTO "inbox" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','mail/Audit/Shop/1','{"type":"message","key":"bd5c64a5-5710-4186-9459-a371e269a033","seq":1,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"payload":[100]}',1);
INSERT INTO "inbox" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','mail/Audit/Shop/2','{"type":"message","key":"bd5c64a5-5710-4186-9459-a371e269a033","seq":2,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"payload":[200]}',2);
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO "meta" VALUES(2,'b346f8c8-2d7a-485e-a782-b3e700b03653');
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
INSERT INTO "owners" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','@starter','writer-6ddb1a1c69c6','session');
INSERT INTO "owners" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','Audit','writer-6ddb1a1c69c6','session');
INSERT INTO "owners" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','Bank','writer-6ddb1a1c69c6','session');
INSERT INTO "owners" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','Shop','writer-6ddb1a1c69c6','session');
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
) WITHOUT ROWID;
INSERT INTO "processes" VALUES('writer-6ddb1a1c69c6',1000.0,1798135749998.0,10,'["done"]');
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
INSERT INTO "records" VALUES('bd5c64a5-5710-4186-9459-a371e269a033',0,'{"type":"open","id":"orders-1","protocol":"Orders","hash":"6c650d94b9d563daf4daddbbe53c461bb3f5a2814de6951c3367623ccb264b75","started":1798135748803,"owner":"writer-6ddb1a1c69c6","child":false,"cast":[["Shop","writer-6ddb1a1c69c6"],["Bank","writer-6ddb1a1c69c6"],["Audit","writer-6ddb1a1c69c6"]],"details":{"$undefined":true},"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
INSERT INTO "records" VALUES('bd5c64a5-5710-4186-9459-a371e269a033',1,'{"type":"accepted","role":"Shop","ticket":"Shop:order-1"}');
INSERT INTO "records" VALUES('bd5c64a5-5710-4186-9459-a371e269a033',2,'{"type":"owes","role":"Bank"}');
INSERT INTO "records" VALUES('bd5c64a5-5710-4186-9459-a371e269a033',3,'{"type":"accepted","role":"Shop","ticket":"Shop:order-2"}');
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','state/Shop','{"epoch":0,"base":0,"floor":0,"monitor":0,"waiting":[{"action":"send","peer":"Bank","label":"charge"},{"action":"send","peer":"Bank","label":"close"}],"sent":[["Bank",2],["Audit",2]],"arrived":[["Bank",2]],"cues":[],"turn":"c059f0bfb442dc26d7702f74","pinned":null}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Shop/1','{"from":0,"entries":[{"kind":"cue","name":"order","args":[1],"ticket":"Shop:order-1"},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[1],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":3,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','state/Bank','{"epoch":0,"base":0,"floor":0,"monitor":0,"waiting":[{"action":"receive","peer":"Shop","label":"charge"},{"action":"receive","peer":"Shop","label":"close"}],"sent":[["Shop",2]],"arrived":[["Shop",2]],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Bank/1','{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','state/Audit','{"epoch":0,"base":0,"floor":0,"monitor":0,"waiting":[{"action":"receive","peer":"Shop","label":"note"},{"action":"receive","peer":"Shop","label":"close"}],"sent":[],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Audit/1','{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','undo/Bank/1','{"number":1,"key":"orders-1/Bank/charge/1","name":"charge","result":100,"due":false}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Bank/2','{"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"bd5c64a5-5710-4186-9459-a371e269a033","seq":1,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[1]},"retained":false,"kind":"receive"},{"kind":"call","key":"charge/1","name":"charge"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Bank/3','{"from":2,"entries":[{"kind":"outcome","key":"charge/1","keyless":true,"result":100},{"kind":"call","key":"/sleep/1","name":"/sleep","repeatable":true,"until":40474}],"snapshots":[]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Bank/4','{"from":4,"entries":[{"kind":"outcome","key":"/sleep/1","keyless":true,"result":{"$undefined":true}},{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[100],"lane":0,"instance":[],"turn":0,"position":5,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Shop/2','{"from":3,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"bd5c64a5-5710-4186-9459-a371e269a033","seq":1,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":5,"epoch":0,"payload":[100]},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[100],"lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[2],"ticket":"Shop:order-2"},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[2],"lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":8,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','undo/Bank/2','{"number":2,"key":"orders-1/Bank/charge/2","name":"charge","result":200,"due":false}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Bank/5','{"from":7,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"bd5c64a5-5710-4186-9459-a371e269a033","seq":2,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"payload":[2]},"retained":false,"kind":"receive"},{"kind":"call","key":"charge/2","name":"charge"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Bank/6','{"from":9,"entries":[{"kind":"outcome","key":"charge/2","keyless":true,"result":200},{"kind":"call","key":"/sleep/2","name":"/sleep","repeatable":true,"until":46748}],"snapshots":[]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Bank/7','{"from":11,"entries":[{"kind":"outcome","key":"/sleep/2","keyless":true,"result":{"$undefined":true}},{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[200],"lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','history/Shop/3','{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"bd5c64a5-5710-4186-9459-a371e269a033","seq":2,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"payload":[200]},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[200],"lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
CREATE TABLE timers (
  unit TEXT,
  name TEXT,
  due REAL NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, name)
) WITHOUT ROWID;
CREATE TABLE units (
  unit TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
) WITHOUT ROWID;
INSERT INTO "units" VALUES('bd5c64a5-5710-4186-9459-a371e269a033','session','orders-1',4,0);
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE INDEX timers_by_due ON timers (kind, due, unit, name);
COMMIT;

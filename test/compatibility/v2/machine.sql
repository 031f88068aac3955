-- A SQLite store in format 2, with one session of orders.scr, whose Bank is machine.ts. The process was killed during
-- the effect for the third order. The machine's snapshot has a peer, a total and a running delay.
BEGIN TRANSACTION;
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
INSERT INTO "inbox" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','mail/Audit/Shop/1','{"type":"message","key":"a78810e0-c59c-411c-83c7-ff70733a37eb","seq":1,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"payload":[100]}',1);
INSERT INTO "inbox" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','mail/Audit/Shop/2','{"type":"message","key":"a78810e0-c59c-411c-83c7-ff70733a37eb","seq":2,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"payload":[200]}',2);
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO "meta" VALUES(2,'185c8c3d-58be-4c31-9b57-47d6b09beb36');
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
INSERT INTO "owners" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','@starter','writer-fd2b4fc270e2','session');
INSERT INTO "owners" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','Audit','writer-fd2b4fc270e2','session');
INSERT INTO "owners" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','Bank','writer-fd2b4fc270e2','session');
INSERT INTO "owners" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','Shop','writer-fd2b4fc270e2','session');
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
) WITHOUT ROWID;
INSERT INTO "processes" VALUES('writer-fd2b4fc270e2',1000.0,1798151164685.0,9,'["done"]');
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
INSERT INTO "records" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb',0,'{"type":"open","id":"orders-1","protocol":"Orders","hash":"6c650d94b9d563daf4daddbbe53c461bb3f5a2814de6951c3367623ccb264b75","started":1798151163293,"owner":"writer-fd2b4fc270e2","child":false,"cast":[["Shop","writer-fd2b4fc270e2"],["Bank","writer-fd2b4fc270e2"],["Audit","writer-fd2b4fc270e2"]],"details":{"$undefined":true},"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','state/Shop','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Bank","label":"paid"}],"sent":[["Bank",3],["Audit",2]],"arrived":[["Bank",2]],"cues":[{"cue":"close","args":[]}],"pinned":null}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Shop/1','{"from":0,"entries":[{"kind":"cue","name":"order","args":[1]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[1],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":3,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','state/Bank','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Shop","label":"paid"}],"sent":[["Shop",2]],"arrived":[["Shop",3]],"cues":[],"standing":[["charge",true]],"pinned":null}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Bank/1','{"from":0,"entries":[{"kind":"call","key":"/after xstate.after.3600000.(machine)/1","name":"/after xstate.after.3600000.(machine)","repeatable":true,"until":3600011841},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','state/Audit','{"epoch":0,"base":0,"floor":0,"monitor":0,"waiting":[{"action":"receive","peer":"Shop","label":"note"},{"action":"receive","peer":"Shop","label":"close"}],"sent":[],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Audit/1','{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Bank/2','{"from":2,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"a78810e0-c59c-411c-83c7-ff70733a37eb","seq":1,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[1]},"retained":false,"kind":"receive"},{"kind":"call","key":"charge/1","name":"charge"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Bank/3','{"from":4,"entries":[{"kind":"outcome","key":"charge/1","result":100},{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[100],"lane":0,"instance":[],"turn":0,"position":5,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[{"position":6,"monitor":0,"state":{"root":{"snapshot":{"status":"active","output":{"$undefined":true},"error":{"$undefined":true},"value":"open","historyValue":{},"context":{},"children":{}},"context":{"shop":{"scribble-ts:ref":{"peer":"Shop"}},"total":100},"history":{},"children":[]},"id":"Bank:0","ids":2,"timers":[["/after xstate.after.3600000.(machine)/1",{"source":{"scribble-ts:ref":{"actor":0,"id":"Bank:0"}},"target":{"scribble-ts:ref":{"actor":0,"id":"Bank:0"}},"event":{"type":"xstate.after.3600000.(machine)"},"id":"xstate.after.3600000.(machine)","until":3600011841}]],"invocations":[],"held":{"$undefined":true}},"effects":[["/after xstate.after.3600000.(machine)",1],["charge",1]],"calls":[{"kind":"call","key":"/after xstate.after.3600000.(machine)/1","name":"/after xstate.after.3600000.(machine)","repeatable":true,"until":3600011841}]}]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Shop/2','{"from":3,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"a78810e0-c59c-411c-83c7-ff70733a37eb","seq":1,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":5,"epoch":0,"payload":[100]},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[100],"lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[2]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[2],"lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":8,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Bank/4','{"from":7,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"a78810e0-c59c-411c-83c7-ff70733a37eb","seq":2,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"payload":[2]},"retained":false,"kind":"receive"},{"kind":"call","key":"charge/2","name":"charge"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Bank/5','{"from":9,"entries":[{"kind":"outcome","key":"charge/2","result":200},{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[200],"lane":0,"instance":[],"turn":0,"position":10,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[{"position":11,"monitor":0,"state":{"root":{"snapshot":{"status":"active","output":{"$undefined":true},"error":{"$undefined":true},"value":"open","historyValue":{},"context":{},"children":{}},"context":{"shop":{"scribble-ts:ref":{"peer":"Shop"}},"total":300},"history":{},"children":[]},"id":"Bank:0","ids":3,"timers":[["/after xstate.after.3600000.(machine)/1",{"source":{"scribble-ts:ref":{"actor":0,"id":"Bank:0"}},"target":{"scribble-ts:ref":{"actor":0,"id":"Bank:0"}},"event":{"type":"xstate.after.3600000.(machine)"},"id":"xstate.after.3600000.(machine)","until":3600011841}]],"invocations":[],"held":{"$undefined":true}},"effects":[["/after xstate.after.3600000.(machine)",1],["charge",2]],"calls":[{"kind":"call","key":"/after xstate.after.3600000.(machine)/1","name":"/after xstate.after.3600000.(machine)","repeatable":true,"until":3600011841}]}]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Shop/3','{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"a78810e0-c59c-411c-83c7-ff70733a37eb","seq":2,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":10,"epoch":0,"payload":[200]},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[200],"lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[3]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[3],"lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":13,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO "rows" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','history/Bank/6','{"from":12,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"a78810e0-c59c-411c-83c7-ff70733a37eb","seq":3,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"payload":[3]},"retained":false,"kind":"receive"},{"kind":"call","key":"charge/3","name":"charge"}],"snapshots":[]}');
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
INSERT INTO "units" VALUES('a78810e0-c59c-411c-83c7-ff70733a37eb','session','orders-1',1,0);
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE INDEX timers_by_due ON timers (kind, due, unit, name);
COMMIT;

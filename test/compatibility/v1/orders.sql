-- A SQLite store in format 1, with one session of orders.scr. test/cluster/orders.ts says where it stands.
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO meta VALUES(1,'71f2b61c-9114-4030-8424-68df61af6538');
CREATE TABLE leases (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
);
INSERT INTO leases VALUES('writer-9bd8bc96dfef',1000.0,1797877494611.0,9,'["done"]');
CREATE TABLE sessions (
  session TEXT PRIMARY KEY,
  name TEXT NOT NULL UNIQUE,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0
);
INSERT INTO sessions VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','orders-1',1,0);
CREATE TABLE log (session TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (session, position));
INSERT INTO log VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885',0,'{"type":"open","id":"orders-1","protocol":"Orders","hash":"6c650d94b9d563daf4daddbbe53c461bb3f5a2814de6951c3367623ccb264b75","started":1797877493216,"owner":"writer-9bd8bc96dfef","child":false,"cast":[["Shop","writer-9bd8bc96dfef"],["Bank","writer-9bd8bc96dfef"],["Audit","writer-9bd8bc96dfef"]],"details":{"$undefined":true},"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
CREATE TABLE data (session TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (session, key));
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Shop/1','{"from":0,"entries":[{"kind":"cue","name":"order","args":[1]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[1],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":3,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Bank/1','{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','state/Audit','{"epoch":0,"base":0,"floor":0,"monitor":0,"waiting":[{"action":"receive","peer":"Shop","label":"note"},{"action":"receive","peer":"Shop","label":"close"}],"sent":[],"arrived":[],"cues":[],"pinned":null}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Audit/1','{"from":0,"entries":[],"snapshots":[]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Bank/2','{"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"891d086d-734a-4007-8b0f-dcc0d7d21885","seq":1,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[1],"arrival":0},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/1","result":100}],"snapshots":[]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Bank/3','{"from":2,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[100],"lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','mail/Audit/Shop/1','{"type":"message","key":"891d086d-734a-4007-8b0f-dcc0d7d21885","seq":1,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"payload":[100]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Shop/2','{"from":3,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"891d086d-734a-4007-8b0f-dcc0d7d21885","seq":1,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":2,"epoch":0,"payload":[100],"arrival":0},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[100],"lane":0,"instance":[],"turn":0,"position":4,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[2]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[2],"lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":8,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Bank/4','{"from":4,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"891d086d-734a-4007-8b0f-dcc0d7d21885","seq":2,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":7,"epoch":0,"payload":[2],"arrival":1},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/2","result":200}],"snapshots":[]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Bank/5','{"from":6,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Bank","to":"Shop","label":"paid","payload":[200],"lane":0,"instance":[],"turn":0,"position":6,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"checkpoint"}],"snapshots":[]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','state/Shop','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Bank","label":"paid"}],"sent":[["Bank",3],["Audit",2]],"arrived":[["Bank",2]],"cues":[{"cue":"close","args":[]}],"pinned":null}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','mail/Audit/Shop/2','{"type":"message","key":"891d086d-734a-4007-8b0f-dcc0d7d21885","seq":2,"kind":"message","from":"Shop","to":"Audit","label":"note","lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"payload":[200]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Shop/3','{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"891d086d-734a-4007-8b0f-dcc0d7d21885","seq":2,"kind":"message","from":"Bank","to":"Shop","label":"paid","lane":0,"instance":[],"turn":0,"position":6,"epoch":0,"payload":[200],"arrival":1},"retained":false,"kind":"receive"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Audit","label":"note","payload":[200],"lane":0,"instance":[],"turn":0,"position":9,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"cue","name":"order","args":[3]},{"kind":"checkpoint"},{"region":0,"time":0,"envelope":{"kind":"message","from":"Shop","to":"Bank","label":"charge","payload":[3],"lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"}],"snapshots":[{"position":13,"monitor":1,"state":[{"$undefined":true}],"effects":{"$undefined":true}}]}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','state/Bank','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Shop","label":"paid"}],"sent":[["Shop",2]],"arrived":[["Shop",3]],"cues":[],"pinned":null}');
INSERT INTO data VALUES('891d086d-734a-4007-8b0f-dcc0d7d21885','history/Bank/6','{"from":8,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"891d086d-734a-4007-8b0f-dcc0d7d21885","seq":3,"kind":"message","from":"Shop","to":"Bank","label":"charge","lane":0,"instance":[],"turn":0,"position":12,"epoch":0,"payload":[3],"arrival":2},"retained":false,"kind":"receive"},{"kind":"effect","key":"charge/3","result":300}],"snapshots":[]}');
COMMIT;

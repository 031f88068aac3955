-- A SQLite store in format 3, with the actors of market.ts. test/cluster/compatibility.test.ts says where they stand.
BEGIN TRANSACTION;
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
INSERT INTO "inbox" VALUES('actor/Cart/c','2224b1223381-000000009','{"kind":"decision","transaction":"0mybffkza-2224b1223381-000000008","isCommitted":true}',1);
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO "meta" VALUES(3,'ae9982e1-9859-4e44-8e7f-6d9c401e1fdf');
CREATE TABLE notices (serial INTEGER PRIMARY KEY, unit TEXT NOT NULL);
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
INSERT INTO "owners" VALUES('actor/Cart/c','host','carts-5a15a98cd418','actor');
INSERT INTO "owners" VALUES('actor/Cart/d','host','carts-5a15a98cd418','actor');
INSERT INTO "owners" VALUES('actor/Market/m','host','markets-7cdfbde30ac0','actor');
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
, format INTEGER) WITHOUT ROWID;
INSERT INTO "processes" VALUES('carts-5a15a98cd418',3000.0,1798713261685.0,10,'["done"]',3);
INSERT INTO "processes" VALUES('markets-7cdfbde30ac0',3000.0,1798713261682.0,15,'["done"]',3);
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
INSERT INTO "rows" VALUES('actor/Market/m','state','{"version":1,"state":{"$undefined":true}}');
INSERT INTO "rows" VALUES('actor/Market/m','indexes','[["items",["seller","price","since","isNew"]]]');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/seller/satea','');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/since/dc08f400000000000tea','');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/isNew/b1tea','');
INSERT INTO "rows" VALUES('tables/Market/m','row/items/tea','{"row":{"seller":"a","price":4,"since":{"$date":"1970-01-01T00:00:01.000Z"},"isNew":true},"isFollowed":true}');
INSERT INTO "rows" VALUES('caller/275a9b84b31b92179eb20e0e','latest','[["2","{\"fingerprint\":{\"$undefined\":true},\"outcome\":{\"value\":{\"$undefined\":true}}}"]]');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/seller/sboil','');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/price/n3fdcffffffffffffoil','');
INSERT INTO "rows" VALUES('tables/Market/m','row/items/oil','{"row":{"seller":"b","price":-9.5}}');
INSERT INTO "rows" VALUES('tables/Market/m','follower/items/tea297a2aae910c15bc','{"actor":"Cart/c","table":"lines","key":"tea"}');
INSERT INTO "rows" VALUES('actor/Cart/c','indexes','[["lines",[]]]');
INSERT INTO "rows" VALUES('tables/Cart/c','row/lines/tea','{"row":3,"leader":{"actor":"Market/m","table":"items","key":"tea","updates":true,"deletes":true}}');
INSERT INTO "rows" VALUES('actor/Cart/d','state','{"version":1,"state":{"visits":0}}');
INSERT INTO "rows" VALUES('actor/Cart/c','state','{"version":1,"state":{"visits":0}}');
INSERT INTO "rows" VALUES('actor/Cart/c','prepared/0mybffkza-2224b1223381-000000008','{"committer":"markets-7cdfbde30ac0","coordinator":"markets-7cdfbde30ac0","changes":{"state":{"visits":1},"rows":{"edits":{"$map":[["row/lines/tea\u0001","{\"row\":4,\"leader\":{\"actor\":\"Market/m\",\"table\":\"items\",\"key\":\"tea\",\"updates\":true,\"deletes\":true}}"]]},"indexes":{"$map":[["lines",[]]]}},"reminders":{"$map":[["again",{"method":"visit","args":[],"due":11798713258746,"every":{"$undefined":true}}]]}},"version":1}');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/price/nc010000000000000tea','');
INSERT INTO "rows" VALUES('caller/275a9b84b31b92179eb20e0e','receipt/6;','{}');
CREATE TABLE timers (
  unit TEXT,
  name TEXT,
  due REAL NOT NULL,
  queue TEXT NOT NULL,
  PRIMARY KEY (unit, name)
) WITHOUT ROWID;
INSERT INTO "timers" VALUES('actor/Cart/c','mail/2224b1223381-000000009',1798713259048.0,'actors/Cart');
INSERT INTO "timers" VALUES('actor/Cart/c','prepared/0mybffkza-2224b1223381-000000008',1798713261747.0,'actors/Cart');
INSERT INTO "timers" VALUES('caller/275a9b84b31b92179eb20e0e','@expiry',1798799658695.0,'sessions');
CREATE TABLE units (
  unit TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0, type TEXT NOT NULL DEFAULT '', status TEXT NOT NULL DEFAULT '', created REAL NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
) WITHOUT ROWID;
INSERT INTO "units" VALUES('actor/Cart/c','actor','Cart/c',0,0,'Cart','ready',1798713258721.0);
INSERT INTO "units" VALUES('actor/Cart/d','actor','Cart/d',0,0,'Cart','ready',1798713258729.0);
INSERT INTO "units" VALUES('actor/Market/m','actor','Market/m',0,0,'Market','ready',1798713258698.0);
INSERT INTO "units" VALUES('caller/275a9b84b31b92179eb20e0e','caller','caller/275a9b84b31b92179eb20e0e',0,0,'','',1798713258695.0);
INSERT INTO "units" VALUES('tables/Cart/c','tables','Cart/c',0,0,'','',1798713258732.0);
INSERT INTO "units" VALUES('tables/Market/m','tables','Market/m',0,0,'','',1798713258712.0);
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE INDEX units_by_status ON units (kind, status, created, unit);
CREATE INDEX units_by_type ON units (kind, type, status, created, unit);
CREATE INDEX timers_by_due ON timers (queue, due, unit, name);
CREATE TRIGGER outdated BEFORE INSERT ON processes WHEN NEW.format IS NOT 3
BEGIN SELECT RAISE(ABORT, 'This store was migrated to a later format. Upgrade scribble-ts.'); END;
COMMIT;

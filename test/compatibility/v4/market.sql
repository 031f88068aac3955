-- A SQLite store in format 3, with the actors of market.ts. test/cluster/compatibility.test.ts says where they stand.
BEGIN TRANSACTION;
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
INSERT INTO "inbox" VALUES('actor/Cart/c','191fc4993521-000000007','{"kind":"decision","transaction":"0mybfzdw9-191fc4993521-000000006","isCommitted":true}',1);
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO "meta" VALUES(3,'5e64380e-6448-4ada-8479-c02d3f36ffaa');
CREATE TABLE notices (serial INTEGER PRIMARY KEY, unit TEXT NOT NULL);
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
INSERT INTO "owners" VALUES('actor/Cart/c','host','carts-34f40802eae7','actor');
INSERT INTO "owners" VALUES('actor/Market/m','host','markets-000c3ca6a570','actor');
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
, format INTEGER) WITHOUT ROWID;
INSERT INTO "processes" VALUES('carts-34f40802eae7',3000.0,1798714185639.0,7,'["done"]',3);
INSERT INTO "processes" VALUES('markets-000c3ca6a570',3000.0,1798714185635.0,12,'["done"]',3);
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
INSERT INTO "rows" VALUES('actor/Market/m','state','{"version":1,"state":{"$undefined":true}}');
INSERT INTO "rows" VALUES('actor/Market/m','indexes','[["items",["seller","price","since","isNew"]]]');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/seller/satea','');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/since/dc08f400000000000tea','');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/isNew/b1tea','');
INSERT INTO "rows" VALUES('tables/Market/m','row/items/tea','{"row":{"seller":"a","price":4,"since":{"$date":"1970-01-01T00:00:01.000Z"},"isNew":true},"isFollowed":true}');
INSERT INTO "rows" VALUES('caller/878bcd4c99efa3a89ccf2424','latest','[["2","{\"fingerprint\":{\"$undefined\":true},\"outcome\":{\"value\":{\"$undefined\":true}}}"]]');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/seller/sboil','');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/price/n3fdcffffffffffffoil','');
INSERT INTO "rows" VALUES('tables/Market/m','row/items/oil','{"row":{"seller":"b","price":-9.5}}');
INSERT INTO "rows" VALUES('tables/Market/m','follower/items/tea7f9772602f239ac6','{"actor":"Cart/c","table":"lines","key":"tea","tie":"8f1f4247cf74-000000000"}');
INSERT INTO "rows" VALUES('caller/878bcd4c99efa3a89ccf2424','committed/markets-000c3ca6a570','["5"]');
INSERT INTO "rows" VALUES('actor/Cart/c','indexes','[["lines",[]]]');
INSERT INTO "rows" VALUES('actor/Cart/c','state','{"version":1,"state":{"visits":0}}');
INSERT INTO "rows" VALUES('tables/Cart/c','row/lines/tea','{"row":3,"leader":{"actor":"Market/m","table":"items","key":"tea","updates":true,"deletes":true,"tie":"8f1f4247cf74-000000000"}}');
INSERT INTO "rows" VALUES('actor/Cart/c','prepared/0mybfzdw9-191fc4993521-000000006','{"committer":"markets-000c3ca6a570","coordinator":"markets-000c3ca6a570","changes":{"state":{"visits":1},"rows":{"edits":{"$map":[["row/lines/tea\u0001","{\"row\":4,\"leader\":{\"actor\":\"Market/m\",\"table\":\"items\",\"key\":\"tea\",\"updates\":true,\"deletes\":true,\"tie\":\"8f1f4247cf74-000000000\"}}"]]},"indexes":{"$map":[["lines",[]]]}},"reminders":{"$map":[["again",{"method":"visit","args":[],"due":11798714182685,"every":{"$undefined":true}}]]}},"version":1}');
INSERT INTO "rows" VALUES('tables/Market/m','index/items/price/nc010000000000000tea','');
CREATE TABLE timers (
  unit TEXT,
  name TEXT,
  due REAL NOT NULL,
  queue TEXT NOT NULL,
  PRIMARY KEY (unit, name)
) WITHOUT ROWID;
INSERT INTO "timers" VALUES('actor/Cart/c','mail/191fc4993521-000000007',1798714182988.0,'actors/Cart');
INSERT INTO "timers" VALUES('actor/Cart/c','prepared/0mybfzdw9-191fc4993521-000000006',1798714185686.0,'actors/Cart');
INSERT INTO "timers" VALUES('caller/878bcd4c99efa3a89ccf2424','@expiry',1798800582644.0,'sessions');
CREATE TABLE units (
  unit TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0, type TEXT NOT NULL DEFAULT '', status TEXT NOT NULL DEFAULT '', created REAL NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
) WITHOUT ROWID;
INSERT INTO "units" VALUES('actor/Cart/c','actor','Cart/c',0,0,'Cart','ready',1798714182661.0);
INSERT INTO "units" VALUES('actor/Market/m','actor','Market/m',0,0,'Market','ready',1798714182646.0);
INSERT INTO "units" VALUES('caller/878bcd4c99efa3a89ccf2424','caller','caller/878bcd4c99efa3a89ccf2424',0,0,'','',1798714182644.0);
INSERT INTO "units" VALUES('tables/Cart/c','tables','Cart/c',0,0,'','',1798714182678.0);
INSERT INTO "units" VALUES('tables/Market/m','tables','Market/m',0,0,'','',1798714182651.0);
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE INDEX units_by_status ON units (kind, status, created, unit);
CREATE INDEX units_by_type ON units (kind, type, status, created, unit);
CREATE INDEX timers_by_due ON timers (queue, due, unit, name);
CREATE TRIGGER outdated BEFORE INSERT ON processes WHEN NEW.format IS NOT 3
BEGIN SELECT RAISE(ABORT, 'This store was migrated to a later format. Upgrade scribble-ts.'); END;
COMMIT;

-- A SQLite store in format 3, with the actors of jobs.ts. test/cluster/compatibility.test.ts says where they stand.
BEGIN TRANSACTION;
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
INSERT INTO "inbox" VALUES('holders/Job/~dd15d9a8ba62-000000000.0','Board/main','',1);
INSERT INTO "inbox" VALUES('holders/Job/~dd15d9a8ba62-000000005.0','@process/one-7e43fc1d520f','',8);
INSERT INTO "inbox" VALUES('holdings/@process/one-7e43fc1d520f','Job/~dd15d9a8ba62-000000005.0','',9);
INSERT INTO "inbox" VALUES('holders/Job/~dd15d9a8ba62-000000006.0','@process/one-7e43fc1d520f','',10);
INSERT INTO "inbox" VALUES('holdings/@process/one-7e43fc1d520f','Job/~dd15d9a8ba62-000000006.0','',11);
INSERT INTO "inbox" VALUES('holders/Job/~dd15d9a8ba62-000000004.0','Board/main	shelf/job','',14);
INSERT INTO "inbox" VALUES('holders/Job/~dd15d9a8ba62-000000006.0','Job/~dd15d9a8ba62-000000005.0','',15);
INSERT INTO "inbox" VALUES('holders/Job/~dd15d9a8ba62-000000005.0','Job/~dd15d9a8ba62-000000006.0','',16);
INSERT INTO "inbox" VALUES('actor/Job/~dd15d9a8ba62-000000007.0','dd15d9a8ba62-00000000d','{"kind":"request","request":{"id":"dd15d9a8ba62-00000000d","method":"@collected","args":[],"chain":[],"replyTo":{"$undefined":true},"trace":{"$undefined":true}}}',17);
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO "meta" VALUES(3,'fe86a05c-4f28-4c37-b808-d0b2ad6e3e2c');
CREATE TABLE notices (serial INTEGER PRIMARY KEY, unit TEXT NOT NULL);
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
INSERT INTO "owners" VALUES('actor/Board/main','host','one-7e43fc1d520f','actor');
INSERT INTO "owners" VALUES('actor/Job/~dd15d9a8ba62-000000000.0','host','one-7e43fc1d520f','actor');
INSERT INTO "owners" VALUES('actor/Job/~dd15d9a8ba62-000000004.0','host','one-7e43fc1d520f','actor');
INSERT INTO "owners" VALUES('actor/Job/~dd15d9a8ba62-000000005.0','host','one-7e43fc1d520f','actor');
INSERT INTO "owners" VALUES('actor/Job/~dd15d9a8ba62-000000006.0','host','one-7e43fc1d520f','actor');
INSERT INTO "owners" VALUES('actor/Job/~dd15d9a8ba62-000000007.0','host','one-7e43fc1d520f','actor');
INSERT INTO "owners" VALUES('mailbox/one-7e43fc1d520f','reader','one-7e43fc1d520f','mailbox');
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
, format INTEGER) WITHOUT ROWID;
INSERT INTO "processes" VALUES('one-7e43fc1d520f',5000.0,1798730821993.0,34,'["done"]',3);
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
INSERT INTO "rows" VALUES('actor/Board/main','state','{"version":1,"state":{"jobs":[{"$actor":"Job/~dd15d9a8ba62-000000000.0"}],"ended":[]}}');
INSERT INTO "rows" VALUES('actor/Board/main','holds/Job/~dd15d9a8ba62-000000000.0','');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000000.0','alive','');
INSERT INTO "rows" VALUES('holders/Job/~dd15d9a8ba62-000000000.0','born','1798730817018');
INSERT INTO "rows" VALUES('holders/Job/~dd15d9a8ba62-000000000.0','stamp','fc7068fed627-9');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000000.0','state','{"version":1,"state":{"label":"in state","next":[]}}');
INSERT INTO "rows" VALUES('holdings/@answers/one-7e43fc1d520f','since','1798730817067');
INSERT INTO "rows" VALUES('caller/ef8eca0ecc66f3b7d2bb0260','latest','[["6","{\"fingerprint\":{\"$undefined\":true},\"outcome\":{\"value\":{\"$undefined\":true}}}"]]');
INSERT INTO "rows" VALUES('holdings/@process/one-7e43fc1d520f','since','1798730817075');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000004.0','alive','');
INSERT INTO "rows" VALUES('holders/Job/~dd15d9a8ba62-000000004.0','born','1798730817074');
INSERT INTO "rows" VALUES('holders/Job/~dd15d9a8ba62-000000004.0','stamp','fc7068fed627-10');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000005.0','alive','');
INSERT INTO "rows" VALUES('holders/Job/~dd15d9a8ba62-000000005.0','born','1798730817077');
INSERT INTO "rows" VALUES('holders/Job/~dd15d9a8ba62-000000005.0','stamp','fc7068fed627-4');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000006.0','alive','');
INSERT INTO "rows" VALUES('holders/Job/~dd15d9a8ba62-000000006.0','born','1798730817078');
INSERT INTO "rows" VALUES('holders/Job/~dd15d9a8ba62-000000006.0','stamp','fc7068fed627-5');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000007.0','alive','');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000004.0','state','{"version":1,"state":{"label":"in a row","next":[]}}');
INSERT INTO "rows" VALUES('actor/Board/main','indexes','[["shelf",[]]]');
INSERT INTO "rows" VALUES('tables/Board/main','refers/Job/~dd15d9a8ba62-000000004.0shelf/job','');
INSERT INTO "rows" VALUES('tables/Board/main','row/shelf/job','{"row":{"$actor":"Job/~dd15d9a8ba62-000000004.0"}}');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000005.0','state','{"version":1,"state":{"label":"ping","next":[{"$actor":"Job/~dd15d9a8ba62-000000006.0"}]}}');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000005.0','holds/Job/~dd15d9a8ba62-000000006.0','');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000006.0','state','{"version":1,"state":{"label":"pong","next":[{"$actor":"Job/~dd15d9a8ba62-000000005.0"}]}}');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000006.0','holds/Job/~dd15d9a8ba62-000000005.0','');
INSERT INTO "rows" VALUES('actor/Job/~dd15d9a8ba62-000000007.0','state','{"version":1,"state":{"label":"condemned","next":[]}}');
CREATE TABLE timers (
  unit TEXT,
  name TEXT,
  due REAL NOT NULL,
  queue TEXT NOT NULL,
  PRIMARY KEY (unit, name)
) WITHOUT ROWID;
INSERT INTO "timers" VALUES('actor/Job/~dd15d9a8ba62-000000007.0','mail/dd15d9a8ba62-00000000d',1798730818125.0,'actors/Job');
INSERT INTO "timers" VALUES('holdings/@answers/one-7e43fc1d520f','review',1798730818067.0,'holdings');
INSERT INTO "timers" VALUES('holdings/@process/one-7e43fc1d520f','review',1798730818075.0,'holdings');
INSERT INTO "timers" VALUES('caller/ef8eca0ecc66f3b7d2bb0260','@expiry',1798817217006.0,'sessions');
CREATE TABLE units (
  unit TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0, type TEXT NOT NULL DEFAULT '', status TEXT NOT NULL DEFAULT '', created REAL NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
) WITHOUT ROWID;
INSERT INTO "units" VALUES('actor/Board/main','actor','Board/main',0,0,'Board','ready',1798730817011.0);
INSERT INTO "units" VALUES('actor/Job/~dd15d9a8ba62-000000000.0','actor','Job/~dd15d9a8ba62-000000000.0',0,0,'Job','ready',1798730817014.0);
INSERT INTO "units" VALUES('actor/Job/~dd15d9a8ba62-000000004.0','actor','Job/~dd15d9a8ba62-000000004.0',0,0,'Job','ready',1798730817073.0);
INSERT INTO "units" VALUES('actor/Job/~dd15d9a8ba62-000000005.0','actor','Job/~dd15d9a8ba62-000000005.0',0,0,'Job','ready',1798730817077.0);
INSERT INTO "units" VALUES('actor/Job/~dd15d9a8ba62-000000006.0','actor','Job/~dd15d9a8ba62-000000006.0',0,0,'Job','ready',1798730817078.0);
INSERT INTO "units" VALUES('actor/Job/~dd15d9a8ba62-000000007.0','actor','Job/~dd15d9a8ba62-000000007.0',0,0,'Job','collected',1798730817079.0);
INSERT INTO "units" VALUES('caller/ef8eca0ecc66f3b7d2bb0260','caller','caller/ef8eca0ecc66f3b7d2bb0260',0,0,'','',1798730817006.0);
INSERT INTO "units" VALUES('holders/Job/~dd15d9a8ba62-000000000.0','holders','Job/~dd15d9a8ba62-000000000.0',0,0,'','',1798730817018.0);
INSERT INTO "units" VALUES('holders/Job/~dd15d9a8ba62-000000004.0','holders','Job/~dd15d9a8ba62-000000004.0',0,0,'','',1798730817074.0);
INSERT INTO "units" VALUES('holders/Job/~dd15d9a8ba62-000000005.0','holders','Job/~dd15d9a8ba62-000000005.0',0,0,'','',1798730817077.0);
INSERT INTO "units" VALUES('holders/Job/~dd15d9a8ba62-000000006.0','holders','Job/~dd15d9a8ba62-000000006.0',0,0,'','',1798730817078.0);
INSERT INTO "units" VALUES('holdings/@answers/one-7e43fc1d520f','holdings','@answers/one-7e43fc1d520f',0,0,'','',1798730817067.0);
INSERT INTO "units" VALUES('holdings/@process/one-7e43fc1d520f','holdings','@process/one-7e43fc1d520f',0,0,'','',1798730817075.0);
INSERT INTO "units" VALUES('mailbox/one-7e43fc1d520f','mailbox','one-7e43fc1d520f',0,0,'','',0.0);
INSERT INTO "units" VALUES('tables/Board/main','tables','Board/main',0,0,'','',1798730817095.0);
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE INDEX units_by_status ON units (kind, status, created, unit);
CREATE INDEX units_by_type ON units (kind, type, status, created, unit);
CREATE INDEX timers_by_due ON timers (queue, due, unit, name);
CREATE TRIGGER outdated BEFORE INSERT ON processes WHEN NEW.format IS NOT 3
BEGIN SELECT RAISE(ABORT, 'This store was migrated to a later format. Upgrade scribble-ts.'); END;
COMMIT;

-- A SQLite store in format 3, with the actors of bank.ts. test/cluster/compatibility.test.ts says where they stand.
BEGIN TRANSACTION;
CREATE TABLE inbox (unit TEXT, id TEXT, message TEXT NOT NULL, position INTEGER PRIMARY KEY, UNIQUE (unit, id));
INSERT INTO "inbox" VALUES('mailbox/bank-f6f31888b591','web-e85a1748df1e/1','{"v":1,"from":"web-e85a1748df1e","seq":0,"frames":[{"type":"presence","offers":[],"vacancies":false,"lease":5000,"leaving":false}]}',1);
INSERT INTO "inbox" VALUES('mailbox/web-e85a1748df1e','bank-f6f31888b591/1','{"v":1,"from":"bank-f6f31888b591","seq":1,"frames":[{"type":"presence","offers":[{"protocol":"Tax","hash":"520e339a2a74fe55525f2c8d03e66b8de33aeac8f6634d28116ed35951facbed","role":"Office","version":"@Office"},{"protocol":"Tax","hash":"520e339a2a74fe55525f2c8d03e66b8de33aeac8f6634d28116ed35951facbed","role":"Payer"}],"actors":[["Account",2],["Notary",1],["Office",1]],"vacancies":false,"lease":5000,"leaving":false}]}',2);
INSERT INTO "inbox" VALUES('mailbox/bank-f6f31888b591','web-e85a1748df1e/2','{"v":1,"from":"web-e85a1748df1e","seq":1,"frames":[{"type":"presence","offers":[],"vacancies":false,"lease":5000,"leaving":false}]}',3);
INSERT INTO "inbox" VALUES('actor/Account/a','f4fa79b4ece3-000000001','{"kind":"request","request":{"id":"f4fa79b4ece3-000000000","method":"deposit","args":[100],"chain":[],"replyTo":{"$undefined":true},"trace":{"$undefined":true}}}',4);
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
INSERT INTO "meta" VALUES(3,'60b1d4b2-685f-49e2-927c-bd635f06880a');
CREATE TABLE notices (serial INTEGER PRIMARY KEY, unit TEXT NOT NULL);
INSERT INTO "notices" VALUES(1,'mailbox/bank-f6f31888b591');
INSERT INTO "notices" VALUES(2,'mailbox/web-e85a1748df1e');
INSERT INTO "notices" VALUES(3,'mailbox/bank-f6f31888b591');
CREATE TABLE owners (
  unit TEXT,
  part TEXT,
  process TEXT NOT NULL,
  kind TEXT NOT NULL,
  PRIMARY KEY (unit, part)
) WITHOUT ROWID;
INSERT INTO "owners" VALUES('actor/Account/a','host','bank-f6f31888b591','actor');
INSERT INTO "owners" VALUES('actor/Account/b','host','bank-f6f31888b591','actor');
INSERT INTO "owners" VALUES('actor/Notary/n','host','bank-f6f31888b591','actor');
INSERT INTO "owners" VALUES('actor/Office/o','host','bank-f6f31888b591','actor');
INSERT INTO "owners" VALUES('mailbox/bank-f6f31888b591','reader','bank-f6f31888b591','mailbox');
INSERT INTO "owners" VALUES('mailbox/web-e85a1748df1e','reader','web-e85a1748df1e','mailbox');
INSERT INTO "owners" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','Office','bank-f6f31888b591','session');
INSERT INTO "owners" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','Payer','bank-f6f31888b591','session');
CREATE TABLE processes (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
, format INTEGER) WITHOUT ROWID;
INSERT INTO "processes" VALUES('bank-f6f31888b591',5000.0,1735689607299.0,31,'["done"]',3);
INSERT INTO "processes" VALUES('web-e85a1748df1e',5000.0,1735689607942.0,5,'["done"]',3);
CREATE TABLE records (unit TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (unit, position));
INSERT INTO "records" VALUES('279870ba-786c-435f-abb9-c5f462fc971e',0,'{"at":1735689600426,"type":"open","id":"tax","protocol":"Tax","hash":"520e339a2a74fe55525f2c8d03e66b8de33aeac8f6634d28116ed35951facbed","started":1735689600426,"owner":"bank-f6f31888b591","child":false,"actors":[["Office","Office/o"]],"cast":[["Payer","bank-f6f31888b591"],["Office","bank-f6f31888b591"]],"details":{"$undefined":true},"keep":{"$number":"Infinity"},"versions":[["Office","@Office"]],"recovery":{"strategy":"protocol","maxRestarts":3,"backoff":10,"maxBackoff":30000,"historyLimit":10000},"mailboxSize":1024}');
CREATE TABLE rows (unit TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (unit, key));
INSERT INTO "rows" VALUES('actor/Account/a','state','{"version":2,"state":{"balance":50,"notes":["opened a"],"friends":{"$set":[]}}}');
INSERT INTO "rows" VALUES('caller/2f88659393975e024d21e215','latest','[["2","{\"fingerprint\":{\"$undefined\":true},\"outcome\":{\"value\":{\"$undefined\":true}}}"]]');
INSERT INTO "rows" VALUES('actor/Account/a','reminder/interest','{"method":"deposit","args":[1000],"due":1735689660340,"every":{"$undefined":true}}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000002','{"id":"3c02907abe4e-000000002","method":"pay","args":["b"],"chain":[],"replyTo":{"unit":"caller/2f88659393975e024d21e215","key":"3","process":"bank-f6f31888b591"},"trace":{"$undefined":true}}');
INSERT INTO "rows" VALUES('caller/2f88659393975e024d21e215','receipt/3;','{"fingerprint":{"$undefined":true}}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000002/000000000','{"version":2,"entry":{"kind":"outcome","step":"effect draw#1","outcome":{"value":7}}}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000002/draft','{"version":2,"at":3,"state":{"balance":43,"notes":["opened a","witnessed"],"friends":{"$set":[{"$actor":"Account/b"}]}}}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000002/000000001','{"version":2,"entry":{"kind":"sent","step":"call Account/b.deposit(ba1ba99e2fab6982)#1"}}');
INSERT INTO "rows" VALUES('actor/Account/b','state','{"version":2,"state":{"balance":7,"notes":["opened b"],"friends":{"$set":[]}}}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000002/000000002','{"version":2,"entry":{"kind":"outcome","step":"call Account/b.deposit(ba1ba99e2fab6982)#1","outcome":{"value":7}}}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000002/000000003','{"version":2,"entry":{"kind":"sent","step":"call Notary/n.witness(eff300b93415c665)#1"}}');
INSERT INTO "rows" VALUES('actor/Notary/n','state','{"version":1,"state":{"$undefined":true}}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000002/000000004','{"version":2,"entry":{"kind":"reentry","before":{"balance":43,"notes":["opened a"],"friends":{"$set":[{"$actor":"Account/b"}]}},"after":{"balance":43,"notes":["opened a","witnessed"],"friends":{"$set":[{"$actor":"Account/b"}]}},"request":{"id":"3c02907abe4e-000000008","method":"note","args":["witnessed"],"chain":[{"actor":"Account/a","call":"3c02907abe4e-000000002","method":"pay"},{"actor":"Notary/n","call":"3c02907abe4e-000000006","method":"witness"}],"replyTo":{"step":"call Account/a.note(fa3962b7e1cc952f)#1"},"trace":{"$undefined":true}},"entries":[],"at":2}}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000002/000000005','{"version":2,"entry":{"kind":"outcome","step":"call Notary/n.witness(eff300b93415c665)#1","outcome":{"value":{"$undefined":true}}}}');
INSERT INTO "rows" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','state/Payer','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"receive","peer":"Office","label":"gross"}],"sent":[["Office",1]],"arrived":[],"cues":[],"standing":[["Account.deposit",true]],"pinned":null}');
INSERT INTO "rows" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','history/Payer/1','{"at":1735689600448,"seen":1,"from":0,"entries":[{"region":0,"time":0,"envelope":{"kind":"message","from":"Payer","to":"Office","label":"net","payload":[10],"lane":0,"instance":[],"turn":0,"position":0,"epoch":0,"arrival":0},"receivers":{"$undefined":true},"kind":"send"},{"kind":"call","key":"Account.deposit/1","name":"Account.deposit","actor":"Account/a"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','state/Office','{"epoch":0,"base":0,"floor":0,"monitor":1,"waiting":[{"action":"send","peer":"Payer","label":"gross"}],"sent":[],"arrived":[["Payer",1]],"cues":[],"standing":[["Office.Tax.Office@520e339a2a74",true]],"pinned":null}');
INSERT INTO "rows" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','history/Office/1','{"at":1735689600448,"seen":1,"from":0,"entries":[],"snapshots":[]}');
INSERT INTO "rows" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','history/Office/2','{"at":1735689600453,"seen":1,"from":0,"entries":[{"region":0,"time":0,"envelope":{"type":"message","key":"279870ba-786c-435f-abb9-c5f462fc971e","seq":1,"kind":"message","from":"Payer","to":"Office","label":"net","lane":0,"instance":[],"turn":0,"position":0,"epoch":0,"payload":[10]},"retained":false,"kind":"receive"},{"kind":"call","key":"Office.Tax.Office@520e339a2a74/1","name":"Office.Tax.Office@520e339a2a74","actor":"Office/o"}],"snapshots":[]}');
INSERT INTO "rows" VALUES('actor/Account/a','call/000000000004','{"id":"3c02907abe4e-00000000c","method":"deposit","args":[5],"chain":[],"replyTo":{"unit":"279870ba-786c-435f-abb9-c5f462fc971e","key":"tax/Payer/Account.deposit/1","fingerprint":"8c8ea9072f73ff9f","process":"bank-f6f31888b591"},"trace":{"$undefined":true}}');
INSERT INTO "rows" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','receipt/tax/Payer/Account.deposit/1;','{"fingerprint":"8c8ea9072f73ff9f"}');
INSERT INTO "rows" VALUES('actor/Office/o','state','{"version":1,"state":{"taken":10}}');
INSERT INTO "rows" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','history/Office/3','{"at":1735689600466,"seen":1,"from":2,"entries":[{"kind":"outcome","key":"Office.Tax.Office@520e339a2a74/1","result":{"outcome":{"value":{"steps":[],"state":{"net":10}}},"fingerprint":"3c8381f60ac9bde2"}}],"snapshots":[]}');
INSERT INTO "rows" VALUES('caller/14d6e6484166bc020436a2ee','receipt/1;','{"fingerprint":{"$undefined":true}}');
CREATE TABLE timers (
  unit TEXT,
  name TEXT,
  due REAL NOT NULL,
  queue TEXT NOT NULL,
  PRIMARY KEY (unit, name)
) WITHOUT ROWID;
INSERT INTO "timers" VALUES('actor/Account/a','mail/f4fa79b4ece3-000000001',1735689603469.0,'actors/Account');
INSERT INTO "timers" VALUES('actor/Account/a','reminder/interest',1735689660340.0,'actors/Account');
INSERT INTO "timers" VALUES('caller/2f88659393975e024d21e215','@expiry',1735776000323.0,'sessions');
INSERT INTO "timers" VALUES('caller/14d6e6484166bc020436a2ee','@expiry',1735776002964.0,'sessions');
CREATE TABLE units (
  unit TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0, type TEXT NOT NULL DEFAULT '', status TEXT NOT NULL DEFAULT '', created REAL NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
) WITHOUT ROWID;
INSERT INTO "units" VALUES('279870ba-786c-435f-abb9-c5f462fc971e','session','tax',1,0,'Tax','running',1735689600426.0);
INSERT INTO "units" VALUES('actor/Account/a','actor','Account/a',0,0,'Account','ready',1735689600328.0);
INSERT INTO "units" VALUES('actor/Account/b','actor','Account/b',0,0,'Account','ready',1735689600358.0);
INSERT INTO "units" VALUES('actor/Notary/n','actor','Notary/n',0,0,'Notary','ready',1735689600383.0);
INSERT INTO "units" VALUES('actor/Office/o','actor','Office/o',0,0,'Office','ready',1735689600461.0);
INSERT INTO "units" VALUES('caller/14d6e6484166bc020436a2ee','caller','caller/14d6e6484166bc020436a2ee',0,0,'','',1735689602964.0);
INSERT INTO "units" VALUES('caller/2f88659393975e024d21e215','caller','caller/2f88659393975e024d21e215',0,0,'','',1735689600323.0);
INSERT INTO "units" VALUES('mailbox/bank-f6f31888b591','mailbox','bank-f6f31888b591',0,0,'','',0.0);
INSERT INTO "units" VALUES('mailbox/web-e85a1748df1e','mailbox','web-e85a1748df1e',0,0,'','',0.0);
CREATE INDEX units_by_kind ON units (kind, unit);
CREATE INDEX inbox_by_position ON inbox (unit, position);
CREATE INDEX owners_by_process ON owners (kind, process, unit);
CREATE INDEX units_by_status ON units (kind, status, created, unit);
CREATE INDEX units_by_type ON units (kind, type, status, created, unit);
CREATE INDEX timers_by_due ON timers (queue, due, unit, name);
CREATE TRIGGER outdated BEFORE INSERT ON processes WHEN NEW.format IS NOT 3
BEGIN SELECT RAISE(ABORT, 'This store was migrated to a later format. Upgrade scribble-ts.'); END;
COMMIT;

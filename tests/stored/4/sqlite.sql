PRAGMA journal_mode = WAL;
PRAGMA user_version = 4;
BEGIN TRANSACTION;
CREATE TABLE events (id TEXT PRIMARY KEY, subject TEXT NOT NULL, body TEXT NOT NULL);
INSERT INTO "events" VALUES('lisbon:import:77:a88a7902cb4ef697:000001','b:lisbon:77','{"id":"lisbon:import:77:a88a7902cb4ef697:000001","type":"booking.confirmed","timestamp":"2027-03-04T00:00:00Z","booking_id":"lisbon:77","product":"lisbon:suite","date":"2027-03-30","nights":1,"quantity":2,"channel":"direct"}');
INSERT INTO "events" VALUES('lisbon:import:78:349c41201b62db85:000001','b:lisbon:78','{"id":"lisbon:import:78:349c41201b62db85:000001","type":"booking.confirmed","timestamp":"2027-03-05T00:00:00Z","booking_id":"lisbon:78","product":"lisbon:suite","date":"2027-03-29","nights":2,"quantity":1,"channel":"partner"}');
INSERT INTO "events" VALUES('porto:import:77:a88a7902cb4ef697:000001','b:porto:77','{"id":"porto:import:77:a88a7902cb4ef697:000001","type":"booking.confirmed","timestamp":"2027-03-04T00:00:00Z","booking_id":"porto:77","product":"porto:suite","date":"2027-03-30","nights":1,"quantity":2,"channel":"direct"}');
INSERT INTO "events" VALUES('porto:import:78:349c41201b62db85:000001','b:porto:78','{"id":"porto:import:78:349c41201b62db85:000001","type":"booking.confirmed","timestamp":"2027-03-05T00:00:00Z","booking_id":"porto:78","product":"porto:suite","date":"2027-03-29","nights":2,"quantity":1,"channel":"partner"}');
INSERT INTO "events" VALUES('porto:e1','b:porto:77','{"id":"porto:e1","type":"booking.cancelled","timestamp":"2027-03-03T00:00:00Z","booking_id":"porto:77"}');
INSERT INTO "events" VALUES('porto:vendor:beds24:90:20270303000000:0:7e00987bdddeba867c228981','b:porto:90','{"id":"porto:vendor:beds24:90:20270303000000:0:7e00987bdddeba867c228981","type":"booking.confirmed","timestamp":"2027-03-03T00:00:00Z","booking_id":"porto:90","product":"porto:beds24:2002","date":"2027-03-30","nights":1,"quantity":1,"channel":"direct","booked_at":"2027-03-03T00:00:00Z"}');
CREATE TABLE loads (key TEXT PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "loads" VALUES('load:820b8f0f','{"version":1,"load":{"id":"820b8f0f","at":"2026-12-25T03:47:07.591573Z","files":["reservations.csv"],"business":"hotel","of":["lisbon"],"bookings":2,"changes":{"new":2,"changed":0,"cancelled":0,"revived":0},"products":0,"finished":true},"number":1,"properties":["lisbon"],"digest":"10ebe3b095fa0a6c3b4227726b34e084","answers":{"columns":{"booking_id":"No","quantity":"Zz"},"property":"lisbon"}}');
INSERT INTO "loads" VALUES('undo:820b8f0f','{"version":1,"names":["lisbon:suite"],"events":["lisbon:import:77:a88a7902cb4ef697:000001","lisbon:import:78:349c41201b62db85:000001"],"texts":[["notes","of:lisbon:reading:2145fb92a24045a35867692987d8e252",null,"8d35620dd2575981"]]}');
INSERT INTO "loads" VALUES('turn:lisbon','eff89b086655426a9ab8ddadcec5551d');
INSERT INTO "loads" VALUES('load:9028d72e','{"version":1,"load":{"id":"9028d72e","at":"2026-12-25T03:47:07.635065Z","files":["reservations.csv"],"business":"hotel","of":["porto"],"bookings":2,"changes":{"new":2,"changed":0,"cancelled":0,"revived":0},"products":0,"finished":true},"number":2,"properties":["porto"],"digest":"10ebe3b095fa0a6c3b4227726b34e084","answers":{"columns":{"booking_id":"No","quantity":"Zz"},"property":"porto"}}');
INSERT INTO "loads" VALUES('undo:9028d72e','{"version":1,"names":["porto:suite"],"events":["porto:import:77:a88a7902cb4ef697:000001","porto:import:78:349c41201b62db85:000001"],"texts":[["notes","of:porto:reading:2145fb92a24045a35867692987d8e252",null,"8d35620dd2575981"]]}');
INSERT INTO "loads" VALUES('turn:porto','291236ccae9547469b79fdd4e0bad9f2');
CREATE TABLE log (
    number INTEGER PRIMARY KEY, tag TEXT DEFAULT (hex(randomblob(6))), grown INTEGER, lines TEXT
);
INSERT INTO "log" VALUES(1,'AF83C7B3D6ED',0,'');
INSERT INTO "log" VALUES(2,'D3B10EE5DB7D',0,'p:lisbon:suite');
INSERT INTO "log" VALUES(3,'2C206EA4FB15',2,'b:lisbon:77
b:lisbon:78');
INSERT INTO "log" VALUES(4,'32CBC313241D',0,'p:porto:suite');
INSERT INTO "log" VALUES(5,'3B6A4014FD73',2,'b:porto:77
b:porto:78');
INSERT INTO "log" VALUES(6,'F5587387213F',1,'b:porto:77');
INSERT INTO "log" VALUES(7,'A6B62C84D52F',1,'b:porto:90');
CREATE TABLE nights (
    product TEXT, day INTEGER, subject TEXT, PRIMARY KEY (product, day, subject)
) WITHOUT ROWID;
INSERT INTO "nights" VALUES('lisbon:suite',740069,'b:lisbon:78');
INSERT INTO "nights" VALUES('lisbon:suite',740070,'b:lisbon:77');
INSERT INTO "nights" VALUES('lisbon:suite',740070,'b:lisbon:78');
INSERT INTO "nights" VALUES('porto:beds24:2002',740070,'b:porto:90');
INSERT INTO "nights" VALUES('porto:suite',740069,'b:porto:78');
INSERT INTO "nights" VALUES('porto:suite',740070,'b:porto:77');
INSERT INTO "nights" VALUES('porto:suite',740070,'b:porto:78');
CREATE TABLE notes (key TEXT PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "notes" VALUES('property:lisbon','{"version": 1}');
INSERT INTO "notes" VALUES('of:lisbon:reading:2145fb92a24045a35867692987d8e252','{"version": 1, "hints": {"headings": {"booking_id": "No", "quantity": "Zz"}}}');
INSERT INTO "notes" VALUES('property:porto','{"version": 1}');
INSERT INTO "notes" VALUES('of:porto:reading:2145fb92a24045a35867692987d8e252','{"version": 1, "hints": {"headings": {"booking_id": "No", "quantity": "Zz"}}}');
CREATE TABLE products (id TEXT PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "products" VALUES('lisbon:suite','{"theta_l": 3.0, "r_l": 0.8, "r_h": 1.0, "capacity": 10, "horizon_days": 30.0, "timezone": "UTC", "prior": {"alpha": 2.0, "beta": 10.0}, "initial_channel": "H", "channels": {}, "forecast_weight": 1.0, "aliases": ["lisbon:beds24:2002"]}');
INSERT INTO "products" VALUES('porto:suite','{"theta_l": 3.0, "r_l": 0.8, "r_h": 1.0, "capacity": 10, "horizon_days": 30.0, "timezone": "UTC", "prior": {"alpha": 2.0, "beta": 10.0}, "initial_channel": "H", "channels": {}, "forecast_weight": 1.0, "aliases": ["porto:beds24:2002"]}');
CREATE INDEX events_by_subject ON events (subject);
COMMIT;

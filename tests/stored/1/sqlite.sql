PRAGMA journal_mode = WAL;
BEGIN TRANSACTION;
CREATE TABLE events (id TEXT PRIMARY KEY, subject TEXT NOT NULL, body TEXT NOT NULL);
INSERT INTO "events" VALUES('e1','b:b1','{"id":"e1","type":"booking.confirmed","timestamp":"2027-03-03T00:00:00Z","booking_id":"b1","product":"suite","date":"2027-03-30","nights":1,"quantity":1,"channel":"direct"}');
INSERT INTO "events" VALUES('e2','e:e2','{"id":"e2","type":"channel.changed","timestamp":"2027-03-06T00:00:00Z","product":"suite","date":"2027-03-30","nights":1,"channel":"L"}');
INSERT INTO "events" VALUES('e3','b:b2','{"id":"e3","type":"booking.confirmed","timestamp":"2027-03-08T00:00:00Z","booking_id":"b2","product":"suite","date":"2027-03-30","nights":1,"quantity":2,"channel":"partner"}');
INSERT INTO "events" VALUES('e4','b:b1','{"id":"e4","type":"booking.cancelled","timestamp":"2027-03-09T00:00:00Z","booking_id":"b1"}');
INSERT INTO "events" VALUES('e5','e:e5','{"id":"e5","type":"capacity.changed","timestamp":"2027-03-12T00:00:00Z","product":"suite","date":"2027-03-30","nights":1,"capacity":9}');
INSERT INTO "events" VALUES('import:r1:82f3e9c695dc6b8d:000001','b:r1','{"id":"import:r1:82f3e9c695dc6b8d:000001","type":"booking.confirmed","timestamp":"2027-03-14T00:00:00Z","booking_id":"r1","product":"suite","date":"2027-03-29","nights":2,"quantity":1,"channel":"Réserva"}');
CREATE TABLE nights (
    product TEXT, day INTEGER, subject TEXT, PRIMARY KEY (product, day, subject)
) WITHOUT ROWID;
INSERT INTO "nights" VALUES('suite',740069,'b:r1');
INSERT INTO "nights" VALUES('suite',740070,'b:b1');
INSERT INTO "nights" VALUES('suite',740070,'b:b2');
INSERT INTO "nights" VALUES('suite',740070,'b:r1');
INSERT INTO "nights" VALUES('suite',740070,'e:e2');
INSERT INTO "nights" VALUES('suite',740070,'e:e5');
CREATE TABLE products (id TEXT PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "products" VALUES('suite','{"theta_l": 3.0, "r_l": 0.8, "r_h": 1.0, "capacity": 10, "horizon_days": 30.0, "timezone": "UTC", "prior": {"alpha": 2.0, "beta": 10.0}, "initial_channel": "H", "channels": {"R\u00e9serva": "partner"}, "booking_curve": [[15.0, 0.5]], "forecast_weight": 1.0}');
CREATE INDEX events_by_subject ON events (subject);
COMMIT;
PRAGMA user_version = 1;

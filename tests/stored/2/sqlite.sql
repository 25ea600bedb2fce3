BEGIN TRANSACTION;
CREATE TABLE events (id TEXT PRIMARY KEY, subject TEXT NOT NULL, body TEXT NOT NULL);
INSERT INTO "events" VALUES('e1','e:e1','{"id":"e1","type":"channel.changed","timestamp":"2027-03-02T00:00:00Z","product":"suite","date":"2027-03-30","nights":1,"channel":"L","partners":["Booking.com"]}');
INSERT INTO "events" VALUES('e2','b:b1','{"id":"e2","type":"booking.confirmed","timestamp":"2027-03-03T00:00:00Z","booking_id":"b1","product":"suite","date":"2027-03-30","nights":2,"quantity":2,"channel":"direct","derived":["nights","quantity"]}');
INSERT INTO "events" VALUES('e3','b:b2','{"id":"e3","type":"booking.confirmed","timestamp":"2027-03-05T00:00:00Z","booking_id":"b2","product":"suite","date":"2027-03-30","nights":1,"quantity":1,"channel":"bookingcom","booked_at":"2027-03-04T00:00:00Z"}');
INSERT INTO "events" VALUES('e4','e:e4','{"id":"e4","type":"partner.changed","timestamp":"2027-03-06T00:00:00Z","product":"suite","date":"2027-03-30","nights":1,"partner":"EXP","open":true}');
INSERT INTO "events" VALUES('e5','e:e5','{"id":"e5","type":"lengths.changed","timestamp":"2027-03-07T00:00:00Z","product":"suite","date":"2027-03-30","nights":1,"partner":"Expedia","lengths":[2,3]}');
INSERT INTO "events" VALUES('e6','b:b3','{"id":"e6","type":"booking.confirmed","timestamp":"2027-03-08T00:00:00Z","booking_id":"b3","product":"suite","date":"2027-03-30","nights":1,"quantity":1,"channel":"Groups"}');
INSERT INTO "events" VALUES('e7','b:b4','{"id":"e7","type":"booking.pending","timestamp":"2027-03-08T00:00:00Z","booking_id":"b4"}');
INSERT INTO "events" VALUES('vendor:beds24:70000001:20270309000000:0:3984cd634c73439b69158907','b:70000001','{"id":"vendor:beds24:70000001:20270309000000:0:3984cd634c73439b69158907","type":"booking.confirmed","timestamp":"2027-03-09T00:00:00Z","booking_id":"70000001","product":"beds24:2002","date":"2027-03-30","nights":2,"quantity":1,"channel":"expedia","booked_at":"2027-03-09T00:00:00Z"}');
CREATE TABLE nights (
    product TEXT, day INTEGER, subject TEXT, PRIMARY KEY (product, day, subject)
) WITHOUT ROWID;
INSERT INTO "nights" VALUES('beds24:2002',740070,'b:70000001');
INSERT INTO "nights" VALUES('beds24:2002',740071,'b:70000001');
INSERT INTO "nights" VALUES('suite',740070,'b:b1');
INSERT INTO "nights" VALUES('suite',740070,'b:b2');
INSERT INTO "nights" VALUES('suite',740070,'b:b3');
INSERT INTO "nights" VALUES('suite',740070,'e:e1');
INSERT INTO "nights" VALUES('suite',740070,'e:e4');
INSERT INTO "nights" VALUES('suite',740070,'e:e5');
INSERT INTO "nights" VALUES('suite',740071,'b:b1');
CREATE TABLE products (id TEXT PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "products" VALUES('suite','{"r_h": 100.0, "partners": [{"name": "Expedia", "volume": 0.8, "commission": 0.3}, {"name": "Booking.com", "volume": 1.2, "commission": 0.1}], "capacity": 10, "horizon_days": 30.0, "timezone": "UTC", "prior": {"alpha": 2.0, "beta": 10.0}, "initial_channel": "H", "channels": {"Groups": "block", "EXP": "Expedia"}, "forecast_weight": 1.0, "learn_from": "both", "control": "stays", "aliases": ["beds24:2002"], "currency": "EUR", "estimated": {"capacity": 10.0}}');
CREATE INDEX events_by_subject ON events (subject);
COMMIT;
PRAGMA user_version = 2;

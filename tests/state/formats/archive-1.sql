BEGIN TRANSACTION;
CREATE TABLE about (format INTEGER NOT NULL);
INSERT INTO "about" VALUES(1);
CREATE TABLE alerts (
        area TEXT, id TEXT, target TEXT NOT NULL, kind TEXT NOT NULL, state TEXT NOT NULL,
        time BIGINT NOT NULL, issued_at BIGINT NOT NULL, since BIGINT NOT NULL,
        side TEXT, input TEXT, revision INTEGER, probability DOUBLE PRECISION, mw DOUBLE PRECISION, cost DOUBLE PRECISION, factor DOUBLE PRECISION,
        members TEXT, number BIGINT NOT NULL, is_open INTEGER NOT NULL,
        PRIMARY KEY (area, id)) WITHOUT ROWID;
INSERT INTO "alerts" VALUES('north''; -- ü?%s','north''; -- ü?%s/load/stale/meter/2024-03-25T00:00:00Z/firing','load','stale','firing',1711324800,1711324800,1711324800,NULL,'meter',0,NULL,NULL,NULL,NULL,NULL,0,1);
CREATE TABLE areas (
        area TEXT PRIMARY KEY, traded TEXT, timezone TEXT NOT NULL, settings TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "areas" VALUES('north''; -- ü?%s','load','Europe/Paris','{"timezone":"Europe/Paris","country":null,"subdivision":null,"latitude":null,"longitude":null,"gate":"10:00","days":2,"model":"naive","interval":60,"meter_delay":0,"meter":"gross","pv_meter":"interval","trades":null,"tolerance":0.03,"tolerance_floor":0.0,"tariff":{"market":50.0,"short":80.0,"long":30.0,"short_beyond":null,"long_beyond":null,"beyond":"excess","periods":[]},"stations":{},"sub_areas":{},"series":[],"special_days":{},"hours":6,"revision_days":45,"sources":[],"members":[]}');
CREATE TABLE forecasts (
        area TEXT, target TEXT, market TEXT, time BIGINT, issued_at BIGINT,
        lead INTEGER NOT NULL, horizon TEXT, model TEXT NOT NULL, quality TEXT NOT NULL,
        forecast DOUBLE PRECISION, p05 DOUBLE PRECISION, p10 DOUBLE PRECISION, p25 DOUBLE PRECISION, p50 DOUBLE PRECISION, p75 DOUBLE PRECISION, p90 DOUBLE PRECISION, p95 DOUBLE PRECISION, bid DOUBLE PRECISION, position DOUBLE PRECISION, risk_short DOUBLE PRECISION, risk_long DOUBLE PRECISION,
        PRIMARY KEY (area, target, market, time, issued_at)) WITHOUT ROWID;
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711328400,1711328400,1,'HAM1','naive','warming_up',93.41856,63.3909,71.85662,83.01509,93.41856,103.82203,114.98049,123.44621,97.21717,97.21717,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711332000,1711328400,2,'HAM2','naive','warming_up',93.41856,63.3909,71.85662,83.01509,93.41856,103.82203,114.98049,123.44621,97.21717,97.21717,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711332000,1711332000,1,'HAM1','naive','warming_up',100.3362,68.085,77.1776,89.1623,100.3362,111.51,123.4948,132.5874,104.4161,104.4161,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711335600,1711328400,3,'HAM3','naive','warming_up',93.41856,63.3909,71.85662,83.01509,93.41856,103.82203,114.98049,123.44621,97.21717,97.21717,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711335600,1711332000,2,'HAM2','naive','warming_up',100.3362,68.085,77.1776,89.1623,100.3362,111.51,123.4948,132.5874,104.4161,104.4161,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711339200,1711328400,4,'HAM4','naive','warming_up',93.41856,63.3909,71.85662,83.01509,93.41856,103.82203,114.98049,123.44621,97.21717,97.21717,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711339200,1711332000,3,'HAM3','naive','warming_up',100.3362,68.085,77.1776,89.1623,100.3362,111.51,123.4948,132.5874,104.4161,104.4161,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711342800,1711328400,5,NULL,'naive','warming_up',93.41856,63.3909,71.85662,83.01509,93.41856,103.82203,114.98049,123.44621,97.21717,97.21717,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711342800,1711332000,4,'HAM4','naive','warming_up',100.3362,68.085,77.1776,89.1623,100.3362,111.51,123.4948,132.5874,104.4161,104.4161,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711346400,1711328400,6,'HAM6','naive','warming_up',93.41856,63.3909,71.85662,83.01509,93.41856,103.82203,114.98049,123.44621,97.21717,97.21717,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711346400,1711332000,5,NULL,'naive','warming_up',100.3362,68.085,77.1776,89.1623,100.3362,111.51,123.4948,132.5874,104.4161,104.4161,0.3287,0.5236);
INSERT INTO "forecasts" VALUES('north''; -- ü?%s','load','HAM',1711350000,1711332000,6,'HAM6','naive','warming_up',100.3362,68.085,77.1776,89.1623,100.3362,111.51,123.4948,132.5874,104.4161,104.4161,0.3287,0.5236);
CREATE TABLE positions (
        area TEXT, time BIGINT, known_at BIGINT, is_firm INTEGER NOT NULL DEFAULT 1,
        position DOUBLE PRECISION, price DOUBLE PRECISION, price_short DOUBLE PRECISION, price_long DOUBLE PRECISION,
        PRIMARY KEY (area, time, known_at)) WITHOUT ROWID;
INSERT INTO "positions" VALUES('north''; -- ü?%s',1711324800,1711324800,1,1.0,2.0,3.0,4.0);
CREATE TABLE readings (
        area TEXT, target TEXT, time BIGINT, fault TEXT, breach TEXT, revised_at BIGINT,
        is_closed INTEGER NOT NULL DEFAULT 0,
        actual DOUBLE PRECISION, first_actual DOUBLE PRECISION, naive DOUBLE PRECISION, base_forecast DOUBLE PRECISION, position DOUBLE PRECISION, cost DOUBLE PRECISION, price_short DOUBLE PRECISION, price_short_beyond DOUBLE PRECISION, price_long DOUBLE PRECISION, price_long_beyond DOUBLE PRECISION, price DOUBLE PRECISION,
        PRIMARY KEY (area, target, time)) WITHOUT ROWID;
INSERT INTO "readings" VALUES('north''; -- ü?%s','load',1711324800,NULL,'short',NULL,1,9.34185563940232270834e+01,9.34185563940232270834e+01,NULL,NULL,1.0,9.24185563940232270886e+01,3.0,3.0,4.0,4.0,2.0);
INSERT INTO "readings" VALUES('north''; -- ü?%s','load',1711328400,NULL,'short',NULL,1,1.07253807264870189893e+02,1.07253807264870189893e+02,NULL,NULL,97.21717,3.01099117946105820919e+02,80.0,80.0,30.0,30.0,50.0);
CREATE INDEX alerts_by_time ON alerts (area, issued_at);
CREATE INDEX alerts_of_all ON alerts (issued_at);
CREATE INDEX open_alerts ON alerts (area) WHERE is_open = 1;
COMMIT;

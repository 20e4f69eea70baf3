"""The trading dashboard's SQL and its role, on rows that a simulation does not give."""

import time
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import msgspec
import psycopg
import pytest

from gridahead.engine import AreaSettings
from gridahead.engine.core.zones import time_zone
from gridahead.sources.catalogue import SOURCES, credits
from gridahead.state.archive.database import Database
from support.monitoring import TRADING, run, running_archive, tool

HOUR, DAY = 3_600, 86_400
PANELS = [panel["title"].split(":")[0] for panel in TRADING["panels"]]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_archive(tmp_path_factory.mktemp("archive")) as (variables, viewer):
        password = Path(variables["GRIDAHEAD_ARCHIVE_PASSWORD_FILE"]).read_text()
        url = variables["GRIDAHEAD_ARCHIVE"].replace("@", f":{password}@")
        with (database := Database(url)).transaction():  # which makes the tables
            pass
        database.close()
        with psycopg.connect(url, autocommit=True) as owner:
            yield SimpleNamespace(url=url, owner=owner, viewer=viewer, span=tuple(viewer.span))


@pytest.fixture
def archive(server):
    server.owner.execute("TRUNCATE areas, forecasts, readings, positions, alerts")
    server.viewer.span = list(server.span)
    return server


def add(archive, table, **row):
    marks = ", ".join(["%s"] * len(row))
    archive.owner.execute(
        f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks})", [*row.values()]
    )


def add_area(archive, area="north", traded="load", timezone="UTC"):
    add(archive, "areas", area=area, traded=traded, timezone=timezone, settings="{}")


def add_reading(archive, start, area="north", target="load", **values):
    add(archive, "readings", area=area, target=target, time=start, is_closed=1, **values)


def add_forecast(archive, start, horizon, issued_at=0, quality="", **values):
    subject = {"area": "north", "target": "load", "market": horizon[:3], "time": start}
    about = {
        "issued_at": issued_at,
        "lead": 1,
        "horizon": horizon,
        "model": "m",
        "quality": quality,
    }
    add(archive, "forecasts", **subject, **about, **values)


@pytest.mark.parametrize(
    "sql",
    [
        "INSERT INTO about VALUES (9)",
        "UPDATE readings SET actual = 0",
        "DELETE FROM alerts",
        "TRUNCATE forecasts",
        "DROP TABLE areas",
        "CREATE TABLE mine ()",
        "CREATE TEMPORARY TABLE mine ()",
        "CREATE SCHEMA mine",
        "SELECT lo_from_bytea(0, 'x')",
        "SELECT pg_read_file('PG_VERSION')",
        "SET ROLE gridahead",
    ],
)
def test_grafanas_role_can_only_read(server, sql):
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        server.viewer.rows(sql)


def test_grafanas_role_has_a_timeout_and_reads_a_table_that_is_made_later(server):
    assert server.viewer.rows("SHOW statement_timeout") == [{"statement_timeout": "15s"}]
    server.owner.execute("CREATE TABLE later AS SELECT 1 AS one")
    assert server.viewer.rows("SELECT one FROM later") == [{"one": 1}]


def test_grafana_reads_an_archive_that_is_restored_as_the_manual_says(archive, tmp_path):
    add_area(archive)
    dump = tmp_path / "archive.dump"
    assert run(tool("pg_dump"), "-Fc", "-f", dump, archive.url) == (0, "")
    add_area(archive, "south")
    flags = ("-n", "public", "--clean", "--if-exists", "-1")
    assert run(tool("pg_restore"), "-d", archive.url, *flags, dump) == (0, "")
    assert archive.viewer.choose()["area"] == ["north"]


def test_an_areas_name_stays_text(archive):
    names = [
        "O'Hare",
        'the "old" mill',
        "back\\",
        "\\'; --",
        "$target $$",
        "$__timeTo()",
        "東京 5%",
    ]
    for number, name in enumerate(names):
        add_area(archive, name)
        add_reading(archive, int(time.time()), name, cost=number)
    for number, name in enumerate(names):
        assert archive.viewer.choose(area=name)["area_name"] == [name]
        shown = {title: archive.viewer.panel(title) for title in PANELS}
        assert shown["Imbalance"] == [{"breaches": 0, "cost": number}]


def test_the_first_target_stays_the_traded_one_when_the_area_changes(archive):
    add_area(archive)
    add_area(archive, "suburb", "net_load")
    for area, target, cost in (
        ("north", "load", 1),
        ("suburb", "load", 2),
        ("suburb", "net_load", 3),
    ):
        add_reading(archive, int(time.time()), area, target, cost=cost)
    archive.viewer.choose(area="north")
    kept = archive.viewer.chosen["target"]  # as Grafana keeps a value that is still on offer
    assert archive.viewer.choose(area="suburb")["target"] == ["net_load (traded)", "load"]
    assert archive.viewer.chosen["target"] == kept
    assert archive.viewer.panel("Imbalance")[0]["cost"] == 3
    archive.viewer.choose(area="suburb", target="load")
    assert archive.viewer.panel("Imbalance")[0]["cost"] == 2


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Asia/Kolkata", "Pacific/Pago_Pago"])
def test_the_later_of_two_bids_for_tomorrow_is_shown_to_its_end(archive, zone):
    add_area(archive, timezone=zone)
    archive.viewer.choose()
    assert archive.viewer.panel("Bids for tomorrow and today")[0]["Quality"] == "not issued"
    midnight = datetime.now(time_zone(zone)).replace(hour=0, minute=0, second=0) + timedelta(1)
    starts = [int(midnight.timestamp()) + HOUR * hour for hour in range(24)]
    for hour, start in enumerate(starts):
        add_forecast(archive, start, "DAM", bid=99)
        add_forecast(archive, start, "DAM", issued_at=1, quality="no_weather", bid=hour)
    tomorrow, today = archive.viewer.panel("Bids for tomorrow and today")
    assert (tomorrow["Quality"], tomorrow["Mean MW"]) == ("no_weather", 11.5)
    assert today["Quality"] == "not issued"
    assert [row["Bid"] for row in archive.viewer.panel("Latest bid")] == list(range(24))
    drawn = [(row["time"], row["bid"]) for row in archive.viewer.panel("Day ahead")]
    assert drawn == list(zip(starts, range(24), strict=True))


# PostgreSQL takes a bare CET for an abbreviation, which has no summer time.
@pytest.mark.parametrize("zone", ["Europe/Paris", "CET"])
def test_months_are_local_and_leave_out_faulty_readings(archive, zone):
    add_area(archive, timezone=zone)
    july = int(datetime.fromisoformat("2025-07-01T00:00+02:00").timestamp())
    for hour, actual, fault in ((-1, 100, None), (0, -50, None), (1, 900, "spike")):
        start = july + hour * HOUR
        add_reading(archive, start, actual=actual, fault=fault, naive=actual + 10, cost=actual)
        add_forecast(archive, start, "DAM", forecast=actual - 4)
        add_forecast(archive, start, "HAM2", issued_at=start - HOUR, forecast=actual + 1)
        add_forecast(archive, start, "HAM1", issued_at=start, forecast=0)
    archive.viewer.span = [july - DAY, july + DAY]
    archive.viewer.choose()
    assert archive.viewer.panel("Error by month") == [
        {"month": "2025-06", "day ahead": 0.04, "hour ahead": 0.01, "naive": 0.1},
        {"month": "2025-07", "day ahead": 0.08, "hour ahead": 0.02, "naive": 0.2},
    ]
    assert [row["cost"] for row in archive.viewer.panel("Imbalance cost by month")] == [100, -50]
    drawn = [(row["actual"], row["forecast"]) for row in archive.viewer.panel("Hour ahead")]
    assert drawn == [(100, 101), (-50, -49), (None, 901)]


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_hour_ahead_is_issued_an_hour_before_at_any_interval(archive, minutes):
    add_area(archive)
    add_reading(archive, start := int(time.time()), actual=100)
    for lead, before in enumerate(range(0, 180, minutes), 1):
        add_forecast(archive, start, f"HAM{lead}", start - 60 * before, forecast=100 + before)
    archive.viewer.choose()
    assert [row["forecast"] for row in archive.viewer.panel("Hour ahead")] == [160]
    for title in ("Error", "Error by month"):
        assert archive.viewer.panel(title)[0]["hour ahead"] == 0.6


def test_a_new_position_is_drawn_before_the_next_forecast_and_only_for_the_traded_target(archive):
    add_area(archive)
    start = int(time.time()) + HOUR
    add_forecast(archive, start, "HAM2", position=5)
    add_reading(archive, start, target="pv", position=1)
    for known_at, position in enumerate((6, 7, None)):
        add(archive, "positions", area="north", time=start, known_at=known_at, position=position)
    for target, position in (("load (traded)", 7), ("pv", 1)):
        archive.viewer.choose(target=target)
        assert [row["position"] for row in archive.viewer.panel("Hour ahead")] == [position]


def test_a_total_has_its_members_beneath_it_and_its_alerts_name_them(archive):
    for total, members in (("all", ["west", "east"]), ("east", ["north", "gone"])):
        text = msgspec.json.encode({"members": members}).decode()
        add(archive, "areas", area=total, traded="load", timezone="UTC", settings=text)
    add_area(archive)
    add_area(archive, "west", "wind_power")
    add_reading(archive, now := int(time.time()), "west", "wind_power", actual=7, position=9)
    times = {"time": now, "issued_at": now - HOUR, "since": now, "number": 0, "is_open": 1}
    subject = {"area": "all", "id": "a", "target": "load", "kind": "risk", "state": "firing"}
    add(archive, "alerts", **subject, **times, members='{"west": 2.04, "east": 1e-7}')
    archive.viewer.choose(area="all")
    rows = archive.viewer.panel("The area and its members")
    assert [row["Area"] for row in rows] == ["all", "· east", "· · gone", "· · north", "· west"]
    assert rows[-1]["Less position"] == -2
    for title in ("Open alerts of all areas", "Recent alerts"):
        assert archive.viewer.panel(title)[0]["Most from"] == "west 2.0 MW, east 0.0 MW"
    assert archive.viewer.choose(area="west")["target"] == ["wind_power (traded)"]


def test_no_query_reads_other_areas_or_more_time_than_it_shows(archive):
    """Four readings a day, for three years in one area and for ten days in 300 others."""
    now, step = int(time.time()), DAY // 4
    archive.owner.execute(
        f"""
        INSERT INTO areas SELECT 'a' || n, 'load', 'UTC', '{{}}' FROM generate_series(0, 300) AS n;
        INSERT INTO readings (area, target, time, is_closed, actual)
        SELECT area, 'load', {now} - {step} * n, 1, 1
        FROM areas, generate_series(-4, CASE area WHEN 'a0' THEN 4400 ELSE 40 END) AS n;
        INSERT INTO forecasts (area, target, market, time, issued_at, lead, horizon, model, quality)
        SELECT area, target, left(horizon, 3), time, time - 3600, 1, horizon, '', ''
        FROM readings, unnest(ARRAY['DAM', 'HAM2']) AS horizon;
        INSERT INTO positions (area, time, known_at, position)
        SELECT area, time, 0, 1 FROM readings;
        INSERT INTO alerts (area, id, target, kind, state, time, issued_at, since, number, is_open)
        SELECT area, time, target, 'risk', 'firing', time, time, time, 0, (time = {now})::int
        FROM readings;
        ANALYZE areas, readings, forecasts, positions, alerts"""
    )
    archive.viewer.choose(area="a0")

    def most_read(node):
        rows = node["Actual Loops"] * (node["Actual Rows"] + node.get("Rows Removed by Filter", 0))
        is_large = node.get("Relation Name", "areas") != "areas"
        return max([rows * is_large, *map(most_read, node.get("Plans", ()))])

    for title in PANELS:
        [row] = archive.viewer.panel(title, "EXPLAIN (ANALYZE, FORMAT JSON) ")
        days = 400 if "month" in title else 31 if "alerts" in title else 10
        needed = 301 if "all areas" in title else 4 * days  # each area has one open alert
        read = most_read(row["QUERY PLAN"][0]["Plan"])
        assert read == 0 if title == "Sources of the data" else 0 < read <= needed, title


@pytest.mark.parametrize("name", SOURCES)
def test_each_source_of_the_area_is_given_its_credit(archive, name):
    place = next(iter(getattr(SOURCES[name], "places", ["52,9"])))
    settings = AreaSettings(sources=(f"{name.upper()}:{place}",))
    text = msgspec.json.encode(settings).decode()
    add(archive, "areas", area="north", traded="load", timezone="UTC", settings=text)
    archive.viewer.choose(area="north")
    [due] = credits(settings)
    assert archive.viewer.panel("Sources of the data") == [{"Credit": due.credit, "Link": due.link}]

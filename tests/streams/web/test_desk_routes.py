"""The bid, the outlook, the history and the alerts over HTTP, and the service's mishaps."""

import asyncio
import csv
import io
import json
import os
import resource
from urllib.parse import quote
from xml.etree import ElementTree

import pytest

from gridahead.batch.writing import sheets
from gridahead.engine import Config, Reading
from gridahead.state import StoreUnavailable
from gridahead.streams import Service, ServiceSettings
from gridahead.streams.formats import wire
from gridahead.streams.web import desk_routes
from support.rig import reading
from support.servers import Worker
from support.site import running_site

NAME = '=north "1"; ü/x'
API = f"/api/v1/areas/{quote(NAME, safe='')}"
HOURS = 20 * 24 + 12  # up to noon on 21 March 2024


@pytest.fixture(scope="module")
def site():
    with running_site() as site:
        site.start()
        site.run(site.service.submit_events(NAME, list(map(reading, range(HOURS)))))
        yield site


def get(site, path, status=200):
    assert site.request(path) == status, site.text
    is_json = site.headers["Content-Type"].startswith("application/json")
    return json.loads(site.text) if is_json else list(csv.DictReader(io.StringIO(site.text)))


def test_each_days_bid_is_the_forecast_that_was_sent(site):
    (sent,) = (one for one in get(site, f"{API}/forecasts")["forecasts"] if one["market"] == "DAM")
    for query in ("", "?day=tomorrow", "?day=2024-03-22&target=load"):
        bid = get(site, f"{API}/bid{query}")
        assert (bid["day"], bid["quality"]) == ("2024-03-22", sent["quality"])
        assert [point["bid"] for point in bid["points"]] == [p["bid"] for p in sent["points"]]
    assert get(site, f"{API}/bid?day=today")["day"] == "2024-03-21"
    old = get(site, f"{API}/bid?day=2024-03-03&format=csv")  # from before the state's two weeks
    assert (len(old), old[0]["area"], old[0]["quality"]) == (24, f"'{NAME}", "warming_up")
    assert "issued at 10:00 UTC" in get(site, f"{API}/bid?day=2024-03-23", 404)["error"]
    assert "no state for area" in get(site, "/api/v1/areas/nowhere/bid", 404)["error"]


def test_a_bid_is_written_for_an_operator(site):
    assert "is missing" in get(site, f"{API}/bid?format=ess", 400)["error"]
    codes = "sender=11XGRIDAHEAD---K&receiver=10XDE-RWENET---W&domain=10YDE-VE-------2"
    codes += "&counterparty=11XEXCHANGE----L"
    assert site.request(f"{API}/bid?format=ess&{codes}") == 200, site.text
    assert len(ElementTree.fromstring(site.text).findall(".//{*}Point")) % 24 == 0


def test_the_outlook_runs_to_the_end_of_tomorrow_and_changes_nothing(site):
    before = site.run(site.service.store.read(NAME))
    times = [point["time"] for point in get(site, f"{API}/outlook")["points"]]
    assert (times[0], times[-1]) == ("2024-03-21T12:00:00+00:00", "2024-03-22T23:00:00+00:00")
    assert site.run(site.service.store.read(NAME)) == before


def test_the_history_has_a_backtests_columns_and_the_latest_reading(site):
    site.run(site.service.submit_events(NAME, [Reading(reading(HOURS - 30).time, 101.5)]))
    site.run(site.service.submit_events(NAME, [reading(HOURS)]))
    rows = get(site, f"{API}/history?market=DAM&from=2024-03-20&to=2024-03-22&format=csv")
    assert tuple(rows[0]) == (*sheets.COLUMNS[sheets.FORECASTS], "actual", "quality")
    assert (len(rows), rows[6]["actual"], rows[-1]["actual"]) == (72, "101.5", "")
    both = get(site, f"{API}/history?from=yesterday&to=yesterday")["history"]
    assert sorted(row["market"] for row in both) == ["DAM"] * 24 + ["HAM"] * 48


def test_the_default_history_is_cut_to_the_days_that_fit(site, monkeypatch):
    monkeypatch.setattr(desk_routes, "MOST_ROWS", 3 * 24)
    rows = get(site, f"{API}/history?market=DAM&target=load")["history"]
    assert (len(rows), rows[0]["time"]) == (3 * 24, "2024-03-20T00:00:00Z")


def test_alerts_are_the_open_ones_or_those_of_some_days(site):
    latest = get(site, f"{API}/alerts")["alerts"]
    assert get(site, "/api/v1/alerts")["alerts"] == [a for a in latest if a["state"] == "firing"]
    past = get(site, "/api/v1/alerts?from=2024-03-01&to=2024-03-21")
    assert all(alert in past["alerts"] for alert in latest)
    few = get(site, "/api/v1/alerts?from=2024-03-01&to=2024-03-21&limit=2")
    assert (few["alerts"], few["truncated"]) == (past["alerts"][-2:], True)


@pytest.mark.parametrize(
    "path",
    [
        *(f"{API}/{route}?dya=today" for route in ("bid", "outlook", "history", "forecasts")),
        *(f"{API}/bid?{query}" for query in ("day=22.3.24", "day=today&day=tomorrow", "format=x")),
        *(f"{API}/history?{query}" for query in ("from=2024-03-09&to=2024-03-08", "market=dam")),
        f"{API}/history?from=1999-01-01",
        f"{API}/bid?format=csv&sender=x",
        *("/api/v1/areas?x", "/api/v1/alerts?limit=0", "/api/v1/dead-letters?x"),
    ],
)
def test_a_parameter_that_is_unknown_or_bad_is_refused(site, path):
    assert get(site, path, 400)["error"]


def test_a_new_name_that_differs_only_in_case_is_warned_of(site, caplog):
    assert site.post(wire.encode_events("Listed", reading(0))) == 200
    assert "from area 'listed' only in case" in json.loads(site.text)["warnings"][0]
    assert "only in case" in caplog.text
    assert site.post(wire.encode_events("Listed", reading(1))) == 200
    assert "warnings" not in json.loads(site.text)


def test_without_an_archive_the_bid_comes_from_the_state():
    with running_site() as site:
        site.start(archive="off")
        site.run(site.service.submit_events(NAME, list(map(reading, range(60)))))
        assert get(site, f"{API}/bid?day=2024-03-03")["day"] == "2024-03-03"
        assert "keeps no archive" in get(site, f"{API}/history", 409)["error"]


def test_a_second_service_on_one_database_is_refused(tmp_path):
    def service(name):
        return Service(Config(), ServiceSettings(database=str(tmp_path / name)))

    async def run():
        async with service("state.db"):
            with pytest.raises(StoreUnavailable, match="another `gridahead serve` is using"):
                await service("link.db").__aenter__()
        async with service("state.db"):
            pass

    (tmp_path / "link.db").symlink_to(tmp_path / "state.db")
    asyncio.run(run())


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it needs Linux's prlimit")
def test_a_full_disk_is_a_prompt_503_and_loses_nothing(tmp_path):
    def post(hour):
        return worker.request("/api/v1/meter", wire.encode_events("north", reading(hour)))

    def actuals():
        _, found = worker.request("/api/v1/areas/north/history?market=HAM&to=2024-03-01")
        return [row["actual"] for row in found["history"] if row["lead"] == 1]

    def limit_files(size):
        resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with Worker(tmp_path, "--model", "naive", "--clock", "event") as worker:
        assert post(0)[0] == 200
        limit_files(os.path.getsize(tmp_path / "gridahead.db-wal"))
        for hour in (1, 2):
            status, body = post(hour)
            assert (status, "cannot be saved" in body["error"]) == (503, True)
        limit_files(resource.RLIM_INFINITY)
        worker.until(lambda: post(1)[0] == 200, "room")
        assert post(2)[0] == 200
        worker.until(lambda: actuals() == [102.0, 104.0, None], "the archive")
    assert "Traceback" not in worker.log

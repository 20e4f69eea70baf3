"""The compose stack's commands and files, run as processes on loopback."""

import asyncio
import json
import math
import re
import secrets
import sys
import time
from contextlib import ExitStack
from datetime import datetime, timedelta
from types import SimpleNamespace

import aiohttp
import pytest

from gridahead.engine.core.outputs import iso
from gridahead.engine.core.zones import time_zone
from gridahead.streams.client.publish import publish
from gridahead.streams.client.senders import to_broker
from gridahead.streams.demo.areas import SETTINGS, feeds, next_hours
from gridahead.streams.demo.simulation import DAY, HOUR, PLACES
from support.monitoring import (
    COMPOSE,
    DASHBOARD,
    DEPLOY,
    TRADING,
    get,
    run,
    running_alertmanager,
    running_archive,
    running_prometheus,
    tool,
)
from support.redis_server import RedisServer
from support.servers import GRIDAHEAD, Worker, produce, running_broker

VARIABLES = {"$area": "sim-perth", "$target": "net_load", "$__range": "1d"}
WAITING = 'gridahead_spool_age_seconds{taker="archive"}'


@pytest.mark.slow
def test_a_fed_worker_fills_the_dashboards_and_its_breach_reaches_alertmanager(stack):
    # Prometheus has to see the counters before they rise, so the history comes in two parts.
    middle = int(time.time()) // HOUR * HOUR - 3 * DAY
    asyncio.run(send_history(stack, middle - 9 * DAY, middle))
    await_readings(stack, middle)
    run_feed(stack, middle)
    end = int(time.time()) // HOUR * HOUR
    await_readings(stack, middle + 3 * DAY)

    queries = [query["expr"] for panel in DASHBOARD["panels"] for query in panel.get("targets", ())]
    assert len(queries) + len(TRADING["panels"]) > 30
    # At some hours the net load is near zero, where an error has no ratio. The load never is.
    queries = [q.replace("$target", "load") if "error_ratio" in q else q for q in queries]
    assert [query for query in queries if not has_data(stack, query)] == []
    errors = next(query for query in queries if "_mw_total" in query)
    assert not has_data(stack, errors.replace("_mw_total", "_total"))
    choices = {
        variable["name"]: options(stack, variable)
        for variable in DASHBOARD["templating"]["list"]
        if variable["type"] == "query"
    }
    assert set(choices["area"]) == set(SETTINGS)
    assert (choices["target"][0], set(choices["target"][1:])) == ("net_load", {"load", "pv"})
    assert values(stack, "sum(gridahead_gates_missed_total)") == [0]
    assert values(stack, "gridahead_dead_letters_total") == [0]
    assert asyncio.run(ask(stack, "explanation"))["responses"]["cooling"]["unit"] == "MW/°C"
    assert len(asyncio.run(ask(stack, "scenarios?count=3"))["paths"]) == 3

    stack.worker.until(lambda: values(stack, WAITING) == [0], "the archive")
    for place in PLACES:
        check_bids(stack, place)

    readings = [{"time": iso(end - HOUR * ago), "load": 100} for ago in (3, 2, 1)]
    send(stack, "schedule", [{"time": iso(end - HOUR), "position": 90}])
    send(stack, "meter", readings)
    alert = stack.worker.until(lambda: breaches(stack), "the breach in Alertmanager", 60)[0]
    assert alert["annotations"]["summary"] == "north is short by more than its tolerance"
    assert alert["receivers"] == [{"name": "traders"}]

    breach = {"Area": "north", "Kind": "breach", "Subject": "short", "MW": 10}.items()
    stack.worker.until(
        lambda: any(
            breach <= row.items() for row in stack.viewer.panel("Open alerts of all areas")
        ),
        "the breach in the archive",
    )
    check_trading_dashboard(stack)
    assert values(stack, "sum(gridahead_spool_dropped_total)") == [0]

    probe = COMPOSE["services"]["worker"]["healthcheck"]["test"][-1]
    assert run(sys.executable, "-c", probe.replace("8480", stack.port)) == (0, "")
    stack.worker.kill()
    assert run(sys.executable, "-c", probe.replace("8480", stack.port))[0] != 0


def check_bids(stack, place):
    """Tomorrow's is issued only after the gate, so which days have one depends on the hour."""
    stack.viewer.choose(area=place.name)
    latest = asyncio.run(ask(stack, "bid", place.name))
    points = {
        int(datetime.fromisoformat(point["time"]).timestamp()): point for point in latest["points"]
    }
    drawn = {row["time"]: row for row in stack.viewer.panel("Day ahead")}
    listed = stack.viewer.panel("Latest bid")
    for (start, point), row in zip(points.items(), listed, strict=True):
        band = pytest.approx([point["bid"], point["p10"], point["p90"]], abs=1e-3)
        assert [drawn[start][name] for name in ("bid", "p10", "p90")] == band
        assert [row[name] for name in ("Bid", "p10", "p90")] == band
        assert row["Local time"][4:] == point["time"][:16].replace("T", " ")

    days = {row["Date"][4:]: row for row in stack.viewer.panel("Bids for tomorrow and today")}
    today = datetime.now(time_zone(latest["timezone"])).date()
    assert list(days) == [str(today + timedelta(1)), str(today)]
    assert days[latest["day"]]["Quality"] == (" ".join(latest["quality"]) or "good")
    peak = max(point["bid"] for point in points.values())
    assert days[latest["day"]]["Peak MW"] == pytest.approx(peak, abs=1e-3)
    assert [row["Quality"] == "not issued" for row in days.values()] == [
        day > latest["day"] for day in days
    ]


def check_trading_dashboard(stack):
    viewer = stack.viewer
    offered = viewer.choose(area="sim-perth")
    assert set(offered["area"]) == {"north", *SETTINGS}
    assert offered["target"] == ["net_load (traded)", "load", "pv"]
    for panel in TRADING["panels"]:
        rows = viewer.rows(panel["targets"][0]["rawSql"])
        assert rows, panel["title"]
        known = {name for row in rows for name, value in row.items() if value is not None}
        # Which of an alert's numbers are known depends on its kind.
        assert set(rows[0]) - known <= {"MW", "Chance", "Cost"}, panel["title"]
        assert {one["matcher"]["options"] for one in panel["fieldConfig"]["overrides"]} <= {
            *rows[0]
        }

    # Over all of the history, the archive must agree with what the worker counted as it went.
    viewer.span[0] -= 30 * DAY
    [errors], [imbalance] = viewer.panel("Error"), viewer.panel("Imbalance")

    def counted(name, horizon=""):
        labels = f'area="$area", target="$target", horizon="{horizon}"'
        return values(stack, f"sum(gridahead_{name}_total{{{labels}}})")[0]

    for name, stem, horizon in (
        ("day ahead", "forecast", "DAM"),
        ("hour ahead", "forecast", "HAM2"),
        ("naive", "naive", ""),
    ):
        error = counted(f"{stem}_absolute_error_mw", horizon) / counted(
            f"{stem}_actual_mw", horizon
        )
        assert errors[name] == pytest.approx(error, rel=1e-3)
    cost = pytest.approx(counted("imbalance_cost") - counted("imbalance_gain"), rel=1e-3)
    assert imbalance == {"breaches": counted("breaches"), "cost": cost}
    assert sum(row["cost"] or 0 for row in viewer.panel("Imbalance cost by month")) == cost


@pytest.fixture
def stack(tmp_path):
    tool("prometheus")
    token = tmp_path / "token"
    token.write_text(secrets.token_urlsafe(32))
    with ExitStack() as parts:
        alertmanager = parts.enter_context(running_alertmanager(tmp_path))
        broker = parts.enter_context(running_broker(tmp_path))
        redis = parts.enter_context(RedisServer(tmp_path / "redis"))
        prefix = f"stack-{secrets.token_hex(4)}"
        flags = ("--broker", broker, "--redis", redis.url, "--prefix", prefix)
        flags += ("--config", DEPLOY / "areas.toml")
        variables, viewer = parts.enter_context(running_archive(tmp_path))
        variables |= {"GRIDAHEAD_TOKEN_FILE": str(token), "GRIDAHEAD_NOTIFY": ""}
        worker = parts.enter_context(Worker(tmp_path, *flags, ready=False, variables=variables))
        address = worker.url.removeprefix("http://")
        prometheus = parts.enter_context(running_prometheus(tmp_path, address, token, alertmanager))
        port = address.partition(":")[2]
        yield SimpleNamespace(
            folder=tmp_path,
            broker=broker,
            prefix=prefix,
            worker=worker,
            port=port,
            prometheus=prometheus,
            alertmanager=alertmanager,
            viewer=viewer,
        )


async def send_history(stack, start, end):
    hours = (end - start) // HOUR
    areas = next_hours(feeds(start), hours)
    async with to_broker(stack.broker, stack.prefix, 8) as sender:
        await publish(areas, sender)


async def ask(stack, what, area=VARIABLES["$area"]):
    headers = {"Authorization": f"Bearer {(stack.folder / 'token').read_text()}"}
    url = f"{stack.worker.url}/api/v1/areas/{area}/{what}"
    async with aiohttp.request("GET", url, headers=headers, raise_for_status=True) as response:
        return await response.json()


def run_feed(stack, start):
    bookmark = stack.folder / "bookmark"
    bookmark.write_text(iso(start))
    flags = ("--broker", stack.broker, "--prefix", stack.prefix, "--bookmark", bookmark)
    status, said = run(*GRIDAHEAD, "simulate", *flags, "--no-follow")
    assert status == 0, said
    assert bookmark.read_text().strip() == said.split()[-1] > iso(start)


def send(stack, topic, items):
    value = json.dumps([{"area": "north"} | item for item in items]).encode()
    produce(stack.broker, [{"topic": f"{stack.prefix}.{topic}", "key": b"north", "value": value}])


def await_readings(stack, end):
    read_at = 'gridahead_last_reading_timestamp_seconds{target=~"load|wind_power"}'
    query = f"count({read_at} >= {end - HOUR})"
    meters = len(PLACES) + 3  # the wind farm, and the total's load and wind
    stack.worker.until(lambda: values(stack, query) == [meters], "the readings in Prometheus")


def filled(query):
    for name, value in VARIABLES.items():
        query = query.replace(name, value)
    return query


def values(stack, query):
    result = get(stack.prometheus, "/api/v1/query", query=filled(query))["data"]["result"]
    return [float(series["value"][1]) for series in result]


def has_data(stack, query):
    found = values(stack, query)
    return bool(found) and all(map(math.isfinite, found))


def options(stack, variable):
    """As Grafana answers a variable's query. The first is the one that it opens with."""
    query = filled(variable["query"])
    if found := re.fullmatch(r"query_result\((.+)\)", query):
        result = get(stack.prometheus, "/api/v1/query", query=found[1])["data"]["result"]
        labels = " ".join(f'{k}="{v}"' for series in result for k, v in series["metric"].items())
        return re.findall(variable["regex"].strip("/"), labels)
    series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", query).groups()
    path = f"/api/v1/label/{label}/values"
    return get(stack.prometheus, path, **{"match[]": series})["data"]


def breaches(stack):
    alerts = get(stack.alertmanager, "/api/v2/alerts", filter='alertname="GridaheadBreach"')
    return [alert for alert in alerts if alert["labels"]["area"] == "north"]

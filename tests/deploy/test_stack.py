"""The compose stack's commands and files, run as processes on loopback."""

import asyncio
import json
import math
import re
import secrets
import sys
import time
from contextlib import ExitStack
from itertools import chain, islice
from types import SimpleNamespace

import aiohttp
import pytest

from gridahead.engine.core.outputs import iso
from gridahead.streams.client.publish import publish
from gridahead.streams.client.senders import to_broker
from gridahead.streams.demo.simulation import DAY, HOUR, PLACES, Simulation
from support.monitoring import (
    COMPOSE,
    DASHBOARD,
    DEPLOY,
    get,
    run,
    running_alertmanager,
    running_prometheus,
    tool,
)
from support.redis_server import RedisServer
from support.servers import GRIDAHEAD, Worker, produce, running_broker

VARIABLES = {"$area": "sim-perth", "$target": "net_load", "$__range": "1d"}


def test_a_fed_worker_fills_the_dashboard_and_its_breach_reaches_alertmanager(stack):
    # Prometheus has to see the counters before they rise, so the history comes in two parts.
    middle = int(time.time()) // HOUR * HOUR - 3 * DAY
    asyncio.run(send_history(stack, middle - 9 * DAY, middle))
    await_readings(stack, middle)
    run_feed(stack, middle)
    end = int(time.time()) // HOUR * HOUR
    await_readings(stack, middle + 3 * DAY)

    queries = [query["expr"] for panel in DASHBOARD["panels"] for query in panel.get("targets", ())]
    assert len(queries) > 30
    assert [query for query in queries if not has_data(stack, query)] == []
    assert not has_data(stack, queries[0].replace("_mw_total", "_total"))
    choices = {
        variable["name"]: options(stack, variable)
        for variable in DASHBOARD["templating"]["list"]
        if variable["type"] == "query"
    }
    assert set(choices["area"]) == {place.name for place in PLACES}
    assert (choices["target"][0], set(choices["target"][1:])) == ("net_load", {"load", "pv"})
    assert values(stack, "sum(gridahead_gates_missed_total)") == [0]
    assert values(stack, "gridahead_dead_letters_total") == [0]
    assert asyncio.run(ask(stack, "explanation"))["responses"]["cooling"]["unit"] == "MW/°C"
    assert len(asyncio.run(ask(stack, "scenarios?count=3"))["paths"]) == 3

    readings = [{"time": iso(end - HOUR * ago), "load": 100} for ago in (3, 2, 1)]
    send(stack, "schedule", [{"time": iso(end - HOUR), "position": 90}])
    send(stack, "meter", readings)
    alert = stack.worker.until(lambda: breaches(stack), "the breach in Alertmanager", 60)[0]
    assert alert["annotations"]["summary"] == "north is short by more than its tolerance"
    assert alert["receivers"] == [{"name": "traders"}]

    probe = COMPOSE["services"]["worker"]["healthcheck"]["test"][-1]
    assert run(sys.executable, "-c", probe.replace("8480", stack.port)) == (0, "")
    stack.worker.kill()
    assert run(sys.executable, "-c", probe.replace("8480", stack.port))[0] != 0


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
        variables = {"GRIDAHEAD_TOKEN_FILE": str(token)}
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
        )


async def send_history(stack, start, end):
    hours = (end - start) // HOUR
    areas = [
        (p.name, chain.from_iterable(islice(Simulation(p).hours(start), hours))) for p in PLACES
    ]
    async with to_broker(stack.broker, stack.prefix, 8) as sender:
        await publish(areas, sender)


async def ask(stack, what):
    headers = {"Authorization": f"Bearer {(stack.folder / 'token').read_text()}"}
    url = f"{stack.worker.url}/api/v1/areas/{VARIABLES['$area']}/{what}"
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
    query = f'count(gridahead_last_reading_timestamp_seconds{{target="load"}} >= {end - HOUR})'
    stack.worker.until(lambda: values(stack, query) == [len(PLACES)], "the readings in Prometheus")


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

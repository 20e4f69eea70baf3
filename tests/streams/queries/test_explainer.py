"""Explanations over HTTP and as metrics, from an embedded service on loopback."""

import asyncio
import json
from contextlib import asynccontextmanager
from itertools import groupby

import aiohttp
import pytest

from gridahead.engine import Area, Config
from gridahead.streams import Service, ServiceSettings, listening
from gridahead.streams.monitoring import explanation_metrics
from gridahead.streams.queries import explainer
from gridahead.streams.service import MOST_QUESTIONS
from support.areas import events_of, run, simulate

CONFIG = Config({"areas": {"plain": {"model": "naive"}}})
EVENTS = events_of(*simulate(5))


@asynccontextmanager
async def serving(*areas, events=EVENTS, **settings):
    settings = ServiceSettings(database=":memory:", clock="event", port=0, **settings)
    async with Service(CONFIG, settings) as service, listening(service) as url:

        async def get(path):
            async with aiohttp.request("GET", f"{url}/api/v1/areas/{path}") as got:
                return got.status, await got.json()

        for area in areas:
            for _, batch in groupby(events, type):
                await service.submit_events(area, list(batch))
        yield service, get


def test_the_routes_answer_as_the_engine_does_and_refuse_with_the_cause():
    run(area := Area("north", CONFIG.for_area("north")), EVENTS)

    def plain(answer):
        return 200, json.loads(json.dumps(explainer.document(answer)))

    async def check():
        async with serving("north", "plain") as (_, get):
            assert await get("north/explanation") == plain(area.explain())
            assert await get("north/scenarios?count=7&seed=3") == plain(area.scenarios(7, 3))
            _, one = await get(
                "north/explanation?start=2024-03-07T15:00+01:00&end=2024-03-07T15:00Z"
            )
            assert [point["time"] for point in one["points"]] == ["2024-03-07T14:00:00Z"]
            assert (await get("plain/scenarios"))[0] == 200
            for path, status, cause in (
                ("plain/explanation", 409, "does not split the load"),
                ("north/explanation?start=9999-01-01T00:00Z", 409, "can now be explained from"),
                ("north/explanation?start=2024-03-07", 400, "with an offset"),
                ("north/explanation?at=1", 400, "start, end, target"),
                ("north/scenarios?count=1001", 400, "from 1 to 1000"),
                ("north/scenarios?seed=x", 400, "seed must be"),
                ("north/scenarios?target=gas", 400, "target must be"),
                ("south/scenarios", 404, "no state for area"),
                ("%00/scenarios", 404, "control character"),
            ):
                got, body = await get(path)
                assert (got, cause in body["error"]) == (status, True), path

    asyncio.run(check())


def test_questions_past_the_limit_are_turned_away():
    async def check():
        async with serving("plain") as (service, get):
            asks = (service.ask("plain", Area.scenarios) for _ in range(12))
            answers = await asyncio.gather(*asks, return_exceptions=True)
            assert sum(isinstance(one, bytes) for one in answers) == MOST_QUESTIONS
            assert (await get("plain/scenarios"))[0] == 200

    asyncio.run(check())


def test_gauges_are_refreshed_daily_for_the_areas_that_have_series(monkeypatch):
    monkeypatch.setattr(explanation_metrics, "LEAST_SECONDS", 0.0)
    early, late = EVENTS[:-24], EVENTS[-24:]

    async def check():
        async with serving("north", "south", events=early, metric_areas=1) as (service, get):

            def gauges(name):
                samples = (s for one in service.metrics.registry.collect() for s in one.samples)
                return {tuple(s.labels.values()): s.value for s in samples if s.name == name}

            before = gauges("gridahead_component_mw")
            assert {labels[0] for labels in before} == {"north"}
            await service.submit_events("north", late[:-1])
            assert gauges("gridahead_component_mw") == before
            await service.submit_events("north", late[-1:])
            mean = sum(reading.load for reading in late) / 24
            assert sum(gauges("gridahead_component_mw").values()) == pytest.approx(mean)
            _, found = await get("north/explanation")
            heating = gauges("gridahead_temperature_response_mw_per_celsius")["north", "heating"]
            assert heating == found["responses"]["heating"]["value"]
            assert sum(gauges("gridahead_expert_weight_ratio").values()) == pytest.approx(3)
            service.metrics.forget(["north"])
            assert not gauges("gridahead_component_mw")

    asyncio.run(check())

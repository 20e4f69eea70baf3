"""PV and net load through the service, with a simulated area whose net load goes negative."""

import asyncio
import json
from itertools import chain

import msgspec
import pytest

from gridahead.engine import Config, Reading
from gridahead.engine.core.outputs import iso
from gridahead.state import Record
from gridahead.state.records import describe
from gridahead.state.salvage import salvage
from gridahead.streams import ServiceSettings
from gridahead.streams.demo.simulation import PLACES, Simulation
from gridahead.streams.formats.wire import encode_events, topic_of
from gridahead.streams.monitoring import metrics
from gridahead.streams.service import Service
from gridahead.streams.worker.fallback import FallbackArea
from support.rig import HOUR, START, rig_maker

PERTH = PLACES[3]
CONFIG = Config({"defaults": msgspec.to_builtins(PERTH.settings()) | {"model": "naive"}})
EVERY = {"load", "pv", "net_load"}
READINGS = [Simulation(PERTH).reading(START + hour * HOUR) for hour in range(3 * 24)]
FARM = [Reading(reading.time, pv=reading.pv) for reading in READINGS]
EACH_KIND = pytest.mark.parametrize(
    ("readings", "targets"), [(READINGS, EVERY), (FARM, {"pv"})], ids=["town", "farm"]
)


@pytest.fixture
def rig():
    with rig_maker() as make:
        yield make()


def served(events):
    """The messages that an embedded service sends, and the latest that it then shows."""

    async def serve():
        sent, settings = [], ServiceSettings(database=":memory:", clock="event")
        async with Service(CONFIG, settings) as service:
            service.subscribe(lambda published: sent.extend(published.messages))
            for event in events:
                await service.submit(topic_of(event), encode_events("north", event))
            return [message.value for message in sent], service.latest.forecasts("north")

    return asyncio.run(serve())


@pytest.mark.parametrize("order", [1, -1], ids=["load first", "pv first"])
def test_load_and_pv_in_separate_messages_give_what_they_give_together(order):
    halves = ([Reading(r.time, load=r.load), Reading(r.time, pv=r.pv)] for r in READINGS[1:30])
    apart = served([READINGS[0], *chain.from_iterable(pair[::order] for pair in halves)])
    assert apart == served(READINGS[:30])


@EACH_KIND
def test_the_latest_outputs_have_each_target(readings, targets):
    shown = [json.loads(bytes(message)) for message in served(readings[:30])[1]]
    assert {(m["target"], m["market"]) for m in shown} == {
        (target, market) for target in targets for market in ("HAM", "DAM")
    }


@EACH_KIND
def test_state_is_shown_salvaged_and_stood_in_for(rig, readings, targets):
    rig.worker(CONFIG)(*map(rig.message, readings[:-1]))
    record, settings = rig.record(), CONFIG.defaults
    facts = describe("north", settings, record)
    assert facts["status"] == "ok"
    assert {part.partition(".")[0] for part in facts["parts"]} & EVERY == targets

    name = next(name for name in record.chunks if name.startswith("pv.uncertainty"))
    damaged = Record(record.version, record.chunks | {name: b"?"})
    assert describe("north", settings, damaged)["status"] == "damaged"
    stored, lost = salvage("north", settings, damaged, alone=True)
    assert lost == ["the learnt size of the PV forecasts' errors"]

    saved = Record(1, {k: v for k, v in stored.prepare(0).chunks.items() if v is not None})
    stand_in = FallbackArea("north", settings, saved, ServiceSettings(), 0)
    stand_in.apply(rig.message(readings[-1]), [(None, readings[-1])])
    hams = [json.loads(m.value) for m in stand_in.outbox.unsent if m.topic == "forecasts.ham"]
    fallbacks = {ham["target"] for ham in hams if "fallback" in ham["quality"]}
    assert fallbacks == targets


def test_metrics_say_what_is_traded_and_leave_nights_out_of_coverage(rig):
    rig.worker(CONFIG)(*map(rig.message, READINGS))
    traded = {target: rig.metric("traded", area="north", target=target) for target in EVERY}
    assert traded == {"load": 0, "pv": 0, "net_load": 1}
    ham = {"area": "north", "market": "HAM", "horizon": "HAM1"}
    assert rig.metric("forecasts_scored_total", target="load", **ham) == 71
    assert 30 < rig.metric("forecasts_scored_total", target="pv", **ham) < 48
    net = {"area": "north", "target": "net_load"}
    assert rig.metric("actual_mw", **net) == pytest.approx(READINGS[-1].load - READINGS[-1].pv)
    miss = abs(rig.metric("actual_mw", **net) - rig.metric("position_mw", **net))
    assert rig.metric("miss_mw", **net, kind="breach") == miss


def test_a_pv_meter_that_sleeps_at_night_is_not_stale_and_misses_no_gate(rig, monkeypatch):
    work = rig.worker(CONFIG, clock="wall")
    for reading in FARM:
        now = reading.time + HOUR + 301
        monkeypatch.setattr(metrics, "wall_clock", lambda now=now: 1000 * now)
        sleeps = (reading.time // HOUR + 8) % 24 not in range(5, 20)  # by Perth's clock
        work(*([] if sleeps else [rig.message(reading)]), now=now)
    assert rig.issued() == [iso(reading.time + HOUR) for reading in FARM]
    assert [alert for alert in rig.output("alerts") if alert["kind"] == "stale"] == []
    assert rig.metric("gates_missed_total", area="north", market="HAM") == 0

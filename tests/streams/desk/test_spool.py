import asyncio

from gridahead.engine import Config
from gridahead.state import open_store
from gridahead.streams.desk import spool
from gridahead.streams.formats.wire import Outgoing
from gridahead.streams.monitoring.metrics import Metrics


def hand_on(values):
    """Put `values` with one spool, and let a successor hand them on. Also returns the drops."""

    async def take(parcels):
        if any(parcel.messages[0].value == b"poison" for parcel in parcels):
            raise KeyError
        taken.extend(parcel.messages[0].value for parcel in parcels)
        return True

    async def run():
        store = open_store(":memory:")
        first, second = (spool.Spool("test", store, take, metrics) for _ in range(2))
        first.assign([3])
        for value in values:
            await first.put(spool.Parcel([Outgoing("alerts", "north", value)], {}))
        second.assign([2, 3])
        running = asyncio.create_task(second.run())
        await second.drained(60)
        running.cancel()
        assert await store.areas() == []
        await store.close()

    taken, metrics = [], Metrics(Config(), 0)
    asyncio.run(run())
    name = "gridahead_spool_dropped_total"
    return taken, metrics.registry.get_sample_value(name, {"taker": "test"})


def test_a_parcel_that_its_taker_fails_on_holds_up_no_other():
    assert hand_on([b"a", b"poison", b"b"]) == ([b"a", b"b"], 1)


def test_a_full_spool_keeps_what_it_has_and_counts_the_rest(monkeypatch):
    monkeypatch.setattr(spool, "MOST_BYTES", 1)
    assert hand_on([b"a", b"b", b"c"]) == ([b"a"], 2)

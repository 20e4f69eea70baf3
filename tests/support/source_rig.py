"""Every service as a mock on loopback, on a clock that the test sets and that no wait delays."""

import asyncio
import os
from contextlib import ExitStack, contextmanager
from datetime import datetime
from types import SimpleNamespace

from gridahead.cli import fetch, forecast
from gridahead.sources import client, fetching, pacing
from gridahead.sources.catalogue import Connections, configured
from gridahead.sources.values import tidy

from .source_mocks import EiaMock, EntsoeMock, MetNorwayMock, OpenMeteoMock, SmardMock

MOCKS = {
    "smard": SmardMock,
    "entsoe": EntsoeMock,
    "eia": EiaMock,
    "open_meteo": OpenMeteoMock,
    "met_norway": MetNorwayMock,
}


def at(text):
    """Unix seconds, from a time in UTC."""
    return int(datetime.fromisoformat(f"{text}+00:00").timestamp())


@contextmanager
def rigged_services(monkeypatch, cache):
    """The mocks by name, with `now`, `cache`, and the seconds of each wait in `waits`."""
    rig = SimpleNamespace(now=at("2025-06-18T12:20"), waits=[], cache=cache)

    async def sleep(seconds):
        rig.waits.append(seconds)

    clock = SimpleNamespace(time=lambda: rig.now, monotonic=lambda: sum(rig.waits))
    for module in (client, pacing, fetch, forecast):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(pacing, "asyncio", SimpleNamespace(sleep=sleep))
    for name in [name for name in os.environ if name.startswith("GRIDAHEAD_")]:
        if name != "GRIDAHEAD_DATA":
            monkeypatch.delenv(name)
    monkeypatch.setenv("GRIDAHEAD_CACHE", str(cache))
    with ExitStack() as stack:
        for name, kind in MOCKS.items():
            setattr(rig, name, mock := stack.enter_context(kind(lambda: rig.now)))
            for variable, value in mock.variables.items():
                monkeypatch.setenv(variable, value)
        yield rig


def with_source(entry, story, **own):
    """What `story` gives for the source of `entry` and the settings of its area."""
    settings = configured({"areas": {"a": {"sources": [entry], **own}}}).areas["a"]

    async def run():
        connections = Connections()
        try:
            return await story(connections.open(settings)[entry], settings)
        finally:
            await connections.close()

    return asyncio.run(run())


def table(rig, entry, start, end, read=fetching.history, **own):
    """The tidy table of one source between two times in UTC, indexed by time."""
    span = range(at(start), at(end))
    rows = with_source(entry, lambda one, settings: read(one, settings, span, rig.now), **own)
    return tidy(rows).set_index("time")

"""Fills an archive from the topics. What it holds already stays as it is.

Forecasts and alerts are read as they were sent. Readings, positions and prices come from a replay
of the input, since only the engine knows net load, faults and the tariff's prices.
"""

from collections import Counter
from collections.abc import Collection

import msgspec

from ...engine import Config
from ...engine.core.targets import Target
from ...state.archive import ArchiveWriter, Entry
from ..formats.archived import decode_entry
from ..formats.wire import INPUT_TOPICS, UNPUBLISHED, Outgoing
from ..settings import ServiceSettings
from ..worker.live_area import LiveArea
from .history import reading, unread
from .replay import Replay

ENTRIES_AT_ONCE = 5_000


async def refill(
    config: Config, settings: ServiceSettings, writer: ArchiveWriter
) -> tuple[Counter[str], list[str]]:
    """How many entries of each kind were found, and notes on what could not be had."""
    filling, problems = _Filling(writer), list[str]()
    async with reading(settings, ("forecasts.ham", "forecasts.dam", "alerts")) as outputs:
        firsts = await outputs.beginnings()
        async for message in outputs.merged(unread(firsts, await outputs.ends())):
            filling.add(Outgoing(message.origin.topic, None, message.value))
    filling.flush()
    async with reading(settings, INPUT_TOPICS) as inputs:
        firsts |= await inputs.beginnings()
        replay = _ArchiveReplay(config, settings, problems, filling)
        await replay.run(inputs, unread(firsts, await inputs.committed()))
    cut = sorted({tp.topic for tp, first in firsts.items() if first})
    notes = [f"retention has deleted the oldest messages of {topic}" for topic in cut]
    if strays := filling.found.pop("unusable", 0):
        notes.append(
            f"{strays:,} messages on the output topics are not gridahead's, and were left out"
        )
    return filling.found, notes + problems


class _Filling:
    def __init__(self, writer: ArchiveWriter) -> None:
        self.found = Counter[str]()
        self.traded: dict[str, Target | None] = {}
        self._writer, self._entries = writer, list[Entry]()

    def add(self, message: Outgoing) -> None:
        try:
            self._entries.append(entry := decode_entry(message))
        except (msgspec.MsgspecError, LookupError, TypeError, ValueError):
            self.found["unusable"] += 1
            return
        self.found[type(entry).__name__] += 1
        if len(self._entries) >= ENTRIES_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        self._writer.add(self._entries, self.traded)
        self._entries, self.traded = [], {}


class _ArchiveReplay(Replay):
    """Steps new areas, and keeps nothing of them but what they have for the archive."""

    def __init__(
        self, config: Config, settings: ServiceSettings, problems: list[str], filling: _Filling
    ) -> None:
        super().__init__(config, settings, problems)
        self._filling = filling

    async def open(self, name: str, partitions: Collection[int]) -> bool:
        return self._start(name, None, partitions)

    def dispose(self, area: LiveArea, output: list[Outgoing]) -> None:
        self._filling.traded[area.name] = area.stored.area.traded
        for message in output:
            if message.topic == UNPUBLISHED:
                self._filling.add(message)

    async def save(self) -> None:
        self._areas.clear()
        self._filling.flush()

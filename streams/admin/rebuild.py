"""Restores areas from the input topics, up to the group's committed offsets. It sends nothing."""

from collections.abc import Collection

from msgspec import Struct, field

from ...engine import Config
from ...state import Store
from ..formats.wire import INPUT_TOPICS, Outgoing
from ..settings import ServiceSettings
from ..worker.live_area import LiveArea
from ..worker.partition_markers import mark, unmarked
from .history import reading, unread
from .replay import Replay


class Rebuilt(Struct):
    """What a rebuild did."""

    restored: dict[str, int | None] = field(default_factory=dict)  # each area's watermark
    untouched: set[str] = field(default_factory=set)  # areas whose state was there already
    problems: list[str] = field(default_factory=list)
    cuts: list[str] = field(default_factory=list)  # what the topics no longer hold
    messages: int = 0


async def rebuild(
    config: Config, settings: ServiceSettings, store: Store, markers: Store
) -> Rebuilt:
    """Restore what `store` lacks, and let the workers that wait for it go on."""
    done = Rebuilt()
    async with reading(settings, INPUT_TOPICS) as history:
        lost = set(await unmarked(markers, {tp.partition for tp in history.tps}))
        reached = await history.beginnings()
        done.cuts = await history.compaction() + [
            f"retention has deleted the first {offset:,} messages in partition "
            f"{tp.partition} of {tp.topic}"
            for tp, offset in sorted(reached.items())
            if offset
        ]
        replay = StateReplay(config, settings, store, done, lost)
        # A worker that has just noticed the loss may yet commit its last offsets.
        while spans := unread(reached, await history.committed()):
            done.messages += await replay.run(history, spans)
            reached |= {tp: span.stop for tp, span in spans.items()}
            if not lost:
                break
        await mark(markers, lost)
    return done


class StateReplay(Replay):
    """Saves to `store`. An area that is there already is caught up if a partition is `lost`."""

    def __init__(
        self, config: Config, settings: ServiceSettings, store: Store, done: Rebuilt, lost: set[int]
    ) -> None:
        super().__init__(config, settings, done.problems)
        self._store, self._done, self._lost = store, done, lost

    async def open(self, name: str, partitions: Collection[int]) -> bool:
        record = await self._store.read(name)
        if record and self._lost.isdisjoint(partitions) and name not in self._done.restored:
            self._done.untouched.add(name)
            return False
        return self._start(name, record, partitions)

    def dispose(self, area: LiveArea, output: list[Outgoing]) -> None:
        """What `area` has answered was sent at the time, and is dropped."""

    async def save(self) -> None:
        while self._areas:
            name, area = self._areas.popitem()
            if area.changed and await self._store.commit([area.prepare()]) == [True]:
                self._done.restored[name] = area.stored.area.watermark
                self._done.untouched.discard(name)
            elif name not in self._done.restored:
                self._done.untouched.add(name)

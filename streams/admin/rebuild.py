"""Restores areas from the input topics, up to the group's committed offsets. It sends nothing.

An area's messages may lie in several partitions: some were added, or its producers hash keys in
different ways. So one pass finds where each area has any, and a second replays them.
"""

from collections import defaultdict
from collections.abc import Collection
from contextlib import AsyncExitStack

from aiokafka.errors import KafkaError
from msgspec import Struct, field

from ...engine import Config, GridaheadError, Reading
from ...state import Record, Store
from ..formats.messages import Message, ServiceUnavailable, wall_clock
from ..formats.wire import INPUT_TOPICS, Outgoing, decode_events
from ..settings import ServiceSettings
from ..transport.causes import cause_of
from ..worker.live_area import LiveArea
from ..worker.partition_markers import mark, unmarked
from .history import History, Spans, unread

AREAS_AT_ONCE = 250  # that are held in memory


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
    try:
        async with AsyncExitStack() as stack:
            history = History(settings)
            await history.connect(stack)
            partitions = {tp.partition for tp in history.tps}
            lost = set(await unmarked(markers, partitions))
            reached = await history.beginnings()
            done.cuts = await history.compaction() + [
                f"retention has deleted the first {offset:,} messages in partition "
                f"{tp.partition} of {tp.topic}"
                for tp, offset in sorted(reached.items())
                if offset
            ]
            # A worker that has just noticed the loss may yet commit its last offsets.
            while spans := unread(reached, await history.committed()):
                await restore(history, spans, Replay(config, settings, store, done, lost))
                reached |= {tp: span.stop for tp, span in spans.items()}
                if not lost:
                    break
            await mark(markers, lost)
    except (KafkaError, OSError) as error:
        failure = f"cannot read the broker at {settings.broker}"
        raise ServiceUnavailable(f"{failure}: {cause_of(error)}") from None
    return done


async def restore(history: History, spans: Spans, replay: "Replay") -> None:
    """Give `replay` every area's messages in `spans`, some areas at a time."""
    places = defaultdict[str, set[int]](set)
    async for message in history.merged(spans):
        replay.done.messages += 1
        decoded = decode_events(message.origin.topic, message.value, message.key)
        if decoded.area and decoded.events:
            places[decoded.area].add(message.origin.partition or 0)
    names = sorted(places, key=lambda name: sorted(places[name]))
    for first in range(0, len(names), AREAS_AT_ONCE):
        group = names[first : first + AREAS_AT_ONCE]
        wanted = {
            at for name in group if await replay.open(name, places[name]) for at in places[name]
        }
        async for message in history.merged(
            {tp: spans[tp] for tp in spans if tp.partition in wanted}
        ):
            replay.take(message)
        await replay.save()


class Replay:
    """Steps some areas. One that is in the store is caught up if a partition of its is `lost`."""

    def __init__(
        self, config: Config, settings: ServiceSettings, store: Store, done: Rebuilt, lost: set[int]
    ) -> None:
        self.done = done
        self._config, self._settings, self._store, self._lost = config, settings, store, lost
        self._areas: dict[str, LiveArea] = {}
        self._saved_until: dict[str, dict[str, int]] = {}  # each area's timestamps, by topic

    async def open(self, name: str, partitions: Collection[int]) -> bool:
        """Whether the area, which has messages in `partitions`, is to take them."""
        record = await self._store.read(name)
        if record and self._lost.isdisjoint(partitions) and name not in self.done.restored:
            self.done.untouched.add(name)
            return False
        return self.start(name, record, partitions)

    def start(self, name: str, record: Record | None, partitions: Collection[int]) -> bool:
        try:
            area = LiveArea(name, self._config.for_area(name), record, self._settings)
        except GridaheadError as error:
            self.done.problems.append(str(error))
            return False
        area.home, self._areas[name] = record.group if record else min(partitions), area
        self._saved_until[name] = {topic: area.taken_until(topic) for topic in INPUT_TOPICS}
        return True

    def take(self, message: Message) -> None:
        decoded = decode_events(message.origin.topic, message.value, message.key)
        if not (area := self._areas.get(decoded.area or "")) or not decoded.events:
            return
        # Release 0.1 took a copy of such a message in the area's own partition, and not itself.
        is_old = message.timestamp <= self._saved_until[area.name][message.origin.topic]
        if is_old and not area.has_read(message.origin):
            return
        unsent = len(area.stored.outbox)
        starts = (1000 * e.time for _, e in decoded.events if isinstance(e, Reading))
        if message.timestamp in starts:  # so stamped, it was sent once its interval had ended
            ended = message.timestamp + 1000 * area.stored.area.settings.interval_seconds
            message.arrived = min(ended, wall_clock())
        try:
            area.apply(message, decoded.events, beside=[area.home])
        except Exception as error:  # one area's failure must not keep the others waiting
            self.done.problems.append(f"area {area.name!r} was not restored: {error!r}")
            del self._areas[area.name]
        area.take_outputs()
        self.dispose(area, area.unsent[unsent:])
        del area.stored.outbox[unsent:]

    def dispose(self, area: LiveArea, output: list[Outgoing]) -> None:
        """What `area` has answered was sent at the time, and is dropped."""

    async def save(self) -> None:
        while self._areas:
            name, area = self._areas.popitem()
            if area.changed and await self._store.commit([area.prepare()]) == [True]:
                self.done.restored[name] = area.stored.area.watermark
                self.done.untouched.discard(name)
            elif name not in self.done.restored:
                self.done.untouched.add(name)

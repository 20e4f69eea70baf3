"""Steps areas through the messages that the input topics hold. It sends nothing.

An area's messages may lie in several partitions: some were added, or its producers hash keys in
different ways. So one pass finds where each area has any, and a second replays them.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection

from ...engine import Config, GridaheadError, Reading
from ...state import Record
from ..formats.messages import Message, wall_clock
from ..formats.wire import INPUT_TOPICS, Outgoing, decode_events
from ..settings import ServiceSettings
from ..worker.live_area import LiveArea
from .history import History, Spans

AREAS_AT_ONCE = 250  # that are held in memory


class Replay(ABC):
    """A subclass says what each area starts from, and what is kept of it.

    An area that cannot be opened or stepped is left out, and named in `problems`.
    """

    def __init__(self, config: Config, settings: ServiceSettings, problems: list[str]) -> None:
        self._config, self._settings, self._problems = config, settings, problems
        self._areas: dict[str, LiveArea] = {}
        self._saved_until: dict[str, dict[str, int]] = {}  # each area's timestamps, by topic

    @abstractmethod
    async def open(self, name: str, partitions: Collection[int]) -> bool:
        """Whether the area, which has messages in `partitions`, is to take them. See `_start`."""

    @abstractmethod
    def dispose(self, area: LiveArea, output: list[Outgoing]) -> None:
        """Take what `area` has answered to one message."""

    @abstractmethod
    async def save(self) -> None:
        """Let go of the open areas, which have had all their messages."""

    async def run(self, history: History, spans: Spans) -> int:
        """Replay the messages in `spans`, some areas at a time. Returns how many there are."""
        places, count = defaultdict[str, set[int]](set), 0
        async for message in history.merged(spans):
            count += 1
            decoded = decode_events(message.origin.topic, message.value, message.key)
            if decoded.area and decoded.events:
                places[decoded.area].add(message.origin.partition or 0)
        names = sorted(places, key=lambda name: sorted(places[name]))
        for first in range(0, len(names), AREAS_AT_ONCE):
            wanted = set[int]()
            for name in names[first : first + AREAS_AT_ONCE]:
                if await self.open(name, places[name]):
                    wanted |= places[name]
            own = {tp: span for tp, span in spans.items() if tp.partition in wanted}
            async for message in history.merged(own):
                self.take(message)
            await self.save()
        return count

    def take(self, message: Message) -> None:
        decoded = decode_events(message.origin.topic, message.value, message.key)
        if not (area := self._areas.get(decoded.area or "")) or not decoded.events:
            return
        # Release 0.1 took a copy of such a message in the area's own partition, and not itself.
        is_old = message.timestamp <= self._saved_until[area.name][message.origin.topic]
        if is_old and not area.offsets.has_read(message.origin):
            return
        unsent = len(area.outbox)
        starts = (1000 * e.time for _, e in decoded.events if isinstance(e, Reading))
        if message.timestamp in starts:  # so stamped, it was sent once its interval had ended
            ended = message.timestamp + 1000 * area.stored.area.settings.interval_seconds
            message.arrived = min(ended, wall_clock())
        try:
            area.apply(message, decoded.events, beside=[area.home])
        except Exception as error:  # one area's failure must not keep the others waiting
            self._problems.append(f"area {area.name!r} was not restored: {error!r}")
            del self._areas[area.name]
        area.outbox.take_outputs()
        self.dispose(area, area.outbox.unsent[unsent:])
        del area.stored.outbox[unsent:]

    def _start(self, name: str, record: Record | None, partitions: Collection[int]) -> bool:
        try:
            area = LiveArea(name, self._config.for_area(name), record, self._settings)
        except GridaheadError as error:
            self._problems.append(str(error))
            return False
        area.home, self._areas[name] = record.group if record else min(partitions), area
        self._saved_until[name] = {topic: area.offsets.taken_until(topic) for topic in INPUT_TOPICS}
        return True

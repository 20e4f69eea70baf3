"""The rules that a stream adds to an area: redelivery, the wait for weather, and the wall clock.

They go by when each message was sent, not by when it is processed, so that catching up gives what
the live run would have given.
"""

from collections import deque

import msgspec
from msgspec import Struct

from ..engine import Alert, AreaSettings, Event, Forecast, InvalidEvent, Notice, Output, Reading
from ..engine.calendar import Calendar
from ..engine.events import checked
from ..engine.outputs import iso
from ..state import Record, StoredArea, Write
from .messages import Message
from .settings import ServiceSettings
from .wire import Origin, Outgoing, Refusal, encode_dead_letter, encode_events, encode_output

MOST_WAITING = 200  # readings of one area; one more ends the wait of the first
CLOCK_SKEW = 300  # seconds by which a meter's clock may run ahead of ours
# A meter whose readings are older than this when sent, `meter_delay` apart, is replaying history.
LIVE_AGE = 2 * 86_400  # seconds

_WAITING = "waiting:"  # begins the mark of a waiting reading, whose value is its place in the queue
_NOTICE_REASONS = {
    "too_old": "the reading is older than the history that the area keeps",
    "far_future": "the reading lies far ahead of the area's other readings",
}
_decode_outgoing = msgspec.msgpack.Decoder(Outgoing).decode


class _Input(Struct, frozen=True, array_like=True):
    """Where and when an event came."""

    origin: Origin
    item: int | None
    sent: int


class LiveArea:
    """An area as a worker holds it. No gate is driven by the wall clock before `clock_starts`."""

    def __init__(
        self,
        name: str,
        settings: AreaSettings,
        record: Record | None,
        service: ServiceSettings,
        clock_starts: int = 0,
    ) -> None:
        self.name = name
        self.stored = StoredArea(name, settings, record)
        self.changed = False  # since the last `prepare`
        self._area = self.stored.area
        self._marks = marks = self.stored.marks
        self._wall = service.clock == "wall"
        self._grace = round(1000 * service.grace)
        self._weather_wait = round(1000 * service.weather_wait)
        self._clock_starts = clock_starts
        self._outputs: list[Output] = []
        keys = sorted((key for key in marks if key.startswith(_WAITING)), key=marks.__getitem__)
        self._waiting = deque(
            msgspec.json.decode(key.removeprefix(_WAITING), type=tuple[Reading, _Input, int])[:2]
            for key in keys
        )

    @property
    def due(self) -> int | None:
        """When `tick` will next have something to do."""
        if self._waiting:
            return self._waiting[0][1].sent + self._weather_wait
        issue = self._area.next_issue
        if not self._wall or issue is None or not self._marks.get("live"):
            return None
        # While readings keep coming, however far behind, they alone set off the forecasts.
        return max(max(1000 * issue, self._marks["read_at"]) + self._grace, self._clock_starts)

    @property
    def unsent(self) -> list[Outgoing]:
        return [_decode_outgoing(entry) for entry in self.stored.outbox]

    def apply(self, message: Message, events: list[tuple[int | None, Event]]) -> list[Refusal]:
        """Take a message's events, unless it has been taken before. Returns those refused."""
        if not self._mark(message):
            return []
        self.changed = True
        self.tick(message.sent)
        refusals: list[Refusal] = []
        for item, event in events:
            source = _Input(message.origin, item, message.sent)
            try:
                if isinstance(event, Reading):
                    refusals += self._read(event, source, message.arrived)
                else:
                    self._area.handle(event)
            except InvalidEvent as error:
                refusals.append(self._refuse(str(error), event, source))
        while self._waiting and not self._area.awaits_weather(self._waiting[0][0]):
            self._learn(*self._waiting.popleft())
        return refusals

    def tick(self, now: int) -> None:
        """Do what is due, given that every message sent before `now` has been applied."""
        while (due := self.due) is not None and due <= now:
            self.changed = True
            if self._waiting:
                self._learn(*self._waiting.popleft())
            else:
                self._emit(self._area.advance((now - self._grace) // 1000))

    def prepare(self, partition: int) -> Write:
        for key in [key for key in self._marks if key.startswith(_WAITING)]:
            del self._marks[key]
        for place, waiting in enumerate(self._waiting):
            self._marks[_WAITING + msgspec.json.encode((*waiting, place)).decode()] = place
        self.changed = False
        return self.stored.prepare(partition)

    def take_outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def _mark(self, message: Message) -> bool:
        """Note how far the message's topic has been read. False if it was that far already."""
        origin, marks = message.origin, self._marks
        if origin.offset is None:
            return True
        place = f"{origin.topic}/{origin.partition}"
        offset, timestamp = f"offset:{place}", f"timestamp:{place}"
        # A topic that was made anew counts from 0 again, but its messages are later.
        if origin.offset <= marks.get(offset, -1) and message.timestamp <= marks[timestamp]:
            return False
        marks[offset] = origin.offset
        marks[timestamp] = max(message.timestamp, marks.get(timestamp, -1))
        return True

    def _read(self, reading: Reading, source: _Input, arrived: int) -> list[Refusal]:
        settings = self._area.settings
        if self._wall and reading.time + settings.interval_seconds > arrived // 1000 + CLOCK_SKEW:
            raise InvalidEvent(
                f"the interval that starts at {iso(reading.time)} has not ended yet; "
                "`time` is the start of an interval"
            )
        if not self._waiting and not (self._weather_wait and self._area.awaits_weather(reading)):
            return self._learn(reading, source)
        # Its sender should hear of a fault now, and not after the wait.
        Calendar(settings).step_starting(reading.time)
        checked("load", reading.load)
        checked("pv", reading.pv)
        self._waiting.append((reading, source))
        if len(self._waiting) > MOST_WAITING:
            self._learn(*self._waiting.popleft())
        return []

    def _learn(self, reading: Reading, source: _Input) -> list[Refusal]:
        before = self._area.watermark
        try:
            outputs = self._area.handle(reading)
        except InvalidEvent as error:
            return [self._refuse(str(error), reading, source)]
        if (watermark := self._area.watermark) is not None and watermark != before:
            age = source.sent // 1000 - watermark - 60 * self._area.settings.meter_delay
            self._marks.update(read_at=source.sent, live=int(age <= LIVE_AGE))
        return self._emit(outputs, (reading.time, source))

    def _emit(
        self, outputs: list[Output], cause: tuple[int, _Input] | None = None
    ) -> list[Refusal]:
        """Put `outputs` in the outbox. Returns the refusal, if any, of the reading in `cause`."""
        self._outputs += outputs
        refusals = []
        for output in outputs:
            if isinstance(output, Forecast | Alert):
                self._post(encode_output(output))
            elif isinstance(output, Notice) and output.kind in _NOTICE_REASONS:
                reason = f"{output.kind}: {_NOTICE_REASONS[output.kind]}"
                reading = Reading(output.time, output.load, output.pv)
                if cause and cause[0] == output.time:
                    refusals.append(self._refuse(reason, reading, cause[1]))
                else:  # the engine held it back, and its offset is no longer known
                    self._refuse(reason, reading, _Input(Origin("meter"), None, 0))
        return refusals

    def _refuse(self, reason: str, event: Event, source: _Input) -> Refusal:
        refusal = Refusal(reason, encode_events(self.name, event), source.item)
        self._post(encode_dead_letter(self.name, source.origin, refusal))
        return refusal

    def _post(self, message: Outgoing) -> None:
        self.stored.outbox.append(msgspec.msgpack.encode(message))

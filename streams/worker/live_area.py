"""The rules that a stream adds to an area: the wait for weather, and the wall clock.

They go by when each message was sent, not by when it is processed, so that catching up gives what
the live run would have given.
"""

import logging
from collections import deque
from collections.abc import Container, Sequence

import msgspec

from ...engine import (
    AreaSettings,
    Event,
    InvalidEvent,
    Reading,
    Report,
    Schedule,
    Weather,
)
from ...engine.core.outputs import iso
from ...engine.inputs.calendar import Calendar
from ...engine.inputs.coarse import CLOCK_SKEW, steps_of
from ...state import Record, StoredArea, Write
from ..formats.messages import Message
from ..formats.wire import (
    Outgoing,
    Refusal,
)
from ..settings import ServiceSettings
from .offsets import Offsets
from .outbox import Outbox, Source
from .records import DUE, NEVER, Change

MOST_WAITING = 200  # readings of one area; one more ends the wait of the first
# An area whose forecasts lag by more than this when a reading is sent is replaying history.
LIVE_AGE = 2 * 86_400  # seconds

_WAITING = "waiting:"  # begins the mark of a waiting reading, whose value is its place in the queue
log = logging.getLogger(__name__)

Events = list[tuple[int | None, Event]]  # each with its number, if it came in an array


class LiveArea:
    """An area as a worker holds it. No gate is driven by the wall clock before `clock_starts`.

    It reports to each of the `totals` that it is a member of.
    """

    stands_in = False

    def __init__(
        self,
        name: str,
        settings: AreaSettings,
        record: Record | None,
        service: ServiceSettings,
        clock_starts: int = 0,
        totals: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.stored = StoredArea(name, settings, record)
        self.home = 0  # the partition of its readings, whose worker keeps its gates
        self.changed = False  # since the last `prepare`
        # What else the next commit is to do.
        self.beside: dict[str, bytes | None] = {}  # chunks to write, or with None to remove
        self.damaged: Record | None = None  # a record to set aside
        self.ends_stand_in = False
        self._area = self.stored.area
        self._marks = marks = self.stored.marks
        self.offsets = Offsets(marks)
        self.outbox = Outbox(self.stored, totals, bool(service.archive_address), self.stands_in)
        self._wall = service.clock == "wall"
        self._grace = round(1000 * service.grace)
        self._weather_wait = round(1000 * service.weather_wait)
        # A total's gate comes after its members', and while it lags it waits for them to pause.
        self._member_wait = round(1000 * service.member_wait) if settings.members else None
        self._patience = self._grace if self._member_wait is None else self._member_wait
        self._grace += self._member_wait or 0
        self._clock_starts = clock_starts
        keys = sorted((key for key in marks if key.startswith(_WAITING)), key=marks.__getitem__)
        self._waiting = deque(
            msgspec.json.decode(key.removeprefix(_WAITING), type=tuple[Reading, Source, int])[:2]
            for key in keys
        )

    @property
    def due(self) -> int | None:
        """When `tick` will next have something to do."""
        gate = self._gate
        if self._waiting:
            sent = self._waiting[0][1].sent
            awaits = self._area.awaits_weather(self._waiting[0][0])  # a guest may have brought it
            end = sent + self._weather_wait if awaits else sent
            return gate if gate is not None and sent <= gate < end else end
        if gate is None and not self._area.awaits_member:
            return None
        # While readings keep coming, however far behind, they alone set off the forecasts.
        gate, read_at = gate or 0, self._marks.get("read_at", 0)
        if self._area.awaits_reading or gate <= read_at:
            gate = max(gate, read_at + self._patience)
        return max(gate, self._clock_starts + (self._member_wait or 0))

    @property
    def _gate(self) -> int | None:
        """When the next forecast must go out, if the wall clock drives it."""
        issue = self._area.next_issue
        if issue is None or not (self._wall and self._marks.get("live")):
            return None
        # Otherwise just after its time, so that what is sent at that very moment still counts.
        return 1000 * issue + (self._grace if self._area.awaits_reading else 1)

    def apply(self, message: Message, events: Events, beside: Container[int] = ()) -> list[Refusal]:
        """Take a message's events, unless it has been taken before. Returns those refused.

        It comes in the order of sending with the messages of the partitions `beside` its own. If
        the home is not among them it is a guest, which informs the area and moves no clock.
        """
        if not self.offsets.take(message):
            return []
        self.changed = True
        partition = message.origin.partition or 0
        if partition != self.home and message.key and self._has_newer_reading(events):
            self.home = partition
        is_in_turn = self.home == partition or self.home in beside
        if is_in_turn:
            self.tick(message.sent)
        refusals: list[Refusal] = []
        for item, event in events:
            source = Source(message.origin, item, message.sent)
            try:
                if isinstance(event, Reading):
                    refusals += self._read(event, source, message.arrived)
                elif isinstance(event, Report):
                    self._hear(event, message)
                else:
                    sent_at = message.sent // 1000 if self._wall else None
                    self.outbox.emit(self.stored.handle(event, sent_at))
                    if isinstance(event, Schedule):
                        self.outbox.keep_terms(event, source)
                    self._start_unmetered(event, source)
            except InvalidEvent as error:
                refusals.append(self.outbox.refuse(str(error), event, source))
        while is_in_turn and self._waiting and not self._area.awaits_weather(self._waiting[0][0]):
            self._learn(*self._waiting.popleft())
        return refusals

    def tick(self, now: int) -> None:
        """Do what is due, given that every message sent before `now` has been applied."""
        while (due := self.due) is not None and due <= now:
            self.changed = True
            if self._waiting:
                self._learn(*self._waiting.popleft())
                continue
            if late := self._area.awaited_members:
                log.warning(
                    "total %r goes on without %d of its members, such as %r",
                    self.name,
                    len(late),
                    late[0],
                )
            reached = (now - self._grace) // 1000 if self._gate is not None else 0
            self.outbox.emit(self.stored.advance(max(reached, self._area.next_issue or 0)))

    def resume_clock(self, now: int) -> None:
        """Keep the gates of an area that has lost its marks, if its readings are recent."""
        if "live" not in self._marks and self._area.watermark is not None:
            self._marks.update(read_at=0, live=self._is_live(now))

    def prepare(self, in_full: bool = True) -> Write:
        """Unless `in_full`, it may hold the calls to the engine in place of their effect."""
        for key in [key for key in self._marks if key.startswith(_WAITING)]:
            del self._marks[key]
        for place, waiting in enumerate(self._waiting):
            self._marks[_WAITING + msgspec.json.encode((*waiting, place)).decode()] = place
        due, self.changed = self.due, False
        self._marks[DUE] = NEVER if due is None else due
        prepare = self.stored.prepare if in_full else self.stored.prepare_calls
        return self._completed(prepare(self.home))

    def change(self, in_full: bool) -> Change:
        """As `prepare`, with all else that the commit is to do."""
        in_full = in_full or self.stands_in or self.ends_stand_in or bool(self.beside)
        return Change(self.prepare(in_full), self.stands_in, self.damaged, self.ends_stand_in)

    def mark_sent(self, unsent: list[Outgoing]) -> Change:
        """The write that leaves only `unsent` in the outbox, right after a commit or opening."""
        self.outbox.leave(unsent)
        return Change(self._completed(self.stored.prepare_head(self.home)), self.stands_in)

    def committed(self) -> None:
        self.stored.committed()
        self.beside, self.damaged, self.ends_stand_in = {}, None, False

    def _completed(self, write: Write) -> Write:
        return msgspec.structs.replace(write, chunks=self.beside | write.chunks)

    def _has_newer_reading(self, events: Events) -> bool:
        """A correction may come from another producer, whose partition has no say in the gates."""
        known = max([self._area.watermark or 0, *(one.time + 1 for one, _ in self._waiting)])
        return any(isinstance(one, Reading | Report) and one.time >= known for _, one in events)

    def _is_live(self, now: int) -> int:
        last_issue = (self._area.next_issue or 0) - self._area.settings.interval_seconds
        return int(now // 1000 - last_issue <= LIVE_AGE)

    def _start_unmetered(self, event: Event, source: Source) -> None:
        """An area with monthly PV may never get a reading, so weather for the present starts it."""
        area, now = self._area, source.sent // 1000
        if not self._wall or area.settings.pv_meter != "monthly" or area.watermark is not None:
            return
        if isinstance(event, Weather) and event.time >= now:
            calendar = Calendar(area.settings)
            step = calendar.step_at(now) - area.settings.delay - 1
            self._learn(Reading(calendar.time_of(step)), source)

    def _read(self, reading: Reading, source: Source, arrived: int) -> list[Refusal]:
        settings = self._area.settings
        end = reading.time + 60 * (reading.reading_minutes or settings.interval)
        # Some producers stamp a message with the start of its interval, not the time of sending.
        now = min(arrived // 1000, source.sent // 1000 + end - reading.time)
        if self._wall and end > now + CLOCK_SKEW:
            raise InvalidEvent(
                f"the interval that starts at {iso(reading.time)} has not ended yet; "
                "`time` is the start of an interval"
            )
        if self._wall and (reading.received_at or 0) > arrived // 1000 + CLOCK_SKEW:
            raise InvalidEvent(f"received_at {iso(reading.received_at or 0)} lies in the future")
        if not self._waiting and not (self._weather_wait and self._area.awaits_weather(reading)):
            return self._learn(reading, source)
        # Its sender should hear of a fault now, and not after the wait.
        steps_of(reading, settings, Calendar(settings))
        self._waiting.append((reading, source))
        if len(self._waiting) > MOST_WAITING:
            self._learn(*self._waiting.popleft())
        return []

    def _hear(self, report: Report, message: Message) -> None:
        if self._wall and report.time > message.arrived // 1000 + LIVE_AGE:
            raise InvalidEvent(f"the report of {report.member!r} lies in the future")
        awaited = self._area.next_issue
        self.outbox.emit(self.stored.handle(report))
        is_live = self._is_live(message.sent)
        if awaited is None or report.time <= awaited or not (self._wall and is_live):
            self._marks["read_at"] = message.sent
        self._marks["live"] = is_live

    def _learn(self, reading: Reading, source: Source) -> list[Refusal]:
        area, sent_at = self._area, source.sent // 1000 if self._wall else None
        before = area.watermark, area.next_issue
        try:
            outputs = self.stored.handle(reading, sent_at)
        except InvalidEvent as error:
            return [self.outbox.refuse(str(error), reading, source)]
        if area.watermark is not None and (area.watermark, area.next_issue) != before:
            self._marks.update(read_at=source.sent, live=self._is_live(source.sent))
        return self.outbox.emit(outputs, (reading.time, source))

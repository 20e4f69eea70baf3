"""The object that steps one area. The stream and the backtest both run on it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from .core.errors import IncompatibleState, InvalidEvent, Unexplained
from .core.events import LAST_TIME, Event, Reading, Report, Schedule, Weather, check_time
from .core.kernel import Matrix
from .core.memory import Changes, Chunk, Memory, part_of
from .core.outputs import Forecast, Output
from .core.targets import Target
from .inputs.book import Book
from .migration.parts import EVERYTHING
from .settings import AreaSettings
from .stepping.outlook import outlook
from .stepping.replay import Replay
from .stepping.stepper import Stepper
from .stepping.timing import Timing
from .totals.gathering import Gathering
from .totals.outlook import outlook_sums
from .views.explanation import Explanation, explain
from .views.recent import Recent, recent
from .views.scenarios import Scenarios, draw

# The parts that hold what the area was told. The others are its stepper's, and can be replayed.
RECORDS = "book", "journal", "readings", "sequence", "members"
BOOK, JOURNAL, READINGS, SEQUENCE, MEMBERS = RECORDS
_PREFIXES = tuple(f"{part}." for part in RECORDS)


class Area:
    """Takes one area's events, and returns its forecasts and alerts.

    It reads no clock, so equal events give equal output, bit for bit. `saved` is a `snapshot`, or
    all that `take_changes` has returned so far.
    """

    def __init__(
        self, name: str, settings: AreaSettings, saved: Mapping[str, Chunk] | None = None
    ) -> None:
        self.name = name
        self.settings = settings
        records, learnt = _split(saved or {})
        self._records = Memory(0, records)
        book = Book(self._records.scope(BOOK))
        self._saved = set(learnt)  # the stepper's chunks that the caller holds,
        try:
            stepper = self._last_saved = Stepper(name, settings, book, learnt)  # and whose they are
        except IncompatibleState:
            # An earlier release may have kept a shorter history, or other experts.
            stepper, lost = Stepper.refitted(name, settings, book, learnt, settings)
            self._last_saved = None
            if lost:
                raise
        self._replay = Replay(name, stepper, book, self._records, is_new=not learnt)
        self._timing = Timing(name, self._replay, self._records.scope(SEQUENCE))
        self._calendar = stepper.calendar
        self._gathering = None
        if settings.members:
            self._gathering = Gathering(self._replay, self._timing, self._records.scope(MEMBERS))
        for chunk in self._records.unclaimed:
            raise IncompatibleState(f"these settings have no use for the saved {chunk}")

    @classmethod
    def refitted(
        cls,
        name: str,
        settings: AreaSettings,
        saved: Mapping[str, Chunk],
        former: AreaSettings,
        damaged: Collection[str] = (),
    ) -> tuple["Area", set[str]]:
        """All that can be kept of what was `saved` under `former` settings, and the parts lost.

        `damaged` names the chunks that could not be read.
        """
        if former.interval != settings.interval and not damaged:
            with suppress(IncompatibleState):  # the readings that wait cannot be carried over
                area = cls(name, former, saved)
                area.finish()
                saved = area.snapshot()
        (records, learnt), (unread, unlearnt) = _split(saved), _split(dict.fromkeys(damaged))
        lost = set(map(part_of, unread))
        book = Book(Memory(0))  # relearning goes by the history, which is already scaled by it
        stepper, more = Stepper.refitted(name, settings, book, learnt, former, unlearnt)
        dropped = lost - {BOOK}
        if EVERYTHING in more or former.interval != settings.interval:
            dropped |= {JOURNAL, READINGS, SEQUENCE, MEMBERS}
        if not settings.members:
            dropped.add(MEMBERS)
        if READINGS in dropped or not settings.revision_days:
            dropped.add(JOURNAL)
        kept = {key: chunk for key, chunk in records.items() if part_of(key) not in dropped}
        return cls(name, settings, kept | stepper.memory.snapshot()), lost | more

    @property
    def watermark(self) -> int | None:
        """The end of the last interval learnt from; None before the first reading."""
        stepper = self._stepper
        return self._calendar.time_of(stepper.now) if stepper.readings else None

    @property
    def next_issue(self) -> int | None:
        """The `issued_at` of the next forecast; None before the first reading."""
        stepper = self._stepper
        step = stepper.issued + 1 if stepper.readings else None
        step = self._gathering.inbox.next if self._gathering else step
        return None if step is None else self._calendar.time_of(step)

    @property
    def awaits_reading(self) -> bool:
        """Whether a reading that `meter_delay` promises for the next forecast is still to come."""
        return bool(self._gathering) or self._timing.awaits_reading

    @property
    def awaits_member(self) -> bool:
        """Whether it is a total whose next forecast some members have issued, and others not."""
        return bool(self._gathering and self._gathering.inbox.is_begun)

    @property
    def awaited_members(self) -> list[str]:
        """Those that a total's next forecast is waiting for."""
        return sorted(self._gathering.inbox.awaited) if self._gathering else []

    @property
    def traded(self) -> Target | None:
        """The target that `position` is for; None before the area has any."""
        return self._stepper.tracks.traded

    @property
    def firing(self) -> list[tuple[str, str, str]]:
        """The target, the kind, and the side or input of each open alert."""
        tracks = self._stepper.tracks.by_target.items()
        return [(target, *spell) for target, track in tracks for spell in track.alerts.firing]

    def handle(self, event: Event, sent_at: int | None = None) -> list[Output]:
        """Take one event. Raises InvalidEvent, having changed nothing, if it cannot be used.

        On a real clock, give the time `sent_at`. Nothing is then issued ahead of it, and it serves
        as the `received_at` of a reading that has none and comes sooner than promised.

        A new `position` gives the alerts that follow from it. They are dated by its `issued_at`,
        else by `sent_at`, else as the last forecast.
        """
        if isinstance(event, Report):
            return self.hear([event])
        if self._gathering and not isinstance(event, Schedule):
            if isinstance(event, Weather):
                return []  # its members have taken it into account
            raise InvalidEvent(f"{self.name!r} is a total: send its readings to its members")
        if isinstance(event, Reading):
            return self._timing.read(event, sent_at)
        check_time("time", event.time)
        if event.issued_at is not None:
            check_time("issued_at", event.issued_at)
        self._replay.keep(event)
        if not isinstance(event, Schedule) or event.position is None or self._timing.is_practising:
            return []
        alerts: list[Output] = [*self._stepper.rejudge(event, sent_at)]
        return self._gathering.named(alerts) if self._gathering else alerts

    def hear(self, reports: Iterable[Report]) -> list[Output]:
        """Take the `reports` of a total's members as having come together."""
        if not self._gathering:
            raise InvalidEvent(f"{self.name!r} has no members, and so takes no reports")
        return self._gathering.hear(reports)

    def advance(self, time: int) -> list[Output]:
        """Issue every forecast that is due by `time`, whether or not its reading has come."""
        return (self._gathering or self._timing).advance(self._calendar.step_at(time))

    def finish(self) -> list[Output]:
        """No more readings will come: learn from all that have, and report the strays."""
        return (self._gathering or self._timing).finish()

    def awaits_weather(self, reading: Reading) -> bool:
        """Whether the area has had weather, but has none yet for the interval of `reading`."""
        step, stepper = self._calendar.step_at(reading.time), self._stepper
        fresh = not stepper.readings or step >= stepper.now
        return fresh and stepper.timeline.lacks_weather(step)

    def bids(self) -> list[Forecast]:
        """Each DAM forecast of the last two weeks and beyond as it was issued, by target and day.

        One that was saved in format 1 has the `quality` "unknown".
        """
        tracks = () if self._timing.is_practising else self._stepper.tracks.by_target.values()
        return [bid for track in tracks for bid in track.bids.whole(track.model_name)]

    def outlook(
        self, time: int | None = None, members: Mapping[str, Sequence[Forecast]] | None = None
    ) -> list[Forecast]:
        """Each target, from the interval that holds `time` to the end of the next local day.

        It uses all that is known at `time`, which by default is that of the last issue, and changes
        nothing. Raises Unexplained before the first reading, if the area has gone past `time`, or
        if its last issue was over three days earlier. A total needs the outlooks of its `members`.
        """
        self._target(None)
        if time is not None and not 0 <= time < LAST_TIME:
            raise Unexplained("the time of an outlook must lie in the years 1970 to 2199")
        copy = Area(self.name, self.settings, self.snapshot())
        sums_for = partial(outlook_sums, self.settings, members or {}) if self._gathering else None
        return outlook(copy._replay, copy._timing, time, sums_for)

    def explain(
        self,
        start: int | None = None,
        end: int | None = None,
        target: Target | None = None,
        *,
        with_responses: bool = True,
    ) -> Explanation:
        """Split into parts the intervals from the one that holds `start`, up to `end`.

        That reaches a week back, and as far ahead as forecasts stand; the rest is left out. By
        default it is from the local day of the last reading on, and of what the meter reads.
        Changes nothing. Raises Unexplained if there is no such interval, or no structural model.
        It takes half as long without the `responses`.
        """
        calendar, now, target = self._calendar, self._stepper.now, self._target(target)
        today = calendar.steps_of(calendar.day_of(now - 1))
        first = today.start if start is None else calendar.step_at(start)
        stop = now + self._stepper.memory.rows if end is None else calendar.step_at(end - 1) + 1
        tracks, steps = self._stepper.tracks.by_target, range(first, stop)
        return explain(
            self.name, self.settings, calendar, tracks, target, now, steps, with_responses
        )

    def scenarios(self, count: int = 100, seed: int = 0, target: Target | None = None) -> Scenarios:
        """Equally likely paths through the day of the latest DAM forecast, under any model.

        Changes nothing. Raises Unexplained before the first such forecast.
        """
        track, now = self._stepper.tracks.by_target[self._target(target)], self._stepper.now
        return draw(self.name, self.settings, self._calendar, track, now, count, seed)

    def recent(self) -> dict[Target, Recent]:
        """Each target's last two weeks of readings, and its forecasts for them and beyond."""
        tracks = self._stepper.tracks.by_target if self._stepper.readings else {}
        where = self._calendar, self._stepper.timeline, self._stepper.now
        return {target: recent(track, *where) for target, track in tracks.items()}

    def surfaces(self, target: Target, seasons: int) -> dict[str, Matrix]:
        """Each term of a spline model, as `seasons` × 24 hours. Other models have none."""
        model = self._stepper.tracks.by_target[self._target(target)].model
        return getattr(model, "surfaces", lambda _: {})(seasons)

    def snapshot(self) -> dict[str, Chunk]:
        """A copy of the whole state."""
        self._replay.tidy()
        return dict(sorted((self._records.snapshot() | self._stepper.memory.snapshot()).items()))

    def take_changes(self) -> Changes:
        """The chunks that may have changed since the last call, with None for those now gone.

        They are views: encode them before the area takes another event.
        """
        self._replay.tidy()
        stepper, saved = self._stepper, self._saved
        changes = stepper.memory.take_changes()
        if stepper is not self._last_saved:  # a replay has replaced it
            self._last_saved, changes = stepper, dict.fromkeys(saved) | stepper.memory.snapshot()
        saved.update(changes)
        saved.difference_update([name for name, chunk in changes.items() if chunk is None])
        return changes | self._records.take_changes()

    @property
    def _stepper(self) -> Stepper:
        return self._replay.stepper

    def _target(self, target: Target | None) -> Target:
        """`target` if the area has it. By default, what its meter reads."""
        tracks = self._stepper.tracks.by_target
        if not (self._stepper.readings and tracks):
            raise Unexplained(f"area {self.name!r} has had no readings yet")
        if target is None:
            is_net = self.settings.meter == "net" and "net_load" in tracks
            return "net_load" if is_net else "load" if "load" in tracks else next(iter(tracks))
        if target not in tracks:
            raise Unexplained(f"area {self.name!r} has no {target!r}, only {', '.join(tracks)}")
        return target


def _split(chunks: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the RECORDS, and those of the stepper."""
    records = {name: chunk for name, chunk in chunks.items() if name.startswith(_PREFIXES)}
    return records, {name: chunk for name, chunk in chunks.items() if name not in records}

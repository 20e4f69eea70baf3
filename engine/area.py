"""The object that steps one area. The stream and the backtest both run on it."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from .core.errors import IncompatibleState, InvalidEvent, Unexplained
from .core.events import Event, MonthlyTotal, Reading, Schedule, Weather, check_time, checked
from .core.frame import HISTORY_DAYS
from .core.kernel import Matrix, Vector
from .core.memory import PAGE, Changes, Chunk, Memory, part_of
from .core.outputs import Notice, NoticeKind, Output
from .core.targets import Target
from .inputs.calendar import Calendar
from .inputs.ordering import ReadingOrder
from .inputs.timeline import LATE_DAYS, Timeline, window_rows
from .settings import AreaSettings
from .targets import format_1
from .targets.migration import Migration, is_learner, is_set_aside, model_of
from .targets.tracks import PV, Tracks
from .views.explanation import Explanation, explain
from .views.recent import Recent, recent
from .views.scenarios import Scenarios, draw

LONGEST_GAP_DAYS = 45  # a longer silence is skipped, and not forecast interval by interval

# The area's two clocks, as steps, and how many readings it has taken.
NOW = 0  # the next interval to learn from
ISSUED = 1  # the interval at whose start forecasts were last issued
READINGS = 2
_NO_READING = np.full(2, np.nan)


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
        self._calendar = calendar = Calendar(settings)
        added = format_1.additions(saved or {}, settings)
        self._memory = memory = Memory(window_rows(settings), saved, added)
        self._clock = memory.array("clock", np.zeros(3, np.int64))
        self._order = ReadingOrder(settings, memory.scope("sequence"))
        self._timeline = Timeline(settings, calendar, memory)
        self._tracks = Tracks(name, settings, calendar, self._timeline, memory)
        for chunk in memory.unclaimed:
            if not is_set_aside(part_of(chunk), settings):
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
        blank = cls(name, settings)
        blank._tracks.open_for((*saved, *damaged))
        migration = Migration(blank._memory, saved, former, settings, damaged)
        area, lost = cls(name, settings, migration.chunks), migration.lost
        if not area._clock[READINGS]:
            return area, lost
        area._timeline.lay_out_calendar()
        kept = {part_of(chunk) for chunk in migration.chunks if ".answers/" not in chunk}
        for target, track in area._tracks.by_target.items():
            parts = (part_of(name) for name in area._memory.layout if name.startswith(f"{target}."))
            learners = set(filter(is_learner, parts))
            fresh, model = learners & lost, set(filter(model_of, learners))
            if former.model_for(target) != settings.model_for(target):
                fresh |= learners if kept.isdisjoint(model) else learners - model
            if fresh:
                track.relearn(fresh, area._clock.item(NOW))
            if model <= fresh or f"{target}.status" not in migration.chunks:
                track.count_history()
        return area, lost

    @property
    def watermark(self) -> int | None:
        """The end of the last interval learnt from; None before the first reading."""
        return self._calendar.time_of(self._clock.item(NOW)) if self._clock[READINGS] else None

    @property
    def next_issue(self) -> int | None:
        """The `issued_at` of the next forecast; None before the first reading."""
        step = self._clock.item(ISSUED) + 1
        return self._calendar.time_of(step) if self._clock[READINGS] else None

    @property
    def firing(self) -> list[tuple[str, str, str]]:
        """The target, the kind, and the side or input of each open alert."""
        tracks = self._tracks.by_target.items()
        return [(target, *spell) for target, track in tracks for spell in track.alerts.firing]

    def handle(self, event: Event) -> list[Output]:
        """Take one event. Raises InvalidEvent, having changed nothing, if it cannot be used."""
        check_time("time", event.time)
        if isinstance(event, Reading):
            values = np.array([checked("load", event.load), checked("pv", event.pv)])
            return self._read(self._calendar.step_starting(event.time), values)
        if event.issued_at is not None:
            check_time("issued_at", event.issued_at)
        estimator = self._tracks.estimator
        if isinstance(event, MonthlyTotal) or (
            isinstance(event, Schedule) and event.sub_area is not None
        ):
            if estimator is None:
                raise InvalidEvent('pv_energy and sub_area need the setting pv_meter = "monthly"')
            estimator.add(estimator.report_of(event))
        elif estimator and isinstance(event, Schedule) and event.pv_capacity is not None:
            report = estimator.report_of(event)
            self._keep(event)
            estimator.add(report)
        else:
            self._keep(event)
        return []

    def advance(self, time: int) -> list[Output]:
        """Issue every forecast that is due by `time`, whether or not its reading has come."""
        if not self._clock[READINGS]:
            return []
        step = self._calendar.step_at(time)
        return self._release(step - self.settings.delay - 1) + self._issue_until(step)

    def finish(self) -> list[Output]:
        """No more readings will come: take those held back after a gap, and report the strays."""
        reach = self._expected + LONGEST_GAP_DAYS * self.settings.per_day
        outputs = self._release(reach)
        return outputs + self._give_up(self._expected)

    def awaits_weather(self, reading: Reading) -> bool:
        """Whether the area has had weather, but has none yet for the interval of `reading`."""
        step = self._calendar.step_at(reading.time)
        fresh = not self._clock[READINGS] or step >= self._clock[NOW]
        return fresh and self._timeline.lacks_weather(step)

    def explain(
        self, start: int | None = None, end: int | None = None, target: Target | None = None
    ) -> Explanation:
        """Split into parts the intervals from the one that holds `start`, up to `end`.

        That reaches a week back, and as far ahead as forecasts stand; the rest is left out. By
        default it is from the local day of the last reading on, and of what the meter reads.
        Changes nothing. Raises Unexplained if there is no such interval, or no structural model.
        """
        calendar, now, target = self._calendar, self._clock.item(NOW), self._target(target)
        today = calendar.steps_of(calendar.day_of(now - 1))
        first = today.start if start is None else calendar.step_at(start)
        stop = now + self._memory.rows if end is None else calendar.step_at(end - 1) + 1
        tracks = self._tracks.by_target
        return explain(self.name, self.settings, calendar, tracks, target, now, range(first, stop))

    def scenarios(self, count: int = 100, seed: int = 0, target: Target | None = None) -> Scenarios:
        """Equally likely paths through the day of the latest DAM forecast, under any model.

        Changes nothing. Raises Unexplained before the first such forecast.
        """
        track, now = self._tracks.by_target[self._target(target)], self._clock.item(NOW)
        return draw(self.name, self.settings, self._calendar, track, now, count, seed)

    def recent(self) -> dict[Target, Recent]:
        """Each target's last two weeks of readings, and its forecasts for them and beyond."""
        tracks = self._tracks.by_target if self._clock[READINGS] else {}
        where = self._calendar, self._timeline.start, self._clock.item(NOW)
        return {target: recent(track, *where) for target, track in tracks.items()}

    def surfaces(self, target: Target, seasons: int) -> dict[str, Matrix]:
        """Each term of a spline model, as `seasons` × 24 hours. Other models have none."""
        model = self._tracks.by_target[self._target(target)].model
        return getattr(model, "surfaces", lambda _: {})(seasons)

    def snapshot(self) -> dict[str, Chunk]:
        """A copy of the whole state."""
        return self._memory.snapshot()

    def take_changes(self) -> Changes:
        """The chunks that may have changed since the last call, with None for those now gone.

        They are views: encode them before the area takes another event.
        """
        return self._memory.take_changes()

    @property
    def _expected(self) -> int:
        """The interval whose reading sets off the next forecast."""
        return max(self._clock.item(ISSUED) - self.settings.delay, self._clock.item(NOW))

    def _target(self, target: Target | None) -> Target:
        """`target` if the area has it. By default, what its meter reads."""
        tracks = self._tracks.by_target
        if not (self._clock[READINGS] and tracks):
            raise Unexplained(f"area {self.name!r} has had no readings yet")
        if target is None:
            is_net = self.settings.meter == "net" and "net_load" in tracks
            return "net_load" if is_net else "load" if "load" in tracks else "pv"
        if target not in tracks:
            raise Unexplained(f"area {self.name!r} has no {target!r}, only {', '.join(tracks)}")
        return target

    def _keep(self, event: Weather | Schedule) -> None:
        now, issued, readings = self._clock.tolist()
        # A first reading may prove to have a wrong timestamp, so no input is dropped on its word.
        now, as_of = (now, self._calendar.time_of(issued)) if readings > 1 else (None, 0)
        self._timeline.inputs.add(event, self._calendar.step_at(event.time), now, as_of)

    def _read(self, step: int, values: Vector) -> list[Output]:
        now, _, readings = self._clock.tolist()
        # A first reading that proves to lie far in the future had a wrong timestamp.
        if not readings or (readings == 1 and step < now - self.settings.per_day):
            self._restart(step)
        elif step < now:
            self._order.note(step, values)
            return [self._amend(step, values)]
        if step <= self._expected and not self._order and self._order.note(step, values):
            return self._accept(step, values)
        # A reading held early with this timestamp gives way, or is completed.
        confirmed = self._order.hold(step, values)
        in_turn = step <= self._expected
        outputs = self._release(step - 1 if in_turn else confirmed or 0)
        if step <= self._expected and self._order.is_whole(step):
            outputs += self._release(step)
        return outputs + self._give_up(step if in_turn else None)

    def _release(self, last: int) -> list[Output]:
        """Accept the held readings up to step `last`."""
        outputs: list[Output] = []
        while held := self._order.take(last):
            outputs += self._accept(*held)
        return outputs

    def _give_up(self, expected: int | None) -> list[Output]:
        strays = self._order.take_strays(expected)
        return [self._notice("far_future", step, values) for step, values in strays]

    def _accept(self, step: int, values: Vector) -> list[Output]:
        due = step + self.settings.delay + 1
        outputs = self._issue_until(due - 1)
        while self._clock.item(NOW) < step:
            outputs += self._learn(_NO_READING, due - 1)
        outputs += self._learn(values, due)
        self._clock[READINGS] += 1
        return outputs + self._issue_until(due)

    def _learn(self, values: Vector, due: int) -> list[Output]:
        now, issued, readings = self._clock.tolist()
        if readings and now % PAGE == 0:
            self._timeline.inputs.forget_before(now)
        as_of = self._calendar.time_of(max(due, issued))
        self._timeline.settle(now, values.item(PV), as_of)
        outputs = self._tracks.learn(now, values, as_of)
        self._clock[NOW] += 1
        self._timeline.move_to(now + 1)
        return outputs

    def _issue_until(self, last: int) -> list[Output]:
        settings, outputs = self.settings, []
        if last - self._clock.item(ISSUED) > LONGEST_GAP_DAYS * settings.per_day:
            self._restart(last - settings.delay)
        for step in range(self._clock.item(ISSUED) + 1, last + 1):
            if step - settings.delay - self._clock.item(NOW) > LATE_DAYS * settings.per_day:
                outputs += self._learn(_NO_READING, step)
            outputs += self._issue(step)
        return outputs

    def _issue(self, step: int) -> list[Output]:
        calendar, now = self._calendar, self._clock.item(NOW)
        today = calendar.gate_day(step)
        days = (
            [calendar.steps_of(today + 1 + i) for i in range(self.settings.days)] if today else []
        )
        last = days[-1][-1] if days else step + self.settings.ham_leads - 1
        self._timeline.preview(now, last, calendar.time_of(step))
        self._clock[ISSUED] = step
        return self._tracks.issue(step, now, days)

    def _restart(self, step: int) -> None:
        """Go on from `step` with an empty history, keeping what has been learnt."""
        self._clock[NOW], self._clock[ISSUED] = step, step + self.settings.delay
        self._timeline.move_to(step)

    def _amend(self, step: int, values: Vector) -> Notice:
        """Take a reading for an interval that is already closed."""
        if step < self._clock[NOW] - HISTORY_DAYS * self.settings.per_day:
            return self._notice("too_old", step, values)
        return self._notice(self._tracks.amend(step, values), step, values)

    def _notice(self, kind: NoticeKind, step: int, values: Vector) -> Notice:
        load, pv = (None if math.isnan(value) else value for value in values.tolist())
        return Notice(self.name, self._calendar.time_of(step), kind, load, pv)

"""The part of an area that learns and forecasts, one interval at a time and only forwards.

It decides nothing about when. So the same calls, made again with better readings, give the state
that the area would have had if those had come at first.
"""

import math
from collections.abc import Callable, Collection, Mapping

import numpy as np

from ..core.errors import IncompatibleState, InvalidEvent
from ..core.events import MonthlyTotal, Schedule, Weather
from ..core.memory import PAGE, Chunk, Memory, part_of
from ..core.outputs import Alert, Forecast, Output
from ..inputs.book import Book
from ..inputs.calendar import Calendar
from ..inputs.delays import Delays
from ..inputs.readings import Metered
from ..inputs.timeline import LATE_DAYS, Timeline, window_rows, window_start
from ..market.rejudging import Rejudging
from ..migration import format_1, holidays
from ..migration.interval import resampled
from ..migration.parts import is_learner, is_set_aside, model_of
from ..migration.refit import Migration
from ..migration.stages import stages
from ..settings import AreaSettings
from ..targets.issue import Issue
from ..targets.sums import Sums
from ..targets.tracks import Tracks

NOW, ISSUED, READINGS = range(3)

SumsFor = Callable[[list[range]], Sums]  # a total's, for the steps of HAM and of each day


class Stepper:
    """Raises IncompatibleState unless the `saved` chunks fit `settings`."""

    def __init__(
        self,
        name: str,
        settings: AreaSettings,
        book: Book,
        saved: Mapping[str, Chunk] | None = None,
    ) -> None:
        self.settings = settings
        self.calendar = calendar = Calendar(settings)
        added = format_1.additions(saved or {}, settings)
        self.memory = memory = Memory(window_rows(settings), saved, added)
        self._clock = memory.array("clock", np.zeros(3, np.int64))
        self._delays = Delays(settings, memory.scope("delays"))
        self.timeline = Timeline(settings, calendar, memory, book)
        self.tracks = Tracks(name, settings, calendar, self.timeline, memory)
        if added:
            holidays.renumber(memory, settings)
        for chunk in memory.unclaimed:
            if not is_set_aside(part_of(chunk), settings):
                raise IncompatibleState(f"these settings have no use for the saved {chunk}")
        if self.readings and memory.start != window_start(settings, self.now):
            raise IncompatibleState("these settings need a history of another length")

    @classmethod
    def refitted(
        cls,
        name: str,
        settings: AreaSettings,
        book: Book,
        saved: Mapping[str, Chunk],
        former: AreaSettings,
        damaged: Collection[str] = (),
    ) -> tuple["Stepper", set[str]]:
        """All that can be kept of what was `saved` under `former` settings, and the parts lost."""

        def blank(settings: AreaSettings) -> Memory:
            stepper = cls(name, settings, book)
            stepper.tracks.open_for((*saved, *damaged))
            return stepper.memory

        stepper, lost, is_format_1 = None, set(), bool(format_1.additions(saved, former))
        for stage in stages(former, settings):
            chunks, fresh = stepper.memory.snapshot() if stepper else saved, set()
            if stage.interval != former.interval:
                chunks, fresh = resampled(chunks, blank(former), blank(stage), former, stage)
                former = stage
            migration = Migration(blank(stage), chunks, former, stage, () if stepper else damaged)
            stepper = cls(name, stage, book, migration.chunks)
            if is_format_1:
                holidays.renumber(stepper.memory, former)
            stepper._relearn(migration, former, fresh)
            former, lost = stage, lost | migration.lost
        assert stepper is not None
        return stepper, lost

    @property
    def now(self) -> int:
        """The next step to learn from."""
        return self._clock.item(NOW)

    @property
    def issued(self) -> int:
        """The step at whose start forecasts were last issued."""
        return self._clock.item(ISSUED)

    @property
    def readings(self) -> int:
        """How many have been taken."""
        return self._clock.item(READINGS)

    def keep(self, event: Weather | Schedule | MonthlyTotal | Sums) -> None:
        """Take an input. Raises InvalidEvent, having changed nothing, if it cannot be used."""
        if isinstance(event, Sums):
            self.tracks.expect(event)
            return
        estimator = self.tracks.estimator
        if isinstance(event, MonthlyTotal) or (
            isinstance(event, Schedule) and event.sub_area is not None
        ):
            if estimator is None:
                raise InvalidEvent('pv_energy and sub_area need the setting pv_meter = "monthly"')
            estimator.add(estimator.report_of(event))
            return
        report = None
        if estimator and isinstance(event, Schedule) and event.pv_capacity is not None:
            report = estimator.report_of(event)
        now, issued, readings = self._clock.tolist()
        # A first reading may prove to have a wrong timestamp, so no input is dropped on its word.
        now, as_of = (now, self.calendar.time_of(issued)) if readings > 1 else (None, 0)
        step = self.calendar.step_at(event.time)
        self.timeline.inputs.add(event, step, now, as_of)
        if estimator and report:
            estimator.add(report)
        if isinstance(event, Schedule) and event.unit_confirmed:
            for track in self.tracks.by_target.values():
                track.units.confirm(step)

    def learn(self, metered: Metered, as_of: int, is_reading: bool) -> list[Output]:
        """Close the interval `now`, with the inputs known at `as_of`.

        `is_reading` counts it as a reading even if it has no value.
        """
        now, _, readings = self._clock.tolist()
        if readings and now % PAGE == 0:
            self.timeline.inputs.forget_before(now)
        self.timeline.settle(now, metered.pv, as_of)
        outputs = self.tracks.learn(now, metered, as_of)
        self._clock[NOW] = now + 1
        self.timeline.move_to(now + 1)
        if is_reading or not all(map(math.isnan, metered.values)):
            self._clock[READINGS] = readings + 1
            self._delays.hear()
        return outputs + self._judge_early_positions()

    def issue(self, step: int) -> list[Output]:
        """Issue what is due as `step` starts: HAM, and at a gate DAM and WEEK."""
        settings, calendar, now = self.settings, self.calendar, self.now
        self._clock[ISSUED] = step
        if step - settings.delay - now > LATE_DAYS * settings.per_day:
            return []  # the frame ends sooner. A journal made under a longer delay may ask this
        today = calendar.gate_day(step)
        days = [calendar.steps_of(today + 1 + i) for i in range(settings.days)] if today else []
        due = self._due(step, days, calendar.time_of(step))
        self.timeline.preview(now, step, due.last, due.as_of, is_gate=bool(days))
        return self.tracks.issue(due) + self._judge_early_positions()

    def look_ahead(
        self, step: int, days: list[range], as_of: int, sums_for: SumsFor | None = None
    ) -> list[Forecast]:
        """HAM from `step`, and day-ahead forecasts of what it leaves of `days`.

        They are filed as if they had been issued, so this is only for a copy.
        """
        end = step + self.settings.leads[-1]
        rest = [range(max(day.start, end), day.stop) for day in days if day.stop > end]
        gates = [self.calendar.gate_of(self.calendar.day_of(day.start) - 1) for day in rest]
        origins = [gate - self._delays.usual(gate) for gate in gates]
        due = self._due(step, rest, as_of)._replace(is_outlook=True, gate_origins=origins)
        if sums_for:
            self.tracks.expect(sums_for([due.hours, *rest]))
        self.timeline.preview(self.now, step, due.last, as_of, is_gate=False)
        return [output for output in self.tracks.issue(due) if isinstance(output, Forecast)]

    def rejudge(self, position: Schedule, sent_at: int | None) -> list[Alert]:
        """The alerts that follow from a `position` that has just been kept."""
        last, following = self.calendar.time_of(self.issued), self.calendar.time_of(self.issued + 1)
        is_far = self.calendar.step_at(position.time) > self.issued + self.settings.per_hour
        if is_far or (position.issued_at or 0) > following or not (judge := self._rejudging):
            return []
        return judge.at(min(max(position.issued_at or sent_at or 0, last), following))

    def restart(self, step: int, issued: int) -> None:
        """Go on from `step`, keeping what has been learnt. Far from `now`, the history is empty."""
        self._clock[NOW], self._clock[ISSUED] = step, issued
        self.timeline.move_to(step)

    def adopt_published(self, other: "Stepper | None") -> None:
        """What `other` has sent out stands in place of our own. With None, nothing does."""
        for target, track in self.tracks.by_target.items():
            track.adopt_published(other and other.tracks.by_target.get(target))

    @property
    def _rejudging(self) -> Rejudging | None:
        traded, tracks = self.tracks.traded, self.tracks.by_target
        return tracks[traded].rejudging if traded and traded in tracks else None

    def _judge_early_positions(self) -> list[Alert]:
        """A position may come before a forecast or a reading that is dated earlier than it is."""
        last = self.calendar.time_of(self.issued)
        if self.timeline.inputs.last_position <= last or not (judge := self._rejudging):
            return []
        return judge.between(last, last + self.settings.interval_seconds)

    def _due(self, step: int, days: list[range], as_of: int) -> Issue:
        settings, now = self.settings, self.now
        usual, allowed = self._delays.note(step, step - now, self.readings <= settings.per_day)
        origin, awaited = max(step - usual, now), max(step - allowed, now)
        return Issue(
            step, now, origin, awaited, range(step, step + settings.leads[-1]), days, as_of
        )

    def _relearn(self, migration: Migration, former: AreaSettings, fresh: set[str]) -> None:
        """Teach the history to the parts that `migration` lost or never had, and the `fresh`."""
        if not self.readings:
            return
        self.timeline.lay_out_calendar()
        kept = {part_of(chunk) for chunk in migration.chunks if ".answers/" not in chunk}
        for target, track in self.tracks.by_target.items():
            parts = (part_of(name) for name in self.memory.layout if name.startswith(f"{target}."))
            learners = set(filter(is_learner, parts))
            new, model = learners & (migration.lost | fresh), set(filter(model_of, learners))
            if former.model_for(target) != self.settings.model_for(target):
                new |= learners if kept.isdisjoint(model) else learners - model
            if new:
                track.relearn(new, self.now)
            if model <= new or f"{target}.status" not in migration.chunks:
                track.count_history()

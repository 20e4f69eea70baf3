"""One target of one area, from its readings to its forecasts and alerts."""

import math
import zlib
from collections.abc import Collection
from typing import ClassVar, NamedTuple

import numpy as np

from ..core import frame
from ..core.frame import Frame
from ..core.kernel import Matrix, Tensor, Vector, kernel
from ..core.memory import Memory
from ..core.outputs import Forecast, Market, Outcome, Output
from ..core.targets import Target
from ..filters.kalman import dot
from ..inputs import provisional
from ..inputs.calendar import Calendar
from ..inputs.history import History
from ..inputs.readings import MISSING, Metered
from ..inputs.screening import FaultDetector
from ..inputs.timeline import Timeline
from ..inputs.unit_jumps import UnitJumps
from ..market.alerts import Alerts
from ..market.positions import Bounds, Positions
from ..models.naive import Naive
from ..models.protocol import MEAN, NOTES, Request, ham_horizons
from ..settings import AreaSettings
from ..uncertainty.distribution import FIRST_CDF, SCALE
from .growth import Growth
from .relearn import Learners, lead_in

WARM_DAYS = 28  # of good readings, before which forecasts are marked as warming up
FIRST_DAY_ERROR = 0.15  # of the latest reading, which is the forecast until there is a day of them
FORECAST_REACH = 2.0  # times the largest recent value, which no forecast may pass
RESTING_ERROR = 0.001  # of the usual level, while the meter shows one value for days on end
STALE_WEATHER = 0.25  # of `frame.GUESSED`: about two hours past the last known weather
HEADROOM = 0.25  # of the largest reading, by which a quantile or a bid may pass the record

FAULTS = (None, "missing", "spike", "zero", "stuck")
GOOD_READINGS, LAST_FAULT, WENT_NEGATIVE = range(3)

Expectation = tuple[Vector, Vector, Matrix]  # the mean and scale in MW, and the CDF, of each point


class Issue(NamedTuple):
    """The forecasts that are due as `step` starts. All times are steps."""

    step: int
    now: int  # the next to be learnt
    origin: int  # models forecast from here. Estimates stand in for the readings from `now` on
    awaited: int  # the readings before this should have come
    hours: range  # of HAM
    days: list[range]  # of DAM and WEEK, at a gate

    @property
    def last(self) -> int:
        return max(self.hours[-1], self.days[-1][-1]) if self.days else self.hours[-1]


class Track:
    """The track of load. Those of PV and net load change what they have to."""

    target: ClassVar[Target] = "load"

    def __init__(
        self,
        area: str,
        settings: AreaSettings,
        calendar: Calendar,
        timeline: Timeline,
        memory: Memory,
    ) -> None:
        self._area, target = area, self.target
        self._settings = settings
        self._calendar = calendar
        self._timeline = timeline
        self._memory = memory
        self._seed = seed = zlib.crc32(target.encode())
        learners = Learners(settings, memory, seed, target)
        self.model, self._uncertainty = learners.model, learners.uncertainty
        self._answers, self._notes = learners.answers, learners.notes
        self._stand_in = Naive(settings, memory, seed)
        self.history = History(settings, memory.scope("history"))
        self.alerts = Alerts(area, target, memory.scope("alerts"))
        self._faults = FaultDetector(settings, self.history, memory.scope("screen"))
        self.units = UnitJumps(settings, self.history, memory.scope("units"), target == "pv")
        self._growth = Growth(settings, calendar, timeline, memory) if target == "load" else None
        self._offset = memory.array("offset", [0.0])  # of the last value from its DAM forecast
        self._status = memory.array("status", np.zeros(3, np.int64))
        self.positions = Positions(
            settings, timeline.conditions, self.alerts, memory, seller=target == "pv"
        )
        self.has_base = False  # whether a `base_forecast` is of this target
        self._model_name = settings.model_for("pv" if target == "pv" else "load")
        self._dam = settings.ham_leads
        self._leads = ham_horizons(settings)

    @property
    def answers(self) -> Tensor:
        """Rows × horizons × columns: what the model said of the intervals still to be learnt."""
        return self._answers.data

    def bounds(self, now: int, request: Request) -> Bounds:
        """No outcome that is requested is thought to lie beyond these. `now` is a row."""
        low, high = self.history.extremes.bounds(HEADROOM)
        if self.history.extremes.is_empty:
            low, high = -np.inf, np.inf
        elif self._growth:
            most = max(self._factors(now, request).max(), 1.0)
            low, high = low * most, high * most
        return low if self._status[WENT_NEGATIVE] else 0.0, high

    def learn(
        self, step: int, reading: float, as_of: int, metered: Metered = MISSING
    ) -> list[Output]:
        """Close the interval `step`, whose `reading` is NaN if there is none.

        `metered` says what revision to expect of it.
        """
        if math.isnan(reading) and not self._status[GOOD_READINGS]:
            return []
        row, history = step - self._timeline.start, self.history
        if self._growth:
            self._move_level(row, self._growth.reach(row))
        if history.ready:
            fault = self._take(row, reading, metered)
            view = self.frame(step)
            self.model.learn(view, self._answers.data[row])
            if history.observed.item(row):
                self._uncertainty.learn(view, self._answers.data[row], self._notes.data[row])
            if step % self._settings.per_day == 0 and self.target == "load":
                history.follow_drift(row + 1)
                history.follow_shape(row + 1)
        else:
            fault = "missing" if math.isnan(reading) else None
            history.record(row, reading, math.nan, observed=not fault)
            history.prime(row + 1)
            if history.ready and self.target == "load":
                history.follow_shape(row + 1)
        self._answers.clear(row)
        self._notes.clear(row)
        self._status[LAST_FAULT] = FAULTS.index(fault)
        if not fault:
            self._status[GOOD_READINGS] += 1
            if reading < 0:
                self._status[WENT_NEGATIVE] = True
        return self._review(step, reading, fault, as_of)

    def issue(self, due: Issue) -> list[Output]:
        """The forecasts that are `due`, and the alerts that follow from them."""
        start, history, step = self._timeline.start, self.history, due.step
        now = due.now - start
        self.positions.quoted.clear()
        if history.ready:
            level = history.level
            if self.units.release(step, now, self._status.item(GOOD_READINGS)):
                self._timeline.rescale_base(now, history.level / level)
                self._status[LAST_FAULT] = FAULTS.index(None)
            for row in range(now, due.origin - start):
                history.record(row, math.nan, history.bounded(row, self._estimate(row)), False)
        elif math.isnan(history.latest(now)):
            return []
        if self._growth:
            base = self._timeline.conditions[now : due.last + 1 - start, frame.BASE_FORECAST]
            base /= self._growth.ahead(now, now + len(base))
        view = self.frame(due.now)
        marks = self._marks(now, due.awaited - start)
        ahead = [
            self._forecast(view, due, "WEEK" if i else "DAM", day, self._dam + i, marks)
            for i, day in enumerate(due.days)
        ]
        ham = self._forecast(view, due, "HAM", due.hours, None, marks)
        time, last_awaited = ham.issued_at, self._calendar.time_of(due.awaited - 1)
        blind = view.conditions.item(step - start, frame.GUESSED) > STALE_WEATHER
        return [
            ham,
            *ahead,
            *self.positions.warn(ham),
            *self.alerts.stale(last_awaited, time, "meter", "missing_reading" in marks),
            *self.alerts.stale(time, time, "weather", blind),
            *self.alerts.unit(self._calendar.time_of(due.now - 1), time, self.units.factor),
        ]

    def adopt_published(self, other: "Track | None") -> None:
        """Take over the standing forecasts and open alerts of `other`; with None, drop ours."""
        self.positions.standing.adopt(other and other.positions.standing)
        self.alerts.adopt(other and other.alerts)

    def frame(self, now: int) -> Frame:
        history, timeline = self.history, self._timeline
        row, per_hour = now - timeline.start, self._settings.per_hour
        return Frame(
            timeline.conditions,
            history.values,
            history.observed,
            history.level,
            row,
            per_hour,
            history.bend,
            timeline.as_issued,
        )

    def relearn(self, parts: Collection[str], now: int) -> None:
        """Start these parts of the model or the uncertainty again, from the history."""
        source = self._memory.blank(lead_in(self._settings))
        learners = Learners(self._settings, source, self._seed, self.target)
        if self.history.ready:
            learners.train(self._calendar, self.frame(now), self._timeline.start)
        self._memory.reset(parts, source)

    def count_history(self) -> None:
        """Count only the good readings that the history holds, so as to warm up again."""
        self._status[GOOD_READINGS] = (self.history.observed == 1).sum()

    def _marks(self, now: int, awaited: int) -> list[str]:
        """What `quality` is to say of the readings, which are due before the row `awaited`."""
        fault = self._latest_fault(now, awaited)
        return [f"{fault}_reading"] * bool(fault) + ["unit_change"] * bool(self.units.factor)

    def _latest_fault(self, now: int, awaited: int) -> str | None:
        return "missing" if awaited > now else FAULTS[self._status.item(LAST_FAULT)]

    def _recover(self, view: Frame) -> bool:
        """Start again each part whose state is not finite. False if there is none."""
        sound = self._memory.blank()
        Learners(self._settings, sound, self._seed, self.target)
        if broken := self._memory.broken(sound):
            self.relearn(broken, self._timeline.start + view.now)
        return bool(broken)

    def _answer(self, view: Frame, request: Request) -> tuple[Matrix, bool]:
        """The model's answer, and whether the naive has had to stand in for it."""
        answer = self.model.forecast(view, request)
        # A model's own columns count too: an expert that it leaves out shows only there.
        if not math.isfinite(largest := _largest(answer)):
            self._recover(view)
            if not np.isfinite(answer[:, :NOTES]).all():
                answer[:] = np.nan
                answer[:, :NOTES] = self._stand_in.forecast(view, request)
                return answer, True
        if not largest <= FORECAST_REACH:
            reach = FORECAST_REACH * max(np.abs(view.values[: view.now]).max(), 1.0)
            answer[:, MEAN] = answer[:, MEAN].clip(-reach, reach)
        return answer, False

    def _take(self, row: int, reading: float, metered: Metered) -> str | None:
        """Put `reading` in the history, or an estimate in its place. Returns its fault, if any."""
        history, level, expected = self.history, self.history.level, self._estimate(row)
        error = self._notes.data.item(row, 0, SCALE) * level
        day_ahead = self._answers.data.item(row, self._dam, MEAN) * level
        value = reading + metered.shift
        if self.units.holds(self._timeline.start + row, row, value, expected):
            fault = "spike"
        else:
            before = history.level
            fault = self._faults.judge(row, value, expected, error, day_ahead)
            if history.level != before and self._growth is not None:
                self._growth.note_shift(row, history.level / before)
        if history.level != level:
            self._timeline.rescale_base(row, history.level / level)
        if fault or value == self._faults.resting:
            history.record(row, reading, history.bounded(row, expected), observed=False)
        else:
            value = self._smoothed(row, value, metered.noise) if metered.noise else value
            history.record(row, reading, value, observed=True)
        if not fault and FAULTS[self._status.item(LAST_FAULT)] == "spike":
            self._faults.reconsider(row)
        offset = history.values.item(row) - day_ahead / level
        self._offset[0] = offset if offset == offset else 0.0
        return fault

    def _smoothed(self, row: int, value: float, noise: float) -> float:
        """The likeliest load in MW, given a provisional `value` and the `noise` of its revision."""
        level, dam = self.history.level, self._dam
        expected = (self._answers.data.item(row, dam, MEAN) + self._offset.item()) * level
        error = self._notes.data.item(row, dam, SCALE) * level
        if math.isnan(expected + error):
            return value
        return expected + provisional.gain(error, noise, self._settings.per_hour) * (
            value - expected
        )

    def _factors(self, now: int, request: Request) -> Vector:
        """The target's size in each row requested, over that at the history's level."""
        assert self._growth is not None
        end = request.first + len(request.horizons)
        return self._growth.ahead(now, end)[request.first - now :]

    def _move_level(self, row: int, ratio: float) -> None:
        if ratio != 1:
            self.history.grow(ratio)
            self._timeline.rescale_base(row, ratio)

    def _estimate(self, row: int) -> float:
        """The best guess at a reading, in MW: its last forecast, else the day before's value."""
        forecast = self._answers.data.item(row, 0, MEAN)
        if math.isnan(forecast):
            forecast = self.history.values.item(row - self._settings.per_day)
        return forecast * self.history.level

    def _forecast(
        self,
        view: Frame,
        due: Issue,
        market: Market,
        steps: range,
        horizon: int | None,
        marks: list[str],
    ) -> Forecast:
        """Forecast `steps` at one `horizon`, or with None at HAM's successive leads."""
        settings, start = self._settings, self._timeline.start
        horizons = self._leads if horizon is None else np.full(len(steps), horizon)
        request = Request(due.origin - start, steps.start - start, horizons)
        rows, quality = slice(request.first, request.first + len(steps)), marks.copy()
        if self._status[GOOD_READINGS] < WARM_DAYS * settings.per_day or not self.history.ready:
            quality.append("warming_up")
        if view.conditions.item(rows.stop - 1, frame.GUESSED) > 0:
            quality.append("missing_weather")

        means, scales, cdfs = self._expect(view, request, quality)
        bounds = self.bounds(view.now, request)
        points = self.positions.quote(request, means, scales, cdfs, bounds)
        time_of = self._calendar.time_of
        return Forecast(
            self._area,
            self.target,
            market,
            issued_at=time_of(due.step),
            model=self._model_name,
            quality=tuple(quality),
            start=time_of(steps.start),
            interval=settings.interval_seconds,
            points=points,
        )

    def _expect(self, view: Frame, request: Request, quality: list[str]) -> Expectation:
        """What to expect of each row requested. Adds any reasons for doubt to `quality`."""
        if not self.history.ready:
            means = np.full(len(request.horizons), self.history.latest(view.now))
            return means, FIRST_DAY_ERROR * np.abs(means), np.tile(FIRST_CDF, (len(means), 1))
        answer, failed = self._answer(view, request)
        if failed:
            quality.append("fallback")
        notes = self._uncertainty.assess(view, request, answer)
        cdfs = self._uncertainty.cdfs
        if not _is_sound(cdfs, notes) and self._recover(view):
            notes = self._uncertainty.assess(view, request, answer)
        self._answers.file(request, answer)
        self._notes.file(request, notes)
        means, scales = _in_mw(answer, notes, view.level)
        if not math.isnan(resting := self._faults.resting):
            quality.append("flat_meter")
            means[:], scales[:] = resting, RESTING_ERROR * view.level
        if self._growth:
            growth = self._factors(view.now, request)
            means, scales = means * growth, scales * growth
        return means, scales, self._uncertainty.distributions(notes)

    def _review(self, step: int, reading: float, fault: str | None, as_of: int) -> list[Output]:
        """Set a finished interval beside its forecasts and its position."""
        row, time, positions = (
            step - self._timeline.start,
            self._calendar.time_of(step),
            self.positions,
        )
        settled = positions.settle(row, time, math.nan if fault else reading, as_of)
        outcome = Outcome(
            self._area,
            self.target,
            time,
            actual=reading,
            fault=fault,
            standing=positions.standing.data[row].copy(),
            naive=self.history.earlier(row - 7 * self._settings.per_day),
            base_forecast=self._timeline.base_forecast if self.has_base else math.nan,
            position=positions.position(row),
            breach=settled.breach,
            cost=settled.cost,
            rates=settled.rates,
        )
        return [outcome, *settled.alerts]


@kernel
def _largest(answer: Matrix) -> float:
    """The size of the largest forecast in `answer`; NaN if any of its columns is not finite."""
    largest = total = 0.0
    for point in range(len(answer)):
        largest = max(largest, abs(answer[point, MEAN]))
        for column in range(answer.shape[1]):
            total += answer[point, column] ** 2
    return largest if np.isfinite(total) else np.nan


@kernel
def _is_sound(cdfs: Matrix, notes: Matrix) -> bool:
    values = cdfs.reshape(-1)
    return bool(np.isfinite(dot(values, values) + notes[:, SCALE].sum()))


@kernel
def _in_mw(answer: Matrix, notes: Matrix, level: float) -> tuple[Vector, Vector]:
    """Each point's forecast, and its expected absolute error."""
    return answer[:, MEAN] * level, notes[:, SCALE] * level

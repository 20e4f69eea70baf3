"""Issues one target's forecasts, and the alerts that follow from them."""

import math

import numpy as np

from ..core import frame
from ..core.frame import Frame
from ..core.kernel import Indices, Matrix, Vector, kernel
from ..core.memory import Memory
from ..core.outputs import Forecast, Market, Output
from ..core.targets import Target
from ..filters.kalman import dot
from ..inputs.calendar import Calendar
from ..inputs.timeline import Timeline
from ..market.bids import Bids
from ..market.positions import Bounds
from ..market.rejudging import Rejudging
from ..models.naive import Naive
from ..models.protocol import MEAN, NOTES, Request, ham_horizons
from ..settings import AreaSettings
from ..uncertainty.distribution import FIRST_CDF, SCALE
from .intake import FAULTS, GOOD_READINGS, LAST_FAULT, WENT_NEGATIVE, Intake
from .issue import Issue
from .relearn import Learners

WARM_DAYS = 28  # of good readings, before which forecasts are marked as warming up
FIRST_DAY_ERROR = 0.15  # of the latest reading, which is the forecast until there is a day of them
FORECAST_REACH = 2.0  # times the largest recent value, which no forecast may pass
RESTING_ERROR = 0.001  # of the usual level, while the meter shows one value for days on end
STALE_WEATHER = 0.25  # of `frame.GUESSED`: about two hours past the last known weather
HEADROOM = 0.25  # of the largest reading, by which a quantile or a bid may pass the record

Expectation = tuple[Vector, Vector, Matrix]  # the mean and scale in MW, and the CDF, of each point


class Track(Intake):
    """The track of load. Those of the other targets change what they have to."""

    def __init__(
        self,
        area: str,
        target: Target,
        settings: AreaSettings,
        calendar: Calendar,
        timeline: Timeline,
        memory: Memory,
    ) -> None:
        super().__init__(area, target, settings, calendar, timeline, memory)
        self._stand_in = Naive(settings, memory, self._seed)
        self._leads = ham_horizons(settings)
        self.model_name = settings.model_for("load" if target == "net_load" else target)
        points = self.positions.standing.data[:, self._dam]
        self.bids = Bids(area, self.target, settings, calendar, timeline, points, memory)
        self.rejudging = Rejudging(calendar, timeline, self.history, self.positions, self.alerts)

    def bounds(self, now: int, request: Request) -> Bounds:
        """No outcome that is requested is thought to lie beyond these. `now` is a row."""
        low, high = self.history.extremes.bounds(HEADROOM)
        if self.history.extremes.is_empty:
            low, high = -np.inf, np.inf
        elif self._growth:
            most = max(self._factors(now, request).max(), 1.0)
            low, high = low * most, high * most
        return low if self._status.item(WENT_NEGATIVE) else 0.0, high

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
        elif not self._can_begin(now):
            return []
        if self._growth:
            base = self._timeline.conditions[now : due.last + 1 - start, frame.BASE_FORECAST]
            base /= self._growth.ahead(now, now + len(base))
        view = self.frame(due.now)
        marks = self._marks(now, due.awaited - start)
        ahead = [
            self._forecast(*self._for_day(view, due, i), *day, marks)
            for i, day in enumerate(due.ahead(self._dam) if due.days else ())
        ]
        ham = self._forecast(view, due, "HAM", due.hours, self._leads, marks)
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
        self.positions.adopt(other and other.positions)
        self.bids.adopt(other and other.bids)
        self.alerts.adopt(other and other.alerts)

    def _can_begin(self, now: int) -> bool:
        """Whether there is anything to forecast from, before the history is ready."""
        return not math.isnan(self.history.latest(now))

    def _for_day(self, view: Frame, due: Issue, day: int) -> tuple[Frame, Issue]:
        """From what to forecast `due.days[day]`. Only an outlook ever needs other than these."""
        if not (due.is_outlook and getattr(self.model, "keeps_gate_origin", False)):
            return view, due
        start, origin, values = self._timeline.start, due.gate_origins[day], view.values.copy()
        for row in range(due.origin - start, origin - start):  # the gate is yet to come
            value = self._answers.data.item(row, self._dam, MEAN) + self._offset.item()
            values[row] = values[row - self._settings.per_day] if math.isnan(value) else value
        return view._replace(values=values), due._replace(origin=origin)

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

    def _factors(self, now: int, request: Request) -> Vector:
        """The target's size in each row requested, over that at the history's level."""
        assert self._growth is not None
        end = request.first + len(request.horizons)
        return self._growth.ahead(now, end)[request.first - now :]

    def _forecast(
        self,
        view: Frame,
        due: Issue,
        market: Market,
        steps: range,
        horizons: Indices,
        marks: list[str],
    ) -> Forecast:
        """Forecast `steps`, each at its place in `horizons`."""
        start, time_of = self._timeline.start, self._calendar.time_of
        request = Request(due.origin - start, steps.start - start, horizons)
        points, quality = self._quote(view, due, request, marks)
        return Forecast(
            self._area,
            self.target,
            market,
            issued_at=time_of(due.step),
            model=self.model_name,
            quality=tuple(quality),
            start=time_of(steps.start),
            interval=self._settings.interval_seconds,
            points=points,
        )

    def _quote(
        self, view: Frame, due: Issue, request: Request, marks: list[str]
    ) -> tuple[Matrix, list[str]]:
        """The points of a forecast, which then stand, and its `quality`."""
        quality = marks.copy()
        if self._is_warming_up or not self.history.ready:
            quality.append("warming_up")
        if view.conditions.item(request.first + len(request.horizons) - 1, frame.GUESSED) > 0:
            quality.append("missing_weather")
        means, scales, cdfs = self._expect(view, request, quality)
        bounds = self.bounds(view.now, request)
        points = self.positions.quote(
            request, means, scales, cdfs, bounds, due.as_of, due.is_outlook
        )
        return points, quality

    @property
    def _is_warming_up(self) -> bool:
        return self._status.item(GOOD_READINGS) < WARM_DAYS * self._settings.per_day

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
        means, scales = answer[:, MEAN] * view.level, notes[:, SCALE] * view.level
        if not math.isnan(resting := self._faults.resting):
            quality.append("flat_meter")
            means[:], scales[:] = resting, RESTING_ERROR * view.level
        if self._growth:
            growth = self._factors(view.now, request)
            means, scales = means * growth, scales * growth
        return means, scales, self._uncertainty.distributions(notes)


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

"""The tracks of PV and net load in an area whose PV is metered by the month."""

import math

import numpy as np

from ...core import frame
from ...core.frame import Frame
from ...core.kernel import Indices, Matrix, Tensor, Vector
from ...core.memory import Memory
from ...core.outputs import P10, P90, Forecast, Market, Output
from ...core.targets import Target
from ...inputs.calendar import Calendar
from ...inputs.readings import MISSING, Metered
from ...inputs.timeline import Timeline
from ...models.protocol import Request
from ...settings import AreaSettings
from ...uncertainty.distribution import FIRST_CDF
from ..issue import Issue
from ..net_track import BAND, NetTrack
from ..pv_track import PvTrack
from ..track import STALE_WEATHER, Expectation
from . import power
from .estimator import Estimator

MODEL = "pv-ensrf"
METER_DAYS = 2  # how long after their last reading the interval meters still take precedence
WARM_MONTHS = 3  # of totals, before which forecasts are marked as warming up
# No total shows how wrong one interval is. These are mean absolute errors, over the geometric mean
# of the estimate and of a clear sky's power:
IRRADIANCE_ERROR = 0.14
CLOUD_ERROR = 0.22  # with only cloud cover or a sky class
GUESS_ERROR = 0.3  # with no weather
LOW_SUN_ERROR = 0.013  # and this much of the capacity, which counts most at dawn and dusk


class MonthlyPvTrack(PvTrack):
    """Forecasts from monthly totals, except while there are readings for each interval."""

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
        self.estimator = Estimator(settings, calendar, memory.scope("monthly"))
        # The intervals since the last reading.
        self._unread = memory.scope("monthly").array("unread", [np.inf])

    @property
    def is_metered(self) -> bool:
        return self.history.ready and self._unread.item() <= METER_DAYS * self._settings.per_day

    def learn(
        self, step: int, reading: float, as_of: int, metered: Metered = MISSING
    ) -> list[Output]:
        weather = self._weather(step, step + 1, as_of, ended=True)
        self.estimator.record(step, weather[0])
        self.estimator.catch_up(as_of)
        self._unread[0] = self._unread.item() + 1 if math.isnan(reading) else 0
        outputs = super().learn(step, reading, as_of) if self._unread.item() < np.inf else []
        if self.is_metered or not math.isnan(reading):
            return outputs
        if self.estimator.capacities:
            estimate = self.estimator.power(step, weather).sum(axis=1)
            self._timeline.expect_pv(step - self._timeline.start, estimate)
        return []

    def issue(self, due: Issue) -> list[Output]:
        step, now = due.step, due.now
        time, start = self._calendar.time_of(step), self._timeline.start
        self.estimator.catch_up(due.as_of)
        if self.is_metered or not self.estimator.capacities:
            return super().issue(due)
        self.positions.quoted.clear()
        weather = self._weather(now, due.last + 1, due.as_of, ended=False)
        parts = self.estimator.power(now, weather)
        self._timeline.expect_pv(now - start, parts.sum(axis=1))
        scales = self._scales(now, parts.sum(axis=1), weather)

        def forecast(market: Market, steps: range, horizons: Indices) -> Forecast:
            rows = slice(steps.start - now, steps.stop - now)
            request = Request(now - start, steps.start - start, horizons)
            cdfs = np.tile(FIRST_CDF, (len(steps), 1))
            bounds = 0.0, float(self.estimator.capacity(steps.start, len(steps)).sum(axis=1).max())
            means = parts[rows].sum(axis=1)
            points = self.positions.quote(
                request, means, scales[rows], cdfs, bounds, due.as_of, due.is_outlook
            )
            doubts = {
                "monthly_meter": True,
                "warming_up": self.estimator.months < WARM_MONTHS,
                "missing_weather": weather[rows, :, power.GUESSED].any(),
            }
            return Forecast(
                self._area,
                "pv",
                market,
                issued_at=time,
                model=MODEL,
                quality=tuple(k for k in doubts if doubts[k]),
                start=self._calendar.time_of(steps.start),
                interval=self._settings.interval_seconds,
                points=points,
                sub_areas=dict(zip(sorted(self._settings.sub_areas), parts[rows].T, strict=False)),
            )

        ahead = [forecast(*day) for day in due.ahead(self._dam)]
        ham = forecast("HAM", due.hours, self._leads)
        blind = bool(weather[step - now, :, power.GUESSED].max() > STALE_WEATHER)
        return [
            ham,
            *ahead,
            *self.positions.warn(ham),
            *self.alerts.stale(time, time, "meter", False),
            *self.alerts.stale(time, time, "weather", blind),
        ]

    def _latest_fault(self, now: int, awaited: int) -> str | None:
        return super()._latest_fault(now, awaited) if self.is_metered else None

    def _weather(self, first: int, end: int, as_of: int, ended: bool) -> Tensor:
        """Steps × sub-areas × DRIVERS. The area's weather fills the gaps in a sub-area's own."""
        settings, timeline = self._settings, self._timeline
        shared = timeline.conditions[first - timeline.start : end - timeline.start]
        places: list[Matrix] = [
            timeline.inputs.localise(shared, settings.stations_of(name), first, as_of, ended)
            for name in sorted(settings.sub_areas)
        ]
        latitude = settings.latitude or 0.0
        return np.stack([power.drivers(rows, latitude) for rows in places or [shared]], axis=1)

    def _scales(self, first: int, means: Vector, weather: Tensor) -> Vector:
        """The mean absolute error to expect of `means`, which are from the step `first` on."""
        rows = self._timeline.conditions[first - self._timeline.start :][: len(means)]
        capacity = self.estimator.capacity(first, len(means)).sum(axis=1)
        clear = capacity * rows[:, frame.CLEAR_SKY] / 1000
        share = np.where(np.isnan(rows[:, frame.IRRADIANCE]), CLOUD_ERROR, IRRADIANCE_ERROR)
        share += (GUESS_ERROR - share) * weather[:, :, power.GUESSED].mean(axis=1)
        hourly = share * np.sqrt(means * clear) + np.minimum(LOW_SUN_ERROR * capacity, 3 * clear)
        return np.hypot(hourly, self.estimator.error * means)


class MonthlyNetTrack(NetTrack):
    """Behind a gross meter, net load is learnt from estimates, which hide the error of the PV."""

    @property
    def _is_estimated(self) -> bool:
        pv = self.parts["pv"]
        return self._settings.meter == "gross" and not (
            isinstance(pv, MonthlyPvTrack) and pv.is_metered
        )

    def learn(
        self, step: int, reading: float, as_of: int, metered: Metered = MISSING
    ) -> list[Output]:
        outputs = super().learn(step, reading, as_of)
        return outputs[1:] if self._is_estimated else outputs  # an estimate is no outcome to score

    def _expect(self, view: Frame, request: Request, quality: list[str]) -> Expectation:
        means, scales, cdfs = super()._expect(view, request, quality)
        if self._is_estimated:
            quality.append("monthly_meter")
            pv = self._quoted(self.parts["pv"], request)
            scales = np.hypot(scales, np.nan_to_num(pv[:, P90] - pv[:, P10]) / BAND)
        return means, scales, cdfs

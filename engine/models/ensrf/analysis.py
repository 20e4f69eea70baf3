"""What the structural model's states say about the load (Takeda 2016, §5.3.4). It only reads them.

The states overlap: a weekend is partly a weekday's flag and partly a day off, and any shape can
hold some of the level. Only their sums are learnt, so the parts here are differences of such sums.
"""

import numpy as np

from ...core import frame
from ...core.frame import Frame
from ...core.kernel import Matrix, Tensor, Vector, kernel
from . import signals as s
from .model import Structural
from .structure import (
    COOLING_OFF,
    DRIVERS,
    HEATING_OFF,
    LOCAL,
    PV_SHARE,
    SHARED,
    SOLAR,
    Component,
    States,
    drive,
    parameter,
)

PARTS = ("trend", "weekly", "daily", "day_effect", "temperature", "sun", "humidity", "wind", "pv")
BEYOND_SWITCH_OFF = 5.0  # °C: where the slopes of heating and cooling, which bend, are taken
EXTREME_SEASONS = (0.06, 0.56)  # of the year: late January and late July

_CALENDAR = [Component.TREND, Component.WEEKLY, Component.DAILY, Component.DAY_EFFECT]
_INPUTS = [Component.TEMPERATURE, Component.RADIATION, Component.HUMIDITY, Component.WIND]
_WEEKDAYS = slice(s.WEEKDAY, s.WEEKDAY + 7)
_SPECIAL = slice(s.HOLIDAY, s.MID_AUGUST + 1)


def decompose(model: Structural, view: Frame, rows: range) -> Matrix:
    """Rows × PARTS in MW, by the mean of the states as they are now."""
    per_hour, conditions = len(model.local.data) // 24, view.conditions[rows.start : rows.stop]
    shared = model.shared.mean(axis=1, dtype=np.float64)
    by_slot = model.local.data.mean(axis=2, dtype=np.float64)
    local = by_slot[(conditions[:, frame.HOUR] * per_hour).astype(int)]
    signals, drivers = np.empty((len(rows), s.COUNT)), np.empty((len(rows), DRIVERS, 1))
    _read(view, rows.start, shared.reshape(-1, 1), per_hour, signals, drivers)

    def components(signals: Matrix, local: Matrix) -> Matrix:
        return sum(
            (_factors(states, signals) * drivers[:, states["driver"], 0] * values)
            @ np.eye(len(Component))[states["component"]]
            for states, values in ((SHARED, shared), (LOCAL, local))
        )  # pyright: ignore[reportReturnType]

    ordinary = signals.copy()
    ordinary[:, _SPECIAL], ordinary[:, s.DAY_OFF] = 0, conditions[:, frame.WEEKEND]
    ordinary[:, _WEEKDAYS] = np.eye(7)[conditions[:, frame.WEEKDAY].astype(int)]
    any_day = _any_day(signals, view, per_hour)
    any_time = any_day.copy()
    any_time[:, s.DAILY : s.YEARLY] = 0

    actual = components(signals, local)
    trend, daily, weekly, special = (
        parts[:, _CALENDAR].sum(axis=1)
        for parts in (
            components(any_time, by_slot.mean(axis=0)),
            components(any_day, local),
            components(ordinary, local),
            actual,
        )
    )
    calendar = trend, weekly - daily, daily - trend, special - weekly
    return view.level * np.column_stack([*calendar, actual[:, _INPUTS], drivers[:, SOLAR, 0]])


@kernel
def _read(
    view: Frame, first: int, member: Matrix, per_hour: int, signals: Matrix, drivers: Tensor
) -> None:
    """Fill the `signals` and the `drivers` of the rows from `first` on."""
    temperatures = np.full(len(s.TEMPERATURE_HOURS), np.nan)
    for row in range(first + len(signals)):
        s.smooth(temperatures, view.conditions[row, frame.TEMPERATURE], per_hour)
        at = row - first
        if at >= 0:
            s.read(signals[at], view.conditions, row, view.level, per_hour)
            drive(drivers[at], member, temperatures, signals[at, s.PV])


def responses(model: Structural, view: Frame) -> dict[str, tuple[float, float, str]]:
    """The mean, standard deviation and unit of the response to each input that the area has.

    Each is to a lasting change, over an ordinary week: at this time of year, or for heating and
    cooling in their own season.
    """
    probe, found = _Probe(model, view), {}
    last_day = view.conditions[view.now - len(probe.local) : view.now]
    has = ~np.isnan(last_day[-1])
    warmth = float(np.nanmean(last_day[:, frame.TEMPERATURE])) if has[frame.TEMPERATURE] else np.nan
    if has[frame.TEMPERATURE]:
        found["temperature"] = *probe.slope(warmth, 1), "MW/°C"
        for name, which, side in (("heating", HEATING_OFF, -1), ("cooling", COOLING_OFF, 1)):
            switch_off, spread = _parameter(model, which)
            at = switch_off + side * BEYOND_SWITCH_OFF
            # Cooling in winter is only extrapolated. Its own season is where it is better known.
            slopes = (probe.slope(at, side, season) for season in EXTREME_SEASONS)
            found[name] = *min(slopes, key=lambda slope: slope[1]), "MW/°C"
            found[f"{name}_off"] = switch_off, spread, "°C"
    if has[frame.IRRADIANCE]:
        daylight = np.zeros(len(last_day))
        slots = (last_day[:, frame.HOUR] * len(last_day) / 24).astype(int)
        daylight[slots] = np.nan_to_num(last_day[:, frame.IRRADIANCE]).clip(0) + 1e-9
        found["sun"] = *probe.gain(warmth, frame.IRRADIANCE, daylight), "MW/(W/m²)"
    if has[frame.HUMIDITY]:
        found["humidity"] = *probe.gain(warmth, frame.HUMIDITY), "MW/%"
    if has[frame.WIND_SPEED]:
        found["wind"] = *probe.gain(warmth, frame.WIND_SPEED), "MW/(m/s)"
    if has[frame.PV]:
        found["pv"] = *_parameter(model, PV_SHARE), "MW/MW"
    return found


class _Probe:
    """Asks every member how the load differs between two steady weathers."""

    def __init__(self, model: Structural, view: Frame) -> None:
        self.shared, self.local = model.shared.astype(float), model.local.data.astype(float)
        self._view, self._per_hour = view, len(self.local) // 24
        self._means = self.local.mean(axis=2)
        self._departures = self.local - self._means[:, :, None]
        self._usual = self._signals(view.conditions)

    def slope(
        self, temperature: float, side: int, season: float | None = None
    ) -> tuple[float, float]:
        """For a degree more, or with a `side` of -1 less, in the weather that counts as neutral."""
        neutral = self._usual.copy()
        if season is not None:
            turns = np.exp(2j * np.pi * season * np.arange(1, s.YEARLY_HARMONICS + 1))
            neutral[s.YEARLY : s.WEEKDAY] = np.column_stack(
                [np.real(turns), np.imag(turns)]
            ).ravel()
        neutral[s.RADIATION : s.PV] = 0
        before, after = (self._loads(neutral, temperature + side * by) for by in (-0.5, 0.5))
        return self._change(before, after, None)

    def gain(
        self, temperature: float, column: int, weights: Vector | None = None
    ) -> tuple[float, float]:
        """For one more unit in `column` of the conditions. `weights` are by time of day."""
        conditions = self._view.conditions.copy()
        conditions[:, column] += 1
        before = self._loads(self._usual, temperature)
        return self._change(before, self._loads(self._signals(conditions), temperature), weights)

    def _signals(self, conditions: Matrix) -> Vector:
        signals, view = np.empty((1, s.COUNT)), self._view
        s.read(signals[0], conditions, view.now - 1, view.level, self._per_hour)
        signals[:, s.DAILY : s.YEARLY] = 0
        return _any_day(signals, view, self._per_hour)[0]

    def _loads(self, signals: Vector, temperature: float) -> tuple[Matrix, Matrix]:
        """Slots × members: the load by the shared members, and the local ones' departures."""
        drivers = np.empty((DRIVERS, self.shared.shape[1]))
        drive(drivers, self.shared, np.full(len(s.TEMPERATURE_HOURS), temperature), 0.0)
        lasting = _factors(SHARED, signals) * (SHARED["component"] != Component.AUTOREGRESSIVE)
        shared = lasting @ (drivers[SHARED["driver"]] * self.shared)
        local = _factors(LOCAL, signals)[:, None] * drivers[LOCAL["driver"]]
        return shared + self._means @ local, local.mean(axis=1) @ self._departures

    def _change(
        self, before: tuple[Matrix, Matrix], after: tuple[Matrix, Matrix], weights: Vector | None
    ) -> tuple[float, float]:
        shares = np.ones(len(self.local)) if weights is None else weights.copy()
        shares /= shares.sum()
        shared, local = shares @ (after[0] - before[0]), after[1] - before[1]
        # The filter holds the ensembles independent of one another.
        variance = shared.var(ddof=1) + shares**2 @ local.var(axis=1, ddof=1)
        return float(shared.mean()) * self._view.level, float(variance) ** 0.5 * self._view.level


def _factors(states: States, signals: Matrix) -> Matrix:
    return signals[..., states["first"]] * signals[..., states["second"]]


def _any_day(signals: Matrix, view: Frame, per_hour: int) -> Matrix:
    """`signals` averaged over the days of a week without holidays."""
    days = view.conditions[: 8 * 24 * per_hour]
    weekend = np.unique(days[days[:, frame.WEEKEND] == 1, frame.WEEKDAY])
    averaged = signals.copy()
    averaged[:, _SPECIAL], averaged[:, _WEEKDAYS] = 0, 1 / 7
    averaged[:, s.DAY_OFF] = len(weekend) / 7
    return averaged


def _parameter(model: Structural, which: int) -> tuple[float, float]:
    values = [parameter(model.shared, which, member) for member in range(model.shared.shape[1])]
    return float(np.mean(values)), float(np.std(values, ddof=1))

"""The terms of eqs. 1 and 3, then our own: what each surface is multiplied by."""

from typing import NamedTuple

import numpy as np

from ...core import frame
from ...core.frame import SEASON, SUN_UP, TEMPERATURE, WEEKEND
from ...core.kernel import Matrix, Vector, kernel
from ...filters.kalman import dot
from ...filters.pspline import expand
from ..features.terms import (
    change,
    cooling,
    day_off,
    heating,
    hinge,
    over_day,
    put,
    smoothed,
    weekday_holiday,
)
from ..sunlight import SKY_CLEARNESS, clear_sky, horizontal, incidence, split

YEAR_HOURS = 8766
NORMAL_KNOTS = 18
NORMAL_FADE = 0.9995  # a day
TILT = 0.5  # radians; a usual panel, facing the equator
# What marks a sunny, a cloudy and a rainy sky:
CLOUD_COVERS = (20.0, 75.0, 100.0)  # %
HUMIDITIES = (50.0, 72.0, 92.0)  # %, the day's mean
RANGES = (11.0, 6.5, 2.5)  # °C, from the day's lowest to its highest
FREEZING = 1.0  # °C, below which rain is taken for snow


class Term(NamedTuple):
    """Terms of one name add up to one surface."""

    name: str
    knots: int = 1  # in the year
    stiffness: float = 1.0  # a factor on its penalties


DEMAND = (
    Term("weekday", 1, 1e-5),
    Term("weekday", 20, 0.3),
    Term("saturday", 1, 0.003),
    Term("saturday", 4),
    Term("sunday", 1, 0.003),
    Term("sunday", 6),
    Term("tmax", 6),
    Term("tmin", 6),
    Term("sunny", 4),
    Term("rainy", 4),
    Term("snowy"),
    Term("trend", 1, 10.0),
    *(Term(name, 1, 0.1) for name in ("after a day off", "before a day off", "holiday", "bridge")),
    *(Term(name, 1, 0.1) for name in ("year end", "feast", "mid-august", "summer time")),
    *(Term(name, 4, 0.3) for name in ("cold", "heat", "lasting cold", "lasting heat")),
    *(Term(name, 1, 0.3) for name in ("frost", "swelter", "cold now", "heat now")),
    *(Term(name, 1, 0.3) for name in ("cold day off", "hot day off", "humid heat", "cold wind")),
    Term("irradiance", 4, 0.3),
    Term("no temperature", 1, 0.01),
)
SOLAR = (
    Term("sunny", 8),
    Term("cloudy", 8),
    Term("rainy", 6),
    Term("snowy"),
    Term("tmax", 4),
    Term("tmin", 4),
    Term("light", 8),
    Term("irradiance", 6),
    Term("light squared", 4),
    Term("light before", 4),
    Term("light after", 4),
    Term("warm light"),
    Term("daylight", 6),
)


def new_normals() -> Matrix:
    """Sums at each knot of the year: of weight, of daily highs and of daily lows."""
    return np.zeros((3, NORMAL_KNOTS))


@kernel
def learn_normals(normals: Matrix, conditions: Matrix, row: int) -> None:
    """Add the day of `row` to the seasonal trends of eq. 2."""
    low, _, high = over_day(conditions, TEMPERATURE, row)
    if np.isnan(low) or conditions[row, frame.GUESSED] > 0.5:
        return
    basis = _normal_basis(conditions[row, SEASON])
    for i, value in enumerate((1.0, high, low)):
        for knot in range(NORMAL_KNOTS):
            normals[i, knot] = NORMAL_FADE * normals[i, knot] + basis[knot] * value


@kernel
def sky_class(conditions: Matrix, row: int) -> float:
    """From 0 for sunny to 3 for snowy: as given, or from the best input that tells of it."""
    now = conditions[row]
    if not np.isnan(now[frame.SKY]):
        return min(now[frame.SKY], 3.0)
    if not np.isnan(now[frame.CLOUD_COVER]):
        sky = _place(now[frame.CLOUD_COVER], CLOUD_COVERS)
    elif not np.isnan(now[frame.IRRADIANCE]) and clear_sky(conditions, row) > 0:
        clearness = horizontal(conditions, row) / clear_sky(conditions, row)
        sky = _place(clearness, (SKY_CLEARNESS[0], SKY_CLEARNESS[1], SKY_CLEARNESS[2]))
    elif not np.isnan(now[frame.HUMIDITY]):
        sky = _place(over_day(conditions, frame.HUMIDITY, row)[1], HUMIDITIES)
    elif not np.isnan(now[TEMPERATURE]):
        low, _, high = over_day(conditions, TEMPERATURE, row)
        sky = _place(high - low, RANGES)
    else:
        sky = 1.0
    return 3.0 if sky > 1.75 and now[TEMPERATURE] < FREEZING else sky


@kernel
def light(conditions: Matrix, row: int, equator: float) -> float:
    """The irradiance on a usual panel, in kW/m². `equator` is its azimuth."""
    if not clear_sky(conditions, row):
        return 0.0
    beam, diffuse = split(horizontal(conditions, row), conditions[row, SUN_UP])
    return beam * incidence(conditions, row, TILT, equator) + diffuse


@kernel
def demand(
    conditions: Matrix, row: int, per_hour: int, normals: Matrix, years: float, out: Vector
) -> None:
    """Write the covariates of DEMAND. `years` is the time since the first reading."""
    now, yesterday, tomorrow = conditions[row], row - 24 * per_hour, row + 24 * per_hour
    off, was_off = day_off(conditions, row), day_off(conditions, yesterday)
    # The weekend's last day is like a Sunday, whatever its name, and so is a holiday.
    sunday = max(now[frame.HOLIDAY], now[WEEKEND] * (1 - conditions[tomorrow, WEEKEND]))
    at = put(out, 0, (1.0, 1.0, off - sunday, off - sunday, sunday, sunday))
    at = put(out, at, _anomalies(normals, conditions, row))
    sunny, _, rainy, snowy = _skies(conditions, row)
    at = put(out, at, (sunny, rainy, snowy, years))

    work, will_be_off = 1 - off, day_off(conditions, tomorrow)
    holiday = weekday_holiday(conditions, row)
    at = put(out, at, (work * was_off, work * will_be_off, holiday, work * was_off * will_be_off))
    date = 100 * now[frame.MONTH] + now[frame.MONTHDAY]
    year_end, feast = work * (date >= 1224 or date <= 103), 1.0 * (date == 1225 or date == 101)
    august = work * min(max(1.5 - abs(date - 814.5) / 2.5, 0.0), 1.0)
    at = put(out, at, (year_end, feast, august, now[frame.SUMMER_TIME]))

    felt = smoothed(conditions, TEMPERATURE, row, 0.3, per_hour)
    lasting = smoothed(conditions, TEMPERATURE, row, 0.04, per_hour)
    cold, heat, air = heating(felt), cooling(felt), now[TEMPERATURE]
    at = put(out, at, (cold, heat, heating(lasting), cooling(lasting)))
    at = put(out, at, (hinge(felt, 5.0), hinge(felt, 26.0), heating(air), cooling(air)))
    damp, wind = (now[frame.HUMIDITY] - 65) / 30, (now[frame.WIND_SPEED] - 4) / 5
    at = put(out, at, (off * cold, off * heat, damp * heat, wind * cold))
    sun = smoothed(conditions, frame.IRRADIANCE, row, 0.6, per_hour) / 500
    put(out, at, (sun, 1.0 * np.isnan(air)))


@kernel
def solar(
    conditions: Matrix, row: int, per_hour: int, normals: Matrix, equator: float, out: Vector
) -> None:
    """Write the covariates of SOLAR. The paper's are multiplied by the clear sky."""
    clear, lit = clear_sky(conditions, row), light(conditions, row, equator)
    sunny, cloudy, rainy, snowy = _skies(conditions, row)
    high, low = _anomalies(normals, conditions, row)
    at = put(out, 0, (clear * sunny, clear * cloudy, clear * rainy, clear * snowy))
    at = put(out, at, (clear * high, clear * low, lit, horizontal(conditions, row), lit * lit))
    for shift in (-per_hour, per_hour):
        at = put(out, at, (change(conditions, frame.IRRADIANCE, row, shift) / 1000,))
    put(out, at, (lit * (conditions[row, TEMPERATURE] - 15) / 20, 0.1))


@kernel
def _place(value: float, marks: tuple[float, float, float]) -> float:
    """Where `value` lies among `marks`, from 0 to 2."""
    first = (value - marks[0]) / (marks[1] - marks[0])
    second = (value - marks[1]) / (marks[2] - marks[1])
    return min(max(first, 0.0), 1.0) + min(max(second, 0.0), 1.0)


@kernel
def _skies(conditions: Matrix, row: int) -> tuple[float, float, float, float]:
    sky = sky_class(conditions, row)
    cloudy, rainy = max(1 - abs(sky - 1), 0.0), max(1 - abs(sky - 2), 0.0)
    return max(1 - sky, 0.0), cloudy, rainy, max(sky - 2, 0.0)


@kernel
def _normal_basis(season: float) -> Vector:
    basis = np.empty(NORMAL_KNOTS)
    expand(np.ones(1), np.full(1, NORMAL_KNOTS), season, basis)
    return basis


@kernel
def _anomalies(normals: Matrix, conditions: Matrix, row: int) -> tuple[float, float]:
    """The day's high and low less their normals, in tens of degrees."""
    low, _, high = over_day(conditions, TEMPERATURE, row)
    basis = _normal_basis(conditions[row, SEASON])
    weight = 10 * dot(basis, normals[0])
    return high / 10 - dot(basis, normals[1]) / weight, low / 10 - dot(basis, normals[2]) / weight

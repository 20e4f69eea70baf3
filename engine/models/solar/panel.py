"""The features from which a regression can make any array's output.

A sum of a few orientations comes close to any other, and to a fleet of many. Hinges make the
inverter's clipping, and terms in the clearness mend the errors of the weather input.
"""

import numpy as np

from ...core import frame
from ...core.frame import TEMPERATURE
from ...core.kernel import Matrix, Vector, kernel
from ...filters.regression import prior_of
from ..features.table import Feature, Features
from ..features.terms import change, over_day, put
from ..sunlight import (
    CLEAR_DIFFUSE,
    DIFFUSE_CAUGHT,
    DIM,
    LOWEST_SUN,
    clear_sky,
    horizontal,
    incidence,
    sky_weight,
    split,
)

TILT = 0.6  # radians
TURN = 0.4 * np.pi  # of the eastern and western orientations, from the equator
FURTHER_HOURS = (-2, 2)
AROUND_HOURS = 3
CLIPPING = (0.55, 0.8)  # kW/m² at which an inverter may begin to limit

VARIANCE = 10.0  # of a coefficient, relative to the noise
WALK = 1e-6  # of that variance, at each hour of daylight
SERIES_VARIANCE = 0.02  # of that variance
# A series may stand for cloud that the irradiance has missed, or for one that comes early or late.
SERIES_FORMS = ("clear_plane", "plane", "hours_around")

FEATURES = Features(
    Feature("plane", mean=1.0),
    Feature("clear_plane"),
    Feature("next_hour"),
    Feature("previous_hour"),
    Feature("clearness_squared"),
    Feature("clearness"),
    Feature("clearness_cubed"),
    Feature("diffuse"),
    Feature("flat_beam"),
    Feature("clear_sky"),
    Feature("turned", each=("left", "left_clear", "right", "right_clear")),
    Feature("further_hours", each=FURTHER_HOURS),
    Feature("day_clearness"),
    Feature("variability"),
    Feature("clipping", each=CLIPPING),
    Feature("cell_heat"),
    Feature("temperature_range"),
    Feature("warming"),
    Feature("cloud"),
    Feature("humidity"),
    Feature("snow"),
)
AT = FEATURES.places


def features(series: tuple[str, ...]) -> Features:
    """What `describe` writes: FEATURES, then each of the user's `series` in a few forms."""
    names = tuple(f"{name}@{form}" for name in series for form in SERIES_FORMS)
    return FEATURES + Features(Feature("series", SERIES_VARIANCE, names))


def prior(features: Features, per_hour: int) -> Matrix:
    variances = VARIANCE / per_hour * features.variances
    return prior_of(features.means, variances, WALK / per_hour * variances)


@kernel
def describe(conditions: Matrix, row: int, per_hour: int, equator: float, out: Vector) -> float:
    """Write the `features` of `row`, in kW/m²; return its clearness. `equator` is an azimuth."""
    now, clear, light = conditions[row], clear_sky(conditions, row), horizontal(conditions, row)
    day = _day_clearness(conditions, row)
    k = _clearness(conditions, row, 0, day)
    beam, diffuse = split(light, now[frame.SUN_UP])
    clear_beam = (1 - CLEAR_DIFFUSE) * clear / max(now[frame.SUN_UP], LOWEST_SUN)
    facing = incidence(conditions, row, TILT, equator)
    plane = beam * facing + DIFFUSE_CAUGHT * diffuse
    best = clear_beam * facing + CLEAR_DIFFUSE * clear
    after = _clearness(conditions, row, per_hour, day) - k
    before = _clearness(conditions, row, -per_hour, day) - k
    out[AT.plane], out[AT.clear_plane] = plane, best
    out[AT.next_hour], out[AT.previous_hour] = after * best, before * best
    out[AT.clearness] = k * best
    out[AT.clearness_squared], out[AT.clearness_cubed] = k * k * best, k**3 * best
    out[AT.diffuse], out[AT.flat_beam], out[AT.clear_sky] = diffuse, beam * now[frame.SUN_UP], clear
    for i, turn in enumerate((-TURN, TURN)):
        aside = incidence(conditions, row, TILT, equator + turn)
        put(out, AT.turned + 2 * i, (beam * aside, clear_beam * aside))
    for i, hours in enumerate(FURTHER_HOURS):
        out[AT.further_hours + i] = (_clearness(conditions, row, hours * per_hour, day) - k) * best
    out[AT.day_clearness] = (day - k) * best
    out[AT.variability] = (abs(after) + abs(before)) * best
    for i, knee in enumerate(CLIPPING):
        out[AT.clipping + i] = max(plane - knee, 0.0)

    # A cell runs about 25 °C above the air in full sun. A clear day has a wide range.
    low, _, high = over_day(conditions, TEMPERATURE, row)
    warming = change(conditions, TEMPERATURE, row, per_hour)
    warming -= change(conditions, TEMPERATURE, row, -per_hour)
    out[AT.cell_heat] = plane * ((now[TEMPERATURE] + 25 * plane - 25) / 40)
    out[AT.temperature_range] = (high - low - 7) / 10 * best
    out[AT.warming] = warming / 4 * best
    out[AT.cloud] = (now[frame.CLOUD_COVER] / 100 - 0.5) * best
    out[AT.humidity] = (now[frame.HUMIDITY] - 65) / 50 * best
    out[AT.snow] = sky_weight(conditions, row, 3) * best
    for i in range(conditions.shape[1] - frame.SERIES):
        own, around = now[frame.SERIES + i], _around(conditions, frame.SERIES + i, row, per_hour)
        put(out, AT.end + len(SERIES_FORMS) * i, (own * best, own * plane, around * best))
    return k


@kernel
def _around(conditions: Matrix, column: int, row: int, per_hour: int) -> float:
    """The mean of `column` within a few hours of `row`, as far as the end of its day."""
    total, count = 0.0, 0
    for at in range(row - AROUND_HOURS * per_hour, row + AROUND_HOURS * per_hour + 1):
        if conditions[at, frame.DAY] <= conditions[row, frame.DAY]:
            total, count = total + conditions[at, column], count + 1
    return total / count


@kernel
def _clearness(conditions: Matrix, row: int, shift: int, day: float) -> float:
    """The share of a clear sky's light `shift` rows away. Towards night it becomes the `day`'s."""
    if conditions[row + shift, frame.DAY] > conditions[row, frame.DAY]:
        return day
    light = horizontal(conditions, row + shift)
    return min((light + DIM * day) / (clear_sky(conditions, row + shift) + DIM), 1.5)


@kernel
def _day_clearness(conditions: Matrix, row: int) -> float:
    light, clear = 0.0, DIM
    for direction in (-1, 1):
        at = row + min(direction, 0)
        while at >= 0 and conditions[at, frame.DAY] == conditions[row, frame.DAY]:
            if conditions[at, frame.CLEAR_SKY] > 0:
                light, clear = light + horizontal(conditions, at), clear + clear_sky(conditions, at)
            at += direction
    return light / clear

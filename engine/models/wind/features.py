"""What the two networks see, and the plain guesses that they correct.

Each input is scaled to a spread of about 1, as a network learns best from those.
"""

import numpy as np

from ...core.kernel import Floats, kernel
from ..features.table import Feature, Features
from . import record as r
from .record import Record, size_at

# A fleet's usual curve, by the speed over the site's mean: its midpoint and its steepness.
MIDPOINT, STEEPNESS = 1.2, 4.2
USUAL_OUTPUT = 0.33  # of the capacity
DAMPING = 0.7  # of each harmonic of the direction against the one before
QUICK_HOURS, SLOW_HOURS = 1.5, 6.0  # over which the latest readings cease to tell

_AROUND = ("before", "after", "earlier", "later", "earliest", "latest")
OF_CURVE = Features(
    *map(Feature, ("constant", "no_wind", "speed", "usual", "slope")),
    Feature("around", each=_AROUND),
    *map(Feature, ("shear", "veer")),
    Feature("direction", each=range(8)),
    Feature("direction_by_speed", each=("east", "north")),
    Feature("clock", each=range(4)),
    Feature("direction_by_slope", each=("east", "north")),
    Feature("storm"),
)
OF_OUTPUT = Features(
    *map(Feature, ("constant", "curve", "spread", "no_wind", "is_far")),
    Feature("around", each=_AROUND[:4]),
    Feature("clock", each=range(2)),
    *map(Feature, ("east", "north", "veer", "calm", "gale")),
    # These are of the latest readings. A pair fades quickly, and slowly.
    Feature("fading", each=range(2)),
    Feature("lead"),
    *(Feature(name, each=range(2)) for name in ("power", "miss", "step")),
    *map(Feature, ("earlier_step", "recent_miss", "daily_miss", "fading_unrest", "curve_rise")),
    *map(Feature, ("guess", "idle", "full", "on_slope", "unrest")),
)
CURVE, OUT = OF_CURVE.places, OF_OUTPUT.places


@kernel
def of_curve(noted: Floats, mean_speed: float, out: Floats) -> float:
    """Fill `out` from a note on the wind. Returns the usual curve's power."""
    out[:] = 0
    out[CURVE.constant] = 1.0
    if not noted[r.IS_KNOWN]:
        out[CURVE.no_wind] = 1.0
        return USUAL_OUTPUT
    speed = (2 * noted[r.SPEED] + noted[r.BEFORE] + noted[r.AFTER]) / (4 * mean_speed)
    usual = 1 / (1 + np.exp(-STEEPNESS * (speed - MIDPOINT)))
    slope = 4 * usual * (1 - usual)
    out[CURVE.speed], out[CURVE.usual] = 2 * (min(speed, 4.0) - 1), 3 * usual - 1
    out[CURVE.slope], out[CURVE.storm] = 2 * slope - 1, 4 * max(speed - 2, 0.0)
    _put_around(noted, mean_speed, out[CURVE.around : CURVE.shear])
    out[CURVE.shear], out[CURVE.veer] = 5 * noted[r.SHEAR], noted[r.VEER]
    east, north = np.float64(noted[r.EAST]), np.float64(noted[r.NORTH])
    sine, cosine = east, north
    for i in range(CURVE.direction, CURVE.direction_by_speed, 2):
        out[i], out[i + 1] = sine, cosine
        sine, cosine = sine * north + cosine * east, cosine * north - sine * east
        sine, cosine = DAMPING * sine, DAMPING * cosine
    for i, part in enumerate((east, north)):
        out[CURVE.direction_by_speed + i] = 2 * part * (speed - 1)
        out[CURVE.direction_by_slope + i] = part * slope
    angle = 2 * np.pi * noted[r.CLOCK] / 24
    sine, cosine = np.sin(angle), np.cos(angle)
    out[CURVE.clock], out[CURVE.clock + 1] = sine, cosine
    out[CURVE.clock + 2], out[CURVE.clock + 3] = sine * cosine, cosine**2 - 0.5
    return usual


@kernel
def of_output(record: Record, noted: Floats, is_far: bool, out: Floats) -> None:
    """Fill `out` from a note on the wind, as if there were no readings."""
    out[:] = 0
    curve, angle = noted[r.CURVE], 2 * np.pi * noted[r.CLOCK] / 24
    out[OUT.constant], out[OUT.curve], out[OUT.spread] = 1.0, 3 * curve - 1, 6 * noted[r.SPREAD] - 1
    out[OUT.no_wind], out[OUT.is_far] = 1 - noted[r.IS_KNOWN], is_far
    _put_around(noted, record.state[r.MEAN_SPEED], out[OUT.around : OUT.clock])
    out[OUT.clock], out[OUT.clock + 1] = np.sin(angle) / 2, np.cos(angle) / 2
    out[OUT.east], out[OUT.north] = noted[r.EAST] / 2, noted[r.NORTH] / 2
    out[OUT.veer] = noted[r.VEER]
    out[OUT.calm], out[OUT.gale] = 6 * min(curve, 0.2) - 0.6, 12 * max(curve - 0.85, 0.0)


@kernel
def of_readings(
    record: Record, curve: float, origin: int, lead: int, per_hour: int, out: Floats
) -> float:
    """Add to `out` the readings up to the row numbered `origin`, for `lead` rows later.

    With `origin` at -1 there are none. Returns the `curve`, moved by a share of its latest miss.
    """
    if origin < 0:
        return curve
    rows, size, hours = record.rows, size_at(record, origin), lead / per_hour
    last = rows[origin % len(rows)]
    power, last_curve = last[r.POWER] / size, last[r.NEAR + r.CURVE]
    miss = power - last_curve
    step, earlier_step, unrest, later = 0.0, 0.0, 0.0, power
    recent, daily, count = miss, miss, 1
    for back in range(1, min(24, origin // per_hour) + 1):
        row = rows[(origin - back * per_hour) % len(rows)]
        if np.isnan(row[r.POWER]):
            continue
        value = row[r.POWER] / size
        own = value - row[r.NEAR + r.CURVE]
        if back == 1:
            step = later - value
        elif back == 2:
            earlier_step = later - value
        if back <= 5:
            unrest += abs(later - value) / 5
            recent += (own - recent) / (count + 1)
        daily, count, later = daily + own, count + 1, value
    quick = np.exp(-(hours - 1 / per_hour) / QUICK_HOURS)
    slow = np.exp(-(hours - 1 / per_hour) / SLOW_HOURS)
    guess = curve + 0.45 * (quick + slow) * miss
    out[OUT.fading], out[OUT.fading + 1] = 2 * quick, 2 * slow
    out[OUT.lead], out[OUT.guess] = np.log(min(hours, 72.0)) / 2 - 1, 3 * guess - 1
    out[OUT.power], out[OUT.power + 1] = quick * (4 * power - 1.5), slow * (3 * power - 1)
    out[OUT.miss], out[OUT.miss + 1] = 4 * quick * miss, 4 * slow * miss
    out[OUT.step], out[OUT.step + 1] = 8 * quick * step, 5 * slow * step
    out[OUT.earlier_step] = 6 * quick * earlier_step
    out[OUT.curve_rise] = 8 * quick * (curve - last_curve)
    out[OUT.recent_miss], out[OUT.daily_miss] = 4 * slow * recent, 5 * daily / count
    out[OUT.unrest], out[OUT.fading_unrest] = 5 * unrest, 10 * slow * unrest
    out[OUT.idle] = quick * (1 - 10 * min(power, 0.1))
    out[OUT.full] = quick * 10 * max(power - 0.9, 0.0)
    out[OUT.on_slope] = 4 * quick * np.sqrt(max(power * (1 - power), 0.0))
    return guess


@kernel
def _put_around(noted: Floats, mean_speed: float, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 3 * min(max((noted[r.BEFORE + i] - noted[r.SPEED]) / mean_speed, -1.0), 1.0)

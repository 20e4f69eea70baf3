"""What the two networks see, and the plain guesses that they correct."""

import numpy as np

from ...core.kernel import Floats, kernel
from . import record as r
from .record import Record, size_at

# A fleet's usual curve, by the speed over the site's mean: its midpoint and its steepness.
MIDPOINT, STEEPNESS = 1.2, 4.2
USUAL_OUTPUT = 0.33  # of the capacity
CURVE_INPUTS, OUTPUT_INPUTS = 30, 34


@kernel
def of_curve(noted: Floats, mean_speed: float, out: Floats) -> float:
    """Fill `out` from a note on the wind. Returns the usual curve's power."""
    out[:] = 0
    out[0] = 1.0
    if not noted[r.IS_KNOWN]:
        out[1] = 1.0
        return USUAL_OUTPUT
    speed = noted[r.SPEED] / mean_speed
    smooth = (2 * speed + (noted[r.BEFORE] + noted[r.AFTER]) / mean_speed) / 4
    usual = 1 / (1 + np.exp(-STEEPNESS * (smooth - MIDPOINT)))
    slope = 4 * usual * (1 - usual)
    out[2], out[3], out[4] = 2 * (min(smooth, 4.0) - 1), 3 * usual - 1, 2 * slope - 1
    for i in range(6):
        out[5 + i] = 3 * min(max(noted[r.BEFORE + i] / mean_speed - speed, -1.0), 1.0)
    out[11], out[12] = 5 * noted[r.SHEAR], noted[r.VEER]
    east, north = noted[r.EAST], noted[r.NORTH]
    sine, cosine = east, north
    for i in range(13, 21, 2):  # the first four harmonics of the direction
        out[i], out[i + 1] = sine * DAMPING ** ((i - 13) // 2), cosine * DAMPING ** ((i - 13) // 2)
        sine, cosine = sine * north + cosine * east, cosine * north - sine * east
    out[21], out[22] = 2 * east * (smooth - 1), 2 * north * (smooth - 1)
    angle = 2 * np.pi * noted[r.CLOCK] / 24
    out[23], out[24] = np.sin(angle), np.cos(angle)
    out[25], out[26] = np.sin(2 * angle) / 2, np.cos(2 * angle) / 2
    out[27], out[28] = slope * out[13], slope * out[14]
    out[29] = 4 * max(smooth - 2, 0.0)  # a storm, in which turbines cut out
    return usual


DAMPING = 0.7


@kernel
def of_output(
    record: Record,
    noted: Floats,
    origin: int,
    hours: float,
    per_hour: int,
    is_far: bool,
    out: Floats,
) -> float:
    """Fill `out` for a forecast `hours` after the row numbered `origin`, which has a reading.

    With `origin` at -1 there is none. Returns the curve, moved by a share of its latest miss.
    """
    rows, mean_speed, curve = record.rows, record.state[r.MEAN_SPEED], noted[r.CURVE]
    out[:] = 0
    out[0], out[1], out[2] = 1.0, 3 * curve - 1, 6 * noted[r.SPREAD] - 1
    out[3], out[4] = 1 - noted[r.IS_KNOWN], is_far
    for i in range(4):
        out[5 + i] = 3 * min(max((noted[r.BEFORE + i] - noted[r.SPEED]) / mean_speed, -1.0), 1.0)
    angle = 2 * np.pi * noted[r.CLOCK] / 24
    out[9], out[10], out[11], out[12] = (
        np.sin(angle) / 2,
        np.cos(angle) / 2,
        noted[r.EAST] / 2,
        noted[r.NORTH] / 2,
    )
    out[13], out[14] = noted[r.VEER], 6 * min(curve, 0.2) - 0.6
    if origin < 0:
        return curve
    size, last = size_at(record, origin), rows[origin % len(rows)]
    power = last[r.POWER] / size
    miss = power - last[r.NEAR + r.CURVE]
    step, earlier, unrest, before = 0.0, 0.0, 0.0, power
    recent, daily, count = miss, miss, 1
    for back in range(1, min(24, origin // per_hour) + 1):
        row = rows[(origin - back * per_hour) % len(rows)]
        if np.isnan(row[r.POWER]):
            continue
        value = row[r.POWER] / size
        own = value - row[r.NEAR + r.CURVE]
        step = power - value if back == 1 else step
        earlier = before - value if back == 2 else earlier
        if back <= 5:
            unrest += abs(before - value) / 5
            recent += (own - recent) / (count + 1)
        daily, count, before = daily + own, count + 1, value
    quick, slow = np.exp(-(hours - 1) / 1.5), np.exp(-(hours - 1) / 6)
    guess = curve + 0.45 * (quick + slow) * miss
    out[15], out[16], out[17] = 2 * quick, 2 * slow, np.log(min(hours, 72.0)) / 2 - 1
    out[18], out[19] = quick * (4 * power - 1.5), slow * (3 * power - 1)
    out[20], out[21] = 4 * quick * miss, 4 * slow * miss
    out[22], out[23] = 8 * quick * step, 5 * slow * step
    out[24], out[25] = 6 * quick * earlier, 4 * slow * recent
    out[26], out[27] = 5 * daily / count, 10 * slow * unrest
    out[28], out[29] = 8 * quick * (curve - last[r.NEAR + r.CURVE]), 3 * guess - 1
    out[30], out[31] = quick * (1 - 10 * min(power, 0.1)), quick * 10 * max(power - 0.9, 0.0)
    out[32], out[33] = 4 * quick * np.sqrt(max(power * (1 - power), 0.0)), 5 * unrest
    return guess

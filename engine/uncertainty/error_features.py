"""What each target's errors depend on: their size, their shape, and features of its own."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.frame import (
    CLOUD_COVER,
    DAY,
    HOLIDAY,
    MONTH,
    MONTHDAY,
    SUN_UP,
    TEMPERATURE,
    WEEKEND,
    Frame,
)
from ..core.kernel import Matrix, Vector, kernel
from ..models.features.table import Feature, Features
from ..models.protocol import DOUBT, MEAN, NOTES, Request
from ..models.scale import size_of
from ..models.sunlight import clear_sky, horizontal, is_night

OVERCAST, CLEAR = 0.35, 0.75  # shares of the most that PV could be, between which its errors turn
SKY_HOURS = 3
LEANING = 0.1  # a band with this much more than half of its width on one side is skewed
VARIANCE = 0.25**2  # of a feature's weight in the logarithm of the error's scale

# The columns of what is read for each point. Errors are in proportion to SIZE, and have one
# distribution for each SHAPE. The target's features follow, from FIRST on.
SIZE, SHAPE, FIRST = range(3)

OF_LOAD = Features(
    Feature("holiday", VARIANCE, mean=0.4),
    Feature("near_holiday", VARIANCE, mean=0.2),
    Feature("year_end", VARIANCE, mean=0.2),
    Feature("weekend", VARIANCE),
    Feature("heat", VARIANCE),
    Feature("temperature_change", VARIANCE),
    Feature("load", VARIANCE),
)
OF_PV = Features(
    Feature("clearness", VARIANCE, mean=-0.2),
    Feature("broken_cloud", VARIANCE, mean=0.3),
    Feature("clear_sky", VARIANCE),
    Feature("sun_height", VARIANCE),
    Feature("variability", VARIANCE),
    Feature("changing_sky", VARIANCE),
    Feature("sky_clearness", VARIANCE),
    Feature("cloud_cover", VARIANCE, ("share", "broken")),
    Feature("issued_at_night", VARIANCE),
)
OF_NET_LOAD = Features(*(row._replace(mean=0.0) for row in OF_LOAD.rows))
LOAD, PV = OF_LOAD.places, OF_PV.places


@kernel
def _of_load(frame: Frame, request: Request, answer: Matrix, read: Matrix) -> None:
    day = 24 * frame.per_hour
    for point in range(len(answer)):
        row, out = request.first + point, read[point, FIRST:]
        now, yesterday = frame.conditions[row], frame.conditions[row - day]
        near_holiday = max(yesterday[HOLIDAY], frame.conditions[row + day, HOLIDAY])
        date = 100 * now[MONTH] + now[MONTHDAY]
        change = abs(now[TEMPERATURE] - yesterday[TEMPERATURE])
        read[point, SIZE], read[point, SHAPE] = size_of(answer[point, MEAN], frame.bend), 0.0
        out[LOAD.holiday] = now[HOLIDAY]
        out[LOAD.near_holiday] = near_holiday * (1 - now[HOLIDAY])
        out[LOAD.year_end] = date >= 1222 or date <= 104
        out[LOAD.weekend] = now[WEEKEND]
        out[LOAD.heat] = (now[TEMPERATURE] - 20) / 10 if now[TEMPERATURE] > 20 else 0.0
        out[LOAD.temperature_change] = np.log1p(change / 3) if change > 0 else 0.0
        # On a straight scale, errors may grow with the load all the same.
        out[LOAD.load] = (1 - frame.bend) * np.log(max(abs(answer[point, MEAN]), 0.2))


@kernel
def _of_sky(conditions: Matrix, row: int, per_hour: int, out: Vector) -> None:
    """A sky that is to change within hours may change sooner or later. Unknowns are left at 0."""
    own, change, weight = _clearness(conditions, row), 0.0, 0.05
    for at in range(row - SKY_HOURS * per_hour, row + SKY_HOURS * per_hour + 1, per_hour):
        if conditions[at, DAY] <= conditions[row, DAY] and not is_night(conditions, at):
            clear = clear_sky(conditions, at)
            change, weight = change + clear * abs(_clearness(conditions, at) - own), weight + clear
    if not np.isnan(change):
        out[PV.changing_sky] = np.log(0.3 + 7 * change / weight)
        out[PV.sky_clearness] = 2 * own - 1.4
    cloud = conditions[row, CLOUD_COVER] / 100
    if not np.isnan(cloud):
        out[PV.cloud_cover], out[PV.cloud_cover + 1] = 2 * cloud - 1, 4 * cloud * (1 - cloud) - 0.5


@kernel
def _clearness(conditions: Matrix, row: int) -> float:
    return min(horizontal(conditions, row) / (clear_sky(conditions, row) + 0.02), 1.5)


@kernel
def _of_pv(frame: Frame, request: Request, answer: Matrix, read: Matrix) -> None:
    """Under an overcast sky the surprises are upward, and under a clear one downward."""
    conditions, values, origin = frame.conditions, frame.values, request.origin
    day = 24 * frame.per_hour
    for point in range(len(answer)):
        row, mean, out = request.first + point, max(answer[point, MEAN], 0.0), read[point, FIRST:]
        if is_night(conditions, row):
            continue
        clear, most = clear_sky(conditions, row), 1e-3 * clear_sky(conditions, row)
        for earlier in range(row - day * ((row - origin) // day + 1), origin - 14 * day, -day):
            share = (clear + 0.02) / (clear_sky(conditions, earlier) + 0.02)
            most = max(most, values[earlier] * share)
        most = max(most, mean)
        k, last = mean / most, origin - 1
        lately = values[last] / (clear_sky(conditions, last) + 0.05)
        jump = abs(lately - values[last - 1] / (clear_sky(conditions, last - 1) + 0.05))
        read[point, SIZE] = most * np.sqrt(k + 0.02)
        read[point, SHAPE] = 1.0 * (k > OVERCAST) + 1.0 * (k > CLEAR)
        out[PV.clearness] = 2 * k - 1
        out[PV.broken_cloud] = 4 * k * (1 - k) - 0.7
        out[PV.clear_sky] = max(k - 0.8, 0.0) * 5
        out[PV.sun_height] = np.log(conditions[row, SUN_UP] + 0.1) + 1
        if row - origin < 6 * frame.per_hour:
            out[PV.variability] = np.log(0.3 + 5 * jump * (clear + 0.05) / (most + 0.02))
        _of_sky(conditions, row, frame.per_hour, out)
        out[PV.issued_at_night] = is_night(conditions, last)


@kernel
def _of_net_load(frame: Frame, request: Request, answer: Matrix, read: Matrix) -> None:
    """Its doubt is what its two parts' errors would add up to if they were unrelated."""
    _of_load(frame, request, answer, read)
    for point, out in enumerate(read):
        out[SIZE] = answer[point, DOUBT] or 0.05 * out[SIZE]
        out[SHAPE] = frame.conditions[request.first + point, SUN_UP] > 0.1


@kernel
def _of_wind(frame: Frame, request: Request, answer: Matrix, read: Matrix) -> None:
    """Only a model without quantiles of its own is judged by this."""
    for point, out in enumerate(read):
        out[SIZE] = 0.5 + np.sqrt(max(answer[point, MEAN], 0.0))


@kernel
def _of_total(frame: Frame, request: Request, answer: Matrix, read: Matrix) -> None:
    """Its doubt follows from its members' bands, and its shape from the way that they lean."""
    _of_load(frame, request, answer, read)
    for point, out in enumerate(read):
        upward = answer[point, NOTES]
        out[SIZE] = answer[point, DOUBT]
        out[SHAPE] = 1.0 * (upward > 0.5 - LEANING) + 1.0 * (upward > 0.5 + LEANING)


class ErrorKind(NamedTuple):
    """How one target errs."""

    # Takes a model's answer, and fills an array of zeros: points × (SIZE, SHAPE and `features`).
    read: Callable[[Frame, Request, Matrix, Matrix], None]
    features: Features
    shapes: int
    first_errors: tuple[float, float]  # over SIZE, an hour and a day ahead; pessimistic
    by_day: bool = False  # whether there is nothing to read at night


KINDS = {
    "load": ErrorKind(_of_load, OF_LOAD, 1, (0.03, 0.07)),
    "pv": ErrorKind(_of_pv, OF_PV, 3, (0.15, 0.25), by_day=True),
    "net_load": ErrorKind(_of_net_load, OF_NET_LOAD, 2, (1.0, 1.0)),
    "wind_power": ErrorKind(_of_wind, Features(), 1, (0.4, 0.6)),
    "total": ErrorKind(_of_total, OF_NET_LOAD, 3, (1.0, 1.0)),
}

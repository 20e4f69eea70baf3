"""Shares out a reading that lasts several of its area's intervals."""

import numpy as np

from ..core.errors import InvalidEvent
from ..core.events import Reading, check_time, checked
from ..core.kernel import Matrix, Vector
from ..core.outputs import iso
from ..core.targets import METERED
from ..settings import AreaSettings
from ..settings.area import INTERVALS
from .calendar import Calendar

CLOCK_SKEW = 300  # seconds by which a meter's clock may run ahead of ours
SLOPE = 0.8  # the share of the rise since the reading before that goes on within this one


def steps_of(reading: Reading, settings: AreaSettings, calendar: Calendar) -> range:
    """The intervals that `reading` is of. Raises InvalidEvent if it cannot be used."""
    check_time("time", reading.time)
    for target in METERED:
        checked(target, getattr(reading, target))
    first, minutes = calendar.step_starting(reading.time), reading.reading_minutes
    if minutes is not None and (minutes not in INTERVALS or minutes < settings.interval):
        allowed = " or ".join(str(one) for one in INTERVALS if one >= settings.interval)
        raise InvalidEvent(f"reading_minutes is {minutes}, but must be {allowed} in this area")
    steps = range(first, first + int(minutes or settings.interval) // settings.interval)
    if reading.received_at is not None:
        check_time("received_at", reading.received_at)
        if reading.received_at + CLOCK_SKEW < (end := calendar.time_of(steps.stop)):
            raise InvalidEvent(
                f"received_at {iso(reading.received_at)} is before the interval's end, {iso(end)}; "
                "`time` is the start of an interval"
            )
    return steps


def split(means: Vector, before: Vector, count: int) -> Matrix:
    """`count` rows that have these `means`, and go on the way from the means `before`, if known."""
    rise = np.nan_to_num(SLOPE * (means - before)).clip(-np.abs(means), np.abs(means))
    return means + np.outer((np.arange(count) - (count - 1) / 2) / count, rise)

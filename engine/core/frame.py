"""What a model sees: the recent past and the near future, one row for each interval."""

from typing import NamedTuple

import numpy as np

from .kernel import Matrix, Tensor, Vector, kernel

HISTORY_DAYS = 15  # at least this many days of rows come before `Frame.now`
SMALLEST_SIZE = 0.5  # of `Frame.level`: errors do not vanish as the target nears zero

# Columns of `Frame.conditions`. The local calendar is filled for every row:
DAY = 0  # the date, as a proleptic ordinal
HOUR = 1  # the clock at the interval's start, 0 to 23.75
WEEKDAY = 2  # Monday is 0
MONTH = 3  # 1 to 12
MONTHDAY = 4  # 1 to 31
SEASON = 5  # the share of the year that has passed, 0 to 1
SUMMER_TIME = 6  # 1 under daylight saving
WEEKEND = 7  # 1 on the country's weekend, unless the day is worked to make up for a holiday
OCCASION = 8  # a positive number that is the same for the same named day each year, else 0
PUBLIC = 9  # 1 on a public holiday
HOLIDAY = 10  # PUBLIC, unless the user's `holiday` input says otherwise
# So is the sun, as a mean over the interval. Without coordinates it is NaN, or guessed from the PV:
SUN_UP, SUN_EAST, SUN_NORTH = 11, 12, 13  # a unit vector towards it; zero once it has set
CLEAR_SKY = 14  # W/m², global horizontal; zero at night
# Inputs are filled to the end of the last day forecast. They are NaN where there is no value:
GUESSED = 15  # 0 where the weather is known, rising to 1 where it is only the learnt normal
DECLARED_HOLIDAY = 16
POSITION = 17  # MW
BASE_FORECAST = 18  # MW; a gross error is NaN
PV_CAPACITY = 19  # MW
# These have no gaps from their first value on:
PV = 20  # MW: as metered in the past, and as expected in the future
IRRADIANCE = 21
TEMPERATURE = 22
HUMIDITY = 23
WIND_SPEED = 24
CLOUD_COVER = 25
SKY = 26  # an index into `events.SKIES`; a mean of several lies between two
SERIES = 27  # the first of the user's own series, in standard deviations from their means
# Only the frame of wind power has these, after the most series that an area can have:
WIND_SPEED_100M = 35
WIND_EAST, WIND_NORTH = 36, 37  # a unit vector towards where it comes from; a mean is shorter
WIND_CAPACITY = 38  # MW


class Frame(NamedTuple):
    """One target's view of an area. Models only read it. Rows slide, so never keep a row number."""

    conditions: Matrix  # rows × the columns above
    # The target over `level`, so near 1 for any grid; it can be zero or negative. It has no gaps up
    # to a request's origin: an estimate stands in for a missing or faulty reading.
    values: Vector
    observed: Vector  # 1 where `values` holds a good reading; never at night, for PV
    level: float  # MW; it moves when the load shifts or drifts, so never keep a value in MW
    now: int  # the row being learnt, or the next to be
    per_hour: int  # rows
    bend: float = 1.0  # of the regressions' scale: 1 for a logarithm, near 0 for a straight line
    # While row `now` is learnt: the conditions as they stood when it was forecast, first for HAM,
    # then for each day ahead. There are none if they were as they are now.
    issued: Tensor = np.empty((0, 0, 0))


@kernel
def as_issued(frame: Frame, day: int) -> Frame:
    """`frame` with the weather as it stood `day` days before row `now`; with 0, for HAM."""
    conditions, values, observed, level, now, per_hour, bend, issued = frame
    if len(issued):
        conditions = issued[day]
    return Frame(conditions, values, observed, level, now, per_hour, bend, issued)

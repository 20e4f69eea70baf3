"""Makes the operator's forecast and the user's own series fit for the models."""

import numpy as np

from ..core.frame import BASE_FORECAST, DAY, GUESSED, HOUR, PV_CAPACITY, SERIES, SKY
from ..core.kernel import Matrix, kernel

# How far a base forecast may pass its own range of the last week, as shares of its mean.
BASE_BELOW, BASE_ABOVE = 0.4, 1.0
BASE_SPIKE = 2.0  # times that week's largest hourly change

SERIES_DAYS = 365.0  # the memory of a series' mean and spread
LARGEST_SCORE = 4.0  # standard deviations that the models are shown
LARGEST_LESSON = 10.0  # and that the mean and spread learn from

COUNT, MEAN, VARIANCE = range(3)


@kernel
def screen_base(conditions: Matrix, first: int, end: int, per_hour: int) -> None:
    """Blank the gross errors in the base forecast of rows `first` to `end`.

    It is judged by its own past, and not by the load, because it may be for a wider region.
    """
    base, given = conditions[:, BASE_FORECAST], False
    for row in range(first, end):
        given |= not np.isnan(base[row])
    if not given:
        return
    low, high, total, count, change = np.inf, -np.inf, 0.0, 0, 0.0
    for row in range(first - 168 * per_hour, first):
        if not np.isnan(base[row]):
            low, high = min(low, base[row]), max(high, base[row])
            total, count = total + abs(base[row]), count + 1
            if abs(base[row] - base[row - per_hour]) > change:
                change = abs(base[row] - base[row - per_hour])
    size = total / max(count, 1)
    floor = low - max(BASE_BELOW * size, (high - low) / 2)
    ceiling = high + max(BASE_ABOVE * size, high - low)
    jump = max(BASE_SPIKE * change, BASE_BELOW * size / 2)
    for row in range(first, end):
        value = base[row]
        if count < 24 * per_hour or size == 0:
            gross = value == 0 and count == 0
        else:
            rise, fall = value - base[row - per_hour], value - base[row + per_hour]
            spike = (rise > jump and fall > jump) or (rise < -jump and fall < -jump)
            gross = spike or value < floor or value > ceiling or (value == 0 and low > size / 10)
        if gross:
            base[row] = np.nan


@kernel
def carry(conditions: Matrix, first: int, end: int, per_hour: int) -> None:
    """A capacity holds until the next report, and an hourly base forecast for its hour."""
    for row in range(first, end):
        if np.isnan(conditions[row, PV_CAPACITY]):
            conditions[row, PV_CAPACITY] = conditions[row - 1, PV_CAPACITY]
        within_hour = per_hour > 1 and conditions[row, HOUR] % 1 > 0
        if within_hour and np.isnan(conditions[row, BASE_FORECAST]):
            conditions[row, BASE_FORECAST] = conditions[row - 1, BASE_FORECAST]


@kernel
def hold_sky(conditions: Matrix, first: int, end: int) -> None:
    """A sky class holds until the next, or the end of its local day."""
    for row in range(first, end):
        known = conditions[row - 1, DAY] == conditions[row, DAY]
        guessed = row == first and conditions[row - 1, GUESSED] > 0
        if np.isnan(conditions[row, SKY]) and known and not guessed:
            conditions[row, SKY] = conditions[row - 1, SKY]


@kernel
def learn_scales(scales: Matrix, conditions: Matrix, row: int, per_day: int) -> None:
    """Take the raw series of `row` into `scales`, which has a row of moments for each."""
    for series, scale in enumerate(scales):
        distance = conditions[row, SERIES + series] - scale[MEAN]
        if np.isnan(distance):
            continue
        if scale[COUNT] >= 12 and scale[VARIANCE] > 0:
            reach = LARGEST_LESSON * np.sqrt(scale[VARIANCE])
            distance = min(max(distance, -reach), reach)
        scale[COUNT] = min(scale[COUNT] + 1, SERIES_DAYS * per_day)
        rate = 1 / scale[COUNT]
        scale[MEAN] += rate * distance
        scale[VARIANCE] = (1 - rate) * (scale[VARIANCE] + rate * distance**2)


@kernel
def standardise(scales: Matrix, conditions: Matrix, first: int, end: int) -> None:
    """Turn the raw series of rows `first` to `end` into standard deviations from their means."""
    for series, scale in enumerate(scales):
        spread = max(np.sqrt(scale[VARIANCE]), 1e-300)
        for row in range(first, end):
            score = (conditions[row, SERIES + series] - scale[MEAN]) / spread
            if not np.isnan(score):
                score = min(max(score, -LARGEST_SCORE), LARGEST_SCORE) if scale[COUNT] else 0.0
            conditions[row, SERIES + series] = score

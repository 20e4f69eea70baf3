"""Corrects hour-ahead forecasts for what linear models miss, with a small neural network.

It is shared by all times of day, and rehearses once a day on samples from the last 16 months.
"""

import numpy as np
from numpy.typing import NDArray

from ...core import frame as columns
from ...core.frame import HOLIDAY, HOUR, TEMPERATURE, Frame
from ...core.kernel import Floats, Matrix, Vector, kernel
from ...core.memory import Memory
from ...filters import network
from ...filters.random import Generator, seeded, uniform
from ...settings import AreaSettings
from ..features.terms import change, day_off, mean_before, put, smoothed
from ..scale import linked, unlinked

HIDDEN = 64
PAGES, PAGE = 480, 24  # of samples kept; it rehearses whenever a page is full,
FIRST_PAGES = 14  # from this many on
UPDATES, BATCH = 20, 32  # in one rehearsal
AVERAGING = 0.0015  # forecasts use the weights averaged at this rate an update
TRUST, TRUST_SAMPLES = 0.6, 1500  # the share of a correction applied, halved at this many samples
SCALE_MEMORY = 500  # samples

# A sample is stored as bytes: the hour, SIGNS signs, and the error at each lead.
SIGNS, HOURS = 43, 24
RESOLUTION = 30.0  # steps in one unit of a stored number, which so reaches ±4.2
LEARNING, AVERAGE = range(2)  # the two sets of weights
MOVE, ERRORS = range(2)  # the scales: the load's usual step, then the usual error at each lead

Samples = NDArray[np.int8]


class Polish:
    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        leads, self._delay, self._per_hour = settings.ham_leads, settings.delay, settings.per_hour
        generator = seeded(seed)
        weights = network.new_weights(HOURS + SIGNS, HIDDEN, leads, generator)
        self._generator = memory.array("generator", generator)
        self._weights = memory.table("weights", np.array([weights, weights]))
        self._squares = memory.array("squares", np.zeros((2, HIDDEN), np.float32))
        self._scales = memory.array("scales", np.zeros(ERRORS + leads))
        self._count = memory.array("count", np.zeros(1, np.int64))
        self._samples = memory.table("samples", np.zeros((PAGES, PAGE, 1 + SIGNS + leads), np.int8))
        self._issued = memory.window("issued", leads)

    def learn(self, frame: Frame, issued: Vector) -> None:
        """`issued` are the unpolished forecasts of row `frame.now`, by lead."""
        self._issued.data[frame.now] = issued
        self._issued.touch(frame.now)
        count = self._count.item()
        page, place = count // PAGE % PAGES, count % PAGE
        if not _sample(
            *(self._samples.data[page, place], self._scales, count, self._issued.data),
            *(
                frame.conditions,
                frame.values,
                frame.observed,
                frame.now,
                self._delay,
                self._per_hour,
            ),
        ):
            return
        self._samples.touch(page)
        self._count[0] = count = count + 1
        if count % PAGE == 0 and count >= FIRST_PAGES * PAGE:
            samples = self._samples.data.reshape(PAGES * PAGE, -1)[:count]
            done = UPDATES * (count // PAGE - FIRST_PAGES)
            _rehearse(self._weights.data, self._squares, samples, done, self._generator)
            self._weights.touch(LEARNING)
            self._weights.touch(AVERAGE)

    def polished(self, frame: Frame, first: int, forecasts: Vector) -> Vector:
        """`forecasts` are of every lead, from row `first` on."""
        count = self._count.item()
        if count < FIRST_PAGES * PAGE:
            return forecasts
        return _polished(
            *(self._weights.data[AVERAGE], self._scales, TRUST * count / (count + TRUST_SAMPLES)),
            *(forecasts, self._issued.data, frame.conditions, frame.values),
            *(first - self._delay, first, self._per_hour),
        )


@kernel
def _sample(
    sample: Samples,
    scales: Vector,
    count: int,
    issued: Matrix,
    conditions: Matrix,
    values: Vector,
    observed: Vector,
    last: int,
    delay: int,
    per_hour: int,
) -> bool:
    """Write the sample of the forecast that ends at row `last`, unless it lacks a reading."""
    leads = issued.shape[1]
    first, forecasts = last + 1 - leads, np.empty(leads)
    for lead in range(leads):
        forecasts[lead] = issued[first + lead, lead]
        if np.isnan(forecasts[lead]) or observed[first + lead] != 1:
            return False
    rate = 1 / min(count + 1, SCALE_MEMORY)
    scales[MOVE] += rate * (abs(linked(values[last]) - linked(values[last - 1])) - scales[MOVE])
    for lead, value in enumerate(values[first : last + 1]):
        error = linked(value) - linked(forecasts[lead])
        scales[ERRORS + lead] += rate * (abs(error) - scales[ERRORS + lead])
        sample[1 + SIGNS + lead] = _stored(error / scales[ERRORS + lead])
    _describe(sample, scales, forecasts, issued, conditions, values, first - delay, first, per_hour)
    return True


@kernel
def _rehearse(
    weights: Floats, squares: Floats, samples: Samples, done: int, generator: Generator
) -> None:
    learning, average, layer = weights[LEARNING], weights[AVERAGE], HOURS + SIGNS
    inputs = np.empty((BATCH, layer), np.float32)
    targets = np.empty((BATCH, len(learning) - layer), np.float32)
    for update in range(done + 1, done + UPDATES + 1):
        for i in range(BATCH):
            sample = samples[int(uniform(generator) * len(samples))]
            _unpack(sample, inputs[i])
            for lead in range(targets.shape[1]):
                targets[i, lead] = sample[1 + SIGNS + lead] / RESOLUTION
        slopes = network.gradient(learning, inputs, targets)
        network.descend(learning[:layer], slopes[:layer], squares[0], update)
        network.descend(learning[layer:], slopes[layer:], squares[1], update)
        for row in range(len(learning)):
            for unit in range(HIDDEN):
                average[row, unit] += AVERAGING * (learning[row, unit] - average[row, unit])


@kernel
def _polished(
    weights: Floats,
    scales: Vector,
    trust: float,
    forecasts: Vector,
    issued: Matrix,
    conditions: Matrix,
    values: Vector,
    origin: int,
    first: int,
    per_hour: int,
) -> Vector:
    sample, inputs = np.empty(1 + SIGNS, np.int8), np.empty(HOURS + SIGNS, np.float32)
    _describe(sample, scales, forecasts, issued, conditions, values, origin, first, per_hour)
    _unpack(sample, inputs)
    errors, polished = np.empty(len(forecasts), np.float32), np.empty(len(forecasts))
    network.forward(weights, inputs, np.empty(HIDDEN, np.float32), errors)
    for lead, error in enumerate(errors):
        polished[lead] = unlinked(linked(forecasts[lead]) + trust * error * scales[ERRORS + lead])
    return polished


@kernel
def _stored(value: float) -> int:
    return 0 if np.isnan(value) else int(np.rint(min(max(value * RESOLUTION, -127.0), 127.0)))


@kernel
def _unpack(sample: Samples, inputs: Floats) -> None:
    for hour in range(HOURS):
        inputs[hour] = hour == sample[0]
    for i in range(SIGNS):
        inputs[HOURS + i] = sample[1 + i] / RESOLUTION


@kernel
def _describe(
    sample: Samples,
    scales: Vector,
    forecasts: Vector,
    issued: Matrix,
    conditions: Matrix,
    values: Vector,
    origin: int,
    first: int,
    per_hour: int,
) -> None:
    """Write the hour and the signs of a forecast made at `origin` for the rows from `first`."""
    signs, now, per_day = np.empty(SIGNS), conditions[first], 24 * per_hour
    last, known, move = first + len(forecasts) - 1, origin - 1, 1.5 * scales[MOVE]
    day, year = np.pi * now[HOUR] / 12, 2 * np.pi * now[columns.SEASON]
    at = put(signs, 0, (1.0, now[HOUR] % 1, now[columns.SUMMER_TIME], now[HOLIDAY]))
    for angle in (day, year, 2 * year):
        at = put(signs, at, (np.sin(angle), np.cos(angle)))
    for weekday in (0, 4, 5, 6):
        at = put(signs, at, (1.0 * (now[columns.WEEKDAY] == weekday),))
    for days in (-7, -1, 0, 1):
        at = put(signs, at, (day_off(conditions, first + days * per_day),))

    latest, start, end = linked(values[known]), linked(forecasts[0]), linked(forecasts[-1])
    above = latest - linked(mean_before(values, origin, per_day))
    at = put(signs, at, (above / move / 3, (start - latest) / move, (end - start) / move))
    back = per_day * ((last - origin) // per_day + 1)
    for lag in (back, 7 * per_day):
        path = (known - 1, known, first, last)
        for i in range(3):
            rise = linked(values[path[i + 1] - lag]) - linked(values[path[i] - lag])
            at = put(signs, at, (rise / move,))
        at = put(signs, at, ((latest - linked(values[known - lag])) / move,))
    for row in (known, known - 1, known - 2):
        at = put(signs, at, ((linked(values[row]) - linked(values[row - 1])) / move,))
    for row in (known, known - 1, known - back, first - back, last - back):
        at = put(signs, at, ((linked(values[row]) - linked(issued[row, 0])) / scales[ERRORS] / 2,))

    felt = smoothed(conditions, TEMPERATURE, first, 0.08, per_hour)
    at = put(signs, at, ((now[TEMPERATURE] - 15) / 8, (felt - 15) / 8))
    for hours, usual in ((-24, 5.0), (-3, 4.0), (-1, 2.0)):
        at = put(signs, at, (change(conditions, TEMPERATURE, first, hours * per_hour) / usual,))
    put(signs, at, ((conditions[last, TEMPERATURE] - now[TEMPERATURE]) / 2,))
    sample[0] = int(now[HOUR])
    for i, sign in enumerate(signs):
        sample[1 + i] = _stored(sign)

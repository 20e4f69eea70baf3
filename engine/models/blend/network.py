"""Corrects hour-ahead forecasts for what linear models miss, with a small neural network.

It is shared by all times of day, and trains once a day on samples from the last 16 months.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import frame as columns
from ...core.frame import HOLIDAY, HOUR, TEMPERATURE, Frame
from ...core.kernel import Floats, Matrix, Vector, kernel
from ...core.labels import Labels
from ...core.memory import Memory
from ...filters import network
from ...filters.random import Generator, seeded, uniform
from ...settings import AreaSettings
from ...settings.area import NEAR_HOURS
from ..features.table import Feature, Features
from ..features.terms import change, day_off, mean_before, put, smoothed
from ..protocol import Request
from ..scale import from_scale, to_scale

HIDDEN = 64
PAGES, PAGE = 480, 24  # of samples kept; it trains whenever a page is full,
FIRST_PAGES = 14  # from this many on
UPDATES, BATCH = 20, 32  # in one round of training
AVERAGING = 0.0015  # forecasts use the weights averaged at this rate an update
TRUST, TRUST_SAMPLES = 0.6, 1500  # the share of a correction applied, halved at this many samples
SCALE_MEMORY = 500  # samples

WEEKDAYS, DAYS_AROUND = (0, 4, 5, 6), (-7, -1, 0, 1)
WARMING = ((-24, 5.0), (-3, 4.0), (-1, 2.0))  # hours, and the usual change in °C over them
_PATH = ("latest_step", "to_first", "to_last", "difference")
INPUTS = Features(
    Feature("constant"),
    Feature("minutes"),
    Feature("summer_time"),
    Feature("holiday"),
    Feature(
        "waves", each=[f"{w}_{of}" for of in ("day", "year", "half_year") for w in ("sin", "cos")]
    ),
    Feature("weekday", each=WEEKDAYS),
    Feature("day_off", each=DAYS_AROUND),
    Feature("above_day_mean"),
    Feature("first_step"),
    Feature("later_steps"),
    Feature("day_ago", each=_PATH),
    Feature("week_ago", each=_PATH),
    Feature("step", each=range(3)),
    Feature("miss", each=("latest", "before", "latest_day_ago", "first_day_ago", "last_day_ago")),
    Feature("temperature"),
    Feature("felt_temperature"),
    Feature("warming", each=[hours for hours, _ in WARMING]),
    Feature("warming_ahead"),
)
AT = INPUTS.places

# A sample is stored as bytes: the hour, the INPUTS, and the error at each lead.
HOURS = 24
FIRST_ERROR = 1 + AT.end
RESOLUTION = 30.0  # steps in one unit of a stored number, which so reaches ±4.2
LEARNING, AVERAGE = range(2)  # the two sets of weights
MOVE, ERRORS = range(2)  # the scales: the load's usual step, then the usual error at each lead

Samples = NDArray[np.int8]


class Past(NamedTuple):
    """What the network's inputs are made from, besides the frame."""

    scales: Vector  # MOVE, then ERRORS for each lead, on the regressions' scale
    issued: Matrix  # rows × leads: the uncorrected forecasts, over `Frame.level`
    delays: Vector  # for each row: how many lay between it and the origin of its first lead


class NetworkCorrection:
    """Corrects the forecasts of HAM's first two hours together. They are over `Frame.level`."""

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        leads, generator = NEAR_HOURS * settings.per_hour, seeded(seed)
        weights = network.new_weights(HOURS + len(INPUTS), HIDDEN, leads, generator)
        names = (*INPUTS.names, *(f"error:{lead}" for lead in range(leads)))
        # A new input starts unheard, since the samples that are kept do not have it.
        rows = Labels((*(f"hour:{hour}" for hour in range(HOURS)), *names), axis=0, fill=0.0)
        samples = np.broadcast_to(np.int8(0), (PAGES, PAGE, FIRST_ERROR + leads))
        self._generator = memory.array("generator", generator)
        self._weights = memory.table("weights", np.array([weights, weights]), rows)
        self._squares = memory.array("squares", np.zeros((2, HIDDEN), np.float32))
        self._count = memory.array("count", np.zeros(1, np.int64))
        self._samples = memory.table("samples", samples, Labels(("hour", *names)))
        self._issued = memory.window("issued", leads)
        self._delays = memory.window("delays")
        scales = memory.array("scales", np.zeros(ERRORS + leads))
        self._past = Past(scales, self._issued.data, self._delays.data)

    def learn(self, frame: Frame, issued: Vector, delay: float) -> None:
        """`issued` are the row's uncorrected forecasts by lead. `delay` is that of the first."""
        self._delays.data[frame.now] = delay
        self._delays.touch(frame.now)
        self._issued.data[frame.now] = issued
        self._issued.touch(frame.now)
        count = self._count.item()
        page, place = count // PAGE % PAGES, count % PAGE
        if not _sample(self._samples.data[page, place], count, self._past, frame):
            return
        self._samples.touch(page)
        self._count[0] = count = count + 1
        if count % PAGE == 0 and count >= FIRST_PAGES * PAGE:
            samples = self._samples.data.reshape(PAGES * PAGE, -1)[:count]
            done = UPDATES * (count // PAGE - FIRST_PAGES)
            _train(self._weights.data, self._squares, samples, done, self._generator)
            self._weights.touch(LEARNING)
            self._weights.touch(AVERAGE)

    def correct(self, frame: Frame, request: Request, forecasts: Vector) -> None:
        """Change `forecasts`, which are the first of those that `request` asks for, in place."""
        if (count := self._count.item()) >= FIRST_PAGES * PAGE:
            trust = TRUST * count / (count + TRUST_SAMPLES)
            weights, (origin, first, _) = self._weights.data[AVERAGE], request
            _correct(weights, trust, self._past, frame, origin, first, forecasts)


@kernel
def _sample(sample: Samples, count: int, past: Past, frame: Frame) -> bool:
    """Write the sample of the forecast that ends at `frame.now`, unless it lacks a reading."""
    scales, issued, values, last = past.scales, past.issued, frame.values, frame.now
    leads, bend = issued.shape[1], frame.bend
    first, forecasts = last + 1 - leads, np.empty(leads)
    for lead in range(leads):
        forecasts[lead] = issued[first + lead, lead]
        if np.isnan(forecasts[lead] + past.delays[first]) or frame.observed[first + lead] != 1:
            return False
    rate = 1 / min(count + 1, SCALE_MEMORY)
    scales[MOVE] += rate * (
        abs(to_scale(values[last], bend) - to_scale(values[last - 1], bend)) - scales[MOVE]
    )
    for lead, value in enumerate(values[first : last + 1]):
        error = to_scale(value, bend) - to_scale(forecasts[lead], bend)
        scales[ERRORS + lead] += rate * (abs(error) - scales[ERRORS + lead])
        sample[FIRST_ERROR + lead] = _stored(error / scales[ERRORS + lead])
    _describe(past, frame, first - int(past.delays[first]), first, forecasts, sample)
    return True


@kernel
def _train(
    weights: Floats, squares: Floats, samples: Samples, done: int, generator: Generator
) -> None:
    learning, average, layer = weights[LEARNING], weights[AVERAGE], HOURS + AT.end
    inputs = np.empty((BATCH, layer), np.float32)
    targets = np.empty((BATCH, len(learning) - layer), np.float32)
    for update in range(done + 1, done + UPDATES + 1):
        for i in range(BATCH):
            sample = samples[int(uniform(generator) * len(samples))]
            _unpack(sample, inputs[i])
            for lead in range(targets.shape[1]):
                targets[i, lead] = sample[FIRST_ERROR + lead] / RESOLUTION
        slopes = network.gradient(learning, inputs, targets)
        network.descend(learning[:layer], slopes[:layer], squares[0], update)
        network.descend(learning[layer:], slopes[layer:], squares[1], update)
        for row in range(len(learning)):
            for unit in range(HIDDEN):
                average[row, unit] += AVERAGING * (learning[row, unit] - average[row, unit])


@kernel
def _correct(
    weights: Floats,
    trust: float,
    past: Past,
    frame: Frame,
    origin: int,
    first: int,
    forecasts: Vector,
) -> None:
    sample, inputs = np.empty(FIRST_ERROR, np.int8), np.empty(HOURS + AT.end, np.float32)
    _describe(past, frame, origin, first, forecasts, sample)
    _unpack(sample, inputs)
    errors = np.empty(len(forecasts), np.float32)
    network.forward(weights, inputs, np.empty(HIDDEN, np.float32), errors)
    bend = frame.bend
    for lead, error in enumerate(errors):
        correction = trust * error * past.scales[ERRORS + lead]
        forecasts[lead] = from_scale(to_scale(forecasts[lead], bend) + correction, bend)


@kernel
def _stored(value: float) -> int:
    return 0 if np.isnan(value) else int(np.rint(min(max(value * RESOLUTION, -127.0), 127.0)))


@kernel
def _unpack(sample: Samples, inputs: Floats) -> None:
    for hour in range(HOURS):
        inputs[hour] = hour == sample[0]
    for i in range(AT.end):
        inputs[HOURS + i] = sample[1 + i] / RESOLUTION


@kernel
def _describe(
    past: Past, frame: Frame, origin: int, first: int, forecasts: Vector, sample: Samples
) -> None:
    """Write the hour and the INPUTS of `forecasts`, which are for the rows from `first`."""
    conditions, values, per_hour = frame.conditions, frame.values, frame.per_hour
    out, now, per_day = np.empty(AT.end), conditions[first], 24 * per_hour
    last, move = first + len(forecasts) - 1, 1.5 * past.scales[MOVE]
    day, year = np.pi * now[HOUR] / 12, 2 * np.pi * now[columns.SEASON]
    out[AT.constant], out[AT.minutes] = 1.0, now[HOUR] % 1
    out[AT.summer_time], out[AT.holiday] = now[columns.SUMMER_TIME], now[HOLIDAY]
    for i, angle in enumerate((day, year, 2 * year)):
        put(out, AT.waves + 2 * i, (np.sin(angle), np.cos(angle)))
    for i, weekday in enumerate(WEEKDAYS):
        out[AT.weekday + i] = now[columns.WEEKDAY] == weekday
    for i, days in enumerate(DAYS_AROUND):
        out[AT.day_off + i] = day_off(conditions, first + days * per_day)

    known, bend = origin - 1, frame.bend
    latest, start, end = (
        to_scale(values[known], bend),
        to_scale(forecasts[0], bend),
        to_scale(forecasts[-1], bend),
    )
    out[AT.above_day_mean] = (
        (latest - to_scale(mean_before(values, origin, per_day), bend)) / move / 3
    )
    out[AT.first_step], out[AT.later_steps] = (start - latest) / move, (end - start) / move
    back, path = per_day * ((last - origin) // per_day + 1), (known - 1, known, first, last)
    for at, lag in ((AT.day_ago, back), (AT.week_ago, 7 * per_day)):
        for i in range(3):
            rise = to_scale(values[path[i + 1] - lag], bend) - to_scale(values[path[i] - lag], bend)
            out[at + i] = rise / move
        out[at + 3] = (latest - to_scale(values[known - lag], bend)) / move
    for i, row in enumerate((known, known - 1, known - 2)):
        out[AT.step + i] = (to_scale(values[row], bend) - to_scale(values[row - 1], bend)) / move
    for i, row in enumerate((known, known - 1, known - back, first - back, last - back)):
        miss = to_scale(values[row], bend) - to_scale(past.issued[row, 0], bend)
        out[AT.miss + i] = miss / past.scales[ERRORS] / 2

    out[AT.temperature] = (now[TEMPERATURE] - 15) / 8
    out[AT.felt_temperature] = (smoothed(conditions, TEMPERATURE, first, 0.08, per_hour) - 15) / 8
    for i, (hours, usual) in enumerate(WARMING):
        out[AT.warming + i] = change(conditions, TEMPERATURE, first, hours * per_hour) / usual
    out[AT.warming_ahead] = (conditions[last, TEMPERATURE] - now[TEMPERATURE]) / 2
    sample[0] = int(now[HOUR])
    for i, value in enumerate(out):
        sample[1 + i] = _stored(value)

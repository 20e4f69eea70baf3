"""Two networks, each taught again every hour on a sample of the `record`.

The first is the power curve, from the wind as it was forecast. The second gives the quantiles of
the output, from that curve, the latest readings and how far ahead it is.
"""

from typing import NamedTuple

import numpy as np

from ...core.frame import WIND_CAPACITY, Frame
from ...core.kernel import Floats, Matrix, Vector, kernel
from ...core.memory import Memory
from ...filters.random import Generator, seeded, uniform
from ...settings import AreaSettings
from ..protocol import DOUBT, MEAN, NOTES, Request
from . import ceiling, features
from . import record as r
from .network import Network, answer, new_network, train
from .record import Record, size_at

LEVELS = np.array([0.01, 0.05, 0.1, 0.175, 0.25, 0.375, 0.5, 0.625, 0.75, 0.825, 0.9, 0.95, 0.99])
CURVE_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
# The weight of each in the mean: the chance of lying nearer to it than to another.
WEIGHTS = np.diff(np.concatenate([[0], (LEVELS[1:] + LEVELS[:-1]) / 2, [1]]))
FIRST_BAND = 0.6  # of the size, from the lowest level to the highest, before anything is learnt
CURVE_INPUTS, OUTPUT_INPUTS = len(features.OF_CURVE), len(features.OF_OUTPUT)
CURVE_UNITS, OUTPUT_UNITS = 48, 48
BATCH = 32
FIRST_SPEED = 7.0  # m/s, taken for a site's mean at 100 m
BLIND_SHARE = 0.02  # of the samples, which are shown without their wind
YOUNG_ROWS = 2000.0  # with fewer, the weights decay faster
CAPACITY_PAGES = 30  # for so long a capacity that is given counts as the size, though never read
LONGEST_LEAD = 48  # hours, beyond which the latest reading tells no more
COVERAGE_RATE = 0.02  # by which the band's width follows how often it is passed
WIDTHS = (-0.3, 1.0)  # the limits of its logarithm
RECENCY = 1.2  # above 1, newer rows are sampled more often
NEARNESS = 6  # likewise for short leads, among the samples for HAM
YOUTH = 10.0 * r.PAGE  # rows: a record of so many may yet be passed by its own size

FIRST_QUANTILE = NOTES + r.NOTED  # of an answer, after its note on the wind


class State(NamedTuple):
    """All that has been learnt."""

    record: Record
    curve: Network
    output: Network
    ceiling: Vector
    widths: Matrix  # for HAM and for the days ahead × below and above: logarithms of a factor
    draws: Generator


class WindFarm:
    """A power curve that is learnt online, corrected from the latest readings."""

    width = FIRST_QUANTILE + len(LEVELS)
    levels = LEVELS  # of the quantiles that end each answer

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        self._dam, draws = settings.ham_leads, seeded(seed)
        self._pages = memory.table("record", np.zeros((r.PAGES, r.PAGE, r.WIDTH), np.float32))
        record = Record(
            self._pages.data.reshape(-1, r.WIDTH),
            memory.array("peaks", np.zeros(r.PAGES)),
            memory.array("sizes", np.zeros(r.PAGES)),
            memory.array("state", [0.0, FIRST_SPEED, 0.0]),
        )
        self._state = State(
            record,
            new_network(memory.scope("curve"), CURVE_INPUTS, CURVE_UNITS, len(CURVE_LEVELS), draws),
            new_network(memory.scope("output"), OUTPUT_INPUTS, OUTPUT_UNITS, len(LEVELS), draws),
            memory.array("ceiling", np.zeros(3)),
            memory.array("widths", np.zeros((2, 2))),
            memory.array("draws", draws),
        )

    def learn(self, frame: Frame, issued: Matrix) -> None:
        self._pages.touch(_learn(self._state, frame, issued, self._dam))

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        return _forecast(self._state, frame, request, self._dam)


@kernel
def _note(state: State, frame: Frame, row: int, out: Vector) -> None:
    r.note(frame.conditions, row, frame.per_hour, out)
    inputs, found = np.empty(CURVE_INPUTS, np.float32), np.empty(len(CURVE_LEVELS), np.float32)
    usual = features.of_curve(out.astype(np.float32), state.record.state[r.MEAN_SPEED], inputs)
    answer(state.curve, inputs, found)
    found = np.minimum(np.maximum(usual + FIRST_BAND * (CURVE_LEVELS - 0.5) + found, 0.0), 1.0)
    out[r.CURVE], out[r.SPREAD] = found[1:-1].mean(), found[-1] - found[0]


@kernel
def _latest(record: Record, number: int, per_hour: int) -> int:
    """The last row up to `number` that has a reading, or -1 if none is recent."""
    for at in range(number, max(number - LONGEST_LEAD * per_hour, 0) - 1, -1):
        if not np.isnan(record.rows[at % len(record.rows), r.POWER]):
            return at
    return -1


@kernel
def _forecast(state: State, frame: Frame, request: Request, dam: int) -> Matrix:
    record, per_hour, count = state.record, frame.per_hour, int(state.record.state[r.COUNT])
    size = size_at(record, count - 1) if count else max(frame.values[: frame.now].max(), 1.0)
    highest, origin = 1 + min(YOUTH / (count + 1), 2.0) ** 2, _latest(record, count - 1, per_hour)
    is_held = ceiling.is_held(state.ceiling)
    answers = np.zeros((len(request.horizons), FIRST_QUANTILE + len(LEVELS)))
    inputs, found = np.empty(OUTPUT_INPUTS, np.float32), np.empty(len(LEVELS), np.float32)
    for point, out in enumerate(answers):
        row, is_far = request.first + point, request.horizons[point] >= dam
        lead = row - frame.now + count - origin
        _note(state, frame, row, out[NOTES:FIRST_QUANTILE])
        features.of_output(record, out[NOTES:FIRST_QUANTILE].astype(np.float32), is_far, inputs)
        free = -1 if is_held else origin  # the readings of a farm that is held tell nothing of wind
        guess = features.of_readings(record, out[NOTES + r.CURVE], free, lead, per_hour, inputs)
        answer(state.output, inputs, found)
        shares = np.sort(guess + FIRST_BAND * (LEVELS - 0.5) + found)
        median, widths = shares[len(LEVELS) // 2], np.exp(state.widths[int(is_far)])
        for k, level in enumerate(LEVELS):
            share = median + (shares[k] - median) * widths[int(level > 0.5)]
            shares[k] = min(max(share, 0.0), highest)
        ceiling.lower(state.ceiling, min(lead / per_hour, 1000.0), LEVELS, shares)
        out[FIRST_QUANTILE:] = size * shares
        out[MEAN] = (out[FIRST_QUANTILE:] * WEIGHTS).sum()
        out[DOUBT] = (np.abs(out[FIRST_QUANTILE:] - out[MEAN]) * WEIGHTS).sum()
    return answers


@kernel
def _learn(state: State, frame: Frame, issued: Matrix, dam: int) -> int:
    """Returns the page of the record that has changed."""
    record, now = state.record, frame.now
    count, near = int(record.state[r.COUNT]), issued[0, NOTES:FIRST_QUANTILE].copy()
    if np.isnan(near[0]):
        _note(state, frame, now, near)
    far = near if np.isnan(issued[dam, NOTES]) else issued[dam, NOTES:FIRST_QUANTILE].copy()
    power, is_held = frame.values[now] if frame.observed[now] == 1 else np.nan, False
    if not np.isnan(power) and count:
        share = power / size_at(record, count - 1)
        is_held = ceiling.follow(state.ceiling, share, near[r.CURVE], 1 / frame.per_hour)
        for is_far, horizon in enumerate((0, dam)):
            if not is_held:
                quantiles = issued[horizon, FIRST_QUANTILE:]
                _widen(state.widths[is_far], quantiles, power, frame.per_hour)
    page = r.add(record, power, not (is_held or np.isnan(power)), near, far)
    capacity = frame.conditions[now, WIND_CAPACITY] / frame.level
    if count < CAPACITY_PAGES * r.PAGE and capacity > record.peaks.max():
        record.sizes[:] = capacity
    if count % frame.per_hour == 0:
        _practise(state, frame.per_hour)
    return page


@kernel
def _widen(widths: Vector, quantiles: Vector, power: float, per_hour: int) -> None:
    """A network is surer of its own samples than it should be of new ones."""
    low, high, rate = quantiles[2], quantiles[-3], COVERAGE_RATE / per_hour
    if not np.isnan(low):
        surprises = (power < low) - LEVELS[2] * (low > 0), (power > high) - LEVELS[2]
        for side, surprise in enumerate(surprises):
            widths[side] = min(max(widths[side] + rate * surprise, WIDTHS[0]), WIDTHS[1])


@kernel
def _practise(state: State, per_hour: int) -> None:
    """One step of each network, on rows drawn from the record, each with a lead drawn for it."""
    record, draws, rows = state.record, state.draws, state.record.rows
    count = int(record.state[r.COUNT])
    # The oldest rows lack the readings that came before them.
    kept = min(count, len(rows) - (2 * LONGEST_LEAD + 25) * per_hour)
    winds: Floats = np.empty((BATCH, CURVE_INPUTS), np.float32)
    wind_misses: Floats = np.empty((BATCH, len(CURVE_LEVELS)), np.float32)
    inputs: Floats = np.empty((BATCH, OUTPUT_INPUTS), np.float32)
    misses: Floats = np.empty((BATCH, len(LEVELS)), np.float32)
    taken = 0
    for _ in range(BATCH):
        number = count - 1 - int(kept * uniform(draws) ** RECENCY)
        row = rows[number % len(rows)]
        if not row[r.IS_FREE]:
            continue
        share, is_far = row[r.POWER] / size_at(record, number), uniform(draws) < 0.5
        noted = (row[r.FAR :] if is_far else row[r.NEAR : r.FAR]).copy()
        hours = LONGEST_LEAD * uniform(draws) ** (1 if is_far else NEARNESS)
        origin = _latest(record, number - 1 - int(hours * per_hour), per_hour)
        if uniform(draws) < BLIND_SHARE or not rows[origin % len(rows), r.IS_FREE]:
            origin = -1
        features.of_output(record, noted, is_far, inputs[taken])
        curve, lead = np.float64(noted[r.CURVE]), number - origin
        guess = features.of_readings(record, curve, origin, lead, per_hour, inputs[taken])
        misses[taken] = share - guess - FIRST_BAND * (LEVELS - 0.5)
        noted[r.IS_KNOWN] *= uniform(draws) >= BLIND_SHARE
        usual = features.of_curve(noted, record.state[r.MEAN_SPEED], winds[taken])
        wind_misses[taken] = share - usual - FIRST_BAND * (CURVE_LEVELS - 0.5)
        taken += 1
    if taken:
        caution = 1 + YOUNG_ROWS / (count + 2 * r.PAGE)
        train(state.curve, winds[:taken], wind_misses[:taken], CURVE_LEVELS, caution)
        train(state.output, inputs[:taken], misses[:taken], LEVELS, caution)

"""The structural model's system and analysis steps, and its run into the future."""

import math
from typing import NamedTuple

import numpy as np

from ...core.frame import HOUR, TEMPERATURE, Frame
from ...core.kernel import Matrix, Vector, kernel
from ...filters.ensrf import Ensemble, assimilate, means, moments, perturb, resample
from ...filters.random import Generator
from ..protocol import DOUBT, MEAN, Request
from . import signals as s
from .structure import (
    AR,
    AR_BEFORE,
    BOUNDS,
    DRIVERS,
    SOLAR,
    TREND,
    Component,
    States,
    add_components,
    add_weights,
    autoregression,
    drive,
    loads,
)

# The noise follows two running variances, as it follows R in §4.3: that of the error one step
# ahead, and that of the residual, which is the load less all but the autoregressive component.
STEPS, ERROR, RESIDUAL, BIAS = range(4)
FIRST_ERROR, FIRST_RESIDUAL = 0.02, 0.04  # standard deviations, over the level
LEAST_VARIANCE = 1e-8
ERROR_HOURS, RESIDUAL_HOURS = 24.0, 500.0  # how long each remembers
LOCAL_NOISE = 0.5  # share of the residual's variance
AR_NOISE, METER_NOISE = 1.0, 0.01  # shares of the error's variance
OUTLIER = 2.5  # standard deviations, beyond which a reading's pull stops growing
# BIAS is the residual's running mean. Once it is far from 0 the level has shifted, as when a large
# customer joins, and the trend is set free to follow.
BIAS_HOURS = 36.0
SHIFT = 1.5  # standard deviations of the residual
FARTHEST_LOGIT = 4.0  # further out a parameter has no effect, and so could never return

COMPONENTS = len(Component)

# The columns of a deferred analysis. PREDICTED is the first of one for each member.
OBSERVED, NOISE, PREDICTED = range(3)


class Ensembles(NamedTuple):
    """The structural model's state. Load is over `Frame.level`."""

    shared_states: States
    local_states: States
    shared: Ensemble  # shared states × members
    by_slot: Ensemble  # times of day × local states × members
    temperatures: Vector  # the running means, in °C
    status: Vector  # STEPS to BIAS


class Draws(NamedTuple):
    """The source of system noise: the `patterns` of each ensemble, and their random signs."""

    shared_samples: Ensemble
    local_samples: Ensemble
    generator: Generator


@kernel
def step(
    state: Ensembles, draws: Draws, frame: Frame, meter_noise: float, deferred: Matrix | None
) -> int:
    """Step past row `frame.now`, by eqs. 4.40–4.47 if it is observed. Returns its time of day.

    `meter_noise` is the observation's variance, as a share of the error's. The EnSRF makes the
    shared and the local analysis, unless there is `deferred`: then each is written in a row of
    that, for another filter to make.
    """
    shared_states, local_states, shared, by_slot, temperatures, status = state
    shared_samples, local_samples, generator = draws
    conditions, row, level, per_hour = frame.conditions, frame.now, frame.level, frame.per_hour
    value = frame.values[row] if frame.observed[row] else math.nan
    slot = int(conditions[row, HOUR] * per_hour)
    local = by_slot[slot]
    s.smooth(temperatures, conditions[row, TEMPERATURE], per_hour)
    _advance(shared_states, shared, status, per_hour, shared_samples, generator)
    resample(local, _drift(local_states, local, 1.0, status[RESIDUAL], 0), local_samples, generator)
    if math.isnan(value):
        status[BIAS] *= 1 - 1 / (BIAS_HOURS * per_hour)
        return slot

    signals, drivers = np.empty(s.COUNT), np.empty((DRIVERS, shared.shape[1]))
    s.read(signals, conditions, row, level, per_hour)
    drive(drivers, shared, temperatures, signals[s.PV])
    usual, local_values = means(drivers), means(local)
    by_shared = loads(shared_states, shared, signals, drivers)
    _add_known_states(by_shared, local_states, local_values, signals, drivers)
    local_drivers = np.empty((DRIVERS, local.shape[1]))
    for driver in range(DRIVERS):
        for member in range(local.shape[1]):
            local_drivers[driver, member] = usual[driver]
    by_local = loads(local_states, local, signals, local_drivers)
    parts = np.zeros(COMPONENTS)
    add_components(parts, shared_states, means(shared), signals, usual)

    # The local states are too slow to tell from the AR in one step, so they learn from its sum too.
    error = value - moments(by_shared)[0]
    residual = error + parts[Component.AUTOREGRESSIVE.value]
    _analyse(shared, by_shared, error, meter_noise * status[ERROR], status[ERROR], deferred, 0)
    _analyse(
        local, by_local, residual, LOCAL_NOISE * status[RESIDUAL], status[RESIDUAL], deferred, 1
    )
    status[ERROR] = _track(status[ERROR], error, ERROR_HOURS * per_hour, status[STEPS])
    status[BIAS] += (residual - status[BIAS]) / (BIAS_HOURS * per_hour)
    status[RESIDUAL] = _track(status[RESIDUAL], residual, RESIDUAL_HOURS * per_hour, status[STEPS])
    return slot


@kernel
def _add_known_states(
    predicted: Vector, states: States, values: Vector, signals: Vector, drivers: Matrix
) -> None:
    """Add the PV, and the load of `states` held at `values`, under each member's own `drivers`."""
    weights = np.zeros(DRIVERS)
    weights[SOLAR] = 1
    add_weights(weights, states, values, signals)
    for driver in range(DRIVERS):
        for member in range(len(predicted)):
            predicted[member] += weights[driver] * drivers[driver, member]


@kernel
def _analyse(
    ensemble: Ensemble,
    predicted: Vector,
    error: float,
    noise: float,
    usual: float,
    deferred: Matrix | None,
    row: int,
) -> None:
    """The analysis step, which trusts a reading less once its `error` is far beyond the `usual`."""
    expected, spread = moments(predicted)
    excess = abs(error) / (OUTLIER * math.sqrt(max(spread + noise, usual)))
    noise += (spread + noise) * max(excess - 1, 0.0)
    if deferred is None:
        assimilate(ensemble, predicted, expected + error, noise)
    else:
        deferred[row, OBSERVED], deferred[row, NOISE] = expected + error, noise
        for member in range(len(predicted)):
            deferred[row, PREDICTED + member] = predicted[member]


@kernel
def _track(variance: float, error: float, memory: float, steps: float) -> float:
    square = min(error * error, (2 * OUTLIER) ** 2 * variance)
    return max(variance + (square - variance) / min(memory, steps + 24), LEAST_VARIANCE)


@kernel
def _advance(
    states: States,
    shared: Ensemble,
    status: Vector,
    per_hour: int,
    samples: Ensemble,
    generator: Generator,
) -> None:
    """The system model: move every member on by one interval."""
    spare = len(samples) - len(states)
    turn = int(status[STEPS]) % spare
    status[STEPS] += 1
    if turn == 0:
        for which in range(len(BOUNDS)):
            mean = moments(shared[which])[0]
            for member in range(shared.shape[1]):
                shared[which, member] += min(max(mean, -FARTHEST_LOGIT), FARTHEST_LOGIT) - mean
        days = spare / (24 * per_hour)
        noise = _drift(states, shared, days, status[RESIDUAL], len(BOUNDS))
        noise[TREND] += days * max(status[BIAS] ** 2 - SHIFT**2 * status[RESIDUAL], 0.0)
        resample(shared, noise, samples, generator)
    for member in range(shared.shape[1]):
        first, second = autoregression(shared, member, per_hour)
        latest, before = shared[AR, member], shared[AR_BEFORE, member]
        shared[AR, member], shared[AR_BEFORE, member] = first * latest + second * before, latest
    perturb(shared[AR], AR_NOISE * status[ERROR], samples[len(states) + turn], generator)
    for index in range(len(states)):
        kept = np.float32(1 - states[index]["fade"] / (24 * per_hour))
        for member in range(shared.shape[1]):
            shared[index, member] *= kept


@kernel
def _drift(states: States, ensemble: Ensemble, days: float, residual: float, logits: int) -> Vector:
    """The system noise of so many `days`. The first `logits` states do not scale with the load."""
    noise = np.zeros(len(states))
    for index in range(len(states)):
        unit = FIRST_RESIDUAL**2 if index < logits else residual
        # A state that nothing observes, such as that of an absent input, must not spread for ever.
        widest = states[index]["spread"] ** 2 * max(1.0, unit / FIRST_RESIDUAL**2)
        if moments(ensemble[index])[1] < widest:
            noise[index] = states[index]["drift"] ** 2 * unit * days
    return noise


@kernel
def project(state: Ensembles, frame: Frame, request: Request, answer: Matrix) -> None:
    """Run the mean state on from row `frame.now`. Writes each requested row's MEAN and DOUBT."""
    shared_states, local_states, shared, by_slot, temperatures, status = state
    conditions, now, level, per_hour = frame.conditions, frame.now, frame.level, frame.per_hour
    first, count = request.first, len(request.horizons)
    values, temperatures = means(shared), temperatures.copy()
    member = values.reshape(-1, 1)
    signals, drivers, parts = np.empty(s.COUNT), np.empty((DRIVERS, 1)), np.empty(COMPONENTS)
    phi1, phi2 = autoregression(member, 0, per_hour)
    variance, echo, echo_before = 0.0, 1.0, 0.0
    for row in range(now, first + count):
        s.smooth(temperatures, conditions[row, TEMPERATURE], per_hour)
        values[AR], values[AR_BEFORE] = phi1 * values[AR] + phi2 * values[AR_BEFORE], values[AR]
        for index in range(len(values)):
            values[index] *= 1 - shared_states[index]["fade"] / (24 * per_hour)
        variance += status[ERROR] * echo * echo
        echo, echo_before = phi1 * echo + phi2 * echo_before, echo
        if row < first:
            continue
        s.read(signals, conditions, row, level, per_hour)
        drive(drivers, member, temperatures, signals[s.PV])
        local = means(by_slot[int(conditions[row, HOUR] * per_hour)])
        parts[:] = 0
        parts[Component.PV.value] = drivers[SOLAR, 0]
        add_components(parts, shared_states, values, signals, drivers.reshape(-1))
        add_components(parts, local_states, local, signals, drivers.reshape(-1))
        answer[row - first, MEAN], answer[row - first, DOUBT] = parts.sum(), math.sqrt(variance)

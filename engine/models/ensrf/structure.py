"""The states of the structural model, and the load that they imply (Takeda 2016, eq. 5.1).

Each state adds `state × signal × signal × driver` to one component. Signals are known, whereas a
driver, such as the degrees of cooling, depends on a member's own bounded parameters.

The states are localised by time of day: those in SHARED act at all times, and each interval of the
day has a small ensemble of its own for those in LOCAL.
"""

import math
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.kernel import Matrix, Vector, kernel, vector_kernel
from ...filters.ensrf import Ensemble, bounded
from . import signals as s

States = NDArray[Any]  # records of STATE


class Component(IntEnum):
    """The terms of eq. 5.1, to one of which each state adds."""

    TREND = 0
    WEEKLY = 1
    DAILY = 2
    DAY_EFFECT = 3
    AUTOREGRESSIVE = 4
    TEMPERATURE = 5
    RADIATION = 6
    HUMIDITY = 7
    WIND = 8
    PV = 9


# The first shared states are the logits of the bounded parameters (§4.4).
HEATING_OFF, COOLING_OFF, HEATING_BEND, COOLING_BEND, PV_SHARE, SLOW_ROOT, FAST_ROOT = range(7)
BOUNDS = (
    (6.0, 22.0),  # °C above which heating is off
    (12.0, 28.0),  # °C below which cooling is off
    (-0.15, 0.35),  # b in x + b x², which stands for the power δ of eq. 5.16
    (-0.15, 1.0),
    (-1.5, 1.5),  # MW of load for a MW of PV: -1 behind a net meter, 0 behind a gross one
    (0.80, 0.99),  # the AR(2)'s two roots: this one over an hour,
    (-0.6, 0.9),  # and this one over an interval
)
AR, AR_BEFORE, TREND = range(len(BOUNDS), len(BOUNDS) + 3)
OFFSET = 0  # the first local state: the daily shape at its time of day

# Drivers. HEATING and COOLING are each the first of three: the short, medium and long term.
NONE, UNIT, SOLAR, HEATING, COOLING, DRIVERS = 0, 1, 2, 3, 6, 9
DEGREES = 10.0  # °C in a unit of heating or cooling
KNEE = 2.0  # °C over which a switch-off is rounded, since buildings differ

STATE = np.dtype(
    [
        ("component", np.int64),
        ("first", np.int64),  # signal
        ("second", np.int64),  # signal
        ("driver", np.int64),
        ("spread", np.float64),  # standard deviation at the start, and about the most it regains
        ("drift", np.float64),  # the same of a day's system noise, in typical residuals
        ("fade", np.float64),  # the share lost in a day
    ]
)


def _states(
    component: Component,
    spread: float,
    drift: float,
    firsts: Iterable[int] = (s.ONE,),
    second: int = s.ONE,
    drivers: Iterable[int] = (UNIT,),
    fade: float = 0.0,
) -> list[tuple[float, ...]]:
    return [
        (component, first, second, driver, spread, drift, fade)
        for driver in drivers
        for first in firsts
    ]


def _daily(harmonics: int) -> range:
    return range(s.DAILY, s.DAILY + 2 * harmonics)


def _yearly(harmonics: int) -> range:
    return range(s.YEARLY, s.YEARLY + 2 * harmonics)


_C = Component
_SHORT_TERM = (HEATING + s.SHORT, COOLING + s.SHORT)
_MEDIUM_TERM = (HEATING + s.MEDIUM, COOLING + s.MEDIUM)
_EVERY_TERM = range(HEATING, DRIVERS)
_HOLIDAYS = (s.HOLIDAY, s.CHRISTMAS, s.YEAR_END, s.NEW_YEAR, s.MID_AUGUST)
_NEAR_HOLIDAYS = (s.AFTER_HOLIDAY, s.BEFORE_HOLIDAY, s.BRIDGE)

SHARED: States = np.array(
    [
        # The bounded parameters. Fading brings back those that the load says nothing about.
        *_states(_C.TEMPERATURE, 0.35, 0.07, drivers=[NONE] * 4, fade=0.001),
        *_states(_C.PV, 0.4, 0.2, drivers=[NONE], fade=0.001),
        *_states(_C.AUTOREGRESSIVE, 0.5, 0.2, drivers=[NONE] * 2, fade=0.001),
        *_states(_C.AUTOREGRESSIVE, 0.02, 0.0, drivers=[UNIT, NONE]),
        *_states(_C.TREND, 0.05, 0.06),
        # Departures that last for days: of the level, the shape and the temperature response.
        *_states(_C.AUTOREGRESSIVE, 0.05, 0.4, fade=0.25),
        *_states(_C.AUTOREGRESSIVE, 0.02, 0.1, _daily(2), fade=0.3),
        *_states(_C.AUTOREGRESSIVE, 0.02, 0.02, _daily(4)[4:], fade=0.2),
        *_states(_C.AUTOREGRESSIVE, 0.05, 0.2, drivers=_MEDIUM_TERM, fade=0.2),
        # A state that LOCAL repeats fades slowly, or the pair could drift apart for ever.
        *_states(_C.DAILY, 0.02, 0.01, _daily(3), fade=0.004),
        *_states(_C.DAY_EFFECT, 0.08, 0.03, [s.DAY_OFF], fade=0.004),
        *_states(_C.DAY_EFFECT, 0.03, 0.02, _daily(2), s.DAY_OFF, fade=0.004),
        *_states(_C.DAY_EFFECT, 0.05, 0.01, _HOLIDAYS),
        *_states(_C.TEMPERATURE, 0.05, 0.01, drivers=_EVERY_TERM, fade=0.0005),
        *_states(_C.TEMPERATURE, 0.04, 0.02, _daily(1), drivers=_SHORT_TERM, fade=0.004),
        *_states(_C.TEMPERATURE, 0.02, 0.005, _yearly(1), drivers=_MEDIUM_TERM),
        *_states(_C.RADIATION, 0.03, 0.006, [s.RADIATION], drivers=[UNIT, *_MEDIUM_TERM]),
        *_states(_C.HUMIDITY, 0.02, 0.003, [s.HUMIDITY], drivers=[UNIT, COOLING + s.MEDIUM]),
        *_states(_C.WIND, 0.01, 0.003, [s.WIND], drivers=[UNIT, HEATING + s.MEDIUM]),
    ],
    STATE,
)
LOCAL: States = np.array(
    [
        *_states(_C.DAILY, 0.02, 0.05),
        *_states(_C.DAILY, 0.01, 0.005, [*_yearly(3), s.SUMMER_TIME]),
        *_states(_C.WEEKLY, 0.02, 0.01, range(s.WEEKDAY, s.WEEKDAY + 7)),
        *_states(_C.DAY_EFFECT, 0.06, 0.02, [s.DAY_OFF]),
        *_states(_C.DAY_EFFECT, 0.02, 0.01, _yearly(1), s.DAY_OFF),
        *_states(_C.DAY_EFFECT, 0.04, 0.01, _HOLIDAYS),
        *_states(_C.DAY_EFFECT, 0.02, 0.01, _NEAR_HOLIDAYS),
        *_states(_C.TEMPERATURE, 0.02, 0.04, drivers=_EVERY_TERM),
        *_states(_C.TEMPERATURE, 0.02, 0.005, [s.DAY_OFF], drivers=_MEDIUM_TERM),
        *_states(_C.RADIATION, 0.01, 0.005, [s.RADIATION]),
        *_states(_C.HUMIDITY, 0.01, 0.005, [s.HUMIDITY], drivers=[COOLING + s.MEDIUM]),
    ],
    STATE,
)


@kernel
def parameter(shared: Ensemble, which: int, member: int) -> float:
    """One member's value of a bounded parameter."""
    low, high = BOUNDS[which]
    return bounded(shared[which, member], low, high)


@kernel
def autoregression(shared: Ensemble, member: int, per_hour: int) -> tuple[float, float]:
    """φ₁ and φ₂ of eq. 5.12, which are stationary since both roots are bounded."""
    slow = 1 - (1 - parameter(shared, SLOW_ROOT, member)) / per_hour
    fast = parameter(shared, FAST_ROOT, member)
    return slow + fast, -slow * fast


@kernel
def drive(drivers: Matrix, shared: Ensemble, temperatures: Vector, pv: float) -> None:
    """Fill `drivers` (DRIVERS × members), given the running `temperatures` and the PV signal."""
    for member in range(shared.shape[1]):
        drivers[NONE, member], drivers[UNIT, member] = 0, 1
        drivers[SOLAR, member] = pv * parameter(shared, PV_SHARE, member) if pv else 0.0
        for branch in range(2):
            first, side = (COOLING, 1) if branch else (HEATING, -1)
            switch_off = parameter(shared, HEATING_OFF + branch, member)
            bend = parameter(shared, HEATING_BEND + branch, member)
            for term in range(len(temperatures)):
                excess = side * (temperatures[term] - switch_off)
                x = (excess + math.sqrt(excess * excess + KNEE * KNEE)) / (2 * DEGREES)
                drivers[first + term, member] = 0.0 if math.isnan(x) else x + bend * x * x


@vector_kernel
def loads(states: States, ensemble: Ensemble, signals: Vector, drivers: Matrix) -> Vector:
    """What `states` add to the load, for each member."""
    total = np.zeros(ensemble.shape[1])
    for index in range(len(states)):
        state = states[index]
        known, driver = signals[state["first"]] * signals[state["second"]], state["driver"]
        if known != 0 and driver != NONE:
            for member in range(len(total)):
                total[member] += known * drivers[driver, member] * ensemble[index, member]
    return total


@kernel
def add_components(
    parts: Vector, states: States, values: Vector, signals: Vector, drivers: Vector
) -> None:
    """Add to `parts`, by Component, what `states` give when they have these `values`."""
    for index in range(len(states)):
        state = states[index]
        known = signals[state["first"]] * signals[state["second"]]
        parts[state["component"]] += known * drivers[state["driver"]] * values[index]


@kernel
def add_weights(weights: Vector, states: States, values: Vector, signals: Vector) -> None:
    """Add to `weights` the load for a unit of each driver, when `states` have these `values`."""
    for index in range(len(states)):
        state = states[index]
        known = signals[state["first"]] * signals[state["second"]]
        weights[state["driver"]] += known * values[index]

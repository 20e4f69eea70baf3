"""The engineered inputs (Ribeiro 2017, §3.4 and §3.5), each of order 1.

Those of a whole day go through PCA, and are NaN when unknown. Those of an interval go straight to
the regression of its hour, and are 0 when unknown.
"""

import numpy as np

from ...core import frame
from ...core.frame import HUMIDITY, SUN_UP, TEMPERATURE, WIND_SPEED
from ...core.kernel import Matrix, Tensor, Vector, kernel
from ..features.terms import cooling, day_off, heating, hinge, over_day, put, smoothed
from ..sunlight import (
    CLEAR_DIFFUSE,
    DIFFUSE_CAUGHT,
    DIM,
    LOWEST_SUN,
    SOLAR_CONSTANT,
    clear_sky,
    horizontal,
    incidence,
    is_night,
    split,
)
from .spectrum import CELL, EYE, efficacy

HEATING_REFERENCES, COOLING_REFERENCES = (10.0, 15.0, 18.0), (18.0, 22.0, 26.0)  # °C
INDOOR_HUMIDITY = 50.0  # %
PRESSURE = 101_325.0  # Pa
CONVECTION = 0.82  # the power of the wind speed (eq. 3.30)
FAST, MIDDLING, SLOW = 0.7, 0.2, 0.04  # an hour, at which buildings follow the temperature
TILT, TURN = 0.6, 1.2  # radians: of the panels tried, and of two of them from the equator
CELL_WARMING, HEAT_LOSS = 25.0, 0.004  # °C for each kW/m², and the share lost for each °C

DAILY, LOAD_INPUTS, PANEL_INPUTS = 26, 11, 12
PLANE = 0  # the first of a panel's inputs: the output of one that faces the equator


@kernel
def degree_days(low: float, high: float, reference: float) -> float:
    """Heating degree days by the Met Office's rules (table 3.3). Negate all three for cooling."""
    if low >= reference:
        return 0.0
    if (low + high) / 2 > reference:
        return (reference - low) / 4
    if high >= reference:
        return (reference - low) / 2 - (high - reference) / 4
    return reference - (low + high) / 2


@kernel
def enthalpy(temperature: float, humidity: float) -> float:
    """Of moist air, in kJ for each kg of dry air, from °C and % (eqs. 3.19–3.24)."""
    vapour = humidity / 100 * 610.78 * np.exp(17.2694 * temperature / (237.3 + temperature))
    water = 0.62198 * vapour / (PRESSURE - vapour)  # kg
    return 1.007 * temperature + water * (2501 + 1.84 * temperature)


@kernel
def _latent(temperature: float, humidity: float) -> float:
    """The heat to be taken from warm air to dry it (eq. 3.18), in tens of kJ/kg."""
    excess = enthalpy(temperature, humidity) - enthalpy(temperature, INDOOR_HUMIDITY)
    return 0.0 if excess < 0 else excess / 10 * min(cooling(temperature) * 2, 1.0)


@kernel
def _light(conditions: Matrix, row: int, table: Tensor, response: int) -> tuple[float, float]:
    """The beam normal and diffuse light, in kW/m² of the reference spectrum."""
    if is_night(conditions, row):
        return 0.0, 0.0
    light, up = horizontal(conditions, row), max(conditions[row, SUN_UP], LOWEST_SUN)
    worth = efficacy(table, up, light / (SOLAR_CONSTANT * up), response)
    beam, diffuse = split(light, up)
    return worth * beam, worth * diffuse


@kernel
def daily(conditions: Matrix, first: int, end: int, table: Tensor) -> Vector:
    """The weather of the day of rows `first` to `end`, then the means of the user's series."""
    out = np.zeros(DAILY + conditions.shape[1] - frame.SERIES)
    low, mean, high = over_day(conditions, TEMPERATURE, first)
    at = put(out, 0, (low / 10, mean / 10, high / 10, 30 * np.log(1 + mean / 273.15)))
    for reference in HEATING_REFERENCES:
        at = put(out, at, (degree_days(low, high, reference) / 10,))
    for reference in COOLING_REFERENCES:
        at = put(out, at, (degree_days(-high, -low, -reference) / 10,))
    driest, humidity, dampest = over_day(conditions, HUMIDITY, first)
    at = put(out, at, (driest / 30, humidity / 30, dampest / 30, _latent(mean, humidity)))
    _, wind, gust = over_day(conditions, WIND_SPEED, first)
    convection = (wind / 5) ** CONVECTION
    at = put(out, at, (convection, convection * heating(mean), convection * cooling(mean)))
    at = put(out, at, ((wind / 10) ** 2, (gust / 15) ** 2))
    at = put(out, at, (over_day(conditions, frame.CLOUD_COVER, first)[1] / 50,))
    at = put(out, at, (over_day(conditions, frame.IRRADIANCE, first)[1] / 200,))
    share = np.nan if np.isnan(conditions[first, SUN_UP]) else 5 / (end - first)
    for row in range(first, end):  # daylight on four windows and a roof (eq. 3.33)
        beam, diffuse = _light(conditions, row, table, EYE)
        for side in range(4):
            caught = incidence(conditions, row, np.pi / 2, side * np.pi / 2)
            out[at + side] += share * (beam * caught + diffuse / 2)
        out[at + 4] += share * (beam * conditions[row, SUN_UP] + diffuse)
    for column in range(frame.SERIES, conditions.shape[1]):
        out[DAILY + column - frame.SERIES] = over_day(conditions, column, first)[1]
    return out


@kernel
def of_load(conditions: Matrix, first: int, end: int, per_hour: int) -> Matrix:
    """Rows × LOAD_INPUTS: degree hours as buildings feel them, damp heat, and sunshine."""
    out, felt = np.empty((end - first, LOAD_INPUTS)), np.empty(3)
    rates = (FAST, MIDDLING, SLOW)
    for i, rate in enumerate(rates):
        felt[i] = smoothed(conditions, TEMPERATURE, first - 1, rate, per_hour)
    for row in range(first, end):
        now, inputs = conditions[row], out[row - first]
        for i, rate in enumerate(rates):
            felt[i] += (1 - (1 - rate) ** (1 / per_hour)) * (now[TEMPERATURE] - felt[i])
            put(inputs, 2 * i, (heating(felt[i]), cooling(felt[i])))
        at = put(inputs, 6, (hinge(felt[0], 27.0), hinge(felt[1], 24.0)))
        at = put(inputs, at, (day_off(conditions, row) * cooling(felt[1]),))
        put(inputs, at, (_latent(now[TEMPERATURE], now[HUMIDITY]), now[frame.IRRADIANCE] / 500))
        for i in range(LOAD_INPUTS):
            if np.isnan(inputs[i]):
                inputs[i] = 0.0
    return out


@kernel
def of_panels(
    conditions: Matrix, first: int, end: int, per_hour: int, equator: float, table: Tensor
) -> Matrix:
    """Rows × PANEL_INPUTS: the output of panels that face three ways (eq. 3.73), and its parts."""
    out, light, clear = np.zeros((end - first, PANEL_INPUTS)), 0.0, DIM
    for row in range(first, end):
        if not is_night(conditions, row):
            light, clear = light + horizontal(conditions, row), clear + clear_sky(conditions, row)
    for row in range(first, end):
        if is_night(conditions, row):
            continue
        now, inputs, sky = conditions[row], out[row - first], clear_sky(conditions, row)
        beam, diffuse = _light(conditions, row, table, CELL)
        air = 15.0 if np.isnan(now[TEMPERATURE]) else now[TEMPERATURE]
        for i, turn in enumerate((0.0, -TURN, TURN)):
            plane = (
                beam * incidence(conditions, row, TILT, equator + turn) + DIFFUSE_CAUGHT * diffuse
            )
            inputs[i] = plane * (1 - HEAT_LOSS * (air + CELL_WARMING * plane - 25))
        facing = incidence(conditions, row, TILT, equator) / max(now[SUN_UP], LOWEST_SUN)
        best, plane = sky * ((1 - CLEAR_DIFFUSE) * facing + CLEAR_DIFFUSE), inputs[PLANE]
        at = put(inputs, 3, (diffuse, best, sky, best * light / clear, max(plane - 0.6, 0.0)))
        at = put(inputs, at, (plane * (air - 15) / 30,))
        for shift in (-per_hour, 0, per_hour):
            other, clearness = min(max(row + shift, first), end - 1), light / clear
            if not is_night(conditions, other):
                seen = horizontal(conditions, other) + DIM * clearness
                clearness = seen / (clear_sky(conditions, other) + DIM)
            at = put(inputs, at, (best * clearness,))
    return out

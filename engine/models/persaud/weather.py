"""The weather terms of models A and C (Persaud 1991, eqs. 5.1–5.6 and 5.17)."""

import numpy as np

from ...core.frame import HUMIDITY, TEMPERATURE, WIND_SPEED
from ...core.kernel import Matrix, kernel

# Columns: temperature now and 1 to 3 hours ago; then each factor now and 1 to 2 hours ago.
TEMPERATURES, WINDS, HUMIDITIES, TERMS = slice(0, 4), slice(4, 7), slice(7, 10), 10

COOLING_BASE, HUMID_FROM = 18.0, 25.0  # °C
# The factors are divided by these, so that a unit of any term matters about as much as 1 °C.
WIND_UNIT, HUMIDITY_UNIT = 4.0, 10.0
MAGNUS_SLOPE, MAGNUS_OFFSET = 17.625, 243.04  # Alduchov and Eskridge (1996), for the dew point


@kernel
def terms(conditions: Matrix, first: int, end: int, per_hour: int) -> Matrix:
    """Rows × TERMS, NaN where an input is lacking."""
    out = np.empty((end - first, TERMS))
    for at in range(end - first):
        for lag in range(4):
            row = first + at - lag * per_hour
            out[at, lag] = dry = conditions[row, TEMPERATURE]
            if lag < 3:
                out[at, 4 + lag] = wind_cooling(dry, conditions[row, WIND_SPEED]) / WIND_UNIT
                out[at, 7 + lag] = humidity_factor(dry, conditions[row, HUMIDITY]) / HUMIDITY_UNIT
    return out


@kernel
def wind_cooling(temperature: float, wind_speed: float) -> float:
    """Eq. 5.4, which takes the wind in km/h."""
    return (COOLING_BASE - temperature) * np.sqrt(3.6 * wind_speed)


@kernel
def humidity_factor(temperature: float, humidity: float) -> float:
    """Eq. 5.6, from relative humidity in %."""
    if temperature < HUMID_FROM:
        return 0.0
    saturation = MAGNUS_SLOPE * temperature / (MAGNUS_OFFSET + temperature)
    vapour = np.log((1.0 if humidity < 1 else humidity) / 100) + saturation
    return 0.55 * temperature + 0.2 * MAGNUS_OFFSET * vapour / (MAGNUS_SLOPE - vapour) + 5.05

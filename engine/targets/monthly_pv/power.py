"""The hourly PV model of Takeda (2016), eqs. 6.4–6.6, and its bounded parameters (eq. 6.11).

The exponent applies to irradiance alone: in eq. 6.5 it takes in the capacity too, which makes the
coefficient depend on the unit of power. The light is partly that on a tilted panel.
"""

import numpy as np

from ...core import frame
from ...core.kernel import Matrix, Tensor, Vector
from ...models import sunlight

# Bounds, first guess, and the standard deviations of the logit: at first, and of a month's change.
# The bounds of the three thermal parameters are those of §6.2.
PARAMETERS = {
    "efficiency": (0.0, 2.0, 0.85, 0.4, 0.03),  # η: MW for a MW installed, at 1 kW/m² and 25 °C
    "exponent": (0.7, 1.3, 1.0, 0.4, 0.02),  # δ
    "temperature_loss": (-0.5, -0.2, -0.4, 0.7, 0.02),  # α, % per °C
    "heating": (-4.0, -2.0, -3.47, 0.5, 0.02),  # β
    "wind_cooling": (-0.2, 0.0, -0.06, 0.5, 0.02),  # γ, per m/s
    "tilted_share": (0.0, 1.0, 0.65, 0.8, 0.02),  # of the panels; the others lie flat
}
WEIGHT = (0.5, 1.5, 1.0, 0.5, 0.03)  # w: a sub-area's yield for its capacity, against the others'

TILT = np.radians(35.0)  # facing the equator; within the tropics, as much as the latitude
ALBEDO = 0.2
USUAL_TEMPERATURE, USUAL_WIND = 15.0, 2.0  # °C and m/s, where none is given

# What the model needs to know of an interval in one sub-area. Light is in kW/m².
FLAT, TILTED, AIR, WIND, GUESSED, DRIVERS = range(6)


def priors(sub_areas: int) -> tuple[Vector, Vector, Vector]:
    """For each state: its mean, its variance, and the variance that a month adds."""
    low, high, first, spread, walk = _table(sub_areas).T
    if sub_areas == 1:  # a lone weight would only repeat the efficiency
        spread[-1] = walk[-1] = 1e-6
    return np.log((first - low) / (high - first)), spread**2, walk**2


def bounded(states: Matrix) -> Matrix:
    """The parameters and then the weights (rows) of each member (columns), from their logits."""
    low, high = _table(len(states) - len(PARAMETERS)).T[:2, :, None]
    return low + (high - low) * (1 + np.tanh(states / 2)) / 2


def drivers(conditions: Matrix, latitude: float) -> Matrix:
    """The DRIVERS of each row of a frame's `conditions`."""
    result = np.zeros((len(conditions), DRIVERS))
    tilt, azimuth = min(TILT, np.radians(abs(latitude))), sunlight.equator_from(latitude)
    sky_view = (1 + np.cos(tilt)) / 2
    for row in np.flatnonzero(conditions[:, frame.CLEAR_SKY] > 0).tolist():
        flat = sunlight.horizontal(conditions, row)
        beam, diffuse = sunlight.split(flat, conditions.item(row, frame.SUN_UP))
        direct = beam * sunlight.incidence(conditions, row, tilt, azimuth)
        result[row, :AIR] = flat, direct + diffuse * sky_view + ALBEDO * flat * (1 - sky_view)
    air, wind = conditions[:, frame.TEMPERATURE], conditions[:, frame.WIND_SPEED]
    result[:, AIR] = np.where(np.isnan(air), USUAL_TEMPERATURE, air)
    result[:, WIND] = np.where(np.isnan(wind), USUAL_WIND, wind)
    unlit = np.isnan(conditions[:, [frame.IRRADIANCE, frame.CLOUD_COVER, frame.SKY]]).all(axis=1)
    result[:, GUESSED] = np.where(unlit, 1.0, conditions[:, frame.GUESSED])
    return result


def power(parameters: Matrix, weather: Tensor, capacity: Matrix) -> Tensor:
    """MW, as intervals × sub-areas × members.

    `weather` is intervals × sub-areas × DRIVERS, and `capacity` is intervals × sub-areas, in MW.
    """
    eta, delta, alpha, beta, gamma, share = parameters[: len(PARAMETERS)]
    flat, tilted, air, wind = (weather[:, :, column, None] for column in range(GUESSED))
    light = flat + share * (tilted - flat)
    module = air + 1000 * light * np.exp(beta + gamma * wind)  # Sandia's model
    kappa = 1 + alpha * (module - 25) / 100
    return eta * parameters[len(PARAMETERS) :] * capacity[:, :, None] * light**delta * kappa


def _table(sub_areas: int) -> Matrix:
    return np.array([*PARAMETERS.values(), *[WEIGHT] * sub_areas])

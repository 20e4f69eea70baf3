"""The light that reaches the ground and a panel, from whatever the frame says of the sky.

Irradiance is in kW/m². pvlib gives the sun and the clear sky in blocks; what depends on the weather
is needed at every step, so it is compiled here, and tested against pvlib.
"""

import numpy as np

from ..core.frame import (
    CLEAR_SKY,
    CLOUD_COVER,
    HOUR,
    IRRADIANCE,
    SKY,
    SUMMER_TIME,
    SUN_EAST,
    SUN_NORTH,
    SUN_UP,
)
from ..core.kernel import Matrix, kernel

SOLAR_CONSTANT = 1.367
LOWEST_SUN = 0.065  # the cosine of the zenith angle below which a beam is not magnified further
SKY_CLEARNESS = (0.9, 0.55, 0.3, 0.25)  # of a clear sky: sunny, cloudy, rainy, snowy
USUAL_CLEARNESS = 0.65
CLEAR_DIFFUSE = 0.17  # the diffuse share of a clear sky
DIFFUSE_CAUGHT = 0.92  # the share of diffuse light that reaches a panel at a usual tilt
DIM = 0.02  # kW/m², below which a ratio to the clear sky says little


def equator_from(latitude: float | None) -> float:
    """The azimuth that panels face, for `incidence`. An unknown place is taken to be northern."""
    return 0.0 if (latitude or 0) < 0 else np.pi


@kernel
def clock(conditions: Matrix, row: int, solar: bool) -> float:
    """The hour at which `row` starts. People follow a clock change, and the sun does not."""
    return (conditions[row, HOUR] - solar * conditions[row, SUMMER_TIME]) % 24


@kernel
def is_night(conditions: Matrix, row: int) -> bool:
    """Whether no light reaches a panel at any time in the interval of `row`."""
    return not conditions[row, CLEAR_SKY] > 0


@kernel
def clear_sky(conditions: Matrix, row: int) -> float:
    """The global horizontal irradiance of a cloudless `row`, in kW/m²."""
    return 0.0 if is_night(conditions, row) else conditions[row, CLEAR_SKY] / 1000


@kernel
def horizontal(conditions: Matrix, row: int) -> float:
    """Global horizontal irradiance: as given, or else from cloud cover, or else the sky class."""
    now, clear = conditions[row], clear_sky(conditions, row)
    if not np.isnan(now[IRRADIANCE]):
        return min(max(now[IRRADIANCE] / 1000, 0.0), 1.5 * clear + 0.02)
    if not np.isnan(now[CLOUD_COVER]):  # Kasten and Czeplak (1980)
        return clear * (1 - 0.75 * min(now[CLOUD_COVER] / 100, 1.0) ** 3.4)
    clearness = 0.0
    for sky, share in enumerate(SKY_CLEARNESS):
        clearness += share * sky_weight(conditions, row, sky)
    return clear * (USUAL_CLEARNESS if np.isnan(clearness) else clearness)


@kernel
def sky_weight(conditions: Matrix, row: int, sky: int) -> float:
    """How far `row` is of the class `sky`. A mean over stations or days lies between two."""
    distance = abs(min(conditions[row, SKY], 3.0) - sky)
    return np.nan if np.isnan(conditions[row, SKY]) else max(1 - distance, 0.0)


@kernel
def split(irradiance: float, up: float) -> tuple[float, float]:
    """The beam normal and diffuse parts of global `irradiance` (Erbs, Klein and Duffie 1982).

    `up` is the cosine of the sun's zenith angle.
    """
    up = max(up, LOWEST_SUN)
    k = min(irradiance / (SOLAR_CONSTANT * up), 1.0)
    share = 0.9511 + k * (-0.1604 + k * (4.388 + k * (-16.638 + k * 12.336)))
    share = 1 - 0.09 * k if k <= 0.22 else 0.165 if k > 0.8 else share
    return irradiance * (1 - share) / up, irradiance * share


@kernel
def incidence(conditions: Matrix, row: int, tilt: float, azimuth: float) -> float:
    """The share of a beam that a panel catches. Angles are in radians, clockwise from north."""
    now = conditions[row]
    level = np.sin(azimuth) * now[SUN_EAST] + np.cos(azimuth) * now[SUN_NORTH]
    return max(np.cos(tilt) * now[SUN_UP] + np.sin(tilt) * level, 0.0)

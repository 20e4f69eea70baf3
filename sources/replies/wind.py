"""Wind as publishers give it: power in two parts, and directions, which have no plain mean."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from ...engine.core.kernel import Vector
from .series import Series

POWER, DIRECTION = "wind_power", "wind_direction"
LEAST_RESULTANT = 1e-9  # of unit vectors, below which they cancel and point nowhere


def components(degrees: Vector) -> tuple[Vector, Vector]:
    """The east and north parts of each direction's unit vector."""
    return np.sin(np.radians(degrees)), np.cos(np.radians(degrees))


def bearing(east: Vector, north: Vector) -> Vector:
    """Degrees clockwise from north, from 0 to under 360."""
    degrees = np.degrees(np.arctan2(east, north)).round(6) % 360
    return np.where(np.hypot(east, north) > LEAST_RESULTANT, degrees, np.nan)


def blended(field: str, values: Vector, mean: Callable[[Vector], Vector]) -> Vector:
    """`mean` of the `values` of `field`. Directions count as vectors: 350 and 10 give 0."""
    return bearing(*map(mean, components(values))) if field == DIRECTION else mean(values)


def with_direction(found: Sequence[Series], names: Sequence[str]) -> list[Series]:
    """`found`, and as DIRECTION the series of the first of `names` to have a value."""
    given = {series.field for series in found if np.isfinite(series.values).any()}
    best = next(filter(given.__contains__, names), None)
    return [*found, *(one._replace(field=DIRECTION) for one in found if one.field == best)]


def power(found: Iterable[Series], parts: Sequence[str]) -> list[Series]:
    """Each place's sum of the fields `parts`, at the finest resolution among them.

    A part that a place never reports counts for nothing. A gap in any other is a gap in the sum.
    """
    own = [one for one in found if one.field in parts and np.isfinite(one.values).any()]
    sums = []
    for place in dict.fromkeys(one.place for one in own):
        here = [one for one in own if one.place == place]
        step = int(np.gcd.reduce([one.seconds for one in here]))
        cells = pd.concat([_cells(one.repeated(step)) for one in here])
        table = cells.pivot_table("value", "time", "field", aggfunc="last")
        values = table.sum(axis=1, skipna=False).to_numpy(np.float64)
        sums.append(Series(POWER, table.index.to_numpy(np.int64), values, step, place))
    return sums


def _cells(series: Series) -> pd.DataFrame:
    return pd.DataFrame({"time": series.starts, "field": series.field, "value": series.values})

"""Whether temperatures that state no unit can be trusted to be in °C."""

from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....engine import AreaSettings

# In °C, what no place passes for a twentieth of the time; and no place in the US in midwinter.
HOTTEST, HOTTEST_WINTER = 52, 33
COLDEST_SUMMER = 45  # °F: what a twentieth of a summer passes anywhere
MILDEST_WINTER = 20  # °F: likewise of a winter, short of Alaska
WINTER = (11, 0, 1)  # months, from 0
FEWEST_WINTER_ROWS = 24


def doubt(
    values: NDArray[Any], times: NDArray[Any], areas: Iterable[AreaSettings], tidy: bool
) -> tuple[int, str] | None:
    """A row that may be in °F, and why. The tidy table is in °C unless that cannot be."""
    known = np.isfinite(values) & np.isfinite(times)
    months = _months(times)

    def passing(limit: float, rows: NDArray[Any]) -> list[int]:
        above = np.flatnonzero(rows & (values > limit))
        return [int(above[0])] if len(above) > rows.sum() / 20 else []

    for row in () if tidy else passing(HOTTEST, known):
        return row, "is too hot for °C"
    if not any(area.country == "US" or area.timezone in _us_zones() for area in areas):
        return None
    winter, summer = known & np.isin(months, WINTER), known & (months >= 4) & (months <= 8)
    for row in passing(HOTTEST_WINTER, winter) if winter.sum() >= FEWEST_WINTER_ROWS else ():
        return row, "is too hot for °C in winter"
    if not tidy and not (summer.any() and not passing(COLDEST_SUMMER, summer)):
        for row in passing(MILDEST_WINTER, known):
            return row, "may be in °F or in °C"
    return None


def is_left_open(values: NDArray[Any], times: NDArray[Any]) -> bool:
    """Whether some are too hot for winter, among too few for `doubt` to judge without the rest."""
    winter = values[np.isfinite(values) & np.isin(_months(times), WINTER)]
    return len(winter) < FEWEST_WINTER_ROWS and bool((winter > HOTTEST_WINTER).any())


def _months(times: NDArray[Any]) -> NDArray[Any]:
    return np.nan_to_num(times).astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12


@cache
def _us_zones() -> frozenset[str]:
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    zones = (line.split("\t")[2] for line in table.splitlines() if line.startswith("US\t"))
    return frozenset([*zones, "US/Eastern", "US/Central", "US/Mountain", "US/Pacific"])

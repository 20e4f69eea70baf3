"""The present weather forecast from MET Norway. It has no irradiance and no history."""

import numpy as np

from .client import Provider, Request
from .places import Point
from .replies import met_norway, wind
from .replies.series import Series
from .source import Piece, WeatherSource
from .values import WEATHER, weighted_mean

URL = "https://api.met.no/weatherapi/locationforecast/2.0/compact"
DECIMALS = 4  # of a coordinate; it refuses more
HOUR = 3600
LONGEST_STEP = 6 * HOUR  # between its values; a wider gap is left open


class MetNorway(WeatherSource):
    provider = Provider(
        "met-norway",
        "MET Norway",
        credit="Weather data from MET Norway (CC BY 4.0)",
        link="https://api.met.no",
        limits=[(10, 1)],  # half of what it allows an application
        wants_contact=True,
    )

    def history(self, span: range, now: int) -> list[Piece]:
        return []

    def present(self, span: range, now: int) -> list[Piece]:
        return [self._mean]

    async def _mean(self) -> list[Series]:
        parts = [
            (_hourly(series), point.weight)
            for point in self._points
            for series in await self._client.get(_request(point))
            if series.field in WEATHER and np.isfinite(series.values).any()
        ]
        # Replies expire one by one, so some begin an hour sooner. A mean of those alone would jump.
        first = max((series.starts[0] for series, _ in parts), default=0)
        return [mean.where(mean.starts >= first) for mean in weighted_mean(parts)]


def _request(point: Point) -> Request:
    query = [("lat", f"{point.latitude:.{DECIMALS}f}"), ("lon", f"{point.longitude:.{DECIMALS}f}")]
    return Request(URL, met_norway.parse, query)


def _hourly(series: Series) -> Series:
    """Later days come six hours apart, and another source's older values would show in between."""
    known = series.where(np.isfinite(series.values))
    starts = np.arange(known.starts[0], known.starts[-1] + 1, HOUR)
    before = known.starts[np.searchsorted(known.starts, starts, "right") - 1]
    after = known.starts[np.searchsorted(known.starts, starts)]
    starts = starts[after - before <= LONGEST_STEP]
    values = wind.blended(
        series.field, known.values, lambda given: np.interp(starts, known.starts, given)
    )
    return series._replace(starts=starts, values=values)

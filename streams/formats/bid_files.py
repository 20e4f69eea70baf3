"""A day's bid in exchanges' and grid operators' formats. See docs/reference/bid-formats.md."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from ...engine import AreaSettings, Forecast, InvalidSettings
from ...engine.core.kernel import Vector
from ...engine.core.outputs import BID
from ...engine.core.targets import SOLD
from ...engine.core.zones import time_zone
from . import bid_files_ess as ess
from . import bid_files_jepx as jepx


@dataclass(frozen=True)
class BidFormat:
    """One format, with the parameters by which a user fills in what a forecast does not say."""

    media_type: str
    extension: str
    # By parameter: the pattern of its value, and that in words.
    _patterns: Mapping[str, tuple[str, str]]
    _required: tuple[str, ...]
    # Takes the forecast, its local day, the MW bought in each interval, the parameters, and now.
    _encode: Callable[[Forecast, date, Vector, Mapping[str, str], int], bytes]

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self._patterns)

    def write(
        self, forecast: Forecast, settings: AreaSettings, given: Mapping[str, str], now: int
    ) -> bytes:
        """The file for one local day's `forecast`, created at `now` in Unix seconds.

        Only `parameters` are read from `given`. Raises InvalidSettings if one is missing or bad, or
        if the format cannot hold this bid.
        """
        values = {name: given[name] for name in self.parameters if name in given}
        for name, (pattern, meaning) in self._patterns.items():
            if (value := values.get(name)) is None:
                if name in self._required:
                    raise InvalidSettings(f"{name} is missing: give {meaning}")
            elif not (value.isprintable() and re.fullmatch(pattern, value)):
                raise InvalidSettings(f"{name} must be {meaning}, not {value[:40]!r}")
        return self._encode(forecast, _day(forecast, settings), _bought(forecast), values, now)


FORMATS: dict[str, BidFormat] = {
    "jepx": BidFormat("application/json", "json", jepx.PATTERNS, jepx.REQUIRED, jepx.encode),
    "ess": BidFormat("application/xml", "xml", ess.PATTERNS, ess.REQUIRED, ess.encode),
}


def _day(forecast: Forecast, settings: AreaSettings) -> date:
    zone, times = time_zone(settings.timezone), forecast.times
    before, first, last, after = (
        datetime.fromtimestamp(moment, zone).date()
        for moment in (times.start - 1, times.start, times.stop - 1, times.stop)
    )
    if not before < first == last < after:
        raise InvalidSettings(
            f"the forecast of area {forecast.area!r} is not for one whole day "
            f"in {settings.timezone}"
        )
    return first


def _bought(forecast: Forecast) -> Vector:
    """MW in each interval, negative where it is sold."""
    bids = forecast.points[:, BID]
    if not np.isfinite(bids).all():
        raise InvalidSettings(f"area {forecast.area!r} has no bid for part of that day")
    return -bids if forecast.target in SOLD else bids

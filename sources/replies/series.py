"""What every parser gives."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.core.events import LAST_TIME
from .errors import BadReply


class Series(NamedTuple):
    """One quantity at one place, at one resolution.

    A reply that changes resolution gives a series for each, and they do not overlap.
    """

    field: str  # a column of the tidy table, or else the publisher's own name
    starts: NDArray[np.int64]  # Unix seconds, ascending
    values: NDArray[np.float64]  # in the tidy table's units; NaN where missing
    seconds: int  # the length of each value's interval; 0 for instants
    place: str = ""  # the respondent, zone or location
    issued_at: int | None = None  # if the reply states it
    days_before: int = 0  # from a run at least this many days before each time

    def where(self, kept: NDArray[np.bool_]) -> "Series":
        return self._replace(starts=self.starts[kept], values=self.values[kept])

    def repeated(self, step: int) -> "Series":
        """Each value at every `step` seconds of its interval, which that must divide."""
        within = np.arange(0, self.seconds, step)
        starts = (self.starts[:, None] + within).ravel()
        return self._replace(starts=starts, values=self.values.repeat(len(within)), seconds=step)


def ordered(
    name: str, times: Sequence[float] | NDArray[Any], values: Sequence[float | None] | NDArray[Any]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """`starts` and `values` for a Series. A time may come twice only if its values agree."""
    if len(times) != len(values):
        raise BadReply(f"{name} has {len(values):,} values for {len(times):,} times")
    seconds, numbers = np.array(times, np.float64), np.array(values, np.float64)
    if not ((seconds >= 0) & (seconds < LAST_TIME)).all():
        raise BadReply(f"{name} has a time outside the years 1970 to 2199")
    numbers[~np.isfinite(numbers)] = np.nan
    order = np.lexsort((numbers, seconds))  # NaN sorts last, so a known value is the one kept
    starts, numbers = seconds[order].astype(np.int64), numbers[order]
    again = np.diff(starts, prepend=-1) == 0
    if (clash := again & (np.diff(numbers, prepend=np.nan) > 0)).any():
        moment = datetime.fromtimestamp(int(starts[clash][0]), UTC)
        raise BadReply(f"{name} has two different values for {moment:%Y-%m-%dT%H:%MZ}")
    return starts[~again], numbers[~again]


def outside(series: Series, preferred: Series) -> Series:
    """`series` without the values that overlap a known value of `preferred`."""
    taken = preferred.starts[np.isfinite(preferred.values)]
    first = np.searchsorted(taken, series.starts - max(preferred.seconds, 1), "right")
    return series.where(first == np.searchsorted(taken, series.starts + max(series.seconds, 1)))


def without_overlaps(ranked: Sequence[Series]) -> list[Series]:
    """Resolutions of one quantity, each cut to where none before it has a value."""
    kept: list[Series] = []
    for series in ranked:
        for better in kept:
            series = outside(series, better)
        kept = [*(outside(better, series) for better in kept), series]
    return [series for series in kept if len(series.starts)]


def unix_time(text: str, name: str, offset: int = 0) -> int:
    """An ISO 8601 time, which is `offset` seconds ahead of UTC unless it states its own."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadReply(f"{name} is not a time such as 2024-03-01T10:00Z") from None
    if moment.tzinfo:
        return int(moment.timestamp())
    return int(moment.replace(tzinfo=UTC).timestamp()) - offset

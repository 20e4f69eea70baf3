"""Fetches a source's values as an area takes them, dated so that no forecast sees past its gate."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from ..engine import AreaSettings
from .errors import SourceUnavailable
from .source import DAY, Piece, Source, WeatherSource
from .values import READING, WEATHER, at_interval, joined, rows_of

RECENT_SECONDS = 3 * DAY  # that are read again at each poll, since they get revised

Progress = Callable[[int, int], None]  # is told of the requests done, and their total


def ahead(settings: AreaSettings, now: int) -> int:
    """Past the end of the last day that the next gate can be for."""
    return now + (settings.days + 2) * DAY


async def history(
    source: Source,
    settings: AreaSettings,
    span: range,
    now: int,
    progress: Progress = lambda done, total: None,
) -> pd.DataFrame:
    """The values in `span` that were known by `now`, each dated by when it was published."""
    pieces, parts = source.history(span, now), []
    for done, piece in enumerate(pieces):
        progress(done, len(pieces))
        for series in await piece():
            series = at_interval(series, settings)
            parts.append(rows_of(series, source.published(series)))
    rows = _within(joined(parts), span, settings, now)
    # A forecast that is out already was published sooner than is usual. An earlier run that has not
    # yet begun is only a copy of the latest.
    is_early = rows["issued_at"] > now
    if isinstance(source, WeatherSource):
        return rows[~is_early]
    return rows.assign(issued_at=rows["issued_at"].mask(is_early, now))


async def present(source: Source, settings: AreaSettings, span: range, now: int) -> pd.DataFrame:
    """What the source says `now`. Weather of the past counts as observed, and has no date."""
    rows = joined(await _undated(source.present(span, now), settings))
    is_over = rows["time"] + settings.interval_seconds <= now
    is_measured = rows["field"].isin(READING) | (rows["field"].isin(WEATHER) & is_over)
    return _within(rows.assign(issued_at=np.where(is_measured, np.nan, now)), span, settings, now)


async def everything(
    sources: Collection[Source],
    settings: AreaSettings,
    span: range,
    now: int,
    progress: Progress,
    warn: Callable[[str], None] = lambda text: None,
) -> pd.DataFrame:
    """The `history` of all, and the present weather forecast if `span` reaches into today.

    That forecast is from the first source of weather that answers. One that is away is then passed
    over if another follows it, and `warn` is told.
    """
    near = range(max(span.start, now - RECENT_SECONDS), min(span.stop, ahead(settings, now)))
    is_near = span.stop > now - DAY and len(near) > 0
    weathers = [source for source in sources if is_near and isinstance(source, WeatherSource)]
    counts, parts = [len(source.history(span, now)) for source in sources], []
    for place, source in enumerate(sources):
        before = sum(counts[:place])

        def advance(done: int, _: int, before: int = before) -> None:
            progress(before + done, sum(counts))

        try:
            parts.append(await history(source, settings, span, now, advance))
        except SourceUnavailable as error:
            if source not in weathers[:-1]:
                raise
            warn(f"{error}. Its past weather is left out.")
    for source in weathers:
        try:
            return joined([await present(source, settings, near, now), *parts])
        except SourceUnavailable as error:
            if source is weathers[-1]:
                raise
            warn(f"{error}. The next source of weather stands in for its forecast.")
    return joined(parts)


async def _undated(pieces: Sequence[Piece], settings: AreaSettings) -> list[pd.DataFrame]:
    return [rows_of(at_interval(one, settings), None) for piece in pieces for one in await piece()]


def _within(rows: pd.DataFrame, span: range, settings: AreaSettings, now: int) -> pd.DataFrame:
    """Nothing has been measured of an interval that is not over, whatever a reply fills it with."""
    is_known = rows["issued_at"].notna() | (rows["time"] + settings.interval_seconds <= now)
    return rows[is_known & (rows["time"] >= span.start) & (rows["time"] < span.stop)]

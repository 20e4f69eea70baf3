"""The archive's rows as the engine's own outputs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import msgspec
import numpy as np

from ...engine import POINT_FIELDS, Alert, Forecast, Outcome
from .tables import ALERT_FIELDS, PRICES

_NUMBERS = ("actual", "naive", "base_forecast", "position", "cost")
READING_COLUMNS = ", ".join(("area", "target", "time", "fault", "breach", *_NUMBERS, *PRICES))
_ISSUE = ("area", "target", "market", "issued_at", "model", "quality")
FORECAST_COLUMNS = ", ".join((*_ISSUE, "horizon", "time", "lead", *POINT_FIELDS))
_NO_FORECASTS = np.empty((0, len(POINT_FIELDS)))


def outcome_of(row: Sequence[Any]) -> Outcome:
    """From the READING_COLUMNS. It has no `standing` and no `rates`."""
    area, target, time, fault, breach, *values = row
    numbers = [math.nan if value is None else value for value in values]
    actual, naive, base, position, cost, *prices = numbers
    known = None if all(map(math.isnan, prices)) else np.array(prices)
    return Outcome(
        *(area, target, time, actual, fault, _NO_FORECASTS, naive, base, position, breach, cost),
        prices=known,
    )


def alert_of(row: Sequence[Any]) -> Alert:
    """From the ALERT_FIELDS, of which `members` is a JSON object or NULL."""
    fields: dict[str, Any] = dict(zip(ALERT_FIELDS, row, strict=True))
    fields["members"] = msgspec.json.decode(fields["members"] or "{}")
    return Alert(**fields)


def forecasts_of(rows: Iterable[Sequence[Any]], interval: int) -> Iterator[Forecast]:
    """From the FORECAST_COLUMNS, with the rows of each forecast together and in order of time.

    A forecast of which some rows were left out covers the others.
    """
    width = len(_ISSUE)

    def issue(row: Sequence[Any]) -> tuple[Any, ...]:
        return *row[:width], row[width] if row[2] == "WEEK" else None

    for (area, target, market, issued_at, model, quality, _), group in groupby(rows, issue):
        times, leads, *columns = zip(*(row[width + 1 :] for row in group), strict=True)
        # The area's interval may have been another at the time.
        length = (times[-1] - issued_at) // (leads[-1] - 1) if leads[-1] > 1 else interval
        points = np.array(columns, np.float64).T.copy()
        flags = tuple(quality.split())
        yield Forecast(area, target, market, issued_at, model, flags, times[0], length, points)

"""A source's values as events, in the order in which they became known."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...engine import AreaSettings, Event, Reading, Schedule, Weather
from ...sources.values import READING, SCHEDULE, WEATHER, tidy


def events_of(rows: pd.DataFrame, settings: AreaSettings, received_at: int | None) -> list[Event]:
    """Readings with no `received_at` are taken to have come as `meter_delay` promises."""
    lag = (settings.delay + 1) * settings.interval_seconds
    placed: list[tuple[float, Event]] = []
    for kind, names in ((Weather, WEATHER), (Schedule, SCHEDULE)):
        for time, issued_at, values in _records(rows, names):
            # As in a backtest, what has no date runs ahead of the readings.
            known = time - settings.lookahead if issued_at is None else issued_at
            placed.append((known, kind(time, **values, issued_at=issued_at)))
    for time, _, values in _records(rows, READING):
        known = time + lag if received_at is None else math.inf
        placed.append((known, Reading(time, **values, received_at=received_at)))
    return [event for _, event in sorted(placed, key=lambda one: one[0])]


def _records(
    rows: pd.DataFrame, names: list[str]
) -> Iterator[tuple[int, int | None, dict[str, Any]]]:
    for record in tidy(rows[rows["field"].isin(names)]).to_dict("records"):
        values: dict[Any, Any] = {k: value for k, value in record.items() if not math.isnan(value)}
        issued_at = values.pop("issued_at", None)
        yield int(values.pop("time")), None if issued_at is None else int(issued_at), values

"""A sheet that leaves nothing open, from the series of a format that is known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....sources.replies import Series, open_meteo
from ...columns import READING, VALUES, WEATHER, WIND
from ..cells.sheet import Column, Sheet, first_of
from .choice import Choice, NoSeries

HOUR = 3600
# Stated in each name, so that a bare --unit that is meant for another file does not apply.
UNITS = {
    **dict.fromkeys((*READING, "base_forecast"), "MW"),
    **dict.fromkeys(("humidity", "cloud_cover"), "%"),
    "temperature": "°C",
    **dict.fromkeys(("wind_speed", "wind_speed_100m"), "m/s"),
    "irradiance": "W/m²",
}


def sheet_of(
    source: str, found: Sequence[Series], choice: Choice, account: list[str], unit: str = ""
) -> Sheet:
    """A row for each place, vintage and time, with its start and its end in UTC.

    A series with no column of the tidy table is kept only if the flags name it, as in `unit`.
    """
    found = [series for series in found if np.isfinite(series.values).any()]
    fields = list(dict.fromkeys(series.field for series in found))
    spare = [field for field in fields if field not in VALUES and not choice.count_in([field])]
    listed = first_of(spare, 8)
    if not fields:
        raise NoSeries(f"{source} is {account[0]}, but it holds no values")
    if spare == fields:
        raise NoSeries(
            f"{source} is {account[0]}, with only {listed}; to use one, name it as in "
            f"--column {'pv' if unit else 'temperature'}=NAME or --series NAME"
        )
    found = [series for series in found if series.field not in spare]
    vintages = any(series.days_before for series in found)
    step = min((series.seconds for series in found if series.seconds), default=0)
    points = pd.concat([_points(split(series, step), vintages) for series in found])
    keys = ["place", "issued_at", "time"]
    ends = points.groupby(keys)["end"].max()
    table = points.pivot_table("value", keys, "field", aggfunc="last").reindex(ends.index)
    places, issued, starts = (ends.index.get_level_values(key).to_numpy() for key in keys)

    columns = [_times("time", starts), _times("end", ends.to_numpy())]
    if any(places):
        is_weather = not unit and bool({*fields} & {*WEATHER})
        columns.append(Column.of("station" if is_weather else "area", places.tolist()))
    if issued.any():
        columns.append(_times("issued_at", issued))
    for field in (field for field in fields if field not in spare):
        is_named = field in WIND and choice.count_in([field])  # perhaps as a series of the user's
        stated = UNITS.get(field, "") if field in VALUES and not is_named else unit
        codes, values = pd.factorize(table[field].to_numpy(), use_na_sentinel=False)
        texts = ["" if np.isnan(value) else f"{value:.15g}" for value in values.tolist()]
        columns.append(Column(f"{field} ({stated})" if stated else field, texts, codes))
        if field in WIND and not is_named:
            columns[-1].role = field
    account = [f"recognised as {account[0]}", *account[1:]]
    account += ["previous_dayN taken as issued 6 hours after a run N days ahead"] * vintages
    account += [f"left out unless --column or --series names them: {listed}"] * bool(spare)
    return Sheet(source, columns, np.arange(1, len(table) + 1), typed=True, account=account)


def split(series: Series, step: int) -> Series:
    """The same means over intervals of `step`, so that a change of resolution leaves no gaps."""
    if not step or not step < series.seconds <= 2 * HOUR or series.seconds % step:
        return series
    return series.repeated(step)


def _points(series: Series, vintages: bool) -> pd.DataFrame:
    series = series.where(np.isfinite(series.values))
    ends, issued = series.starts + series.seconds, series.issued_at or 0
    if vintages:
        # Beside earlier runs, the latest is what happened, and must not count as known ahead.
        issued = np.minimum(open_meteo.run_published(series), ends)
    cells = {"place": series.place, "issued_at": issued, "field": series.field}
    return pd.DataFrame({"time": series.starts, "end": ends, "value": series.values, **cells})


def _times(name: str, seconds: np.ndarray) -> Column:
    """0 stands for no time."""
    codes, distinct = pd.factorize(seconds)
    texts = np.datetime_as_string(distinct.astype("datetime64[s]"), timezone="UTC")
    return Column(name, np.where(distinct == 0, "", texts).tolist(), codes)

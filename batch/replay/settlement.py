"""Settles each outcome by the last word on its position and prices, however late that came."""

from collections.abc import Iterable, Iterator

import pandas as pd

from ...engine import Area, Outcome, Output
from ...engine.inputs.calendar import Calendar
from ...engine.market.positions import resettled
from ..columns import PRICES


def with_latest_schedules(
    outputs: Iterable[Output], rows: pd.DataFrame, area: Area
) -> Iterator[Output]:
    """The `outputs` of `area`, with the latest position and prices in `rows` in each Outcome."""
    calendar = Calendar(area.settings)
    latest = _latest(
        rows, calendar, [n for n in ("position", *PRICES) if n not in area.settings.series]
    )
    if latest.empty:
        yield from outputs
        return
    places = {step: place for place, step in enumerate(latest.index.tolist())}
    names, values = list(latest.columns), latest.to_numpy()
    for output in outputs:
        if isinstance(output, Outcome) and (step := calendar.step_at(output.time)) in places:
            given = dict(zip(names, values[places[step]].tolist(), strict=True))
            if output.target != area.traded:
                given.pop("position", None)
            yield resettled(output, area.settings, **given)
        else:
            yield output


def _latest(rows: pd.DataFrame, calendar: Calendar, names: list[str]) -> pd.DataFrame:
    """By step, each field's last vintage, of those issued after the step began.

    The engine has seen all the others by the time that it settles the step.
    """
    names = [name for name in names if name in rows]
    if not names or "issued_at" not in rows:
        return pd.DataFrame()
    late = rows["issued_at"] > rows["time"]
    if "sub_area" in rows:
        late &= rows["sub_area"].fillna("") == ""
    dated = rows.loc[late, ["time", "issued_at", *names]].dropna(subset=names, how="all")
    dated = dated.sort_values("issued_at", kind="stable")
    return dated.groupby(dated["time"].map(calendar.step_at).to_numpy())[names].last()

"""A day's bid, for a person at a terminal."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from rich import box
from rich.table import Column, Table
from rich.text import Text

from ...engine import AreaSettings, Config, Forecast
from ...engine.core.outputs import BID, FORECAST, P10, P90
from ...engine.core.zones import time_zone
from ..bids import local_day
from .style import named

DIGITS = 5  # of the largest value
DOUBTS = {
    "missing_weather": "the weather does not cover the day, so a learnt normal stands in for it",
    "warming_up": "there are under four weeks of readings, so expect larger errors",
    "missing_reading": "the latest reading is missing",
    "unit_change": "the latest readings have jumped by a large factor, as if their unit had "
    "changed. They are held back, and the bid is at the level before them: correct them, or "
    "give one of their rows unit_confirmed = 1",
    "late_member": "a member's forecast was late, and its last one stands in",
    "missing_member": "a member has no forecast, and is left out of the total",
    "fallback": "the model failed, and last week's values stand in for it",
}


def table_of(forecast: Forecast, settings: AreaSettings) -> Table:
    times = [datetime.fromtimestamp(time, time_zone(settings.timezone)) for time in forecast.times]
    values = forecast.points[:, [BID, FORECAST, P10, P90]]
    places = max(DIGITS - 1 - math.floor(math.log10(abs(values).max() or 1.0)), 0)
    energy = values[:, 0].sum() * settings.interval / 60
    table = Table(
        settings.timezone,
        *(Column(name, justify="right") for name in ("Bid, MW", "Forecast", "p10", "p90")),
        title=Text(f"{forecast.area}: {forecast.target} on {times[0]:%A %Y-%m-%d}"),
        caption=f"{energy:,.{places}f} MWh in all",
        box=box.SIMPLE_HEAD,
    )
    for time, row in zip(times, values, strict=True):
        table.add_row(f"{time:%H:%M %z}", *(f"{value:,.{places}f}" for value in row))
    return table


def doubts(forecasts: Sequence[Forecast]) -> Iterator[str]:
    """One sentence for each mark in `quality`, with the areas that have it."""
    for mark in dict.fromkeys(mark for forecast in forecasts for mark in forecast.quality):
        where = named(each.area for each in forecasts if mark in each.quality)
        yield f"{where}: {DOUBTS.get(mark, mark.replace('_', ' '))}"


def other_days(forecasts: Sequence[Forecast], config: Config, now: int) -> Iterator[str]:
    """One sentence for each day that is bid for and is not its areas' tomorrow."""
    areas: dict[tuple[date, date], list[str]] = {}
    for forecast in forecasts:
        settings = config.for_area(forecast.area)
        day, tomorrow = local_day(forecast.start, settings), local_day(now, settings, ahead=1)
        if forecast.market == "DAM" and day != tomorrow:
            areas.setdefault((day, tomorrow), []).append(forecast.area)
    for (day, tomorrow), names in areas.items():
        yield (
            f"{named(names)}: this bid is for {day:%A %Y-%m-%d}, not for tomorrow, {tomorrow}; "
            "--day tomorrow asks for that"
        )

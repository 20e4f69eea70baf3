"""`gridahead forecast`: tomorrow's bid from a history and a weather forecast."""

import sys
import time
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .fetch import fetched
from .options import area_options, day_option
from .printing import format_option, print_notes
from .progress import progress_bar, tidy_termination
from .reading import file_options, files_argument, read_files

if TYPE_CHECKING:
    from ..batch import Hints, Table
    from ..engine import Config

DAYS_AHEAD = {"today": 0, "tomorrow": 1}

MOST_WEATHER_DAYS = 2 * 366  # that are fetched


@click.command("forecast")
@files_argument()
@day_option(
    "--day",
    "The local day to bid for.  [default: the day after the last reading]",
    words=DAYS_AHEAD,
)
@format_option("csv", help="[default: a table on a terminal, and CSV into a file or pipe]")
@file_options
@area_options
def command(
    files: tuple[Path, ...],
    day: date | str | None,
    form: str | None,
    hints: "Hints",
    config: "Config",
) -> None:
    """Print the next day's bid, from FILEs of readings that end in weather without readings.

    It uses every reading before that day, so --gate and --meter-delay play no part.
    """
    from rich.console import Console

    from ..batch.bids import local_day, next_bids
    from ..batch.terminal.bids import doubts, other_days, table_of
    from ..batch.terminal.summary import warning_lines
    from ..batch.writing import sheets

    table = read_files(files, config, hints)
    print_notes(table.notes)
    now = int(time.time())
    wanted = (
        {area: local_day(now, config.for_area(area), DAYS_AHEAD[day]) for area in table.areas}
        if isinstance(day, str)
        else day
    )
    table = _with_weather(table, config)
    warnings: dict[str, list[str]] = {}
    with tidy_termination(), progress_bar() as progress:
        forecasts = next_bids(table, config, day=wanted, progress=progress, warn=warnings.update)
    if form == "table" or (form is None and sys.stdout.isatty()):
        for forecast in forecasts:
            Console().print(table_of(forecast, config.for_area(forecast.area)))
    else:
        lines = sheets.header(sheets.FORECASTS), *map(sheets.forecast_lines, forecasts)
        click.echo(b"".join(lines), nl=False)
    print_notes(list(other_days(forecasts, config, now)))
    for doubt in doubts(forecasts):
        click.echo(f"Warning: {doubt}", err=True)
    for line in warning_lines(warnings):
        click.echo(line, err=True)


def _with_weather(table: "Table", config: "Config") -> "Table":
    """Add the weather of each area's sources of it, from its first reading to the coming days."""
    import dataclasses

    import pandas as pd
    from msgspec.structs import replace

    areas, now = dict(table.areas), int(time.time())
    for name, rows in table.areas.items():
        if not (settings := config.for_area(name)).sources:
            continue
        from ..sources import catalogue, fetching

        if (sources := catalogue.weather_of(settings)) and "temperature" not in rows:
            first = max(int(rows["time"].min()), now - MOST_WEATHER_DAYS * 86_400)
            span = range(first, fetching.ahead(settings, now))
            weather = fetched(replace(settings, sources=sources), span)
            weather = weather.drop(columns=list(settings.series), errors="ignore")
            areas[name] = pd.concat([rows, weather], ignore_index=True)
    return dataclasses.replace(table, areas=areas)

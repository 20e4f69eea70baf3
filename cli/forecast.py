"""`gridahead forecast`: tomorrow's bid from a history and a weather forecast."""

import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import area_options
from .progress import progress_bar, tidy_termination
from .reading import file_options, read_files

if TYPE_CHECKING:
    from ..batch import Hints
    from ..engine import Config

MOST_NOTES = 10


@click.command("forecast")
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@click.option(
    "--day",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The local day to bid for.  [default: the day after the last reading]",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "csv"]),
    help="[default: a table on a terminal, and CSV into a file or pipe]",
)
@file_options
@area_options
def command(
    files: tuple[Path, ...],
    day: datetime | None,
    form: str | None,
    hints: "Hints",
    config: "Config",
) -> None:
    """Print the next day's bid, from FILEs of readings that end in weather without readings.

    It uses every reading before that day, so --gate and --meter-delay play no part.
    """
    from rich.console import Console

    from ..batch import sheets
    from ..batch.bid_views import doubts, table_of
    from ..batch.bids import next_bids

    if day and not 1970 <= day.year < 2200:
        raise click.BadParameter("must lie in the years 1970 to 2199", param_hint="--day")
    table = read_files(files, config, hints)
    for note in table.notes[:MOST_NOTES]:
        click.echo(f"Note: {note}", err=True)
    with tidy_termination(), progress_bar() as progress:
        forecasts = next_bids(table, config, day=day and day.date(), progress=progress)
    if form == "table" or (form is None and sys.stdout.isatty()):
        for forecast in forecasts:
            Console().print(table_of(forecast, config.for_area(forecast.area)))
    else:
        lines = sheets.header(sheets.FORECASTS), *map(sheets.forecast_lines, forecasts)
        click.echo(b"".join(lines), nl=False)
    for doubt in doubts(forecasts):
        click.echo(f"Warning: {doubt}", err=True)

"""`gridahead compare`: several models on one history, side by side."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import area_options_without, jobs_option, score_from_option
from .printing import format_option, print_notes
from .progress import progress_bar, tidy_termination
from .reading import file_options, files_argument, read_files

if TYPE_CHECKING:
    from ..batch import Hints
    from ..engine import Config


@click.command("compare")
@files_argument()
@click.option(
    "--model",
    "models",
    multiple=True,
    required=True,
    metavar="NAME",
    help="One of `gridahead models`. Repeat for each.",
)
@click.option(
    "--target",
    type=click.Choice(["load", "pv", "wind_power", "net_load"]),
    default="load",
    show_default=True,
)
@click.option(
    "--horizon",
    default="DAM",
    metavar="NAME",
    help="HAM1, HAM2, …, DAM, or with --days WEEK2 to WEEK7.  [default: DAM]",
)
@click.option(
    "--measure",
    type=click.Choice(["mape", "sd_pe", "nmae", "mae", "rmse", "bias"]),
    help="What the table shows.  [default: mape, or nmae where readings near zero]",
)
@click.option(
    "--operator/--no-operator", default=True, help="Whether to score base_forecast beside them."
)
@format_option("json", "csv")
@click.option(
    "--part",
    type=click.Choice(["errors", "tests", "whiteness"]),
    help="What the CSV holds.  [default: errors]",
)
@score_from_option
@jobs_option
@file_options
@area_options_without("model")
def command(
    files: tuple[Path, ...],
    models: tuple[str, ...],
    target: str,
    horizon: str,
    measure: str | None,
    operator: bool,
    form: str,
    part: str | None,
    score_from: date | None,
    jobs: int | None,
    hints: "Hints",
    config: "Config",
) -> None:
    """Replay history with each model, and compare their errors on the same intervals.

    Prints them by day type, month and hour, with tests of the differences and of whiteness.
    """
    from rich.console import Console

    from ..batch import compare
    from ..batch.terminal.comparison import as_csv, as_json, as_tables

    if part and form != "csv":
        raise click.UsageError("--part needs --format csv")
    table = read_files(files, config, hints)
    with tidy_termination(), progress_bar() as progress:
        found = compare(
            table,
            config,
            models,
            target=target,
            horizon=horizon.upper(),
            operator=operator,
            score_from=score_from,
            jobs=jobs,
            progress=progress,
        )
    if form == "table":
        Console(highlight=False).print(as_tables(found, measure))
    else:
        click.echo(as_json(found) if form == "json" else as_csv(getattr(found, part or "errors")))
    print_notes(found.notes, rest_in="--format json")

"""`gridahead compare`: several models on one history, side by side."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import area_options_without
from .progress import progress_bar, tidy_termination
from .reading import file_options, read_files

if TYPE_CHECKING:
    from ..batch import Hints
    from ..engine import Config

MOST_NOTES = 10  # on the terminal; the JSON has them all


@click.command("compare")
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@click.option(
    "--model",
    "models",
    multiple=True,
    required=True,
    metavar="NAME",
    help="One of `gridahead models`. Repeat for each.",
)
@click.option(
    "--target", type=click.Choice(["load", "pv", "net_load"]), default="load", show_default=True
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
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "csv"]),
    default="table",
    show_default=True,
)
@click.option(
    "--part",
    type=click.Choice(["errors", "tests", "whiteness"]),
    help="What the CSV holds.  [default: errors]",
)
@click.option(
    "--score-from",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The first local day to score.  [default: after each area's warm-up]",
)
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many replays to run at once.  [default: one for each core]",
)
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
    score_from: datetime | None,
    jobs: int | None,
    hints: "Hints",
    config: "Config",
) -> None:
    """Replay history with each model, and compare their errors on the same intervals.

    Prints them by day type, month and hour, with tests of the differences and of whiteness.
    """
    from rich.console import Console

    from ..batch import compare
    from ..batch.comparison_views import as_csv, as_json, as_tables

    if score_from and not 1970 <= score_from.year < 2200:
        raise click.BadParameter("must lie in the years 1970 to 2199", param_hint="--score-from")
    if part and form != "csv":
        raise click.UsageError("--part needs --format csv")
    table = read_files(files, config, hints)
    with tidy_termination(), progress_bar() as progress:
        found = compare(
            *(table, config, models),
            target=target,
            horizon=horizon.upper(),
            operator=operator,
            score_from=score_from.date() if score_from else None,
            jobs=jobs,
            progress=progress,
        )
    if form == "table":
        Console(highlight=False).print(as_tables(found, measure))
    else:
        click.echo(as_json(found) if form == "json" else as_csv(getattr(found, part or "errors")))
    for note in found.notes[:MOST_NOTES]:
        click.echo(f"Note: {note}", err=True)
    if len(found.notes) > MOST_NOTES:
        click.echo(f"--format json has {len(found.notes) - MOST_NOTES} more notes", err=True)

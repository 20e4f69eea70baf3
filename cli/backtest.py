"""`gridahead backtest`: replay history, and score the forecasts."""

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

MOST_NOTES = 10  # on the terminal; scores.json has them all


@click.command("backtest")
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for report.html, forecasts.csv, alerts.csv and scores.json.",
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
    help="How many areas to replay at once.  [default: one for each core]",
)
@file_options
@area_options
def command(
    files: tuple[Path, ...],
    out: Path,
    score_from: datetime | None,
    jobs: int | None,
    hints: "Hints",
    config: "Config",
) -> None:
    """Replay history as the service would have met it, and score the forecasts.

    The FILEs hold load and any weather, and are joined on time: `gridahead read` shows how.
    """
    from rich.console import Console

    from ..batch import backtest
    from ..batch.results import FILES, written
    from ..batch.summary import remarks, summary

    if score_from and not 1970 <= score_from.year < 2200:
        raise click.BadParameter("must lie in the years 1970 to 2199", param_hint="--score-from")
    for result in (out / name for name in FILES):
        if result.resolve() in {file.resolve() for file in files}:
            raise click.ClickException(f"the results would overwrite {result}; change --out")

    table = read_files(files, config, hints)
    for note in table.notes[:MOST_NOTES]:
        click.echo(f"Note: {note}", err=True)
    if len(table.notes) > MOST_NOTES:
        click.echo(f"{len(table.notes) - MOST_NOTES} more notes will be in scores.json", err=True)
    with tidy_termination(), progress_bar() as progress:
        first = score_from.date() if score_from else None
        scores = backtest(table, config, out, score_from=first, jobs=jobs, progress=progress)
    Console().print(summary(scores))
    click.echo("\n".join(["", *remarks(scores), f"Wrote {', '.join(written(out))} to {out}"]))

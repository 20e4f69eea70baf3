"""`gridahead backtest`: replay history, and score the forecasts."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import area_options, jobs_option, score_from_option
from .printing import print_notes
from .progress import progress_bar, tidy_termination
from .reading import file_options, files_argument, read_files

if TYPE_CHECKING:
    from ..batch import Hints
    from ..engine import Config


@click.command("backtest")
@files_argument()
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for report.html, forecasts.csv, alerts.csv and scores.json.",
)
@score_from_option
@jobs_option
@file_options
@area_options
def command(
    files: tuple[Path, ...],
    out: Path,
    score_from: date | None,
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
    from ..batch.terminal.summary import remarks, summary

    for result in (out / name for name in FILES):
        if result.resolve() in {file.resolve() for file in files}:
            raise click.ClickException(f"the results would overwrite {result}; change --out")

    table = read_files(files, config, hints)
    print_notes(table.notes, rest_in="scores.json")
    with tidy_termination(), progress_bar() as progress:
        scores = backtest(table, config, out, score_from=score_from, jobs=jobs, progress=progress)
    Console().print(summary(scores))
    click.echo("\n".join(["", *remarks(scores), f"Wrote {', '.join(written(out))} to {out}"]))

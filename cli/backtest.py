"""`gridahead backtest`: replay history, and score the forecasts."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import area_options, jobs_option, out_option, score_from_option
from .printing import print_notes, print_results
from .progress import progress_bar, tidy_termination
from .reading import file_options, files_argument, with_accounts_shown

if TYPE_CHECKING:
    from ..batch import Hints
    from ..engine import Config


@click.command("backtest")
@files_argument()
@out_option
@score_from_option
@click.option("--parquet", is_flag=True, help="Also write forecasts.parquet, with typed columns.")
@jobs_option
@click.option(
    "--dask",
    metavar="ADDRESS",
    help="Replay on the workers of this Dask scheduler, such as tcp://HOST:8786.",
)
@file_options
@area_options
def command(
    files: tuple[Path, ...],
    out: Path,
    score_from: date | None,
    parquet: bool,
    jobs: int | None,
    dask: str | None,
    hints: "Hints",
    config: "Config",
) -> None:
    """Replay history as the service would have met it, and score the forecasts.

    The FILEs hold load and any weather, and are joined on time: `gridahead read` shows how.
    """
    from ..batch import backtest, open_table
    from ..batch.replay import cluster
    from ..batch.results import FILES

    for result in (out / name for name in FILES):
        if result.resolve() in {file.resolve() for file in files}:
            raise click.ClickException(f"the results would overwrite {result}; change --out")

    if dask is not None:
        if jobs:
            raise click.UsageError("--jobs does not go with --dask, whose workers share the areas")
        cluster.check(dask)  # before the files, which may take minutes to read

    with tidy_termination(), open_table(files, config, hints) as table:
        print_notes(with_accounts_shown(table).notes, rest_in="scores.json")
        with progress_bar() as progress:
            scores = backtest(
                table,
                config,
                out,
                score_from=score_from,
                jobs=jobs,
                progress=progress,
                parquet=parquet,
                dask=dask,
            )
    print_results(scores, out)

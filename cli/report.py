"""`gridahead report`: the backtest's report, for a past period of the live service."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import area_options, day_option, jobs_option, out_option
from .printing import print_results
from .progress import tidy_termination
from .service_options import service_options, service_settings

if TYPE_CHECKING:
    from ..engine import Config


@click.command("report")
@click.argument("areas", metavar="[AREA]...", nargs=-1)
@out_option
@day_option("--from", "The first local day of delivery.  [default: the archive's first]")
@day_option("--to", "The last one.  [default: the archive's last]")
@jobs_option
@service_options("archive", "database", "prefix")
@area_options
def command(
    areas: tuple[str, ...], out: Path, jobs: int | None, config: "Config", **flags: Any
) -> None:
    """Score what the service has really forecast, for every area or those named.

    It reads the archive, and is safe beside a running service. Each area is scored under the
    settings that it last ran with.
    """
    from ..batch.live_report import live_report

    first: date | None = flags.pop("from")
    last: date | None = flags.pop("to")
    if not (archive := service_settings(config, flags).archive_address):
        raise click.UsageError("the service keeps no archive; give --archive")
    with tidy_termination():
        scores = live_report(archive, out, first=first, last=last, areas=areas, jobs=jobs)
    print_results(scores, out)

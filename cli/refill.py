"""`gridahead refill`: fill the archive from the broker's topics."""

from contextlib import closing
from typing import TYPE_CHECKING, Any

import click

from .options import area_options
from .printing import print_notes
from .service_options import quieten_kafka, service_options, service_settings

if TYPE_CHECKING:
    from ..engine import Config


@click.command("refill")
@service_options(
    *("broker", "redis", "prefix", "archive", "archive_days", "clock", "grace", "weather_wait")
)
@area_options
def command(config: "Config", **flags: Any) -> None:
    """Add to the archive whatever the topics hold and it lacks. It is safe beside running workers.

    Give it the --config file, flags and GRIDAHEAD_* variables that `serve` has.
    """
    import asyncio

    from ..state.archive import ArchiveWriter, Database
    from ..streams.admin.refill import refill

    service = service_settings(config, flags)
    if not (service.broker and service.archive_address):
        raise click.UsageError("refill needs --broker and --archive")
    quieten_kafka()
    with closing(Database(service.archive_address)) as database:
        writer = ArchiveWriter(database, config, service.archive_days)
        found, notes = asyncio.run(refill(config, service, writer))
    click.echo(
        f"The topics held {found['Forecast']:,} forecasts, {found['Outcome']:,} readings, "
        f"{found['Given']:,} positions or prices and {found['Alert']:,} alerts"
    )
    print_notes(notes)

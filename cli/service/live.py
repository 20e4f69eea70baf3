"""`gridahead live`: a real grid on the live page, with no account and no file."""

import logging
import re
from typing import Any

import click

from ..service_options import service_options, service_settings
from .serve import serve


@click.command("live")
@click.argument("source", metavar="[SOURCE:PLACE]", default="smard:DE")
@click.option(
    "--weather",
    default=["open-meteo", "met-norway"],
    multiple=True,
    metavar="SOURCE",
    help="Repeat it for one that stands in.  [default: open-meteo, then met-norway]",
)
@service_options("database", "host", "port", "backfill_days", "poll_seconds", "log_level")
def command(source: str, weather: tuple[str, ...], **flags: Any) -> None:
    """Forecast a real grid, by default Germany, and show it on the live page.

    It fetches a year of load and weather, learns from it, and then follows the grid. Its state is
    in gridahead-PLACE.db, so a second run goes on from the first. `gridahead fetch --help` lists
    the sources.
    """
    from ...sources.catalogue import configured, parse

    if not (code := parse(source).code):
        raise click.UsageError("give a source of load, such as smard:DE or entsoe:FR")
    config = configured({"areas": {code: {"sources": [source, *weather]}}})
    flags["database"] = flags["database"] or f"gridahead-{re.sub(r'[^A-Za-z0-9-]', '', code)}.db"
    # The page shows the alerts. A year's history of them would bury its address.
    logging.getLogger("gridahead.streams.desk.dispatcher").setLevel(logging.WARNING)
    serve(config, service_settings(config, flags | {"log_format": "text"}))

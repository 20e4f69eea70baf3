"""`gridahead fetch`: print a source's data as the tidy table."""

import time
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

import click

from .options import day_option
from .progress import progress_bar, tidy_termination

if TYPE_CHECKING:
    import pandas as pd

    from ..engine import AreaSettings

LONGEST_DAYS = 20 * 366
DEFAULT_DAYS = 7


@click.command("fetch")
@click.argument("sources", metavar="SOURCE:PLACE...", nargs=-1, required=True)
@day_option("--from", "The first day, in the place's own time.  [default: a week before --to]")
@day_option("--to", "The last one.  [default: tomorrow]")
@click.option("--interval", default=60, metavar="MINUTES", help="15, 30 or 60.  [default: 60]")
@click.option("--area", metavar="NAME", help="For the table's area column.  [default: the place]")
def command(sources: tuple[str, ...], interval: int, area: str | None, **days: date | None) -> None:
    """Print one area's load, forecasts, prices or weather as the tidy table, for a backtest.

    \b
    smard:DE                  Germany; also AT and the German control areas
    entsoe:FR                 Europe; needs GRIDAHEAD_ENTSOE_KEY
    eia:PJM                   the US; needs GRIDAHEAD_EIA_KEY
    open-meteo:52.52,13.40    weather at points; beside a grid, `open-meteo` alone takes its points
    met-norway:52.52,13.40    the present forecast only

    Replies are cached in GRIDAHEAD_CACHE, so a fetch that was interrupted goes on. To ask another
    host, set GRIDAHEAD_SMARD_URL, GRIDAHEAD_ENTSOE_URL, GRIDAHEAD_EIA_URL, GRIDAHEAD_OPEN_METEO_URL
    or GRIDAHEAD_MET_NORWAY_URL. GRIDAHEAD_OPEN_METEO_KEY is for Open-Meteo's customers.
    """
    from ..batch import Table
    from ..batch.writing.tidy import as_csv
    from ..engine import AreaSettings, check_area_name
    from ..engine.core.zones import time_zone
    from ..sources.catalogue import parse, place_settings
    from ..sources.source import midnight

    given = {"sources": sources, "interval": interval}
    settings = AreaSettings.from_mapping(place_settings(sources) | given | {"meter_delay": 0})
    check_area_name(
        area := area or next(filter(None, (parse(one).code for one in sources)), "area")
    )
    last = days["to"] or datetime.now(time_zone(settings.timezone)).date() + timedelta(1)
    first = days["from"] or last - timedelta(DEFAULT_DAYS)
    if not 0 <= (last - first).days < LONGEST_DAYS:
        raise click.UsageError("--from must be on or before --to, and within 20 years of it")
    span = range(*(midnight(day, settings.timezone) for day in (first, last + timedelta(1))))
    with tidy_termination():
        rows = fetched(settings, span)
    if rows.empty:
        raise click.ClickException(f"there is no data from {first} to {last}")
    for lines in as_csv(Table({area: rows}, [], {})):
        click.echo(lines, nl=False)


def fetched(settings: "AreaSettings", span: range) -> "pd.DataFrame":
    """The tidy table of the area's sources. Their terms and credits go to stderr."""
    import asyncio

    from ..sources import fetching
    from ..sources.catalogue import Connections, credits
    from ..sources.values import tidy

    warnings: list[str] = []

    async def run() -> "pd.DataFrame":
        connections = Connections()
        try:
            sources = connections.open(settings).values()
            for notice in connections.notices:
                click.echo(f"Note: {notice}", err=True)
            with progress_bar("Fetching") as progress:
                return await fetching.everything(
                    sources, settings, span, int(time.time()), progress, warnings.append
                )
        finally:
            await connections.close()

    rows = tidy(asyncio.run(run()))
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
    for provider in credits(settings):
        click.echo(f"Data: {provider.credit}, {provider.link}", err=True)
    return rows

"""`gridahead feed`: publish a file's rows as events."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import area_options
from .printing import counted, print_notes
from .progress import progress_bar
from .reading import file_options, files_argument, read_files
from .service_options import quieten_kafka, service_options

if TYPE_CHECKING:
    from collections.abc import Iterator
    from contextlib import AbstractAsyncContextManager

    from ..batch import Hints, Table
    from ..engine import Config, Event
    from ..streams.client.publish import Send

MOST_REFUSALS = 10  # that are shown


@click.command("feed")
@files_argument()
@click.option("--broker", metavar="URL", help="kafka://HOST:PORT, or kafkas:// for TLS.")
@click.option("--url", metavar="URL", help="Of an embedded service, such as http://localhost:8480.")
@service_options("prefix", "partitions")
@file_options
@area_options
def command(
    files: tuple[Path, ...],
    broker: str | None,
    url: str | None,
    hints: "Hints",
    config: "Config",
    **topic_flags: str | int | None,
) -> None:
    """Publish each FILE's rows as events, to a broker or to an embedded service.

    Weather and schedules go ahead of the readings, so a service with --clock event gives the
    forecasts of a backtest. Give this command the same area settings as the service.

    It reads GRIDAHEAD_TOKEN and the GRIDAHEAD_KAFKA_* variables as `serve` does.
    """
    if bool(broker) == bool(url):
        raise click.UsageError("give either --broker or --url")
    import asyncio

    from ..streams.client.senders import to_broker, to_service
    from ..streams.settings import ServiceSettings, check_environment, check_keys

    check_environment()
    check_keys(config.service)
    refusals: list[tuple[int, str]] = []
    if broker:
        written = {name: config.service[name] for name in topic_flags if name in config.service}
        given = {name: value for name, value in topic_flags.items() if value is not None}
        topics = ServiceSettings.from_mapping(written | given)
        sender = to_broker(broker, topics.prefix, topics.partitions)
        quieten_kafka()
    else:
        sender = to_service(url or "", lambda count, why: refusals.append((count, why)))

    table = read_files(files, config, hints)
    print_notes(table.notes)
    sent = asyncio.run(_feed(table, config, sender))
    click.echo(
        f"Sent {sent['meter']:,} meter, {sent['weather']:,} weather and {sent['schedule']:,} "
        f"schedule events for {counted(len(table.areas), 'area')}"
    )
    if refusals:
        for _, why in refusals[:MOST_REFUSALS]:
            click.echo(f"Refused: {why}", err=True)
        total = sum(count for count, _ in refusals)
        raise click.ClickException(f"the service refused {total:,} of them, and took the rest")


async def _feed(
    table: "Table", config: "Config", sender: "AbstractAsyncContextManager[Send]"
) -> Counter[str]:
    """Returns how many events went to each topic."""
    from ..batch import events
    from ..batch.replay.order import deliveries
    from ..streams.client.publish import publish

    sent = Counter[str]()
    counts = (len(deliveries(rows, config.for_area(name))) for name, rows in table.areas.items())
    total = sum(counts) if sys.stderr.isatty() else 0  # only a terminal shows the bar
    portfolio = config.portfolio
    members = [one for one in table.areas if portfolio.totals_of(one) and not portfolio.depth(one)]
    others = sorted(table.areas.keys() - members)

    def areas(names: list[str]) -> "Iterator[tuple[str, Iterator[Event]]]":
        return ((name, events(table.areas[name], config.for_area(name))) for name in names)

    with progress_bar("Publishing") as show:

        def progress(topic: str, count: int) -> None:
            sent[topic] += count
            show(sent["meter"], total)

        async with sender as send:
            await publish(areas(others), send, progress)  # with the totals' own schedules
            await publish(areas(members), send, progress, in_step=True)
    return sent

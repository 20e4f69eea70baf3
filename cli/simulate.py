"""`gridahead simulate`: a live feed of simulated areas."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .service_options import quieten_kafka

if TYPE_CHECKING:
    from contextlib import AbstractAsyncContextManager

    from ..streams.client.publish import Send


@click.command("simulate", context_settings={"show_default": True})
@click.option("--broker", metavar="URL", required=True, help="Such as kafka://localhost:9092.")
@click.option(
    "--prefix", default="gridahead", metavar="NAME", envvar="GRIDAHEAD_PREFIX", help="Of topics."
)
@click.option(
    "--warm-days",
    type=click.IntRange(0, 3650),
    default=56,
    metavar="N",
    help="Days of history to send first.",
)
@click.option("--seed", default=0, metavar="N", help="Another seed gives other weather and load.")
@click.option(
    "--bookmark",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keeps how far the feed has come, so that a restart goes on from there.",
)
@click.option("--follow/--no-follow", default=True, help="Go on in real time after the history.")
def command(
    broker: str, prefix: str, warm_days: int, seed: int, bookmark: Path | None, follow: bool
) -> None:
    """Publish readings and weather for five simulated areas: history, then each hour as it ends.

    Two have PV, and one is a wind farm. Their settings, for the service, are in deploy/areas.toml,
    with a total of two of them.
    """
    import asyncio

    from ..streams.client.senders import to_broker
    from ..streams.settings import ServiceSettings, check_environment

    check_environment()
    topics = ServiceSettings(prefix=prefix)
    start = int(time.time()) - warm_days * 86_400
    if bookmark and bookmark.exists():
        start = _read(bookmark)
    quieten_kafka()
    sender = to_broker(broker, topics.prefix, topics.partitions)
    asyncio.run(_run(sender, start, seed, follow, bookmark))


async def _run(
    sender: "AbstractAsyncContextManager[Send]",
    start: int,
    seed: int,
    follow: bool,
    bookmark: Path | None,
) -> None:
    from ..engine.core.outputs import iso
    from ..streams.demo.simulated_feed import feed

    async with sender as send:
        async for sent in feed(send, start, seed, follow):
            if bookmark:
                _write(bookmark, iso(sent))
            click.echo(f"Sent the simulated areas up to {iso(sent)}")


def _read(bookmark: Path) -> int:
    from datetime import datetime

    try:
        return int(datetime.fromisoformat(bookmark.read_text().strip()).timestamp())
    except OSError as error:
        raise click.ClickException(f"cannot read {bookmark}: {error.strerror}") from None
    except ValueError:
        raise click.ClickException(f"{bookmark} is not a bookmark: it holds no time") from None


def _write(bookmark: Path, text: str) -> None:
    draft = bookmark.with_name(f"{bookmark.name}.new")
    try:
        draft.write_text(f"{text}\n")
        draft.replace(bookmark)
    except OSError as error:
        raise click.ClickException(f"cannot write {bookmark}: {error.strerror}") from None

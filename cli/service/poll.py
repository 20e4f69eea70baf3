"""`gridahead poll`: feed the areas' sources into the topics."""

from typing import TYPE_CHECKING, Any

import click

from ..options import area_options
from ..service_options import service_options, service_settings
from .serve import run_until_signal

if TYPE_CHECKING:
    from ...engine import Config


@click.command("poll")
@service_options(
    *("broker", "redis", "prefix", "partitions", "backfill_days", "poll_seconds"),
    *("host", "port", "log_level", "log_format"),
)
@area_options
def command(config: "Config", **flags: Any) -> None:
    """Backfill the areas that have `sources`, and then poll those into Kafka's topics.

    Run one beside the workers, with their --config file, flags and GRIDAHEAD_* variables. It reads
    in Redis how far each area has come, and serves /metrics and /healthz. The embedded service
    polls by itself.
    """
    from ...streams.monitoring import logs
    from ...streams.web.poller_routes import polling

    settings = service_settings(config, flags)
    if not settings.broker:
        raise click.UsageError("poll needs --broker; the embedded service polls by itself")
    if not any(area.sources for area in config.areas.values()):
        raise click.UsageError("no area in the --config file has `sources`")
    logs.configure(settings.log_level, settings.log_format)
    run_until_signal(polling(config, settings))

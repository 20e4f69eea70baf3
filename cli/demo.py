"""`gridahead demo`: the whole pipeline on simulated areas."""

import click


@click.command("demo", context_settings={"show_default": True})
@click.option(
    "--hours",
    type=click.IntRange(0, 1_000_000),
    default=48,
    metavar="N",
    help="Simulated hours to play; 0 plays until Ctrl-C.",
)
@click.option(
    "--pace",
    type=click.FloatRange(0, 3600),
    default=0.4,
    metavar="SECONDS",
    help="How long each simulated hour takes.",
)
@click.option(
    "--warm-days",
    type=click.IntRange(0, 3650),
    default=56,
    metavar="N",
    help="Days of simulated history to learn from first.",
)
@click.option("--model", default="blend", metavar="NAME", help="The forecasting method.")
@click.option("--seed", default=0, metavar="N", help="Another seed gives other weather and load.")
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    default=0,
    metavar="N",
    help="For /metrics and the API, on loopback; 0 picks a free one.",
)
def command(hours: int, pace: float, warm_days: int, model: str, seed: int, port: int) -> None:
    """Run the whole pipeline on simulated areas, and print forecasts, errors and alerts.

    It needs no broker and no Redis, and saves nothing.
    """
    from rich.console import Console

    from ..engine import AreaSettings
    from ..streams.demo import Demo

    AreaSettings(model=model)  # refuses an unknown name without blaming an area
    Demo(Console(), model, warm_days, seed).run(hours or None, pace, port)

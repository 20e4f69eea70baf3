"""`gridahead demo`: the whole pipeline on simulated areas."""

import click

# Simulated hours, and the seconds that each takes.
WATCHED = 240, 1.0  # time to open the page and look round
UNWATCHED = 48, 0.1


@click.command("demo", context_settings={"show_default": True})
@click.option(
    "--hours",
    type=click.IntRange(0, 1_000_000),
    metavar="N",
    help="Simulated hours to play; 0 plays until Ctrl-C. "
    f"[default: {WATCHED[0]} on a terminal, else {UNWATCHED[0]}]",
)
@click.option(
    "--pace",
    type=click.FloatRange(0, 3600),
    metavar="SECONDS",
    help="How long each simulated hour takes. "
    f"[default: {WATCHED[1]:g} on a terminal, else {UNWATCHED[1]:g}]",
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
    help="For the live page, /metrics and the API, on loopback; 0 picks a free one.",
)
def command(
    hours: int | None, pace: float | None, warm_days: int, model: str, seed: int, port: int
) -> None:
    """Run the whole pipeline on simulated areas, with a live page of forecasts and alerts.

    It needs no broker and no Redis, and saves nothing.
    """
    from rich.console import Console

    from ..engine import AreaSettings
    from ..streams.demo.run import Demo

    AreaSettings(model=model)  # refuses an unknown name without blaming an area
    console = Console()
    usual_hours, usual_pace = WATCHED if console.file.isatty() else UNWATCHED
    hours, pace = usual_hours if hours is None else hours, usual_pace if pace is None else pace
    Demo(console, model, warm_days, seed).run(hours or None, pace, port)

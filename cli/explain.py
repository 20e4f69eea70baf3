"""`gridahead explain`: the parts of the load, what has been learnt, and scenarios."""

import json
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import click

from .options import area_options
from .printing import format_option, print_notes
from .reading import file_options, files_argument, read_files
from .service_options import service_options, service_settings

if TYPE_CHECKING:
    import pandas as pd

    from ..batch import Hints
    from ..engine import Area, Config, Explanation, Scenarios

MOST_LISTED = 10  # areas, in an error
DIGITS = 4  # significant, of the largest power in a table

Rows = Iterable[Sequence[Any]]


def _moment(ctx: click.Context, param: click.Parameter, text: str | None) -> date | None:
    if text is None:
        return None
    try:
        moment = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not like 2024-07-01 or 2024-07-01T14:00") from None
    if not 1970 < moment.year < 2200:
        raise click.BadParameter("must lie in the years 1971 to 2199")
    return moment


@click.command("explain")
@files_argument(required=False)
@click.option("--area", "name", metavar="NAME", help="Needed if there are several.")
@click.option(
    "--at",
    callback=_moment,
    metavar="DAY|TIME",
    help="A day or one interval, local unless it has an offset.  [default: the last day and ahead]",
)
@click.option("--all", "whole", is_flag=True, help="Every interval of the history in FILE.")
@click.option(
    "--target",
    type=click.Choice(["load", "net_load", "pv", "wind_power"]),
    help="pv and wind_power have only scenarios.  [default: what the meter reads]",
)
@click.option("--scenarios", type=int, metavar="N", help="Give N paths for the DAM day instead.")
@click.option("--seed", type=int, default=0, help="Of the scenarios.  [default: 0]")
@format_option("json", "csv")
@service_options("redis", "database", "prefix")
@file_options
@area_options
def command(
    files: tuple[Path, ...],
    name: str | None,
    at: date | None,
    whole: bool,
    target: Any,
    scenarios: int | None,
    seed: int,
    form: str,
    hints: "Hints",
    config: "Config",
    **store: str | None,
) -> None:
    """Split the load into trend, calendar, weather and PV, and show what has been learnt.

    It replays each FILE. With none it reads the saved state of a service, running or not: give it
    the --config file, flags and GRIDAHEAD_* variables that `serve` has.
    """
    from ..batch.replay.explain import explain_history, replayed
    from ..engine.core.zones import time_zone
    from ..engine.inputs.calendar import Calendar

    if whole and (not files or at or scenarios is not None):
        raise click.UsageError("--all needs a FILE, and goes with neither --at nor --scenarios")
    saved, history = None, None
    if files:
        name, history = _history(files, name, config, hints)
    else:
        saved = _saved(name, config, store)
        name = saved.name
    settings = config.for_area(name)
    zone, calendar = time_zone(settings.timezone), Calendar(settings)
    start, end = _span(at, zone) if at else (None, None)
    if whole and history is not None:
        return _show(explain_history(name, history, settings, target), form, zone)

    day = calendar.day_of(calendar.step_at(start)) if start else None
    until = end
    if day and scenarios is not None:  # as they were at the gate of the day before
        until = calendar.time_of(calendar.gate_of(day - 1) - settings.delay)
    area = saved or replayed(name, history, settings, until)  # pyright: ignore[reportArgumentType]
    if scenarios is None:
        return _show([area.explain(start, end, target)], form, zone)
    drawn = area.scenarios(scenarios, seed, target)
    if day and day != (theirs := calendar.day_of(calendar.step_at(drawn.times.item(0)))):
        raise click.ClickException(f"there are scenarios only for {date.fromordinal(theirs)}")
    _show_scenarios(drawn, form, zone)


def _span(at: date, zone: ZoneInfo) -> tuple[int, int]:
    if isinstance(at, datetime):
        start = int(at.replace(tzinfo=at.tzinfo or zone).timestamp())
        return start, start + 1
    first, last = (datetime.combine(day, time(), zone) for day in (at, at + timedelta(days=1)))
    return int(first.timestamp()), int(last.timestamp())


def _history(
    files: tuple[Path, ...], name: str | None, config: "Config", hints: "Hints"
) -> tuple[str, "pd.DataFrame"]:
    totals = config.portfolio.members
    if name in totals:
        listed = _listed(config.portfolio.leaves[name])
        raise click.ClickException(f"{name!r} is a total, which is not replayed; try {listed}")
    table = read_files(files, config, hints)
    print_notes(table.notes)
    name = _chosen(name, [area for area in table.areas if area not in totals])
    return name, table.areas[name]


def _saved(name: str | None, config: "Config", flags: dict[str, str | None]) -> "Area":
    import asyncio

    from ..state import StoredArea
    from ..streams.admin.areas import AreaAdmin, opened

    service = service_settings(config, flags)
    if not (service.redis or os.path.exists(service.database)):
        message = f"there is no {service.database}; give a FILE, --database or --redis"
        raise click.ClickException(message)

    async def read() -> "Area":
        async with opened(service) as store:
            area = name or _chosen(None, await store.areas())
            record = await AreaAdmin(service, store).read(area)
            return StoredArea(area, config.for_area(area), record).area

    return asyncio.run(read())


def _chosen(name: str | None, areas: list[str]) -> str:
    if name in areas or (name is None and len(areas) == 1):
        return name or areas[0]
    if not areas:
        raise click.ClickException("there are no areas")
    raise click.ClickException(f"--area must be one of {_listed(areas)}")


def _listed(areas: Collection[str]) -> str:
    return ", ".join(sorted(areas)[:MOST_LISTED]) + ", …" * (len(areas) > MOST_LISTED)


def _show(found: list["Explanation"], form: str, zone: ZoneInfo) -> None:
    """Print the intervals of all that was `found`, and what had been learnt by the last."""
    from ..streams.queries.explainer import document

    last, points = found[-1], [point for one in found for point in document(one)["points"]]
    if form == "json":
        return click.echo(json.dumps(document(last) | {"points": points}, indent=2))
    if form == "csv":
        return _csv(last, points[0], (list(point.values()) for point in points))
    shown = [name for name in ("total", *last.components) if any(p[name] for p in points)]
    places = _places(max(abs(point["total"]) for point in points))
    as_of = _local(datetime.fromtimestamp(last.as_of, UTC), zone)
    click.echo(f"{last.area}: {last.target} in MW, by {last.model} as of {as_of} ({zone})\n")
    rows = (
        [_local(datetime.fromisoformat(point["time"]), zone), point["basis"]]
        + [f"{point[name]:z,.{places}f}" for name in shown]
        for point in points
    )
    _table([["time", "basis", *shown], *rows])
    if last.responses:
        click.echo()
        _table([("response", "value", "spread", "unit"), *_responses(last)])
    if last.weights:
        click.echo()
        weights = last.weights.items()
        rows = ([horizon, *(f"{w:z.2f}" for w in each.values())] for horizon, each in weights)
        _table([["weights", *last.weights["DAM"]], *rows])


def _responses(found: "Explanation") -> Iterator[list[str]]:
    for name, one in found.responses.items():
        places = max(_places(one.spread) - DIGITS + 2, 0) if one.spread < 10 else 0
        yield [name, f"{one.value:z,.{places}f}", f"{one.spread:,.{places}f}", one.unit]


def _show_scenarios(drawn: "Scenarios", form: str, zone: ZoneInfo) -> None:
    from ..streams.queries.explainer import document

    plain = document(drawn)
    if form == "json":
        return click.echo(json.dumps(plain))
    header = ["time", "forecast", *(f"s{i + 1}" for i in range(len(drawn.paths)))]
    rows = list(zip(plain["times"], plain["forecast"], *plain["paths"], strict=True))
    if form == "csv":
        return _csv(drawn, header, rows)
    places = _places(float(abs(drawn.paths).max()))
    click.echo(f"{drawn.area}: equally likely paths of {drawn.target} in MW ({zone})\n")
    cells = (
        [_local(datetime.fromisoformat(at), zone), *(f"{mw:z,.{places}f}" for mw in values)]
        for at, *values in rows
    )
    _table([header, *cells])


def _csv(subject: "Explanation | Scenarios", header: Iterable[str], rows: Rows) -> None:
    from ..batch.writing.sheets import text_cell

    start = f"{text_cell(subject.area).decode()},{subject.target}"
    lines = (",".join([start, *map(str, row)]) for row in rows)
    click.echo("\n".join([",".join(["area", "target", *header]), *lines]))


def _table(rows: list[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        click.echo("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]))


def _places(size: float) -> int:
    """The decimal places at which `size` has DIGITS digits."""
    return max(DIGITS - 1 - int(f"{size:e}".partition("e")[2]), 0)


def _local(moment: datetime, zone: ZoneInfo) -> str:
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M}"

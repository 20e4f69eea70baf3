"""`gridahead state`: start areas from history, and look at, save and restore their state."""

import functools
import json
import os
from collections.abc import Callable, Coroutine, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import EXISTING_FILE, area_options, jobs_option
from .printing import counted, format_option, print_notes
from .reading import file_options, files_argument, read_files
from .service_options import quieten_kafka, service_options, service_settings

if TYPE_CHECKING:
    from ..batch import Hints
    from ..engine import Config
    from ..streams.admin.areas import AreaAdmin
    from ..streams.settings import ServiceSettings

# The service's settings that say where state is kept, or that bear on what it holds.
SERVICE_FLAGS = (
    *("broker", "redis", "database", "prefix"),
    *("partitions", "clock", "grace", "weather_wait", "archive"),
)


@click.group("state")
def command() -> None:
    """Start areas from history, and look at, save and restore their state.

    Give each command the --config file, flags and GRIDAHEAD_* variables that `serve` has.
    """


def _subcommand(name: str, creates: bool = False) -> Callable[..., Any]:
    """Make a command of a coroutine that takes `admin`, `config` and `service`."""

    def decorate(function: Callable[..., Coroutine[Any, Any, None]]) -> Any:
        @functools.wraps(function)
        def run(config: "Config", **options: Any) -> None:
            import asyncio

            from ..streams.admin.areas import AreaAdmin, opened

            service = service_settings(config, {flag: options.pop(flag) for flag in SERVICE_FLAGS})
            if not (creates or service.redis or os.path.exists(service.database)):
                message = f"there is no {service.database}; give --database or --redis"
                raise click.ClickException(message)
            quieten_kafka()

            async def work() -> None:
                async with opened(service) as store:
                    await function(AreaAdmin(service, store), config, service, **options)

            asyncio.run(work())

        return command.command(name)(service_options(*SERVICE_FLAGS)(area_options(run)))

    return decorate


@_subcommand("warm", creates=True)
@files_argument()
@click.option("--replace", is_flag=True, help="Overwrite the areas that already have state.")
@jobs_option
@file_options
async def warm(
    admin: "AreaAdmin",
    config: "Config",
    service: "ServiceSettings",
    files: tuple[Path, ...],
    replace: bool,
    jobs: int | None,
    hints: "Hints",
) -> None:
    """Start areas from the history in each FILE, publishing nothing."""
    from ..batch.replay.warm import warm_ups
    from ..batch.replay.workers import run_all
    from ..engine.inputs.coarse import CLOCK_SKEW
    from ..state.records import check_room
    from ..streams.formats.messages import wall_clock
    from ..streams.worker.names import twin_warning

    table = read_files(files, config, hints)
    print_notes(table.notes)
    known = [*await admin.store.areas(), *config.areas, *table.areas]
    until = wall_clock() // 1000 + CLOCK_SKEW if service.clock == "wall" else None
    with ExitStack() as stack:
        work = stack.enter_context(warm_ups(table, config, until))
        for name in (one.area for one in work):
            is_known = await check_room(admin.store, name, replace)
            if not is_known and (twin := twin_warning(name, known)):
                click.echo(f"Warning: {twin}", err=True)
            await admin.home(name)
        results = stack.enter_context(closing(run_all(work, jobs)))
        for one, result in zip(work, results, strict=True):
            watermark = await admin.start(one.area, one.settings, result.snapshot, replace)
            click.echo(f"Warmed {one.area}: {_reach(watermark)}")
            if result.refused:
                print_notes([f"{result.refused:,} events were refused, as {result.reason}"])


@_subcommand("show")
@click.argument("area", required=False)
@format_option("json")
async def show(
    admin: "AreaAdmin", config: "Config", service: "ServiceSettings", area: str | None, form: str
) -> None:
    """List the areas, or show one AREA in detail."""
    from ..state.records import describe

    names = await admin.store.areas() if area is None else [area]
    found = [describe(name, config.for_area(name), await admin.read(name)) for name in names]
    if form == "json":
        click.echo(json.dumps(found if area is None else found[0], indent=2))
    elif area is None:
        columns = ("area", "status", "model", "watermark", "next_issue", "bytes")
        _table([columns, *([facts[column] for column in columns] for facts in found)])
        print_notes([facts["problem"] for facts in found if facts["problem"]])
    else:
        _table(list(_details(found[0])))


@_subcommand("reset")
@click.argument("areas", metavar="AREA...", nargs=-1, required=True)
@click.option("--everything", is_flag=True, help="Discard the history and all that was learnt.")
@click.option("--yes", is_flag=True, help="Do not ask.")
async def reset(
    admin: "AreaAdmin",
    config: "Config",
    service: "ServiceSettings",
    areas: tuple[str, ...],
    everything: bool,
    yes: bool,
) -> None:
    """Discard the parts of each AREA that are damaged or no longer fit its settings."""
    losses = {name: await admin.losses(name, config.for_area(name)) for name in areas}
    for name, lost in losses.items():
        if not (lost or everything):
            click.echo(f"{name} is sound and fits its settings: nothing to discard")
            continue
        click.echo(f"{name} will lose {'everything' if everything else '; '.join(lost)}")
        if not yes:
            click.confirm("Go on?", abort=True)
        await admin.reset(name, config.for_area(name), everything)
        click.echo(f"Reset {name}")


@_subcommand("export")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.argument("areas", metavar="[AREA]...", nargs=-1)
@click.option("--replace", is_flag=True, help="Overwrite FILE if it exists.")
async def export(
    admin: "AreaAdmin",
    config: "Config",
    service: "ServiceSettings",
    file: Path,
    areas: tuple[str, ...],
    replace: bool,
) -> None:
    """Save every area, or those named, in one portable FILE."""
    from ..state import CorruptState, NewerFormat
    from ..state.export_file import exporting
    from ..state.records import verify

    if file.exists() and not replace:
        raise click.ClickException(f"{file} exists; --replace would overwrite it")
    if file.resolve() == Path(service.database).resolve():
        raise click.ClickException(f"{file} is the store itself")
    names, left_out = sorted(set(areas)) or await admin.store.areas(), []
    if not names:  # a nightly export of an emptied store must not overwrite the last good one
        raise click.ClickException("the store holds no areas")
    with _file_errors(file), exporting(file) as writer:
        for name in names:
            try:
                verify(name, record := await admin.read(name))
                writer.add(name, record.chunks)
            except (CorruptState, NewerFormat) as error:
                left_out.append(str(error))
    click.echo(f"Exported {counted(len(names) - len(left_out), 'area')} to {file}")
    if left_out:
        print_notes(left_out)
        raise click.ClickException(f"{counted(len(left_out), 'area')} had to be left out")


@_subcommand("import", creates=True)
@click.argument("file", type=EXISTING_FILE)
@click.argument("areas", metavar="[AREA]...", nargs=-1)
@click.option("--replace", is_flag=True, help="Overwrite the areas that already have state.")
async def import_(
    admin: "AreaAdmin",
    config: "Config",
    service: "ServiceSettings",
    file: Path,
    areas: tuple[str, ...],
    replace: bool,
) -> None:
    """Restore every area in an exported FILE, or those named. All is checked first."""
    from ..engine import check_area_name
    from ..state import CorruptState, NewerFormat, Record
    from ..state.export_file import read_export
    from ..state.records import check_room, verify

    def chosen() -> Iterator[tuple[str, dict[str, bytes]]]:
        try:
            with _file_errors(file), file.open("rb") as source:
                yield from (one for one in read_export(source) if not areas or one[0] in areas)
        except (CorruptState, NewerFormat) as error:
            raise click.ClickException(f"{file} cannot be imported: {error}") from None

    names = set()
    for name, chunks in chosen():
        check_area_name(name)
        verify(name, Record(0, chunks))
        await check_room(admin.store, name, replace)
        names.add(name)
    if missing := sorted(set(areas) - names):
        raise click.ClickException(f"{file} holds no area {missing[0]!r}")
    for name, chunks in chosen():
        await admin.put(name, chunks, replace)
    click.echo(f"Imported {counted(len(names), 'area')} from {file}")


@_subcommand("rebuild", creates=True)
async def rebuild(admin: "AreaAdmin", config: "Config", service: "ServiceSettings") -> None:
    """Restore lost areas from the broker's input topics, publishing nothing."""
    if not service.broker:
        raise click.UsageError("rebuild reads the input topics, so it needs --broker")
    from ..streams.admin import rebuild
    from ..streams.admin.areas import opened
    from ..streams.worker.partition_markers import MARKERS

    async with opened(service, MARKERS) as markers:
        done = await rebuild.rebuild(config, service, admin.store, markers)
    for name, watermark in sorted(done.restored.items()):
        click.echo(f"Rebuilt {name}: {_reach(watermark)}")
    click.echo(
        f"Rebuilt {counted(len(done.restored), 'area')} from {done.messages:,} messages, "
        f"and left {counted(len(done.untouched), 'area')} that had state"
    )
    if done.cuts:
        print_notes(done.cuts)
        click.echo(
            "Warning: the history is cut. An area that was not imported first has learnt only "
            "from what is left, so its forecasts will differ; `gridahead state warm --replace` "
            "can give it more.",
            err=True,
        )
    if done.problems:
        print_notes(done.problems)
        raise click.ClickException(f"{counted(len(done.problems), 'area')} could not be rebuilt")


@contextmanager
def _file_errors(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise click.ClickException(f"{file}: {error.strerror}") from None


def _details(facts: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in facts.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{name}", item) for name, item in value.items())
        else:
            yield key, ", ".join(map(" ".join, value)) if key == "alerts" else value


def _table(rows: list[Any]) -> None:
    cells = [["-" if cell in (None, "") else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def _reach(watermark: int | None) -> str:
    from ..engine.core.outputs import iso

    return "no readings yet" if watermark is None else f"readings up to {iso(watermark)}"

"""The options of every command that reads files, and what it says of them."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import EXISTING_FILE, Command

if TYPE_CHECKING:
    from ..batch import Hints, Table
    from ..engine import Config


def _columns(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> Any:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        role, equals, name = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} is not COLUMN=NAME, such as load=Demand")
        columns.setdefault(role.strip(), []).append(name.strip())
    return columns


def _units(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> Any:
    return _columns(ctx, param, tuple(pair if "=" in pair else f"={pair}" for pair in pairs))


# By field of Hints.
FLAGS: dict[str, dict[str, Any]] = {
    "columns": {
        "multiple": True,
        "callback": _columns,
        "metavar": "COLUMN=NAME",
        "help": "What a file calls a column, such as load=Demand. Repeat for each.",
    },
    "units": {
        "multiple": True,
        "callback": _units,
        "metavar": "[COLUMN=]UNIT",
        "help": "A file's unit, such as kW, pv=kWh or temperature=F. Repeat for each.",
    },
    "time_marks": {
        "type": click.Choice(["start", "end", "within"]),
        "help": "Where in its interval a file's time is.",
    },
    "date_order": {
        "type": click.Choice(["dmy", "mdy", "ymd"]),
        "help": "How to read a date such as 01/02/2024.",
    },
    "decimal": {"type": click.Choice(["point", "comma"]), "help": "A file's decimal mark."},
    "file_timezone": {
        "metavar": "NAME|OFFSET",
        "help": "The clock of a file's times, such as UTC or +10:00.  [default: the area's]",
    },
    "encoding": {"metavar": "NAME", "help": "A file's code page, such as cp1251."},
    "sheet": {"metavar": "NAME", "help": "The sheet, table or member to read, of several."},
    "where": {
        "multiple": True,
        "callback": _columns,
        "metavar": "NAME=TEXT",
        "help": "Read only the rows with this text, such as Register=Offtake. Repeat for each.",
    },
    "values": {
        "type": click.Choice(["interval", "total", "held"]),
        "help": "Whether a number is of its interval, a running total, or holds until the next.",
    },
    "skipped_hour": {
        "type": click.Choice(["drop"]),
        "help": "Leave out rows in the hour that the clocks skipped.",
    },
}


def files_argument(required: bool = True) -> Callable[[Command], Command]:
    metavar = "FILE..." if required else "[FILE]..."
    return click.argument("files", metavar=metavar, nargs=-1, required=required, type=EXISTING_FILE)


def file_options(command: Command) -> Command:
    """Add the flags that settle how files are read. `command` gets them as one `hints: Hints`."""

    @functools.wraps(command)
    def hinted(*args: Any, **options: Any) -> Any:
        from ..batch import Hints

        given = click.get_current_context().params
        chose_zone = bool(given.get("timezone")) or _names_utc(given["config"])
        flags = {name: options.pop(name) for name in FLAGS}
        return command(*args, hints=Hints(**flags, trust_utc=chose_zone), **options)

    for name, details in reversed(FLAGS.items()):
        flag = name.removesuffix("s") if details.get("multiple") else name.replace("_", "-")
        click.option(f"--{flag}", name, **details)(hinted)
    return hinted


def _names_utc(document: dict[str, Any]) -> bool:
    """Whether the --config file chooses UTC, which is otherwise only the default."""
    areas = document.get("areas")
    tables = [document.get("defaults"), *(areas.values() if isinstance(areas, dict) else ())]
    return any(isinstance(table, dict) and table.get("timezone") == "UTC" for table in tables)


def read_files(files: Iterable[Path], config: "Config", hints: "Hints") -> "Table":
    """`read_table`, saying on stderr how each file was read. Its notes are the caller's to show."""
    from ..batch import read_table

    return with_accounts_shown(read_table(files, config, hints))


def with_accounts_shown(table: "Table") -> "Table":
    for account in table.accounts:
        click.echo(f"Read {account}", err=True)
    return table

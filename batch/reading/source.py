"""From files to rows of the tidy table, step by step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import reduce
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from ...engine import Config
from ..columns import FLAGS, LABELS, STAMPS, TEXTS, VALUES, WEATHER
from ..errors import InvalidTable
from . import publishers
from .cells.numbers import lift_unit, numbers
from .cells.sheet import Column, Sheet, names_of
from .cells.vocabulary import plain
from .columns import labels, wind
from .columns.roles import EVERY, Roles, assign, called
from .columns.stated_units import Units, unit_columns, units_of
from .columns.units import KINDS, as_unit, unit_named
from .formats import files
from .hints import Hints, listed
from .rows import kinds
from .rows.assembly import Quantities, rows_of
from .rows.quantities import Converter
from .rows.selection import select
from .times import time_columns
from .times.clocks import Context
from .times.starts import interval_starts, is_of_changes, issue_times
from .times.time_columns import TimeColumns

USUAL_UNITS = {"power": "MW", "temperature": "°C"}  # of a column that states none

Rows_co = TypeVar("Rows_co", covariant=True)  # a DataFrame, or for a large file one for each area


@dataclass(frozen=True)
class Parsed(Generic[Rows_co]):
    """One file as rows of the tidy table, with the account of how it was read."""

    source: str
    rows: Rows_co  # indexed by line number, with times in seconds since the Unix epoch
    account: str  # how it was read
    notes: list[str]  # what was left out
    has_offsets: bool  # other than UTC's


def parse(
    paths: Sequence[Path], config: Config, hints: Hints, others: bool = False
) -> Iterator[Parsed[pd.DataFrame]]:
    """Each table in the files. Raises InvalidTable, naming the place and the cause.

    `others` says that more files were given than these.
    """
    series, alone = series_of(config), len(paths) == 1 and not others
    check_hints(hints, series)
    sheets = files.sheets(paths, hints, config.defaults.country, series, alone)
    wanted = [
        (f"--column {role}", n) for role, names in hints.columns.items() for n in listed(names)
    ]
    for flag, name in (*wanted, *(("--where", name) for name in hints.where)):
        if name != EVERY and not any(called(sheet, name) for sheet in sheets):
            found = names_of((column for sheet in sheets for column in sheet.columns), 30)
            raise InvalidTable(f"{flag}: no column {name!r} is among {found}")
    for sheet in sheets:
        yield parse_sheet(sheet, config, hints, series, alone)


def series_of(config: Config) -> list[str]:
    """The names of the user's own inputs, in any area."""
    areas = (config.defaults, *config.areas.values())
    return sorted({name for area in areas for name in area.series})


def check_hints(hints: Hints, series: Sequence[str]) -> None:
    known = (*LABELS, *VALUES, *series)
    for role in hints.columns:
        if role not in known:
            raise InvalidTable(f"--column: {role!r} is not one of {', '.join(known)}")
    for role, names in hints.units.items():
        for unit in map(unit_named, listed(names)):
            if role and KINDS.get(role) != unit.kind:
                raise InvalidTable(f"--unit: {role!r} cannot be in {unit.name}")


def parse_sheet(
    sheet: Sheet, config: Config, hints: Hints, series: list[str], alone: bool
) -> Parsed[pd.DataFrame]:
    if not len(sheet.lines):
        raise InvalidTable(f"{sheet.source} has a header but no rows")
    areas = list(config.areas.values()) or [config.defaults]
    when, roles = _columns(sheet, hints, series, all(area.meter == "net" for area in areas))
    texts = {role: column for role, column in roles.labels.items() if role in TEXTS}
    texts |= {"sky": roles.values["sky"][0]} if "sky" in roles.values else {}
    shared = {role: labels.labels(sheet, role, column) for role, column in texts.items()}
    values = {
        (role, column): _numbers(sheet, role, column, hints.decimal)
        for role, columns in roles.values.items()
        for column in columns
        if role not in TEXTS
    }
    context = Context(
        hints,
        zones=_zones(config, shared.get("area")),
        series=_series(sheet, roles),
        values=np.column_stack([*values.values()] or [np.zeros(len(sheet.lines))]),
        load=next((found for (role, _), found in values.items() if role == "load"), None),
        instants=set(roles.values) <= set(WEATHER),
        tidy=roles.tidy,
        alone=alone,
    )
    intervals = interval_starts(sheet, when, context)
    kept_apart = {column.name for column in (*roles.taken(), *roles.kinds)}
    free = [c for c in sheet.columns if c.name not in kept_apart and c.name not in hints.where]
    kinds.check_one_sensor(sheet, free, intervals.starts, context.series)
    shared["time"] = intervals.starts
    for stamp in filter(roles.labels.__contains__, STAMPS):
        shared[stamp] = issue_times(sheet, roles.labels[stamp], context)
    for role, column in roles.labels.items():
        sheet.account.append(_origin(role, [column]))
    on_change = is_of_changes(when)
    converter = Converter(sheet, hints, intervals, context.series, areas, roles.tidy, on_change)
    quantities: Quantities = {}
    for role, columns in roles.values.items():
        units = [units_of(sheet, role, column, hints, alone) for column in columns]
        if KINDS.get(role) == "speed" and not units[0] and plain(columns[0].name) != plain(role):
            # Metres a second, km/h and knots are all usual, and the numbers cannot tell them apart.
            sheet.notes.append(
                f"{sheet.source}: column {columns[0].name!r} is ignored, as it states no unit; "
                f"give one, as in --unit {role}=km/h"
            )
            continue
        for column, own in zip(columns, units, strict=True):
            if (found := values.get((role, column))) is not None:
                quantities[role, column] = converter.convert(role, column, own, found)
        sheet.account.append(_origin(role, columns, units[0]))
        if not units[0] and (unit := USUAL_UNITS.get(KINDS.get(role, ""))) and role != "pv_energy":
            sheet.assume(f"{role} is in {unit} (--unit)")

    names = {alias: name for name, alias in wind.aliases(series).items()}
    rows = rows_of(sheet, roles, shared, quantities).rename(columns=names)
    return Parsed(
        sheet.source, rows, _account(sheet, when, roles, series), sheet.notes, intervals.has_offsets
    )


def _numbers(sheet: Sheet, role: str, column: Column, mark: str | None) -> Any:
    if role == "wind_direction":
        column = wind.in_degrees(column, mark)
    return numbers(sheet, column, mark, truths=role in FLAGS)


def _columns(
    sheet: Sheet, hints: Hints, series: list[str], net_meter: bool
) -> tuple[TimeColumns, Roles]:
    """The part that each column plays, in the rows that are wanted."""
    select(sheet, hints)
    for column in sheet.columns:
        lift_unit(column, lambda text: as_unit(text) is not None)
    publishers.apply(sheet, net_meter)
    time_columns.stack_hours(sheet)
    when = time_columns.find(sheet, hints)
    roles = assign(sheet, hints, series, when.all())
    used = {*when.all(), *roles.taken()}
    if free := [column for column in sheet.columns if column not in used]:
        marks = (*when.used(), *filter(None, [when.zone]), *roles.labels.values())
        keys = reduce(kinds.joined, marks, np.zeros(len(sheet.lines), np.int64))
        kinds.sort_out(sheet, roles, keys, free)
    return when, roles


def _account(sheet: Sheet, when: TimeColumns, roles: Roles, series: list[str]) -> str:
    """How the file was read, with what was assumed first, since that is what may be wrong."""
    used = {c.name for c in (*when.all(), *roles.taken(), *roles.kinds, *unit_columns(sheet))}
    ignored = [c for c in sheet.columns if c.name not in used and (c.name or any(c.texts))]
    sheet.notes += [_ignored(sheet, column.name, series) for column in ignored if roles.tidy]
    if ignored and not roles.tidy:
        sheet.account.append(f"ignored {names_of(ignored, 6)}")
    return account_of(sheet, len(sheet.lines))


def account_of(sheet: Sheet, rows: int) -> str:
    """Of a file of so many `rows`, of which `sheet` has been parsed."""
    assumed = f"assumed that {'; '.join(sheet.assumed)}. " * bool(sheet.assumed)
    return f"{sheet.source}: {assumed}{rows:,} rows; {'; '.join(sheet.account)}"


def _zones(config: Config, areas: Any) -> dict[str, Any]:
    named = {settings.timezone for settings in config.areas.values()}
    if areas is None or not named:
        return {named.pop() if len(named) == 1 else config.defaults.timezone: True}
    codes, names = pd.factorize(areas)
    zones = np.array([config.for_area(name).timezone for name in names])
    return {str(zone): (zones == zone)[codes] for zone in np.unique(zones)}


def _series(sheet: Sheet, roles: Roles) -> Any:
    series = np.zeros(len(sheet.lines), np.int64)
    for role, column in (*roles.labels.items(), *(("", column) for column in roles.kinds)):
        if role == "received_at" and 2 * len(column.texts) > len(sheet.lines):
            continue  # the readings came one by one, and so form one series
        series = kinds.joined(series, column)
    return series


def _origin(role: str, columns: list[Column], units: Units | None = None) -> str:
    origin = role if [c.name for c in columns] == [role] else f"{role} from {names_of(columns)}"
    if units:
        origin += f" in {' or '.join(unit.name for unit, _ in units)}"
    return origin + ", an area each" * (len(columns) > 1)


def _ignored(sheet: Sheet, name: str, series: list[str]) -> str:
    close = get_close_matches(name.lower(), (*LABELS, *VALUES, *series), n=1, cutoff=0.75)
    hint = f"did you mean {close[0]!r}?" if close else "to use it, name it in `series`"
    return f"{sheet.source}: column {name!r} is ignored; {hint}"

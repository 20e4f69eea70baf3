"""From files to rows of the tidy table, step by step."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...engine import Config
from ..columns import FLAGS, LABELS, STAMPS, TEXTS, VALUES, WEATHER
from ..errors import InvalidTable
from .cells.numbers import numbers
from .cells.sheet import Column, Sheet, names_of
from .cells.vocabulary import plain
from .columns import conversion, labels
from .columns.roles import Roles, assign, called
from .columns.units import KINDS, Unit, unit_named, without_units
from .formats import containers, delimited, encoding, records, workbook
from .hints import Hints, listed
from .times import time_columns
from .times.starts import Context, interval_starts, issue_times


@dataclass(frozen=True)
class Parsed:
    """One file as rows of the tidy table, with the account of how it was read."""

    source: str
    rows: pd.DataFrame  # indexed by line number, with times in seconds since the Unix epoch
    account: str  # how it was read
    notes: list[str]  # what was left out
    has_offsets: bool  # other than UTC's


def parse(paths: Sequence[Path], config: Config, hints: Hints) -> Iterator[Parsed]:
    """Each table in the files. Raises InvalidTable, naming the place and the cause."""
    series = {name for area in (config.defaults, *config.areas.values()) for name in area.series}
    check_hints(hints, (*LABELS, *VALUES, *sorted(series)))
    sheets = [
        _sheet(*content, hints, config.defaults.country)
        for path in paths
        for content in containers.contents(path)
    ]
    for role, names in hints.columns.items():
        for name in listed(names):
            if not any(called(sheet, name) for sheet in sheets):
                found = names_of((column for sheet in sheets for column in sheet.columns), 30)
                raise InvalidTable(f"--column {role}: no column {name!r} is among {found}")
    for sheet in sheets:
        yield parse_sheet(sheet, config, hints, sorted(series), alone=len(paths) == 1)


def check_hints(hints: Hints, known: Sequence[str]) -> None:
    for role in hints.columns:
        if role not in known:
            raise InvalidTable(f"--column: {role!r} is not one of {', '.join(known)}")
    for role, names in hints.units.items():
        for unit in map(unit_named, listed(names)):
            if role and KINDS.get(role) != unit.kind:
                raise InvalidTable(f"--unit: {role!r} cannot be in {unit.name}")


def _sheet(source: str, data: bytes, hints: Hints, country: str | None) -> Sheet:
    if data.startswith(b"PAR1"):
        return records.read_parquet(source, data)
    if data.startswith(b"PK\x03\x04"):
        return workbook.read(source, data, hints.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidTable(f"{source} is an old or encrypted workbook; save it as xlsx or CSV")
    text, name, sure = encoding.decode(source, data, hints.encoding, country)
    is_json = re.match(r"(?:(?:#|//|```).*\n)*+\s*(\[\s*)?\{", text)
    sheet = records.read_json(source, text) if is_json else delimited.read(source, text)
    sheet.doubtful_encoding = "" if sure else name
    sheet.account.insert(0, name.upper())
    return sheet


def parse_sheet(
    sheet: Sheet, config: Config, hints: Hints, series: list[str], alone: bool
) -> Parsed:
    if not len(sheet.lines):
        raise InvalidTable(f"{sheet.source} has a header but no rows")
    time_columns.stack_hours(sheet)
    when = time_columns.find(sheet, hints)
    roles = assign(sheet, hints, series, when.all())
    texts = {role: column for role, column in roles.labels.items() if role in TEXTS}
    texts |= {"sky": roles.values["sky"][0]} if "sky" in roles.values else {}
    shared = {role: labels.labels(sheet, role, column) for role, column in texts.items()}
    values = {
        (role, column): numbers(sheet, column, hints.decimal, truths=role in FLAGS)
        for role, columns in roles.values.items()
        for column in columns
        if role not in TEXTS
    }
    context = Context(
        hints,
        zones=_zones(config, shared.get("area")),
        series=_series(sheet, roles),
        values=np.column_stack([*values.values()] or [np.zeros(len(sheet.lines))]),
        instants=set(roles.values) <= set(WEATHER),
        tidy=roles.tidy,
        alone=alone,
    )
    starts, lengths, has_offsets = interval_starts(sheet, when, context)
    for stamp in filter(roles.labels.__contains__, STAMPS):
        shared[stamp] = issue_times(sheet, roles.labels[stamp], context)
    for role, column in roles.labels.items():
        sheet.account.append(_origin(role, [column]))
    notes, spans = [], conversion.Intervals(starts, context.series, lengths)
    for role, columns in roles.values.items():
        units = [conversion.unit_of(sheet, role, column, hints, alone) for column in columns]
        if role == "wind_speed" and not units[0] and plain(columns[0].name) != plain(role):
            # Metres a second, km/h and knots are all usual, and the numbers cannot tell them apart.
            notes.append(
                f"{sheet.source}: column {columns[0].name!r} is ignored, as it states no unit; "
                "give one, as in --unit wind_speed=km/h"
            )
            values = {key: found for key, found in values.items() if key[0] != role}
            continue
        for column, unit in zip(columns, units, strict=True):
            if role in KINDS and (unit or not roles.tidy):
                found = values[role, column]
                values[role, column] = conversion.convert(sheet, role, column, unit, found, spans)
        sheet.account.append(_origin(role, columns, units[0]))

    rows = _rows(sheet, roles, {"time": starts, **shared}, values)
    rows = rows.dropna(subset="time").astype({"time": np.int64})
    used = {*when.all(), *roles.taken()}
    ignored = [c for c in sheet.columns if c not in used and (c.name or any(c.texts))]
    notes += [_ignored(sheet, column.name, series) for column in ignored if roles.tidy]
    if ignored and not roles.tidy:
        sheet.account.append(f"ignored {names_of(ignored, 6)}")
    account = f"{sheet.source}: {len(sheet.lines):,} rows; {'; '.join(sheet.account)}"
    return Parsed(sheet.source, rows, account, notes, has_offsets)


def _zones(config: Config, areas: Any) -> dict[str, Any]:
    named = {settings.timezone for settings in config.areas.values()}
    if areas is None or not named:
        return {named.pop() if len(named) == 1 else config.defaults.timezone: True}
    codes, names = pd.factorize(areas)
    zones = np.array([config.for_area(name).timezone for name in names])
    return {str(zone): (zones == zone)[codes] for zone in np.unique(zones)}


def _series(sheet: Sheet, roles: Roles) -> Any:
    series = np.zeros(len(sheet.lines), np.int64)
    for role, column in roles.labels.items():
        if role == "received_at" and 2 * len(column.texts) > len(sheet.lines):
            continue  # the readings came one by one, and so form one series
        series = pd.factorize(series * len(column.texts) + column.codes)[0]
    return series


def _origin(role: str, columns: list[Column], unit: Unit | None = None) -> str:
    origin = role if [c.name for c in columns] == [role] else f"{role} from {names_of(columns)}"
    if unit:
        origin += f" in {unit.name}" + " per interval" * (unit.summed and role != "pv_energy")
    elif KINDS.get(role) == "power" and role != "pv_energy":
        origin += " taken as MW"
    return origin + ", an area each" * (len(columns) > 1)


def _rows(sheet: Sheet, roles: Roles, shared: dict[str, Any], values: Any) -> pd.DataFrame:
    def frame(columns: dict[str, Any]) -> pd.DataFrame:
        return pd.DataFrame(shared | columns, index=sheet.lines)

    single = {role: found for (role, _), found in values.items() if len(roles.values[role]) == 1}
    areas: dict[str, dict[str, Any]] = {}
    for (role, column), found in values.items():
        if role not in single:
            title = column.name
            if sum(other.name == title for other in roles.values[role]) > 1:
                title = column.group or title
            elif without_units(title) != title.lower():
                title = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", title) or title
            try:
                areas.setdefault(labels.name(sheet, "area", title), {})[role] = found
            except ValueError as error:
                raise sheet.header_error(str(error)) from None
    if areas and "area" in shared:
        raise sheet.header_error("it has areas both in a column and one column each; use --column")
    parts = [frame(single | own | {"area": area}) for area, own in areas.items()]
    return pd.concat(parts) if parts else frame(single)


def _ignored(sheet: Sheet, name: str, series: list[str]) -> str:
    close = get_close_matches(name.lower(), (*LABELS, *VALUES, *series), n=1, cutoff=0.75)
    hint = f"did you mean {close[0]!r}?" if close else "to use it, name it in `series`"
    return f"{sheet.source}: column {name!r} is ignored; {hint}"

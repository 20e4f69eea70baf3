"""Finds a column's unit: in a flag, its name, another column, or the titles."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells import vocabulary as words
from ..cells.sheet import UNSTATED, Column, Sheet, quoted
from ..cells.vocabulary import plain
from ..hints import Hints, listed
from .units import FOREIGN, KINDS, Unit, as_unit, unit_in, unit_named

MOST_LABELS = 50  # different texts in a column that says what its rows are
# An amount, such as a plant's 5 kW, or a bare W, which may be anything.
_NO_UNIT = re.compile(r"\d ?[kMG]?W|\bW\b(?![])])")

# Each unit of a column, with a mask of its rows. The other rows are of something else.
Units = list[tuple[Unit, NDArray[np.bool_]]]


def units_of(sheet: Sheet, role: str, column: Column, hints: Hints, alone: bool) -> Units:
    """Empty if nothing states one. `alone` if no other file was given."""
    if (kind := KINDS.get(role)) is None:
        return []
    everywhere = np.ones(len(sheet.lines), bool)
    if own := listed(hints.units.get(role, ())):
        return [(unit_named(own[-1]), everywhere)]
    given = [unit for unit in map(unit_named, listed(hints.units.get("", ()))) if unit.kind == kind]
    if given and alone:
        return [(given[-1], everywhere)]
    if stated := stated_units(sheet, column, kind):
        return stated
    if given:
        return [(given[-1], everywhere)]
    beside = _unit_column(sheet, column)
    written = [*re.findall(r"[^\W_]+", column.name)[1:], *(beside.texts if beside else ())]
    written += sheet.details(words.UNIT)
    if kind == "power" and (other := next(filter(_is_foreign, written), None)):
        cause = (
            f"{quoted(other)} is no unit of {role}; if the file is wrong, give --unit {role}=UNIT"
        )
        raise sheet.error(column, 0, cause)
    if column.unit == UNSTATED:
        raise sheet.error(column, 0, f"the file states no unit; give it, as in --unit {role}=UNIT")
    return []


def stated_units(sheet: Sheet, column: Column, kind: str) -> Units:
    everywhere = np.ones(len(sheet.lines), bool)
    if unit := unit_in(column.name, kind) or _of_kind(column.unit, kind):
        return [(unit, everywhere)]
    beside = _unit_column(sheet, column)
    if beside and (found := _by_row(beside, [_of_kind(text, kind) for text in beside.texts])):
        return found
    labelled = (_of_kind(text, kind) for text in sheet.details(words.UNIT))
    if unit := _mentioned(column.group, kind) or next(filter(None, labelled), None):
        return [(unit, everywhere)]
    for other in (c for c in sheet.columns if c is not column and len(c.texts) <= MOST_LABELS):
        # Labels such as "Import (kWh)".
        ends = (re.search(r"[(\[][^()\[\]]+[)\]]$|^[kMG]Wh?$", text) for text in other.texts)
        if found := _by_row(other, [end and _of_kind(end[0], kind) for end in ends], kind):
            return found
    above = {_mentioned(cell, kind) for row in sheet.titles for cell in row}
    units = [unit for unit in above if unit]
    return [(units[0], everywhere)] if len(units) == 1 else []


def unit_columns(sheet: Sheet) -> list[Column]:
    """Those that give each row's unit. One called "Unit" may instead name a flat or a turbine."""
    return [
        column
        for column in sheet.columns
        if len(column.texts) <= MOST_LABELS
        and words.UNIT.search(plain(column.name))
        and any(as_unit(text) or _is_foreign(text) for text in column.texts)
    ]


def _unit_column(sheet: Sheet, column: Column) -> Column | None:
    """The first to the right of `column`, or else the last to its left."""
    names, found = [each.name for each in sheet.columns], unit_columns(sheet)
    after = [each for each in found if sheet.columns.index(each) > names.index(column.name)]
    return next(iter(after or found[::-1]), None)


def _by_row(labels: Column, units: list[Any], kind: str = "") -> Units:
    """`units` has that of each of the labels' texts. A row with none has the only one there is."""
    distinct: list[Unit] = list(dict.fromkeys(filter(None, units)))
    if kind and kind != "power" and not all(len(unit.name) > 1 for unit in distinct):
        return []  # a letter in brackets is as likely a flag
    if len(distinct) == 1:
        units = [
            unit if text else distinct[0] for unit, text in zip(units, labels.texts, strict=True)
        ]
    return [(unit, np.array([each == unit for each in units])[labels.codes]) for unit in distinct]


def _of_kind(text: str, kind: str) -> Unit | None:
    return unit if (unit := as_unit(text)) and unit.kind == kind else None


def _mentioned(text: str, kind: str) -> Unit | None:
    """In free text, where a single letter is no sign of a unit."""
    if kind == "power":
        return None if _NO_UNIT.search(text) else unit_in(text, kind)
    is_clear = kind == "temperature" and re.search(r"(?i)°|℉|℃|fahrenheit|celsius", text)
    return unit_in(text, kind) if is_clear else None


def _is_foreign(text: str) -> bool:
    return len(text) > 1 and bool(FOREIGN.fullmatch(text))

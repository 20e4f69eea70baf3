"""Load that is not called so: one column of power or actuals, or a column for each area."""

import re

import numpy as np
import pandas as pd

from ..cells import vocabulary as words
from ..cells.numbers import is_numeric, numbers
from ..cells.sheet import Column, Sheet, names_of
from ..cells.vocabulary import plain
from ..hints import Hints, listed
from .meanings import is_bare, meaning
from .stated_units import MOST_LABELS, stated_units
from .units import unit_in, unit_named

FEWEST_COMPARED, MOST_COMPARED = 24, 5000  # rows
MOST_COLUMNS_COMPARED = 40
MOST_FLOWS = 4  # more columns beside one of exports are areas
# Loads rise and fall together; temperature and humidity, or sun and pressure, do not.
LEAST_USUAL_CORRELATION, LEAST_CORRELATION = 0.1, -0.6
_OUTFLOWS = (words.FED_IN, words.PRODUCED)
_NOT_LOAD = (words.OTHER, words.FORECAST, words.CAPACITY, *_OUTFLOWS)


def load(sheet: Sheet, columns: list[Column], hints: Hints, alone: bool) -> list[Column]:
    """Among the free `columns`. They are `alone` if no other column holds values."""
    numeric = [
        column
        for column in columns
        if column.name
        and column.role is None
        and is_numeric(column)
        and not any(pattern.search(plain(column.name)) for pattern in _NOT_LOAD)
        and (unit_in(column.name, "power") or not _names_time(column))
    ]
    if any(len(column.texts) > 1 for column in numeric):
        numeric = [column for column in numeric if not _identifies(column)]
    others = [c for c in numeric if (unit := unit_in(c.name)) and unit.kind != "power"]
    actual = [c for c in numeric if words.ACTUAL.search(plain(c.name)) and c not in others]
    powers = [column for column in numeric if unit_in(column.name, "power")]
    bare = [column for column in numeric if is_bare(column.name)]
    for found in (actual, [c for c in powers if c in bare], powers if alone else []):
        if len(found) == 1 and (len(powers) <= 1 or found is actual):
            return found
    if len(actual) > 1:
        raise undecided(sheet, "load", actual)
    if not alone:
        return []
    taken = [column for column in powers if words.TAKEN.search(plain(column.name))]
    if are_registers(taken):
        return [summed(sheet, taken, hints)]
    if len(taken) == 1 and any(words.FED_IN.search(plain(column.name)) for column in columns):
        return taken
    # One "Value", of which the rows' labels or a unit say more.
    labels = (text for c in columns if len(c.texts) <= MOST_LABELS for text in c.texts)
    if (
        len(bare) == 1
        and not powers
        and (
            stated_units(sheet, bare[0], "power")
            or any(meaning(text)[1] == 2 and meaning(text)[0] for text in labels)
        )
    ):
        return bare
    if len(numeric) == 1 and not others and stated_units(sheet, numeric[0], "power"):
        return numeric
    if len(numeric) < 2 or others or any(re.search("[$€£¥]", c.name) for c in columns):
        return []
    if len(bare) == len(numeric) or are_registers(numeric) or _are_channels(columns, len(numeric)):
        raise undecided(sheet, "load", numeric)
    flagged = [
        unit_named(name) for role in ("", "load") for name in listed(hints.units.get(role, ()))
    ]
    in_power = any(unit.kind == "power" for unit in flagged) or all(
        stated_units(sheet, column, "power") for column in numeric[:MOST_COLUMNS_COMPARED]
    )
    if not in_power and not _look_like_loads(sheet, numeric):
        raise sheet.header_error(
            f"nothing says what {names_of(numeric)} hold. Name them, as in --column load=NAME or "
            "--column temperature=NAME; if each is an area's load, give --column 'load=*'"
        )
    sheet.assume(f"{names_of(numeric, 3)} are each an area's load (--column)")
    return numeric


def _names_time(column: Column) -> bool:
    return any(each.search(plain(column.name)) for each in (words.TIME, words.HOUR))


def _identifies(column: Column) -> bool:
    """Whether its numbers name a meter or a product, and measure nothing."""
    if unit_in(column.name) or not all(text.isdecimal() for text in column.sample()):
        return False
    is_constant = len(column.texts) == 1 and len(column.texts[0]) > 3 and len(column.codes) > 1
    return is_constant or bool(words.IDENTITY.search(plain(column.name)) and len(column.texts) < 50)


def _are_channels(columns: list[Column], count: int) -> bool:
    """Whether `count` columns of load, among these, are the flows or phases of one site."""
    patterns = (words.CIRCUIT, *((*_OUTFLOWS, words.TAKEN) if count <= MOST_FLOWS else ()))
    named = (c for c in columns if any(each.search(plain(c.name)) for each in patterns))
    return any(map(is_numeric, named))


def are_registers(columns: list[Column]) -> bool:
    """Whether their names differ only in the tariff, as "Import T1" and "Import T2" do."""
    names = {plain(column.name) for column in columns}
    rests = {words.REGISTER.sub("#", name) for name in names}
    return len(names) == len(columns) > 1 and len(rests) == 1


def summed(sheet: Sheet, parts: list[Column], hints: Hints) -> Column:
    """Takes the place of its `parts` in the sheet."""
    values = np.array([numbers(sheet, part, hints.decimal) for part in parts])
    # A register may be left empty outside its hours; a running total that is empty is unknown.
    in_turn = np.isfinite(values).sum(axis=0).max() == 1
    known = np.isfinite(values).any(axis=0) if in_turn else np.isfinite(values).all(axis=0)
    mark = "," if hints.decimal == "comma" else "."
    sums = np.where(known, np.nansum(values, axis=0), np.nan)
    cells = [f"{value:.9f}".replace(".", mark) for value in sums]
    total = Column.of(" + ".join(part.name for part in parts), cells)
    sheet.columns = [total if c is parts[0] else c for c in sheet.columns if c not in parts[1:]]
    sheet.assume(f"load is the sum of the registers {names_of(parts)} (--column)")
    return total


def undecided(sheet: Sheet, role: str, columns: list[Column]) -> Exception:
    return sheet.header_error(
        f"{role} may be any of {names_of(columns)}. Choose with --column {role}=NAME; "
        "repeat that if each is an area"
    )


def _look_like_loads(sheet: Sheet, columns: list[Column]) -> bool:
    if any(words.OF_WEATHER.search(plain(column.name)) for column in sheet.columns):
        return False
    if len(sheet.lines) < FEWEST_COMPARED:
        return True
    values = pd.DataFrame([_roughly(column) for column in columns[:MOST_COLUMNS_COMPARED]]).T
    values = values.loc[:, values.abs().max() > 0]  # an idle meter tells nothing
    if (values.median() < 0).any() or values.nunique().isin([1]).sum() not in (0, values.shape[1]):
        return False
    pairs = values.corr().to_numpy()[np.triu_indices(values.shape[1], 1)]
    pairs = pairs[np.isfinite(pairs)]
    return not len(pairs) or (
        np.median(pairs) >= LEAST_USUAL_CORRELATION and pairs.min() >= LEAST_CORRELATION
    )


def _roughly(column: Column) -> np.ndarray:
    """Its first numbers, with any mark before the last taken to group thousands."""
    cells = pd.Series([column.texts[code] for code in column.codes[:MOST_COMPARED]])
    cells = cells.str.replace(r"[ ,.'](?=\d{3}[,.])|(?<=\d),(?=\d{3}$)", "", regex=True)
    return np.asarray(pd.to_numeric(cells.str.replace(",", "."), errors="coerce"), float)

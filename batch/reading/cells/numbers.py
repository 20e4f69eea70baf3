"""Numbers, with either decimal mark and any grouping of thousands."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InvalidTable
from .sheet import Column, OddCells, Sheet

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n/e", "nd", "n/d", "nan", "null", "none", "nil", "missing", "m"}
    | {"-", "--", "---", "–", "—", ".", "..", "...", "///", "×", "k.a.", "<na>", "\\n", "欠測"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
    | {"unavailable", "unknown", "no data", "not available", "undefined", "*", "**", "***"}
)
# More faulty cells than this share show a wrong column or decimal mark, and are no accident.
MOST_FAULTY = 0.05
WITHOUT_MARK = "is read without its mark"
# A mark of quality, such as s for suspect. Not k, M or G, which may multiply.
_MARKED = re.compile(r"(.*\d) ?(?:[sSeEpPrRvV]s?|\*{1,2}|[)\]#?])")
_WITH_UNIT = re.compile(r"(.*\d)\s?([^\d\s.,]\D{0,7}2?)")
_PLAIN = re.compile(r"-?[0-9]*\.?[0-9]*")
_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})"
        rf"(?:[{point}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}


def is_numeric(column: Column) -> bool:
    """Whether most of its first texts are numbers, or most of its first rows are."""
    rows = np.bincount(column.codes[:1000], minlength=50)
    votes = {
        code: 1 if any(form.fullmatch(_normal(text)) for form in _WRITTEN.values()) else -1
        for code, text in enumerate(column.texts[:50])
        if text.lower() not in MISSING
    }
    return sum(votes.values()) > 0 or sum(vote * rows[code] for code, vote in votes.items()) > 0


def lift_unit(column: Column, is_unit: Callable[[str], bool]) -> None:
    """Where each number has the same unit after it, as in "72 °F", make it the column's."""
    found = [_WITH_UNIT.fullmatch(text) for text in column.sample() if text.lower() not in MISSING]
    units = {parts and parts[2] for parts in found}
    if len(units) == 1 and (unit := units.pop()) and is_unit(unit):
        bare = replace(column, texts=[text.removesuffix(unit).strip() for text in column.texts])
        if is_numeric(bare):
            column.texts, column.unit = bare.texts, unit


def numbers(sheet: Sheet, column: Column, given: str | None, truths: bool = False) -> NDArray[Any]:
    """A float for each row, exactly as written; NaN where it is missing, or one of a few faults."""
    mark = given or _decimal_mark(sheet, column)
    if mark == "comma" and "decimal commas" not in sheet.account:
        sheet.account.append("decimal commas")
    values = np.full(len(column.texts), np.nan)
    marked: list[int] = []
    faulty: list[int] = []
    for code, text in enumerate(column.texts):
        if (value := _number(text, mark, truths)) is None and (parts := _MARKED.fullmatch(text)):
            value = _number(parts[1], mark, truths=False)
            marked += [code] * (value is not None)
        if value is None:
            faulty.append(code)
        elif value not in sheet.missing:
            values[code] = value
    odd: list[OddCells] = []
    if len(rows := _rows_with(column, faulty)):
        cause = "is not a number" + " with a decimal comma" * (mark == "comma")
        if len(rows) > MOST_FAULTY * len(column.codes):
            raise InvalidTable(_odd(sheet, column, rows, cause).note(sheet.source))
        odd.append(_odd(sheet, column, rows, f"{cause}, and is treated as missing"))
    if len(rows := _rows_with(column, marked)):
        odd.append(_odd(sheet, column, rows, WITHOUT_MARK))
    sheet.odd_cells += odd
    sheet.notes += [cells.note(sheet.source) for cells in odd]
    return values[column.codes]


def _rows_with(column: Column, codes: list[int]) -> NDArray[Any]:
    return np.flatnonzero(np.isin(column.codes, codes) if codes else ())


def _odd(sheet: Sheet, column: Column, rows: NDArray[Any], cause: str) -> OddCells:
    text = column.texts[column.codes[rows[0]]]
    return OddCells(column.name, cause, int(sheet.lines[rows[0]]), text, len(rows))


def may_show_commas(column: Column) -> bool:
    """Whether any cell could count towards a decimal comma, as 1,5 and 1.234.567 do."""
    unusual = (text for text in column.texts if not _PLAIN.fullmatch(text))
    return any("," in text or _mark_shown([text]) == "comma" for text in unusual)


def _decimal_mark(sheet: Sheet, column: Column) -> str:
    commas = any("," in text for text in column.texts)
    if not commas and sheet.typed:
        return "point"
    if shown := _mark_shown(column.texts):
        return shown
    doubtful = next((text for text in column.texts if _EITHER.fullmatch(text)), None)
    if doubtful is None:
        return "point"
    marks = {_mark_shown(other.texts[:1000]) for other in sheet.columns if is_numeric(other)}
    # A workbook has no separator, and its true numbers have points whatever its text has.
    if "comma" in marks and ("point" not in marks or not sheet.separator):
        return "comma"
    # Where commas separate cells they are seldom a decimal mark; where semicolons do, often.
    usual = sheet.separator == "," or (not commas and sheet.separator != ";")
    if "comma" not in marks and ("point" in marks or usual):
        return "point"
    cause = f"{doubtful!r} may have decimals or thousands; give --decimal point or --decimal comma"
    raise sheet.error(column, column.first_row(doubtful), cause)


def _mark_shown(texts: Iterable[str]) -> str | None:
    votes = Counter[str]()
    for text in texts:
        if ("," in text or "." in text) and text.lower() not in MISSING:
            fitting = [mark for mark, form in _WRITTEN.items() if form.fullmatch(_normal(text))]
            votes.update(fitting if len(fitting) == 1 else ())
            if votes.total() >= 100:
                break
    return votes.most_common(1)[0][0] if votes else None


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def _number(text: str, mark: str, truths: bool) -> float | None:
    try:
        if "_" not in text and (mark == "point" or "." not in text):
            return float(text)
    except ValueError:
        pass
    if text.lower() in MISSING:
        return math.nan
    if truths and text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()]
    if _WRITTEN[mark].fullmatch(normal := _normal(text)) and any(map(str.isdigit, normal)):
        bare = re.sub(r"[, '’]" if mark == "point" else r"[. '’]", "", normal)
        return float(bare.replace(",", "."))
    return None

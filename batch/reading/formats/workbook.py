"""Excel workbooks."""

import io
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from ...errors import InvalidTable
from ..cells.sheet import Row, Sheet
from ..cells.stamps import is_dated
from . import stacked
from .choice import TIME_COLUMNS, Choice
from .containers import archive, unpack
from .layout import HEAD, filled

ZIP, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how xlsx and xls begin
MOST_CELLS = 30_000_000  # in the rectangle around a sheet's cells, all of which is held in memory


def read(source: str, data: bytes, choice: Choice) -> Sheet:
    """An xlsx or xls file."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    if data.startswith(ZIP):
        _check_extent(source, data)  # a sheet of xls cannot pass 65,536 rows of 256 cells
    elif "EncryptedPackage".encode("utf-16-le") in data:
        raise InvalidTable(f"{source} is an encrypted workbook; save it without a password")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        tables: dict[str, list[Row]] = {name: [] for name in shown}
        for name in list(filter(choice.within, book.sheet_names)) if choice.sheet else shown:
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = ((line, list(map(_text, row))) for line, row in enumerate(cells, 1))
            tables[name] = [row for row in rows if filled(row[1])]
    except BaseException as error:
        # A panic of the library's Rust code is no Exception, and its class cannot be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InvalidTable(f"{source} is a damaged workbook: {error}") from None
    return pick(source, tables, choice)


def pick(source: str, tables: dict[str, list[Row]], choice: Choice) -> Sheet:
    """The table on the worksheet that --sheet names, or else on the only one with dates."""
    names = list(filter(choice.within, tables))
    if choice.sheet and not names:
        raise InvalidTable(f"{source} has no sheet {choice.sheet!r}, only {_listed([*tables])}")
    names = names or [name for name, rows in tables.items() if _dated_rows(rows) > 2]
    names = names or sorted(tables, key=lambda name: -len(tables[name]))[:1]
    if len(names) != 1:
        listed = _listed([choice.prefix + name for name in names])
        raise InvalidTable(f"{source} has tables in {listed}; choose one with --sheet")
    name = names[0]
    within = choice.within(name) or choice._replace(prefix=f"{choice.prefix}{name}:")
    sheet = stacked.read(source, tables[name], within)
    sheet.account.insert(0, f"workbook, sheet {name!r}")
    return sheet


def number_text(number: str) -> str:
    """A fourth decimal keeps a true number from being taken for text with thousands."""
    return re.sub(r"\.\d{3}$", r"\g<0>0", number.removesuffix(".0"))


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names)) or "no sheet"


def _dated_rows(rows: list[Row]) -> int:
    return sum(any(map(is_dated, cells[:TIME_COLUMNS])) for _, cells in rows[:HEAD])


def _check_extent(source: str, data: bytes) -> None:
    packed = archive(source, data)
    if "xl/workbook.xml" not in packed.namelist():
        raise InvalidTable(f"{source} is a zip file inside another; unpack it")
    for name in packed.namelist():
        content = unpack(source, packed, name)
        rows = max(map(int, set(re.findall(rb"""\sr=["'][A-Z]*(\d{1,12})""", content))), default=0)
        letters = set(re.findall(rb"""\sr=["']([A-Z]{1,8})\d""", content))
        widths = (sum((c - 64) * 26**i for i, c in enumerate(each[::-1])) for each in letters)
        if rows * max(widths, default=1) > MOST_CELLS:
            raise InvalidTable(f"{source} has a sheet of over {MOST_CELLS:,} cells; save it as CSV")


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        # Times are stored as fractions of a day, and filling down lets them drift.
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, float):
        return number_text(str(value))
    return str(value)

"""Excel workbooks."""

import io
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from ...errors import InvalidTable
from ..cells.sheet import Row, Sheet
from ..cells.stamps import is_dated
from .containers import archive, unpack
from .layout import HEAD, filled, from_rows

MOST_CELLS = 30_000_000  # in the rectangle around a sheet's cells, all of which is held in memory


def read(source: str, data: bytes, wanted: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    _check_extent(source, data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if wanted and wanted not in book.sheet_names:
            raise InvalidTable(f"{source} has no sheet {wanted!r}, only {_listed(shown)}")
        tables: dict[str, list[Row]] = {}
        for name in [wanted] if wanted else shown:
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = ((line, list(map(_text, row))) for line, row in enumerate(cells, 1))
            tables[name] = [row for row in rows if filled(row[1])]
    except CalamineError as error:
        raise InvalidTable(f"{source} is a damaged workbook: {error}") from None
    names = [name for name, rows in tables.items() if _dated_rows(rows) > 2]
    names = names or sorted(tables, key=lambda name: -len(tables[name]))[:1]
    if len(names) != 1:
        raise InvalidTable(f"{source} has tables in {_listed(names)}; choose one with --sheet")
    sheet = from_rows(source, tables[names[0]])
    sheet.account.insert(0, f"workbook, sheet {names[0]!r}")
    return sheet


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names)) or "no sheet"


def _dated_rows(rows: list[Row]) -> int:
    return sum(any(map(is_dated, cells[:30])) for _, cells in rows[:HEAD])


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
        # A fourth decimal keeps a true number from being taken for text with thousands.
        return re.sub(r"\.\d{3}$", r"\g<0>0", str(value).removesuffix(".0"))
    return str(value)

"""The tables of HTML and of Excel's XML, both of which portals save under the name .xls."""

from html.parser import HTMLParser
from xml.etree.ElementTree import Element

from ...errors import InvalidTable
from ..cells.sheet import Row
from .layout import MOST_COLUMNS, filled
from .workbook import MOST_CELLS, number_text

LARGEST_HTML = 2**27  # characters


class _Tables(HTMLParser):
    """Collects the rows of all tables. A merged cell is repeated downwards, but not across."""

    def __init__(self, source: str) -> None:
        super().__init__()
        self.source = source
        self.rows: list[Row] = []
        self.cell: list[str] | None = None
        self.spans = (1, 1)  # the rows and columns that the open cell takes
        self.merged: dict[int, tuple[int, str]] = {}  # by column: the last row, and the text
        self.number = 0  # of the row; one is skipped between tables, as a blank line would be
        self.count = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag(tag)  # end tags are optional
        if tag == "tr":
            self.number += 1
            self.rows.append((self.number, []))
            self._fill_merged()
        elif tag in ("td", "th") and self.rows:
            spans = dict(attrs)
            self.cell, self.spans = [], (_count(spans.get("rowspan")), _count(spans.get("colspan")))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table") and self.cell is not None:
            (down, across), cells = self.spans, self.rows[-1][1]
            for text in [" ".join("".join(self.cell).split()), *[""] * (across - 1)]:
                self.merged[len(cells)] = (self.number + down - 1, text)
                self._add(text)
            self.cell = None
            self._fill_merged()
        if tag == "table":
            self.number += bool(self.rows)
            self.merged.clear()

    def handle_data(self, data: str) -> None:
        if self.cell is not None:
            self.cell.append(data)

    def _fill_merged(self) -> None:
        cells = self.rows[-1][1]
        while (above := self.merged.get(len(cells))) and above[0] >= self.number:
            self._add(above[1])

    def _add(self, text: str) -> None:
        self.rows[-1][1].append(text)
        self.count += 1
        _check_size(self.source, len(self.rows[-1][1]), self.count)


def html_rows(source: str, text: str) -> list[Row]:
    """The rows that are not blank, numbered as a spreadsheet would show them."""
    if len(text) > LARGEST_HTML:
        raise InvalidTable(f"{source} is HTML of over {LARGEST_HTML >> 20} MB; save it as CSV")
    parser = _Tables(source)
    try:
        parser.feed(text)
    except AssertionError:  # how the parser reports a malformed declaration
        raise InvalidTable(f"{source} is not valid HTML") from None
    parser.handle_endtag("table")
    return [row for row in parser.rows if filled(row[1])]


def worksheets(source: str, root: Element) -> dict[str, list[Row]]:
    """The rows that are not blank, by sheet, of an "XML Spreadsheet 2003"."""
    sheets, count = {}, 0
    for sheet in root.findall("Worksheet"):
        rows, number = [], 0
        for row in sheet.findall("Table/Row"):
            number, cells = max(number + 1, _count(_attribute(row, "Index"), 2**20)), []
            for cell in row.findall("Cell"):
                cells += [""] * (_count(_attribute(cell, "Index")) - 1 - len(cells))
                merged = _attribute(cell, "MergeAcross")
                cells += [_content(cell), *[""] * (_count(merged) if merged.strip("0") else 0)]
                _check_size(source, len(cells), count)
            count += len(cells)
            rows += [(number, cells)] * bool(filled(cells))
        # Empty cells at the end of a row are not written.
        width = max((len(cells) for _, cells in rows), default=0)
        _check_size(source, width, width * len(rows))
        sheets[_attribute(sheet, "Name")] = [(n, c + [""] * (width - len(c))) for n, c in rows]
    return sheets


def _content(cell: Element) -> str:
    if (data := cell.find("Data")) is None:
        return ""
    text, kind = "".join(data.itertext()), _attribute(data, "Type")
    if kind == "DateTime":
        return text.removeprefix("1899-12-31T").removesuffix(".000")  # that day stands for none
    return number_text(text) if kind == "Number" else text


def _attribute(element: Element, name: str) -> str:
    return element.get(f"ss:{name}") or element.get(name, "")


def _count(text: str | None, most: int = MOST_COLUMNS + 1) -> int:
    return min(max(int(text[:9]), 1), most) if text and text.isdecimal() else 1


def _check_size(source: str, width: int, cells: int) -> None:
    if width > MOST_COLUMNS or cells > MOST_CELLS:
        raise InvalidTable(f"{source} has over {MOST_COLUMNS} columns or {MOST_CELLS:,} cells")

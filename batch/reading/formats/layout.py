"""Finds the table among a file's rows: below titles and headers, and above footers."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...errors import InvalidTable
from ..cells.sheet import Column, Row, Sheet, quoted
from ..cells.stamps import is_dated
from . import day_rows
from .choice import TIME_COLUMNS, names_time

HEAD = 200  # rows in which the header must lie
MOST_HEADER_ROWS = 5
MOST_COLUMNS = 5000
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")
_TIME_LIKE = re.compile(r"\s*(\d+[-/.:年]\d|[\d.]+$)")
_SUMMARY = re.compile(r"(?i)\s*(#|```|(grand )?total|sum|average|mean|m[ai][xn]|gesamt|合計|平均)")


@dataclass
class Header:
    """The names of a table's columns, and where its rows begin."""

    line: int
    names: list[str]
    groups: list[str]
    titles: list[list[str]]
    rows: list[list[str]]  # as written, since joined files repeat them
    body: int  # the index of the first row of data
    time_place: int

    def sheet(self, source: str, columns: list[Column], lines: np.ndarray) -> Sheet:
        for column, group in zip(columns, self.groups, strict=False):
            column.group = group
        account = [f"header on line {self.line}"] * (self.line > 1)
        return Sheet(source, columns, lines, self.line, self.titles, account=account)


def filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def find_header(source: str, rows: list[Row]) -> Header:
    """`rows` has no blank ones."""
    if not rows:
        raise InvalidTable(f"{source} is empty")
    head = [[cell.strip() for cell in cells] for _, cells in rows[:HEAD]]
    if max(map(len, head)) > MOST_COLUMNS:
        raise InvalidTable(f"{source} has over {MOST_COLUMNS} columns")
    main, body, place = _by_dates(head) or _by_names(head)
    if body == 0:
        raise InvalidTable(f"{source}, line {rows[0][0]}: no header; add a row of column names")
    width = max(len(cells) for cells in head[main:body])
    block = [cells + [""] * (width - len(cells)) for cells in head[main:body]]
    names = [" ".join(" ".join(dict.fromkeys(parts)).split()) for parts in zip(*block, strict=True)]
    groups = head[main - 1] if main and len(head[main - 1]) == len(head[main]) else []
    return Header(rows[main][0], names, groups, head[:main], head[main:body], body, place)


def _by_dates(head: list[list[str]]) -> tuple[int, int, int] | None:
    """The header's row, the first row of data, and the column of dates."""
    places = [
        next((i for i, cell in enumerate(row[:TIME_COLUMNS]) if is_dated(cell)), -1) for row in head
    ]
    counts = Counter(place for place in reversed(places) if place >= 0)
    if not counts:
        return None
    place = counts.most_common(1)[0][0]
    dated = [index for index, found in enumerate(places) if found == place]
    if len(head) - dated[-1] > max(20, len(dated)):
        return None  # only the titles have dates
    usual = Counter(filled(head[index]) for index in reversed(dated)).most_common(1)[0][0]
    for body in dated:
        above = range(max(0, body - MOST_HEADER_ROWS), body)
        named = [i for i in above if names_time("".join(head[i][place : place + 1]))]
        if named := [i for i in named if filled(head[i]) > 1 and places[i] < 0]:
            main = max(named, key=lambda i: (min(filled(head[i]), usual, 3), i in named[-2:], -i))
            # A row with numbers is data, though its time may be faulty.
            rest = range(main + 1, body)
            return main, next((i for i in rest if _has_number(head[i])), body), place
    body = next(index for index in dated if filled(head[index]) >= min(usual, 3))
    above = range(max(0, body - 2), body)
    return max(above, key=lambda i: (filled(head[i]), -i), default=0), body, place


def _by_names(head: list[list[str]]) -> tuple[int, int, int]:
    """As `_by_dates`, where times are numbers, or in parts, or faulty."""
    named = [
        index
        for index, row in enumerate(head)
        if filled(row) > 1 and not _has_number(row) and any(map(names_time, row))
    ]
    main = named[-1] if named else 0
    place = next((i for i, cell in enumerate(head[main]) if names_time(cell)), 0)
    rest = range(main + 1, len(head))
    return main, next((i for i in rest if _has_number(head[i])), main + 1), place


def _has_number(cells: list[str]) -> bool:
    return any(map(_NUMBER.fullmatch, cells))


def is_data(cells: list[str], place: int) -> bool:
    cell = cells[place] if place < len(cells) else ""
    return bool(_TIME_LIKE.match(cell)) or is_dated(cell)


def from_rows(source: str, rows: list[Row]) -> Sheet:
    """`rows` has no blank ones."""
    header = find_header(source, rows)
    body, skipped = [], []
    end = len(rows)
    while end > header.body and not is_data(rows[end - 1][1], header.time_place):
        end -= 1
    end = end if end > header.body else len(rows)
    width = len(header.names)
    needed = max((place + 1 for place, name in enumerate(header.names) if name), default=0)
    # Remarks may stand beside the first rows, past a column with no name.
    before_remarks = {place for place, name in enumerate(header.names) if place > 1 and not name}
    day = day_rows.day_in(header.names)
    for line, cells in rows[header.body : end]:
        if not is_data(cells, header.time_place) and _is_aside(cells, header):
            skipped.append((line, cells))
        elif day:
            body.append((line, cells))
        elif (len(cells) < needed and len(cells) not in before_remarks) or (
            len(cells) > width and filled(cells[width:])
        ):
            raise InvalidTable(
                f"{source}, line {line}: {len(cells)} cells, but the header has {width}"
            )
        else:
            body.append((line, cells if len(cells) >= width else cells + [""] * width))
    if day:
        header.groups = []
        sheet = header.sheet(source, *day_rows.stacked(source, header.names, day, body))
        sheet.account.append(f"a column for each {day.step} minutes")
    else:
        columns = [
            Column.of(name, [cells[place] for _, cells in body])
            for place, name in enumerate(header.names)
        ]
        sheet = header.sheet(source, columns, np.array([line for line, _ in body]))
    if skipped := skipped + rows[end:]:
        line, cells = skipped[0]
        example = quoted(" ".join(cells).strip())
        sheet.account.append(
            f"rows with no time left out: {len(skipped)}, from line {line} ({example})"
        )
    return sheet


def _is_aside(cells: list[str], header: Header) -> bool:
    cells = [cell.strip().removeprefix("\ufeff") for cell in cells]
    return cells in header.rows or cells in header.titles or any(map(_SUMMARY.match, cells[:1]))

"""Several tables in one file or worksheet, one under another."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from ..cells.sheet import Row, Sheet
from ..cells.stamps import is_clock, is_dated
from .choice import TIME_COLUMNS, Candidate, Choice, choose, names_time
from .layout import MOST_HEADER_ROWS, filled, from_rows, is_data

MOST_TABLES = 200  # with different headers or captions; a file with more is taken as one table
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*\s*")


@dataclass
class _Table:
    caption: list[Row]  # what stands between it and the table above
    header: list[Row]
    body: list[Row]
    place: int  # of the column of times
    firsts: set[str] = field(default_factory=set)  # the first time in each of its parts

    def names(self) -> list[str]:
        return [cell for row in self.header for cell in _cells(row)]

    def times(self) -> list[str]:
        first = self.body[0][1]
        if is_clock(first[self.place]) and not any(map(is_dated, first[:TIME_COLUMNS])):
            return []  # times of no day, such as that of a peak
        return [cells[self.place].strip() for _, cells in self.body if is_data(cells, self.place)]


def read(source: str, rows: list[Row], choice: Choice) -> Sheet:
    """The table that is meant among `rows`, which has no blank ones."""
    parts = _split(rows)
    tables = _joined(parts)
    if len(parts) < 2 or len(tables) > MOST_TABLES:
        return from_rows(source, rows)
    candidates = [Candidate("", table.names(), table.times()) for table in tables]
    series = [place for place, candidate in enumerate(candidates) if candidate.rank()]
    if not series:
        return from_rows(source, rows)
    numbered = [candidates[place]._replace(name=str(n)) for n, place in enumerate(series, 1)]
    number = choose(source, numbered, choice)
    place = series[number]
    chosen = tables[place]
    sheet = from_rows(source, [*chosen.caption, *chosen.header, *chosen.body])
    # What stands above the first time series is about the whole file.
    above = [row for t in tables[: series[0]] for row in (*t.caption, *t.header, *t.body)]
    if place != series[0] and not chosen.caption:
        above += tables[series[0]].caption
    sheet.titles[:0] = [[cell.strip() for cell in cells] for _, cells in above]
    if len(series) > 1:
        sheet.account.insert(0, f"table {number + 1} of {len(series)} (--sheet names another)")
    elif below := tables[place + 1 :]:
        sheet.account.append(f"the summary from line {below[0].header[0][0]} left out")
    elif len(parts) > len(tables):
        sheet.account.append("parts under repeated headers joined")
    return sheet


def _cells(row: Row) -> tuple[str, ...]:
    return tuple(filter(None, (cell.strip().removeprefix("\ufeff") for cell in row[1])))


def _is_words(cells: list[str]) -> bool:
    first = cells[0].lstrip()
    return not first[:1].isdigit() and not any(
        _NUMBER.fullmatch(cell) or is_dated(cell) for cell in cells[:TIME_COLUMNS] if cell
    )


def _split(rows: list[Row]) -> list[_Table]:
    """A table starts at a row of words, one of which names a column of times."""
    starts: list[tuple[int, int, int]] = []  # its header, its first row of data, and the column
    for index, (_, cells) in enumerate(rows):
        if not _is_words(cells) or filled(cells) < 2 or (starts and index < starts[-1][1]):
            continue
        below = range(index + 1, min(index + 1 + MOST_HEADER_ROWS, len(rows)))
        if (body := next((i for i in below if not _is_words(rows[i][1])), None)) is None:
            continue
        first = rows[body][1]
        named = [
            i
            for i, cell in enumerate(cells[:TIME_COLUMNS])
            if names_time(cell) and is_data(first, i)
        ]
        if named and rows[body][0] - rows[index][0] == body - index:
            starts.append((index, body, max(named, key=lambda i: is_dated(first[i]))))
    tables, end = [], 0
    for (index, body, place), (limit, _, _) in pairwise([*starts, (len(rows), 0, 0)]):
        caption, end = rows[end:index], limit
        if limit < len(rows):
            end = body + _length(rows[body:limit], place)
        firsts = {rows[body][1][place]}
        tables.append(_Table(caption, rows[index:body], rows[body:end], place, firsts))
    return tables


def _length(body: list[Row], place: int) -> int:
    """How many rows belong to a table: not those from the words that follow its last date."""
    dated = (i for i in reversed(range(len(body))) if is_dated("".join(body[i][1][place:][:1])))
    after = range(next(dated, 0) + 1, len(body))
    apart = (i for i in after if not is_data(body[i][1], place) or body[i][0] > body[i - 1][0] + 1)
    return next(apart, len(body))


def _joined(parts: list[_Table]) -> list[_Table]:
    """Files that were joined repeat a header. Under another caption, it starts another table."""
    tables: list[_Table] = []
    for part in parts:
        if table := next((table for table in tables if _continues(part, table)), None):
            table.body += part.body
            table.firsts |= part.firsts
        elif len(tables) <= MOST_TABLES:
            tables.append(part)
    return tables


def _continues(part: _Table, table: _Table) -> bool:
    def wording(caption: list[Row]) -> set[str]:
        return {re.sub(r"\d+", "", " ".join(_cells(row))) for row in caption}

    if part.names() != table.names():
        return False
    if {*map(_cells, part.caption)} <= {*map(_cells, table.caption)}:
        return True
    # Captions that differ in a number may give the day, or else the meter.
    return wording(part.caption) <= wording(table.caption) and not part.firsts & table.firsts

"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...errors import InvalidTable, TooLarge
from ..cells.sheet import Column, Row, Sheet
from . import stacked
from .choice import TIME_COLUMNS, Choice, is_time
from .day_rows import day_in
from .layout import HEAD, Header, filled, find_header, is_data

LONGEST_LINE = 2**16  # characters
MOST_LINES = 30_000_000
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_LARGE = 2**20  # characters, from which Arrow repays its import
_HEAD_SIZE = 2**19  # characters


def read(source: str, text: str, choice: Choice) -> Sheet:
    text, separator = prepared(source, text)
    sheet = _regular(source, text, separator) if len(text) > _LARGE else None
    sheet = sheet or stacked.read(source, list(_rows(source, text, separator)), choice)
    sheet.separator = separator
    sheet.account.insert(0, f"separated by {SEPARATORS[separator]}")
    return sheet


def rows_of(source: str, text: str) -> Iterator[Row]:
    """Each row that is not blank, for a format that has no header."""
    return _rows(source, *prepared(source, text))


def prepared(source: str, text: str) -> tuple[str, str]:
    """The text with plain line ends, and its separator."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\n\x1a\0")
    if text.count("\n") > MOST_LINES:
        raise TooLarge(f"{source} has over {MOST_LINES:,} lines; split it by area")
    if stated := re.match(r'"?sep=(.)"?\n', text):
        text = text[stated.end() - 1 :]
    return text, stated[1] if stated and stated[1] in SEPARATORS else _separator(source, text)


def _separator(source: str, text: str) -> str:
    """The one that splits the most lines alike. Commas come last, being in numbers too."""
    lines = [
        re.sub(r'"[^"]*"', "", line) for line in islice(lines_of(source, text[:_HEAD_SIZE]), HEAD)
    ]

    def agreement(separator: str) -> float:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0) * (0.7 if separator == "," else 1)

    def frees_times(separator: str) -> bool:
        """A sign within a name, as in BZN|NL, is on every line too, but sets no time apart."""
        rows = [line.split(separator)[:TIME_COLUMNS] for line in lines if separator in line][-20:]
        return 2 * sum(any(is_time(cell.strip()) for cell in row) for row in rows) > len(rows)

    if not (best := max(map(agreement, SEPARATORS))):
        return ","
    likely = [separator for separator in SEPARATORS if agreement(separator) >= best / 2]
    return max(likely, key=lambda separator: (frees_times(separator), agreement(separator)))


def lines_of(source: str, text: str) -> Iterator[str]:
    """Raises InvalidTable at one that is too long."""
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if len(line) > LONGEST_LINE:
            raise InvalidTable(f"{source}, line {number}: over {LONGEST_LINE} characters long")
        yield line


def _rows(source: str, text: str, separator: str) -> Iterator[Row]:
    """Each row that is not blank."""
    lines, line = lines_of(source, text), 1
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            if (cells and cells[0].strip()) or filled(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InvalidTable(f"{source}, line {line}: not valid CSV: {error}") from None


def _regular(source: str, text: str, separator: str) -> Sheet | None:
    """The quick way, for a body that has one row of data on every line."""
    if not (found := regular_header(source, text, separator)):
        return None
    header, first = found
    if not (columns := regular_columns(header, text, separator, first - 1)):
        return None
    return header.sheet(source, columns, np.arange(first, first + len(columns[0].codes)))


def regular_header(source: str, text: str, separator: str) -> tuple[Header, int] | None:
    """The header and the first line of data, unless the start of `text` rules out the quick way."""
    try:
        head = list(islice(_rows(source, text[:_HEAD_SIZE], separator), HEAD))
        header = find_header(source, head)
    except InvalidTable:
        return None
    if header.body >= len(head) or f'{separator} "' in text[:_HEAD_SIZE] or day_in(header.names):
        return None
    return header, head[header.body][0]


def regular_columns(header: Header, text: str, separator: str, skip: int) -> list[Column] | None:
    """The cells after `skip` lines, if each line is one row of data."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    keys = [str(place) for place in range(len(header.names))]
    try:
        table = arrow.read_csv(
            pa.BufferReader(text.encode()),
            arrow.ReadOptions(column_names=keys, skip_rows=skip, use_threads=False),
            arrow.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
        )
    except pa.ArrowException:
        return None
    if len(table) != text.count("\n") + 1 - skip or text.count('"') % 2:
        return None
    columns = [Column.of_arrow(*pair) for pair in zip(header.names, table.columns, strict=True)]
    return columns if all(is_data([text], 0) for text in columns[header.time_place].texts) else None

"""Parses one file of the tidy table: UTF-8 CSV, plain or gzipped."""

import csv
import gzip
import io
import math
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ..engine import check_area_name
from ..engine.events import SKIES, check_time
from .columns import LABELS, TEXTS, VALUES
from .errors import InvalidTable

LONGEST_LINE = 2**16  # characters
MOST_LINES = 100_000_000
CHUNK = 20_000  # rows held as text at one time
MISSING = frozenset({"", "na", "n/a", "null"})


def parse(path: Path, series: Collection[str]) -> tuple[pd.DataFrame, list[str]]:
    """The file's rows, indexed by line number, and notes on the columns that were left out.

    Times become seconds since the Unix epoch, and a missing number is NaN.
    """
    with _opened(path) as file:
        records = _records(path, file)
        line, header = next(records, (0, []))
        header = [name.strip() for name in header]
        known = (*LABELS, *VALUES, *series)
        _check_header(path, line, header, known)
        parsers = {name: _PARSERS.get(name, _number) for name in header if name in known}
        chunks = []
        while chunk := list(islice(records, CHUNK)):
            chunks.append(_convert(path, chunk, header, parsers))
    if not chunks:
        raise InvalidTable(f"{path} has a header but no rows")
    unknown = [name for name in header if name not in known]
    notes = [f"{path}: column {name!r} is ignored{_hint(name, known)}" for name in unknown]
    return pd.concat(chunks), notes


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    try:
        with open(path, "rb") as raw:
            content = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            yield io.TextIOWrapper(content, encoding="utf-8-sig", newline="")
    except UnicodeDecodeError:
        raise InvalidTable(f"{path} is not UTF-8 text; save it as CSV in UTF-8") from None
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InvalidTable(f"{path} is a damaged gzip file: {error}") from None
    except OSError as error:
        raise InvalidTable(f"cannot read {path}: {error.strerror}") from None


def _lines(path: Path, file: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE + 1), ""), 1):
        if len(line) > LONGEST_LINE:
            raise InvalidTable(f"{path}, line {number}: over {LONGEST_LINE} characters long")
        if number > MOST_LINES:
            raise InvalidTable(f"{path} has over {MOST_LINES:,} lines; split it by area")
        yield line


def _records(path: Path, file: TextIO) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the line that it starts on."""
    reader, line = csv.reader(_lines(path, file), strict=True), 1
    try:
        for cells in reader:
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InvalidTable(f"{path}, line {line}: not valid CSV: {error}") from None


def _check_header(path: Path, line: int, header: list[str], known: Collection[str]) -> None:
    if not header:
        raise InvalidTable(f"{path} is empty")
    where, found = f"{path}, line {line}", _quoted(", ".join(header), 120)
    if "time" not in header:
        raise InvalidTable(f"{where}: no column 'time' among the comma-separated {found}")
    if not any(name in known and name not in LABELS for name in header):
        raise InvalidTable(f"{where}: none of the columns {', '.join(VALUES)} is among {found}")
    for name in known:
        if header.count(name) > 1:
            raise InvalidTable(f"{where}: column {name!r} appears twice")


def _convert(
    path: Path,
    chunk: list[tuple[int, list[str]]],
    header: list[str],
    parsers: dict[str, Callable[[str], Any]],
) -> pd.DataFrame:
    for line, cells in chunk:
        if len(cells) != len(header):
            raise InvalidTable(
                f"{path}, line {line}: {len(cells)} cells, but the header has {len(header)}"
            )
    columns = {}
    for name, parser in parsers.items():
        position, values = header.index(name), []
        for line, cells in chunk:
            try:
                values.append(parser(cells[position]))
            except ValueError as error:
                raise InvalidTable(f"{path}, line {line}, column {name}: {error}") from None
        columns[name] = np.array(values, object if name in TEXTS else None)
    return pd.DataFrame(columns, index=np.array([line for line, _ in chunk]))


def _number(text: str) -> float:
    try:
        return float(text) if text else math.nan
    except ValueError:
        if text.strip().lower() in MISSING:
            return math.nan
        raise ValueError(f"{_quoted(text)} is not a number") from None


def _time(text: str) -> int:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"{_quoted(text)} is not a time such as 2024-03-01T10:00+01:00") from None
    if moment.tzinfo is None:
        raise ValueError(f"{_quoted(text)} has no UTC offset; add one, such as +01:00 or Z")
    # Rounded up, so that nothing counts as known before it was issued.
    seconds = math.ceil(moment.timestamp())
    check_time(_quoted(text), seconds)
    return seconds


def _issue_time(text: str) -> float:
    return math.nan if text.strip().lower() in MISSING else float(_time(text))


# The caches let every row of an area or a station share one string.
@lru_cache(maxsize=4096)
def _area(text: str) -> str:
    check_area_name(text)
    return text


@lru_cache(maxsize=4096)
def _station(text: str) -> str:
    return text


@lru_cache(maxsize=64)
def _sky(text: str) -> str | None:
    sky = text.strip().lower()
    if sky not in SKIES and sky not in MISSING:
        raise ValueError(f"{_quoted(text)} is not one of {', '.join(SKIES)}")
    return sky if sky in SKIES else None


_PARSERS = {
    "time": _time,
    "issued_at": _issue_time,
    "area": _area,
    "station": _station,
    "sub_area": _station,
    "sky": _sky,
}


def _quoted(text: str, most: int = 40) -> str:
    return repr(text if len(text) <= most else f"{text[:most]}…")


def _hint(name: str, known: Collection[str]) -> str:
    close = get_close_matches(name.lower(), known, n=1, cutoff=0.75)
    return f"; did you mean {close[0]!r}?" if close else "; to use it, name it in `series`"

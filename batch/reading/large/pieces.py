"""Cuts a CSV or Parquet file into sheets of bounded size, with the lines of the whole."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..cells.sheet import Sheet
from ..formats import containers, delimited, records

PIECE_BYTES = 2**22  # of text
PIECE_CELLS = 2**19  # of Parquet
MOST_ROWS = 1_000_000_000  # a small Parquet file can hold enough to fill any disk


class NotInPieces(Exception):
    """Why a file has to be read whole, as a clause. Empty if it is only one piece."""


def sheets(path: Path) -> Iterator[Sheet]:
    """Raises NotInPieces, at any piece. Reading the file whole then says what is wrong, if any."""
    try:
        if not path.is_file():  # a pipe can be read only once
            raise NotInPieces("it is not a regular file")
        with path.open("rb") as file:
            start = file.read(4)
        yield from _parquet(path) if start == b"PAR1" else _csv(path, start[:2] == b"\x1f\x8b")
    except UnicodeDecodeError:
        raise NotInPieces("it is not UTF-8 text") from None
    except (OSError, EOFError, zlib.error) as error:
        raise NotInPieces(f"it cannot be read to its end: {error}") from None


def _csv(path: Path, is_packed: bool) -> Iterator[Sheet]:
    source, header, separator, line, has_ended = str(path), None, "", 1, False
    for text in _texts(path, is_packed):
        body = text.rstrip("\n\x1a\0")
        if header is None:
            body, separator = delimited.prepared(source, body.removeprefix("\ufeff"))
            found = delimited.regular_header(source, body, separator)
            if not found or found[1] != 2:
                raise NotInPieces("it does not start with one line of column names")
            header = found[0]
        if body:
            skip = int(line == 1)
            columns = delimited.regular_columns(header, body, separator, skip)
            if has_ended or not columns:
                raise NotInPieces(f"not every line from about line {line} is one row of data")
            first, line = line + skip, line + skip + len(columns[0].codes)
            sheet = header.sheet(source, columns, np.arange(first, line))
            sheet.separator = separator
            sheet.account[:0] = ["UTF-8", f"separated by {delimited.SEPARATORS[separator]}"]
            yield sheet
        has_ended = not body or not text.removesuffix("\n").endswith(body[-1])


def _texts(path: Path, is_packed: bool) -> Iterator[str]:
    """Whole lines, with plain ends."""
    room = max(containers.ALWAYS_ALLOWED, containers.MOST_COMPRESSION * path.stat().st_size)
    with gzip.open(path) if is_packed else path.open("rb") as file:
        if len(data := file.read(PIECE_BYTES)) < PIECE_BYTES:
            raise NotInPieces
        while data:
            rest = file.readline(delimited.LONGEST_LINE)
            if len(rest) == delimited.LONGEST_LINE or file.tell() > room:
                raise NotInPieces("its lines are too long, or it unpacks to too much")
            text = (data + rest).decode()
            yield text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
            data = file.read(PIECE_BYTES)


def _parquet(path: Path) -> Iterator[Sheet]:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**16) as file:
            rows, first = max(PIECE_CELLS // max(file.metadata.num_columns, 1), 1), 1
            if file.metadata.num_rows <= rows:
                raise NotInPieces
            if file.metadata.num_rows > MOST_ROWS:
                raise NotInPieces(f"it has over {MOST_ROWS:,} rows")
            for batch in file.iter_batches(rows, use_threads=False):
                yield records.parquet_sheet(str(path), pa.Table.from_batches([batch]), first)
                first += len(batch)
    except pa.ArrowException as error:
        raise NotInPieces(f"it is damaged: {error}") from None

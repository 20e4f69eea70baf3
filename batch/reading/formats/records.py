"""Formats whose columns need no finding: Parquet, JSON Lines and an array of JSON objects."""

import json
import re
from typing import Any

import numpy as np

from ...errors import InvalidTable, TooLarge
from ..cells.offsets import offsets_at
from ..cells.sheet import Column, Sheet
from ..cells.zones import zone_named
from .containers import LARGEST, MOST_CELLS
from .delimited import MOST_LINES, lines_of
from .layout import MOST_COLUMNS

_REMARKS = ("#", "//", "```")  # how a line of JSON Lines that holds no record may start
# Numbers stay as they were written.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode


def read_parquet(source: str, data: bytes) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        facts = parquet.read_metadata(pa.BufferReader(data))
        size = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
        cells = facts.num_rows * facts.num_columns
        if facts.num_rows > MOST_LINES or cells > MOST_CELLS or size > LARGEST:
            raise TooLarge(f"{source} is too large once unpacked; split it by area or by year")
        # Arrow's threads can outlive a short command, and abort it as it exits.
        table = parquet.ParquetFile(pa.BufferReader(data), pre_buffer=False).read(use_threads=False)
        return parquet_sheet(source, table, 1)
    except (pa.ArrowException, OSError) as error:
        raise InvalidTable(f"{source} is a damaged Parquet file: {error}") from None


def parquet_sheet(source: str, table: Any, first: int) -> Sheet:
    """An Arrow `table` of a file's rows, from the one numbered `first`."""
    import pyarrow as pa

    columns = [
        Column.of_arrow(name, _as_text(values))
        for name, values in zip(table.column_names, table.columns, strict=True)
        if not pa.types.is_nested(values.type)
    ]
    lines = np.arange(first, first + len(table))
    return Sheet(source, columns, lines, typed=True, account=["Parquet"])


def _as_text(values: Any) -> Any:
    """An Arrow column as strings. Arrow itself would take a zone's rules from the system."""
    import pyarrow as pa
    from pyarrow import compute

    name = values.type.tz if pa.types.is_timestamp(values.type) else None
    if not name or name == "UTC":
        return values.cast(pa.string())
    utc = values.cast(pa.timestamp(values.type.unit)).to_numpy()
    seconds = (utc - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    minutes = (offsets_at(seconds, zone_named(name)) // 60).astype(int)
    wall = pa.array(utc + minutes.astype("timedelta64[m]")).cast(pa.string())
    distinct, which = np.unique(minutes, return_inverse=True)
    offsets = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}{abs(m) % 60:02}" for m in distinct]
    texts = (wall, pa.array(offsets, pa.string()).take(which), "")
    return pa.chunked_array([compute.call_function("binary_join_element_wise", texts)])


def document(source: str, text: str) -> Any:
    """The one JSON value that `text` is, with its numbers as text. None for JSON Lines."""
    if text.lstrip().startswith(_REMARKS):
        return None
    try:
        return _decode(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" or re.match(r"\s*\{.*\n\s*\{", text):
            return None
        raise InvalidTable(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InvalidTable(f"{source}, line 1: JSON is nested too deeply") from None


def read_json(source: str, text: str) -> Sheet:
    """One object on each line, or one array of objects, which then count as lines."""
    if text.lstrip().startswith("["):
        records = dict(enumerate(_parsed(source, 1, text), 1))
    else:
        records = {}
        for number, line in enumerate(lines_of(source, text), 1):
            if line.strip() and not line.lstrip().startswith(_REMARKS):
                records[number] = _parsed(source, number, line)
    for number, record in records.items():
        if not isinstance(record, dict):
            raise InvalidTable(f"{source}, line {number}: not a JSON object")
    names = dict.fromkeys(name for record in records.values() for name in record)
    if len(names) > MOST_COLUMNS or len(names) * len(records) > MOST_CELLS:
        raise InvalidTable(f"{source} has too many different keys: {len(names):,}")
    columns = [
        Column.of(name, [text_of(record.get(name)) for record in records.values()])
        for name in names
    ]
    return Sheet(source, columns, np.array(list(records)), typed=True, account=["JSON"])


def _parsed(source: str, line: int, text: str) -> Any:
    try:
        return _decode(text)
    except json.JSONDecodeError as error:
        place = line + error.lineno - 1 if "\n" in text.strip() else line
        raise InvalidTable(f"{source}, line {place}: not valid JSON Lines: {error.msg}") from None
    except RecursionError:
        raise InvalidTable(f"{source}, line {line}: JSON is nested too deeply") from None


def text_of(value: Any) -> str:
    return "" if value is None else "(nested)" if isinstance(value, list | dict) else str(value)

"""Finds the table in a JSON document: records, parallel arrays, rows, or values keyed by time."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from typing import Any

import numpy as np

from ...errors import InvalidTable
from ..cells.sheet import Column, Sheet
from ..cells.stamps import UNIX_TIME, is_dated
from ..cells.vocabulary import PARTS, plain
from .choice import Candidate, Choice, NoSeries, choose, is_time, names_time
from .containers import MOST_CELLS
from .layout import MOST_COLUMNS
from .records import text_of

DEEPEST = 12  # objects and arrays around a table
_LABELS = ("name", "label", "title", "key", "id")  # of a series in a list of them
_HEADERS = ("columns", "fields", "header", "headers")
# Ten digits may as well be a meter's total or its number, so Unix time needs one of these names.
_UNIX_NAME = re.compile(r"unix|epoch|stamp|time|date|start|end|\bat$|^(t|ts|dt|x|index)$")
_DETAILS = ("meta", "metadata", "header")

Cells = dict[str, list[Any]]


@dataclass
class _Table:
    path: str
    cells: Cells
    details: dict[str, str] = field(default_factory=dict)  # single values in the objects around it

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())))


def read(source: str, document: Any, choice: Choice) -> Sheet:
    """`document` has its numbers as text. The rows count as lines."""
    try:
        tables = list(_tables(document, "", DEEPEST))
    except OverflowError as error:
        raise InvalidTable(f"{source} has {error}") from None
    if not tables:
        raise NoSeries(
            f"{source} is JSON with no table of times and values in its first {DEEPEST} levels"
        )
    candidates = [
        Candidate(table.path or ".", list(table.cells), [*map(text_of, _times(table.cells) or [])])
        for table in tables
    ]
    table = tables[choose(source, candidates, choice)]
    columns = [Column.of(name, [*map(text_of, cells)]) for name, cells in table.cells.items()]
    for column in columns:
        if _UNIX_NAME.search(plain(column.name)):
            column.texts = list(map(_as_date, column.texts))
    titles = [[name, value] for name, value in table.details.items()]
    account = f"JSON, the table at {table.path!r}" if table.path else "JSON"
    account += f" of {len(tables)} (--sheet names another)" * (len(tables) > 1)
    lines = np.arange(1, len(table) + 1)
    return Sheet(source, columns, lines, titles=titles, typed=True, account=[account])


def _tables(node: Any, path: str, depth: int) -> Iterator[_Table]:
    if depth and isinstance(node, list) and node:
        yield from _in_list(node, path, depth)
    elif depth and isinstance(node, dict) and node:
        details = _scalars(node)
        for name in _DETAILS:
            details = _scalars(node.get(name)) | details
        for table in _in_object(node, path, depth):
            table.details = details | table.details
            table.cells = _with_units(table, node)
            yield table


def _in_list(items: list[Any], path: str, depth: int) -> Iterator[_Table]:
    if _are(items, list) and (cells := _from_rows(items, None)):
        yield _Table(path, cells)
        return
    if _are(items, dict) and _times(_from_records(items[:20])):
        yield _Table(path, _from_records(items))
    parts: dict[str, list[_Table]] = defaultdict(list)
    for item in items:
        if isinstance(item, list) or (isinstance(item, dict) and not _is_flat(item.values())):
            for table in _tables(item, f"{path}[]", depth - 1):
                parts[table.path].append(table)
    yield from map(_concatenated, parts.values())


def _in_object(node: dict[str, Any], path: str, depth: int) -> Iterator[_Table]:
    if _is_keyed_by_time(node):
        if _is_flat(node.values()) or _are(list(node.values()), dict):
            rows = (each if isinstance(each, dict) else {"value": each} for each in node.values())
            yield _Table(path, _from_records(list(rows)) | {"time": list(node)})
        return
    if cells := _from_arrays(node):
        yield _Table(path, cells)
    keyed = {k: v for k, v in node.items() if _is_keyed_by_time(v) and _is_flat(v.values())}
    if keyed:
        times = list(dict.fromkeys(time for values in keyed.values() for time in values))
        _check_size(len(keyed), len(times))
        cells = {name: [values.get(time) for time in times] for name, values in keyed.items()}
        yield _Table(path, {"time": times} | cells)
    header = next((node[name] for name in _HEADERS if isinstance(node.get(name), list)), None)
    for name, child in node.items():
        below = f"{path}.{name}" if path else name
        if header and _are(child, list) and (cells := _from_rows(child, header, node.get("index"))):
            yield _Table(below, cells)
        elif name not in keyed:
            yield from _tables(child, below, depth - 1)


def _from_records(records: list[dict[str, Any]]) -> Cells:
    """A value in a nested object goes by its own key, or by its path if that says more."""
    rows = [dict(_leaves(record, (), DEEPEST)) for record in records]
    paths = dict.fromkeys(path for row in rows for path in row)
    _check_size(len(paths), len(rows))
    uses = Counter(path[-1] for path in paths)
    return {
        path[-1] if uses[path[-1]] == 1 and path[-1] != "value" else ".".join(path): [
            row.get(path) for row in rows
        ]
        for path in paths
    }


def _leaves(node: dict[str, Any], path: tuple[str, ...], depth: int) -> Iterator[tuple[Any, Any]]:
    for name, value in node.items():
        if isinstance(value, dict) and depth:
            yield from _leaves(value, (*path, name), depth - 1)
        elif not isinstance(value, list):
            yield (*path, name), value


def _from_arrays(node: dict[str, Any]) -> Cells | None:
    """Arrays as long as one of times: beside it, or each with a name in a list beside it."""
    arrays = {k: v for k, v in node.items() if isinstance(v, list) and v and _is_flat(v)}
    if not (times := _times(arrays)):
        return None
    for item in (item for value in node.values() if _are(value, dict) for item in value):
        own = [v for v in item.values() if isinstance(v, list) and _is_flat(v)]
        label = next((item[key] for key in _LABELS if isinstance(item.get(key), str)), None)
        if label and len(own) == 1:
            unit = item.get("unit")
            name = f"{label} ({unit})" if isinstance(unit, str) else label
            arrays[f"{name} {len(arrays)}" if name in arrays else name] = own[0]
    cells = {name: values for name, values in arrays.items() if len(values) == len(times)}
    _check_size(len(cells), len(times))
    return cells if len(cells) > 1 else None


def _from_rows(rows: list[list[Any]], header: list[Any] | None, index: Any = None) -> Cells | None:
    """Rows of one length, named by `header`, by their first, or else by their places."""
    width = len(rows[0])
    if not width or any(len(row) != width or not _is_flat(row) for row in rows):
        return None
    if header is None and len(rows) > 1 and not any(is_time(text_of(cell)) for cell in rows[0]):
        header, *rows = rows
    if header is None:
        header = ["time", "value", *(f"value {place}" for place in range(2, width))][:width]
    names = [text_of(n.get("name", n.get("id")) if isinstance(n, dict) else n) for n in header]
    if len(set(names)) != width or len(names) != width:
        return None
    _check_size(width, len(rows))
    cells = {name: [row[place] for row in rows] for place, name in enumerate(names)}
    if not _times(cells) and isinstance(index, list) and len(index) == len(rows):
        cells = {"time": index} | cells
    return cells if _times(cells) and len(cells) > 1 else None


def _concatenated(parts: list[_Table]) -> _Table:
    """Tables at one path in the items of a list. What tells the items apart becomes a column."""
    first = parts[0]
    keys = dict.fromkeys(key for part in parts for key in part.details)
    varying = [key for key in keys if len({part.details.get(key) for part in parts}) > 1]
    names = dict.fromkeys(name for part in parts for name in part.cells)
    _check_size(len(names) + len(varying), sum(map(len, parts)))
    cells = {n: [c for part in parts for c in part.cells.get(n, [None] * len(part))] for n in names}
    for key in (key for key in varying if key not in cells):
        cells[key] = [part.details.get(key) for part in parts for _ in range(len(part))]
    if len(parts) > 1 and not varying:
        cells["item"] = [number for number, part in enumerate(parts) for _ in range(len(part))]
    return _Table(first.path, cells, {k: v for k, v in first.details.items() if k not in varying})


def _with_units(table: _Table, node: dict[str, Any]) -> Cells:
    """The table's cells, named with the units that an object beside it gives by column."""
    own = f"{table.path.rpartition('.')[2]}_units"
    units = _scalars(node.get(own) or node.get("units"))
    # A price is read only under its bare name.
    stated = {n: f"{n} ({u})" for n, u in units.items() if not names_time(n) and n != "price"}
    return {stated.get(name, name): cells for name, cells in table.cells.items()}


def _times(cells: Cells) -> list[Any] | None:
    """The column that dates the rows: of several, the one with the most different times."""
    samples = {name: [text_of(cell) for cell in values[:20]] for name, values in cells.items()}
    dated = [
        name
        for name, texts in samples.items()
        if 2 * sum(map(is_time if _UNIX_NAME.search(plain(name)) else is_dated, texts)) > len(texts)
        or (PARTS["year"].fullmatch(plain(name)) and texts[0].isdigit())
    ]
    return cells[max(dated, key=lambda name: len(set(samples[name])))] if dated else None


def _as_date(text: str) -> str:
    """Unix time written out, which is found as a time whatever its column is called."""
    if not UNIX_TIME.fullmatch(text):
        return text
    return datetime.fromtimestamp(int(text[:10]), UTC).isoformat()


def _is_keyed_by_time(node: Any) -> bool:
    return isinstance(node, dict) and bool(node) and all(map(is_time, islice(node, 20)))


def _are(items: Any, kind: type) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(i, kind) for i in items)


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, list | dict) for value in values)


def _scalars(node: Any) -> dict[str, str]:
    pairs = node.items() if isinstance(node, dict) else ()
    return {name: value for name, value in pairs if isinstance(value, str)}


def _check_size(columns: int, rows: int) -> None:
    if columns > MOST_COLUMNS or columns * rows > MOST_CELLS:
        raise OverflowError(f"too many different keys: {columns:,}")

"""An area's state, as named arrays that know which of their parts have changed.

Every part of the engine asks its `Memory` for the arrays that it must not forget, and changes them
in place. It gets saved contents where there are some, so nothing has save or load code of its own.
The arrays of one scope, less those of the scopes within it, are a part: they are lost together.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from .errors import IncompatibleState
from .labels import SUFFIX, Chunk, Labels, decode, encode

Changes = dict[str, Chunk | None]  # None: the chunk is gone

PAGE = 12  # rows of a window in one chunk


class Table:
    """A large array saved row by row. Whoever changes `data[row]` calls `touch(row)`."""

    def __init__(self, name: str, data: Chunk, saved: dict[str, Chunk]) -> None:
        self.data = data
        self._name = name
        self._touched: set[int] = set()
        self._stored = {row for row in range(len(data)) if f"{name}/{row}" in saved}
        for row in self._stored:
            _restore(f"{name}/{row}", data[row], saved)

    def touch(self, row: int) -> None:
        self._touched.add(row)

    def chunks(self) -> Iterator[tuple[str, Chunk]]:
        return ((f"{self._name}/{row}", self.data[row]) for row in self._stored | self._touched)

    def take_changes(self) -> Changes:
        touched, self._touched = self._touched, set()
        self._stored |= touched
        return {f"{self._name}/{row}": self.data[row] for row in touched}

    def adopt(self, other: "Table") -> None:
        self.data[...] = other.data
        self._touched |= self._stored | other._stored | other._touched


class Window:
    """One row for each interval near the present, NaN until written, saved page by page.

    All windows of an area slide together, so a row means the same interval in each. Whoever changes
    rows calls `touch`. A page that holds only NaN takes no room in the store.
    """

    def __init__(self, name: str, data: Chunk, start: int, saved: dict[str, Chunk]) -> None:
        self.data = data
        self._name = name
        self._first_page = start // PAGE
        self._touched: set[int] = set()
        self._stored = {page for page in self._pages() if f"{name}/{page}" in saved}
        for page in self._stored:
            _restore(f"{name}/{page}", self._rows(page), saved)

    def touch(self, row: int, count: int = 1) -> None:
        page = self._first_page + row // PAGE
        if 0 < count <= PAGE - row % PAGE:
            self._touched.add(page)
        else:
            self._touched.update(range(page, self._first_page + (row + count - 1) // PAGE + 1))

    def slide(self, start: int) -> None:
        shift = start - self._first_page * PAGE
        if 0 < shift < len(self.data):
            # In one dimension, numpy moves overlapping values without a copy in between.
            values, gone = self.data.reshape(-1), self.data[:shift].size
            values[:-gone] = values[gone:]
            values[-gone:] = np.nan
        elif shift:
            self.data[:] = np.nan
        before, self._first_page = self._pages(), start // PAGE
        left = before[: shift // PAGE] if shift >= 0 else before
        self._touched.difference_update(left)
        self._touched |= self._stored.intersection(left)

    def chunks(self) -> Iterator[tuple[str, Chunk]]:
        pages = filter(self._holds_values, self._stored | self._touched)
        return ((f"{self._name}/{page}", self._rows(page)) for page in pages)

    def take_changes(self) -> Changes:
        changes: Changes = {}
        for page in self._touched:
            if self._holds_values(page):
                changes[f"{self._name}/{page}"] = self._rows(page)
                self._stored.add(page)
            elif page in self._stored:
                changes[f"{self._name}/{page}"] = None
                self._stored.remove(page)
        self._touched.clear()
        return changes

    def adopt(self, other: "Window") -> None:
        """Take the rows of `other`, which ends at the same interval."""
        self.data[...] = other.data[-len(self.data) :]
        self.touch(0, len(self.data))

    def _pages(self) -> range:
        return range(self._first_page, self._first_page + len(self.data) // PAGE)

    def _rows(self, page: int) -> Chunk:
        row = (page - self._first_page) * PAGE
        return self.data[row : row + PAGE]

    def _holds_values(self, page: int) -> bool:
        return page in self._pages() and not np.isnan(self._rows(page)).all()


class ArrayMap:
    """Arrays of any shape that come and go, each by a number. Whoever changes one `put`s it."""

    def __init__(self, name: str, shape: tuple[int, ...] | None, saved: dict[str, Chunk]) -> None:
        self.shape = shape  # of every item, if they have one
        self._name = name
        stem = f"{name}/"
        keys = [key for key in saved if key.startswith(stem)]
        self.items = {int(key.removeprefix(stem)): np.array(saved.pop(key)) for key in keys}
        self._stored = set(self.items)
        self._touched: set[int] = set()

    def put(self, number: int, item: Chunk) -> None:
        self.items[number] = item
        self._touched.add(number)

    def pop(self, number: int) -> Chunk:
        if number in self._stored:
            self._touched.add(number)
        else:
            self._touched.discard(number)
        return self.items.pop(number)

    def chunks(self) -> Iterator[tuple[str, Chunk]]:
        return ((f"{self._name}/{number}", item) for number, item in self.items.items())

    def take_changes(self) -> Changes:
        touched, self._touched = self._touched, set()
        self._stored = set(self.items)
        return {f"{self._name}/{number}": self.items.get(number) for number in touched}

    def adopt(self, other: "ArrayMap") -> None:
        for number in list(self.items):
            self.pop(number)
        for number, item in other.items.items():
            self.put(number, item)


class Memory:
    """Hands out the arrays of one area. Its windows have at least `rows` rows, if any."""

    def __init__(
        self,
        rows: int,
        saved: Mapping[str, Chunk] | None = None,
        added: Mapping[str, Chunk] | None = None,
    ) -> None:
        """`added` are chunks to open beside the `saved` ones, and yet to be saved themselves."""
        self.rows = PAGE * -(-rows // PAGE)
        self.layout: dict[str, Chunk | Table | Window | ArrayMap] = {}  # all that was handed out
        self._saved = {**(saved or {}), **(added or {})}
        self._labels: dict[str, tuple[Labels, Chunk]] = {}  # each with a new area's chunks
        self._unsaved = set(added or ())  # the chunks that changed as they were opened
        self._prefix = ""
        self._arrays: dict[str, Chunk] = {}
        self._parts: list[Table | Window | ArrayMap] = []
        start = np.zeros(1, np.int64)
        self._start = self.array("window_start", start) if rows else start

    def scope(self, name: str) -> "Memory":
        """The same memory, with `name` put before the names of the arrays that it hands out."""
        scoped = object.__new__(Memory)  # far quicker than `copy`
        vars(scoped).update(vars(self), _prefix=f"{self._prefix}{name}.")
        return scoped

    def array(self, name: str, initial: ArrayLike, labels: Labels | None = None) -> Chunk:
        """A small array, offered for saving after every step."""
        data = np.array(initial, order="C", ndmin=1)
        self._label(name, labels, data[None])
        name = self._prefix + name
        self._arrays[name] = self.layout[name] = data
        if name in self._saved:
            _restore(name, data, self._saved)
        return data

    def widen(self, name: str, width: int, fill: float) -> None:
        """Pad the saved chunks of `name` to `width`, as an earlier release had fewer values."""
        for key, chunk in self._saved.items():
            if key.partition("/")[0] == self._prefix + name and len(chunk) < width:
                self._saved[key] = np.pad(chunk, (0, width - len(chunk)), constant_values=fill)

    def table(self, name: str, initial: Chunk, labels: Labels | None = None) -> Table:
        data = np.array(initial, order="C")
        self._label(name, labels, data)
        table = Table(self._prefix + name, data, self._saved)
        self._parts.append(table)
        self.layout[self._prefix + name] = table
        return table

    def window(self, name: str, *shape: int, labels: Labels | None = None) -> Window:
        """A window whose rows each have `shape`."""
        data = np.full((self.rows, *shape), np.nan)
        self._label(name, labels, data[None, :PAGE])
        window = Window(self._prefix + name, data, self.start, self._saved)
        self._parts.append(window)
        self.layout[self._prefix + name] = window
        return window

    def array_map(self, name: str, shape: tuple[int, ...] | None = None) -> ArrayMap:
        array_map = ArrayMap(self._prefix + name, shape, self._saved)
        self._parts.append(array_map)
        self.layout[self._prefix + name] = array_map
        return array_map

    @property
    def start(self) -> int:
        """The number of the interval in row 0 of every window."""
        return int(self._start[0])

    @property
    def unclaimed(self) -> list[str]:
        """The names of saved chunks that nothing has asked for."""
        return sorted(self._saved)

    def relabel(self, chunks: dict[str, Chunk]) -> None:
        """Lay saved `chunks` out by the labels of this memory, which must be a new area's."""
        for name, (labels, priors) in self._labels.items():
            _relabel(chunks, name, labels, priors)

    def blank(self, lead: int = 0) -> "Memory":
        """An empty memory with this one's scope, whose windows begin `lead` rows earlier."""
        blank = Memory(self.rows + lead, {"window_start": self._start - lead})
        blank._prefix = self._prefix
        return blank

    def broken(self, sound: "Memory") -> set[str]:
        """The parts that hold an infinity, or a NaN where those of `sound` hold a number."""
        parts = set()
        for name, theirs in sound.layout.items():
            ours: Any = self.layout[name]
            if isinstance(theirs, ArrayMap):
                bad = not all(np.isfinite(item).all() for item in ours.items.values())
            elif isinstance(theirs, Window):
                bad = np.isinf(ours.data).any()
            else:
                mine, new = (
                    (ours.data, theirs.data) if isinstance(theirs, Table) else (ours, theirs)
                )
                bad = (np.isinf(mine) | np.isnan(mine))[np.isfinite(new)].any()
                bad = bad or np.isinf(mine[np.isnan(new)]).any()
            if bad:
                parts.add(part_of(name))
        return parts

    def reset(self, parts: Collection[str], source: "Memory") -> None:
        """Give `parts`, in place, the contents that they have in `source`, made by `blank`."""
        for name, theirs in source.layout.items():
            if (part := part_of(name)) and part in parts:
                ours: Any = self.layout[name]
                if isinstance(theirs, np.ndarray):
                    ours[...] = theirs
                else:
                    ours.adopt(theirs)

    def slide(self, start: int) -> None:
        """Move every window to begin at interval `start`, a multiple of PAGE."""
        self._start[0] = start
        for part in self._parts:
            if isinstance(part, Window):
                part.slide(start)

    def snapshot(self) -> dict[str, Chunk]:
        chunks = self._saved | self._arrays
        for part in self._parts:
            chunks.update(part.chunks())
        return {name: chunks[name].copy() for name in sorted(chunks)}

    def take_changes(self) -> Changes:
        changes: Changes = dict(self._arrays)
        for part in self._parts:
            changes.update(part.take_changes())
        if self._unsaved:
            changes = {k: v for k, v in self.snapshot().items() if k in self._unsaved} | changes
            self._unsaved.clear()
        return changes

    def _label(self, name: str, labels: Labels | None, priors: Chunk) -> None:
        """Keep the `labels` of an array that is about to be handed out, and lay it out by them."""
        if labels is None:
            return
        self._labels[self._prefix + name] = labels, priors
        self._unsaved.update(_relabel(self._saved, self._prefix + name, labels, priors))
        is_new = f"{self._prefix}{name}{SUFFIX}/0" not in self._saved
        table = self.table(name + SUFFIX, encode(labels.names)[None])
        if is_new:
            table.touch(0)


def packed(value: object) -> Chunk:
    """`value` as the bytes of its MessagePack, to keep in an ArrayMap."""
    return np.frombuffer(msgspec.msgpack.encode(value), np.uint8)


def part_of(name: str) -> str:
    """The scope that a chunk belongs to, such as `load.history`."""
    return name.rpartition(".")[0]


def _relabel(chunks: dict[str, Chunk], name: str, labels: Labels, priors: Chunk) -> list[str]:
    """Lay the `chunks` of the array `name` out by `labels`. Returns those that have changed."""
    key = f"{name}{SUFFIX}/0"
    if key not in chunks or (former := decode(chunks[key])) == labels.names:
        return []
    changed = [chunk for chunk in chunks if chunk.partition("/")[0] == name]
    for chunk in changed:
        prior = priors[min(int(chunk.partition("/")[2] or 0), len(priors) - 1)]
        chunks[chunk] = labels.carried(chunks[chunk], former, prior)
    chunks[key] = encode(labels.names)
    return [*changed, key]


def _restore(name: str, data: Chunk, saved: dict[str, Chunk]) -> None:
    chunk = saved.pop(name)
    if chunk.shape != data.shape or chunk.dtype != data.dtype:
        raise IncompatibleState(
            f"{name} was saved as {chunk.dtype}{list(chunk.shape)}, "
            f"but these settings need {data.dtype}{list(data.shape)}"
        )
    data[...] = chunk

"""A checkpoint of an area's stepper from some weeks ago, and every call made to it since."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec
import numpy as np

from ..core.memory import Chunk, Memory, packed

PAGE_BYTES = 2000  # after which a page is left alone, so that a step saves little

FIRST, NEXT = range(2)  # the numbers of the first entry that is kept, and of the next to come

Entry = list[Any]  # a kind of call, and then its arguments

_encode = msgspec.json.Encoder(enc_hook=lambda number: number.item()).encode  # numpy's
_decode_lines = msgspec.json.Decoder(list).decode_lines
_Packed = tuple[dict[str, Any], dict[str, tuple[str, list[int], memoryview]]]


class Checkpoint(NamedTuple):
    """A stepper's chunks as they were before the entry `position`."""

    position: int
    settings: dict[str, Any]  # that they were made under, as plain values
    chunks: dict[str, Chunk]


class Journal:
    """Entries are numbered from the first ever, and saved as lines of JSON."""

    def __init__(self, memory: Memory) -> None:
        self._span = memory.array("span", np.zeros(2, np.int64))
        self._pages = memory.array_map("entries")  # by the number of their first entry
        self._checkpoint = memory.array_map("checkpoint")  # in one chunk, which is quick to open
        self._page = max(self._pages.items, default=None)
        self.nbytes = sum(map(len, self._pages.items.values()))  # of the entries

    @property
    def span(self) -> range:
        return range(*self._span.tolist())

    @property
    def checkpoint(self) -> Checkpoint | None:
        """From before the first entry. None if the journal goes back to a new area."""
        if not self._checkpoint.items:
            return None
        settings, saved = msgspec.msgpack.decode(self._checkpoint.items[0].data, type=_Packed)
        chunks = {
            name: np.frombuffer(contents, dtype).reshape(shape)
            for name, (dtype, shape, contents) in saved.items()
        }
        return Checkpoint(self.span.start, settings, chunks)

    def add(self, *entry: Any) -> None:
        line, number = _encode(entry) + b"\n", self._span.item(NEXT)
        if self._page is None or len(page := self._pages.items[self._page]) > PAGE_BYTES:
            self._page, contents = number, line
        else:
            contents = page.tobytes() + line
        self._pages.put(self._page, np.frombuffer(contents, np.uint8))
        self._span[NEXT] = number + 1
        self.nbytes += len(line)

    def entries(self, position: int) -> Iterator[tuple[int, Entry]]:
        """Each entry from `position` on, after its number."""
        firsts = sorted(self._pages.items)
        for first, end in zip(firsts, [*firsts[1:], self.span.stop], strict=False):
            if end > position:
                entries = enumerate(_decode_lines(self._pages.items[first].data), first)
                yield from (numbered for numbered in entries if numbered[0] >= position)

    def cut(self, checkpoint: Checkpoint) -> None:
        """Keep `checkpoint` in place of the entries before it."""
        chunks = {
            name: (chunk.dtype.str, chunk.shape, chunk.tobytes())
            for name, chunk in checkpoint.chunks.items()
        }
        self._checkpoint.put(0, packed((checkpoint.settings, chunks)))
        self._span[FIRST], firsts = checkpoint.position, sorted(self._pages.items)
        for first, end in zip(firsts, [*firsts[1:], self.span.stop], strict=False):
            if end <= checkpoint.position:
                self.nbytes -= len(self._pages.pop(first))
        self._page = max(self._pages.items, default=None)

"""Areas' records as one portable file. docs/reference/state.md describes it."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import msgspec
from xxhash import xxh3_64_intdigest as xxh3

from .errors import CorruptState, NewerFormat

FORMAT = 1
MAGIC = b"gridahead-export"
LARGEST_AREA = 512 * 2**20  # bytes; several times the largest that any settings give
MOST_AREAS = 1_000_000

_PREAMBLE = struct.Struct(f"<{len(MAGIC)}sH")
_ENTRY = struct.Struct("<IQ")  # the length of what follows, and its checksum

Chunks = dict[str, bytes]


class ExportWriter:
    """Each checksum is seeded with the one before, so no entry can go missing unnoticed."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._checksum = file, FORMAT
        file.write(_PREAMBLE.pack(MAGIC, FORMAT))

    def add(self, area: str, chunks: Chunks) -> None:
        self._write(msgspec.msgpack.encode((area, chunks), order="sorted"))

    def finish(self) -> None:
        self._write(b"")

    def _write(self, body: bytes) -> None:
        self._checksum = xxh3(body, self._checksum)
        self._file.write(_ENTRY.pack(len(body), self._checksum) + body)


@contextmanager
def exporting(path: Path) -> Iterator[ExportWriter]:
    """Writes the file at `path` whole, or not at all."""
    # Beside `path`, because only a rename within one file system is atomic.
    with TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
        with open(unfinished := Path(folder, "export"), "wb") as file:
            yield (writer := ExportWriter(file))
            writer.finish()
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)


def read_export(file: BinaryIO) -> Iterator[tuple[str, Chunks]]:
    """Each area's name and chunks. Raises CorruptState or NewerFormat."""
    preamble = file.read(_PREAMBLE.size)
    if len(preamble) < _PREAMBLE.size or not preamble.startswith(MAGIC):
        raise CorruptState("it was not written by `gridahead state export`")
    _, number = _PREAMBLE.unpack(preamble)
    if number > FORMAT:
        raise NewerFormat(
            f"it is in format {number}, and this release reads up to {FORMAT}; upgrade gridahead"
        )
    checksum = number  # the seed of the first
    for _ in range(MOST_AREAS + 1):
        length, expected = _ENTRY.unpack(_exactly(file, _ENTRY.size))
        if length > LARGEST_AREA:
            raise CorruptState(f"it holds an area of over {LARGEST_AREA >> 20} MB")
        body = _exactly(file, length)
        if (checksum := xxh3(body, checksum)) != expected:
            raise CorruptState("it fails its checksum")
        if not body:
            if file.read(1):
                raise CorruptState("it goes on past its end")
            return
        try:
            yield msgspec.msgpack.decode(body, type=tuple[str, Chunks])
        except (msgspec.DecodeError, UnicodeDecodeError):
            raise CorruptState("it holds a malformed area") from None
    raise CorruptState(f"it holds over {MOST_AREAS:,} areas")


def _exactly(file: BinaryIO, length: int) -> bytes:
    if len(content := file.read(length)) < length:
        raise CorruptState("it is cut short")
    return content

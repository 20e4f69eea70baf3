"""Opens a file, and unpacks gzip and zip within limits."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ...errors import InvalidTable, TooLarge

LARGEST = 2**30  # bytes, packed or unpacked
# Tables pack about 10 to 1, and very repetitive ones 50 to 1.
MOST_COMPRESSION = 200
ALWAYS_ALLOWED = 2**24  # bytes, however well they were packed
MOST_MEMBERS = 2000
MOST_CELLS = 200_000_000
_NOT_TABLES = (
    ".pdf",
    ".md",
    ".html",
    ".htm",
    ".xsd",
    ".xsl",
    ".xslt",
    ".png",
    ".jpg",
    ".doc",
    ".docx",
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


class Member(NamedTuple):
    """A file, or one of those in a zip file."""

    source: str  # what messages call it
    name: str  # within the zip file; empty if there is none
    read: Callable[[], bytes]


def members(path: Path) -> list[Member]:
    """Whatever in the file may be a table. A workbook stays packed."""
    try:
        if path.stat().st_size > LARGEST:
            raise _too_large(str(path))
        with path.open("rb") as file:
            data = _read(str(path), file, LARGEST)
    except OSError as error:
        raise InvalidTable(f"cannot read {path}: {error.strerror}") from None
    room = min(LARGEST, max(ALWAYS_ALLOWED, MOST_COMPRESSION * len(data)))
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _read(str(path), gzip.GzipFile(fileobj=io.BytesIO(data)), room)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InvalidTable(f"{path} is a damaged gzip file: {error}") from None
    if data.startswith(b"PK\x03\x04"):
        return _zipped(str(path), data, room)
    return [Member(str(path), "", lambda: data)]


def archive(source: str, data: bytes, room: int = LARGEST) -> zipfile.ZipFile:
    """Open a zip file whose stated sizes, which `zipfile` never reads past, are within limits."""
    try:
        packed = zipfile.ZipFile(io.BytesIO(data))
    except (*_DAMAGE, NotImplementedError) as error:
        raise InvalidTable(f"{source} is a damaged zip file: {error}") from None
    if len(packed.infolist()) > MOST_MEMBERS:
        raise InvalidTable(f"{source} holds over {MOST_MEMBERS} files")
    room = min(room, max(ALWAYS_ALLOWED, MOST_COMPRESSION * len(data)))
    if sum(member.file_size for member in packed.infolist()) > room:
        raise _too_large(source, room)
    return packed


def unpack(source: str, packed: zipfile.ZipFile, name: str) -> bytes:
    try:
        with packed.open(name) as member:
            return member.read(packed.getinfo(name).file_size + 1)
    except (*_DAMAGE, RuntimeError) as error:
        raise InvalidTable(f"{source}: cannot unpack {name!r}: {error}") from None


def _zipped(source: str, data: bytes, room: int) -> list[Member]:
    packed = archive(source, data, room)
    if "xl/workbook.xml" in packed.namelist():
        return [Member(source, "", lambda: data)]
    if {"xl/workbook.bin", "META-INF/manifest.xml"} & {*packed.namelist()}:
        raise InvalidTable(f"{source} is an xlsb or OpenDocument file; save it as xlsx or CSV")
    names = [name for name in sorted(packed.namelist()) if _may_be_table(name)]
    if not names:
        raise InvalidTable(f"{source} is a zip file with no table in it")
    return [Member(f"{source} ({n!r})", n, partial(unpack, source, packed, n)) for n in names]


def _may_be_table(name: str) -> bool:
    last = PurePosixPath(name).name.lower()
    hidden = name.endswith("/") or last.startswith((".", "readme", "licen"))
    return not hidden and not last.endswith(_NOT_TABLES)


def _read(source: str, file: Any, room: int) -> bytes:
    blocks, size = [], 0
    while block := file.read(2**22):
        blocks.append(block)
        if (size := size + len(block)) > room:
            raise _too_large(source, room)
    return b"".join(blocks)


def _too_large(source: str, room: int = LARGEST) -> InvalidTable:
    if room < LARGEST:
        return InvalidTable(
            f"{source} unpacks to over {MOST_COMPRESSION} times its size; if it is sound, unpack it"
        )
    return TooLarge(f"{source} holds over {LARGEST >> 20} MB; split it by area or by year")

"""Arrays, calls, and the head that ties them together, as bytes. See docs/reference/state.md."""

import math
import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import lz4.block
import msgspec
import numpy as np
from xxhash import xxh3_64_intdigest as xxh3

from ..engine import Event, MonthlyTotal, Reading, Report, Schedule, Weather
from ..engine.core.memory import Chunk
from .errors import CorruptState, NewerFormat

FORMAT = 2
HEAD = "@head"  # the head chunk's name; no array's name starts with @
MAGIC = b"gridahead"

_CHECKSUM = struct.Struct("<Q")
_PREAMBLE = struct.Struct(f"<{len(MAGIC)}sH")  # the same in every format, past and future
_TYPE = struct.Struct("<4sB")  # NumPy's name for the type, and the number of dimensions
_START = struct.Struct("<Q4xB")  # of an array: its checksum, and the number of dimensions
_NUMERIC = "biufc"
_SMALL = 4096  # bytes, up to which copying an array is quicker than making a view of it
_WORTH_PACKING = 2048  # bytes. Larger arrays often hold runs of NaN, or of zeros for absent inputs
_BEST_PACKING = 255  # LZ4 shrinks nothing by more than this factor


class Head(msgspec.Struct, frozen=True):
    """The one chunk that every commit writes."""

    area: str
    settings: dict[str, Any]  # plain values, so that they outlive a change to AreaSettings
    watermark: int | None
    digest: int
    marks: dict[str, int]
    outbox: list[bytes]
    calls: list[bytes] = []  # made to the area since its arrays were saved
    arrays_watermark: int | None = None  # as it stood before any `calls`


class _Call(msgspec.Struct, array_like=True):
    kind: str | None  # the class of an event, or None for the passing of time
    time: int | None  # of sending, or that the clock has reached
    event: msgspec.Raw


_EVENTS = {kind.__name__: kind for kind in (Reading, Weather, Schedule, MonthlyTotal, Report)}
_encode_call = msgspec.msgpack.Encoder(enc_hook=lambda number: number.item()).encode  # numpy's


def encode_call(event: Event | None, time: int | None) -> bytes:
    fields = msgspec.structs.asdict(event) if event else {}
    given = {name: value for name, value in fields.items() if value is not None}
    return _encode_call((event and type(event).__name__, time, given))


def decode_call(chunk: bytes) -> tuple[Event | None, int | None]:
    call = msgspec.msgpack.decode(chunk, type=_Call)
    if call.kind is None:
        return None, call.time
    if (kind := _EVENTS[call.kind]) is Report:
        return msgspec.msgpack.decode(call.event, type=Report), call.time
    # Unchecked, so that each value is as the area took it: a flag may be a number or a bool.
    return kind(**msgspec.msgpack.decode(call.event)), call.time


def digest(checksums: Iterable[int]) -> int:
    """One number for a set of chunks, whatever their order."""
    return sum(checksums) % 2**64


def encode_array(name: str, array: Chunk, unless: int | None = None) -> tuple[bytes, int] | None:
    """The chunk and its checksum, or None if that checksum is `unless`."""
    layout, seed = _layout(name, array.dtype, array.shape)
    contents = array.data if array.nbytes > _SMALL and array.flags.c_contiguous else array.tobytes()
    checksum = xxh3(contents, seed)
    if checksum == unless:
        return None
    if array.nbytes > _WORTH_PACKING:
        packed = lz4.block.compress(contents, store_size=False)
        contents = packed if len(packed) < array.nbytes else contents
    return b"".join((_CHECKSUM.pack(checksum), layout, contents)), checksum


def decode_array(name: str, chunk: bytes) -> tuple[Chunk, int]:
    """A read-only view of the array in `chunk`, and its checksum."""
    try:
        expected, dimensions = _START.unpack_from(chunk)
        start = _START.size + 4 * dimensions
        dtype, shape, size, seed = _read_layout(name, chunk[_CHECKSUM.size : start])
        contents = memoryview(chunk)[start:]
        if len(contents) < size <= _BEST_PACKING * len(chunk):
            contents = lz4.block.decompress(contents, size)
        if xxh3(contents, seed) != expected:
            raise CorruptState(f"chunk {name!r} fails its checksum")
        return np.frombuffer(contents, dtype).reshape(shape), expected
    except (struct.error, TypeError, ValueError, lz4.block.LZ4BlockError):
        raise CorruptState(f"chunk {name!r} is not an array") from None


def encode_head(head: Head) -> bytes:
    body = msgspec.msgpack.encode(head)
    return _PREAMBLE.pack(MAGIC, FORMAT) + _CHECKSUM.pack(xxh3(body, FORMAT)) + body


def decode_head(chunk: bytes) -> Head:
    try:
        magic, version = _PREAMBLE.unpack_from(chunk)
        if magic != MAGIC:
            raise CorruptState("its head is not gridahead's")
        if version > FORMAT:
            raise NewerFormat(
                f"it is in format {version}, and this release reads up to {FORMAT}; "
                "upgrade gridahead"
            )
        body = chunk[_PREAMBLE.size + _CHECKSUM.size :]
        if _CHECKSUM.unpack_from(chunk, _PREAMBLE.size) != (xxh3(body, version),):
            raise CorruptState("its head fails its checksum")
        return msgspec.msgpack.decode(body, type=Head)
    except (struct.error, msgspec.DecodeError):
        raise CorruptState("its head is malformed") from None


@lru_cache(maxsize=8192)
def _layout(name: str, dtype: np.dtype[Any], shape: tuple[int, ...]) -> tuple[bytes, int]:
    """The bytes that describe an array, and the seed of its checksum."""
    if dtype.kind not in _NUMERIC:
        raise TypeError(f"{name} holds {dtype}, but only numbers can be saved")
    layout = _TYPE.pack(dtype.str.encode(), len(shape)) + struct.pack(f"<{len(shape)}I", *shape)
    return layout, xxh3(name.encode() + layout)


@lru_cache(maxsize=8192)
def _read_layout(name: str, layout: bytes) -> tuple[np.dtype[Any], tuple[int, ...], int, int]:
    """An array's type, shape and bytes, and the seed of its checksum."""
    kind, dimensions = _TYPE.unpack_from(layout)
    shape = struct.unpack_from(f"<{dimensions}I", layout, _TYPE.size)
    dtype = np.dtype(kind.rstrip(b"\0").decode())
    return dtype, shape, dtype.itemsize * math.prod(shape), xxh3(name.encode() + layout)

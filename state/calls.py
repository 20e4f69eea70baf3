"""Calls to an area, in the form in which they are saved in place of their effect.

The engine is deterministic, so making them again gives the state that they gave. They are far
smaller than the arrays that they change.
"""

from collections.abc import Iterable
from contextlib import suppress

import msgspec

from ..engine import Area, Event, InvalidEvent, MonthlyTotal, Reading, Report, Schedule, Weather

ADVANCE = "advance"
_EVENTS = {kind.__name__: kind for kind in (Reading, Weather, Schedule, MonthlyTotal, Report)}


class _Call(msgspec.Struct, array_like=True):
    kind: str  # ADVANCE, or the class of the event
    time: int | None  # to advance to, or of sending
    event: msgspec.Raw = msgspec.Raw(b"\xc0")


_encode = msgspec.msgpack.Encoder(enc_hook=lambda number: number.item()).encode  # numpy's
_decode = msgspec.msgpack.Decoder(_Call).decode


def of_event(event: Event, sent_at: int | None) -> bytes:
    given = {name: v for name, v in msgspec.structs.asdict(event).items() if v is not None}
    return _encode((type(event).__name__, sent_at, given))


def of_advance(time: int) -> bytes:
    return _encode((ADVANCE, time))


def make(area: Area, calls: Iterable[bytes]) -> None:
    """What the area answers has been sent, or is in its outbox."""
    for call in map(_decode, calls):
        if call.kind == ADVANCE:
            area.advance(call.time or 0)
            continue
        with suppress(InvalidEvent):  # the settings have changed since
            area.handle(msgspec.msgpack.decode(call.event, type=_EVENTS[call.kind]), call.time)

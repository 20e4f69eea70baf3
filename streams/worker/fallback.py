"""The naive forecast, in a record of its own, for an area whose own state cannot be stepped."""

import time
from collections.abc import Container, Sequence

import msgspec

from ...engine import AreaSettings
from ...state import Record
from ..formats.messages import Message
from ..formats.wire import Refusal, decode_events
from ..settings import ServiceSettings
from .live_area import Events, LiveArea

RETRY_SECONDS = 60.0  # at least, between tries of the area's own state
MOST_KEPT_BYTES = 32_000_000  # of messages; hourly weather forecasts for a week fill 0.5 MB a day

_KEPT = "@kept/"  # begins the name of a chunk that holds a message
_decode_message = msgspec.msgpack.Decoder(Message).decode


def naive(settings: AreaSettings) -> AreaSettings:
    return msgspec.structs.replace(settings, model="naive")


def split(record: Record) -> tuple[Record, dict[str, bytes]]:
    """A stand-in's record as that of a plain area, and the chunks of the messages that it kept."""
    kept = {name: chunk for name, chunk in record.chunks.items() if name.startswith(_KEPT)}
    state = {name: chunk for name, chunk in record.chunks.items() if name not in kept}
    return Record(record.version, state), kept


class FallbackArea(LiveArea):
    """It keeps every message that it takes, for the area to learn from when it is back."""

    stands_in = True

    def __init__(
        self,
        name: str,
        settings: AreaSettings,
        record: Record | None,
        service: ServiceSettings,
        clock_starts: int,
        totals: Sequence[str] = (),
    ) -> None:
        record, self._kept = split(record) if record else (None, {})
        super().__init__(name, naive(settings), record, service, clock_starts, totals)
        self._kept_bytes = sum(map(len, self._kept.values()))
        self._opened = time.monotonic()

    @property
    def expired(self) -> bool:
        """Whether it is time to try the area's own state again."""
        return time.monotonic() - self._opened >= RETRY_SECONDS

    def apply(self, message: Message, events: Events, beside: Container[int] = ()) -> list[Refusal]:
        if not self.offsets.has_taken(message):
            if self._kept_bytes < MOST_KEPT_BYTES:
                name = f"{_KEPT}{len(self._kept):09}"
                chunk = msgspec.msgpack.encode(msgspec.structs.replace(message, refusals=[]))
                self._kept[name] = self.beside[name] = chunk
                self._kept_bytes += len(chunk)
            else:
                reason = "the area's stand-in can keep no more messages for it; send this one again"
                self.outbox.post_refusal(message.origin, Refusal(reason, message.value))
        return super().apply(message, events, beside)

    def hand_back(self, area: LiveArea) -> None:
        """Bring `area` up to date. What that makes it issue is dropped: ours has been sent."""
        unsent = area.outbox.unsent
        for name in sorted(self._kept):
            message = _decode_message(self._kept[name])
            decoded = decode_events(message.origin.topic, message.value, message.key)
            area.apply(message, decoded.events, beside=[area.home])
        if (issue := self.stored.area.next_issue) is not None:
            area.stored.advance(issue - 1)
        area.outbox.take_outputs()
        area.outbox.leave(unsent + self.outbox.unsent)
        area.changed = True

"""Turns what an area answers into messages, which are saved with it until they have been sent."""

from collections.abc import Sequence

import msgspec
from msgspec import Struct

from ...engine import (
    Alert,
    Event,
    Forecast,
    Notice,
    Outcome,
    Output,
    Reading,
    Revision,
    Schedule,
    reports,
)
from ...state import StoredArea
from ..formats.archived import encode_outcome, encode_revision, encode_terms
from ..formats.wire import (
    Origin,
    Outgoing,
    Refusal,
    encode_dead_letter,
    encode_events,
    encode_output,
    encode_report,
)

_NOTICE_REASONS = {
    "too_old": "the reading is older than the area's revision_days and its history",
    "far_future": "the reading lies far ahead of the area's other readings",
}
_decode = msgspec.msgpack.Decoder(Outgoing).decode


class Source(Struct, frozen=True, array_like=True):
    """Where and when an event came."""

    origin: Origin
    item: int | None
    sent: int


Cause = tuple[int, Source]  # a reading's `time`, and its source


class Outbox:
    """It reports to each of the area's `totals`. A stand-in's forecasts are marked as such."""

    def __init__(
        self, stored: StoredArea, totals: Sequence[str], has_archive: bool, stands_in: bool
    ) -> None:
        self._stored, self._area, self._totals = stored, stored.area, totals
        self._has_archive, self._stands_in = has_archive, stands_in
        self._outputs: list[Output] = []

    def __len__(self) -> int:
        return len(self._stored.outbox)

    @property
    def nbytes(self) -> int:
        return sum(map(len, self._stored.outbox))

    @property
    def unsent(self) -> list[Outgoing]:
        return list(map(_decode, self._stored.outbox))

    def leave(self, unsent: Sequence[Outgoing]) -> None:
        """Hold only these messages."""
        self._stored.outbox = list(map(msgspec.msgpack.encode, unsent))

    def take_outputs(self) -> list[Output]:
        """All that has been emitted since the last call."""
        outputs, self._outputs = self._outputs, []
        return outputs

    def emit(self, outputs: list[Output], cause: Cause | None = None) -> list[Refusal]:
        """Returns the refusal, if any, of the reading in `cause`."""
        outputs = list(map(_as_fallback, outputs)) if self._stands_in else outputs
        self._outputs += outputs
        area, refusals = self._area, []
        for report in reports(area.name, outputs, area.next_issue) if self._totals else ():
            for total in self._totals:
                self._post(encode_report(total, report))
        for output in outputs:
            if isinstance(output, Forecast | Alert):
                self._post(encode_output(output))
            elif isinstance(output, Outcome) and self._has_archive:
                self._post(encode_outcome(output))
            elif isinstance(output, Revision) and self._has_archive:
                self._post(encode_revision(output, area.next_issue or 0))
            elif isinstance(output, Notice) and output.kind in _NOTICE_REASONS:
                reason = f"{output.kind}: {_NOTICE_REASONS[output.kind]}"
                reading = Reading(output.time, output.load, output.pv, wind_power=output.wind_power)
                if cause and cause[0] == output.time:
                    refusals.append(self.refuse(reason, reading, cause[1]))
                else:  # the engine held it back, and its offset is no longer known
                    self.refuse(reason, reading, Source(Origin("meter"), None, 0))
        return refusals

    def keep_terms(self, schedule: Schedule, source: Source) -> None:
        """Tell the archive of a position or a price."""
        area = self._area
        if self._has_archive:
            is_closed = schedule.time < (area.watermark or 0)
            if terms := encode_terms(area.name, schedule, source.sent // 1000, is_closed):
                self._post(terms)

    def refuse(self, reason: str, event: Event, source: Source) -> Refusal:
        refusal = Refusal(reason, encode_events(self._area.name, event), source.item)
        self.post_refusal(source.origin, refusal)
        return refusal

    def post_refusal(self, origin: Origin, refusal: Refusal) -> None:
        self._post(encode_dead_letter(self._area.name, origin, refusal))

    def _post(self, message: Outgoing) -> None:
        self._stored.outbox.append(msgspec.msgpack.encode(message))


def _as_fallback(output: Output) -> Output:
    if isinstance(output, Forecast):
        return msgspec.structs.replace(output, quality=(*output.quality, "fallback"))
    return output

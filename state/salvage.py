"""Opens what can be kept of a record that is damaged, or does not fit its area's settings."""

from contextlib import suppress

import numpy as np

from ..engine import AreaSettings
from ..engine.area import JOURNAL
from ..engine.core.memory import Chunk, part_of
from ..engine.inputs.calendar import Calendar
from ..engine.migration.parts import EVERYTHING, is_set_aside
from . import encoding
from .encoding import HEAD, Head
from .errors import CorruptState
from .losses import describe_losses
from .store import Record
from .stored_area import StoredArea, refitted


def salvage(
    name: str, settings: AreaSettings, record: Record | None, *, alone: bool = False
) -> tuple[StoredArea, list[str]]:
    """The area, whose next write replaces `record`, and what that loses, in a user's words.

    With `alone`, no model but that of `settings` is kept, not even set aside.
    Raises NewerFormat, since such a record must be left as it is.
    """
    if record is None:
        return StoredArea(name, settings), []
    head, notes = None, []
    try:
        head = encoding.decode_head(record.chunks.get(HEAD, b""))
    except CorruptState:
        notes.append(
            "the latest input, any unsent output, and the note of which messages were taken"
        )
    stored = StoredArea(name, settings)
    if head and head.area != name:
        stored.replace(record, stored.area)
        return stored, describe_losses({EVERYTHING})

    former = AreaSettings.from_saved(head.settings, settings) if head else settings
    arrays, checksums = {}, []
    for key in record.chunks.keys() - {HEAD}:
        with suppress(CorruptState):
            arrays[key], checksum = encoding.decode_array(key, record.chunks[key])
            checksums.append(checksum)
    damaged = record.chunks.keys() - arrays.keys() - {HEAD}
    if head and not damaged and encoding.digest(checksums) != head.digest:
        notes.append("a piece that is missing or out of date")
    if head and "clock" not in arrays:
        arrays["clock"] = _clock(head, former)

    def is_wanted(chunk: str) -> bool:
        return not alone or _is_needed_alone(part_of(chunk), settings)

    area, lost = refitted(name, settings, arrays, head, damaged, is_wanted)
    stored.replace(record, area)
    if head:
        stored.marks, stored.outbox = head.marks, head.outbox
    return stored, describe_losses(lost) + notes


def _is_needed_alone(part: str, settings: AreaSettings) -> bool:
    return part != JOURNAL and not is_set_aside(part, settings)


def _clock(head: Head, settings: AreaSettings) -> Chunk:
    """The clock of the area's arrays, as their watermark implies it."""
    watermark = head.arrays_watermark if head.calls else head.watermark
    if watermark is None:
        return np.zeros(3, np.int64)
    now = Calendar(settings).step_at(watermark)
    return np.array([now, now + settings.delay, settings.per_day], np.int64)

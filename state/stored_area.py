"""An area that knows how it differs from its record in a store."""

import shlex
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

import msgspec

from ..engine import Area, AreaSettings, Event, IncompatibleState, InvalidEvent, Output
from ..engine.core.memory import Chunk
from . import encoding
from .encoding import HEAD, Head
from .errors import CorruptState, NewerFormat
from .losses import describe_losses
from .store import Record, Write

# A few days of readings, or a week's weather. More take long to make again.
MOST_CALL_BYTES = 16_000


class StoredArea:
    """Opens `record`, or starts a new area from None.

    Step `area`, commit what `prepare` returns, then call `committed`. After a conflict, drop this
    object and read the record again. Raises CorruptState, NewerFormat or IncompatibleState.
    """

    def __init__(self, name: str, settings: AreaSettings, record: Record | None = None) -> None:
        self.version = 0
        self.outbox: list[bytes] = []  # output that is saved with the state until it has been sent
        self.marks: dict[str, int] = {}  # the caller's own, such as offsets
        self._settings: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(settings))
        self._checksums: dict[str, int] = {}
        self._total = 0  # of the checksums
        self._sizes: dict[str, int] = {}
        self._uncommitted: dict[str, bytes | None] = {}
        self._calls: list[bytes] = []  # since the arrays were last prepared
        self._call_bytes = 0
        self._arrays_watermark: int | None = None
        try:
            self.area = self._open(name, settings, record) if record else Area(name, settings)
        except (CorruptState, NewerFormat, IncompatibleState) as error:
            raise type(error)(f"the state of area {name!r} cannot be used: {error}") from None

    @property
    def nbytes(self) -> int:
        """The size of the whole record, as it was read or last prepared."""
        return sum(self._sizes.values())

    @property
    def is_behind(self) -> bool:
        """Whether calls have been made whose effect on the arrays is yet to be prepared."""
        return self._call_bytes > 0

    def handle(self, event: Event, sent_at: int | None = None) -> list[Output]:
        """As `Area.handle`, noted for `prepare_calls`."""
        outputs = self.area.handle(event, sent_at)
        if self._call_bytes <= MOST_CALL_BYTES:
            self._note(encoding.encode_call(event, sent_at))
        return outputs

    def advance(self, time: int) -> list[Output]:
        """As `Area.advance`, likewise."""
        outputs = self.area.advance(time)
        self._note(encoding.encode_call(None, time))
        return outputs

    def prepare_calls(self, group: int = 0) -> Write:
        """As `prepare`, but small and quick, if the area was stepped only through this object."""
        is_whole = self.version and self._call_bytes <= MOST_CALL_BYTES
        return self.prepare_head(group) if is_whole else self.prepare(group)

    def prepare(self, group: int = 0) -> Write:
        """All that has changed since the last commit. The area may be stepped again at once."""
        self._forget_calls()
        for name, array in self.area.take_changes().items():
            if array is not None:
                self._put(name, array)
            elif name in self._checksums:
                self._total -= self._checksums.pop(name)
                del self._sizes[name]
                self._uncommitted[name] = None
        return self.prepare_head(group)

    def prepare_head(self, group: int = 0) -> Write:
        """As `prepare`, but quicker, if the area has not been stepped since then."""
        area, digest = self.area, encoding.digest([self._total])
        head = Head(
            area.name,
            self._settings,
            area.watermark,
            digest,
            self.marks,
            self.outbox,
            self._calls,
            self._arrays_watermark,
        )
        chunk = encoding.encode_head(head)
        self._sizes[HEAD] = len(chunk)
        return Write(area.name, self.version, {**self._uncommitted, HEAD: chunk}, group)

    def committed(self) -> None:
        """The store has accepted the write that `prepare` returned last."""
        self.version += 1
        self._uncommitted = {}

    def replace(self, record: Record, area: Area) -> None:
        """Hold `area` from now on, and let the next write replace the whole of `record`."""
        self.area, self.version = area, record.version
        self._checksums, self._total, self._sizes = {}, 0, {}
        self._uncommitted = dict.fromkeys(record.chunks)
        self._forget_calls()
        area.take_changes()
        for name, array in area.snapshot().items():
            self._put(name, array)

    def _forget_calls(self) -> None:
        self._calls, self._call_bytes, self._arrays_watermark = [], 0, self.area.watermark

    def _note(self, call: bytes) -> None:
        self._calls.append(call)
        self._call_bytes += len(call)

    def _put(self, name: str, array: Chunk) -> None:
        former = self._checksums.get(name)
        if changed := encoding.encode_array(name, array, unless=former):
            chunk, checksum = changed
            self._total += checksum - (former or 0)
            self._uncommitted[name] = chunk
            self._checksums[name], self._sizes[name] = checksum, len(chunk)

    def _open(self, name: str, settings: AreaSettings, record: Record) -> Area:
        if HEAD not in record.chunks:
            raise CorruptState("it has no head")
        head = encoding.decode_head(record.chunks[HEAD])
        if head.area != name:
            raise CorruptState(f"it belongs to area {head.area!r}")
        arrays = {}
        for key, chunk in record.chunks.items():
            self._sizes[key] = len(chunk)
            if key != HEAD:
                arrays[key], self._checksums[key] = encoding.decode_array(key, chunk)
        self._total = sum(self._checksums.values())
        if encoding.digest([self._total]) != head.digest:
            raise CorruptState("a chunk is missing, out of date or from another record")
        self.version, self.marks, self.outbox = record.version, head.marks, head.outbox

        changes = [
            f"{key} was {head.settings[key]!r} and is now {value!r}"
            for key, value in self._settings.items()
            if head.settings.get(key, value) != value
        ]
        if not changes:
            with suppress(IncompatibleState):
                area = Area(name, settings, arrays)
                self._arrays_watermark = area.watermark
                _make_again(area, head.calls)
                self._calls, self._call_bytes = head.calls, sum(map(len, head.calls))
                return area
        area, lost = refitted(name, settings, arrays, head)
        if lost:
            raise IncompatibleState(
                f"{'; '.join(changes) or 'it does not fit these settings'}. Going on would lose "
                f"{'; '.join(describe_losses(lost))}. Nothing has been discarded: put the setting "
                f"back, or accept the loss with `gridahead state reset {shlex.quote(name)}`"
            )
        self.replace(record, area)
        return area


def refitted(
    name: str,
    settings: AreaSettings,
    arrays: Mapping[str, Chunk],
    head: Head | None,
    damaged: Collection[str] = (),
    wanted: Callable[[str], bool] = lambda chunk: True,
) -> tuple[Area, set[str]]:
    """As `Area.refitted`, of the `wanted` arrays, with the calls in `head` made.

    They are made under the settings of their time if they can be, and so give what was sent then.
    """
    former = AreaSettings.from_saved(head.settings, settings) if head else settings
    unmade = head.calls if head else []
    if unmade and not damaged:
        with suppress(Exception):  # what fails here may be the very thing that is to be mended
            _make_again(area := Area(name, former, arrays), unmade)
            arrays, unmade = area.snapshot(), []
    kept = {chunk: array for chunk, array in arrays.items() if wanted(chunk)}
    area, lost = Area.refitted(name, settings, kept, former, damaged)
    _make_again(area, unmade)
    return area, lost


def _make_again(area: Area, calls: list[bytes]) -> None:
    """The engine is deterministic, so this gives the state that they gave."""
    for event, time in map(encoding.decode_call, calls):
        if event is None:
            area.advance(time or 0)
            continue
        with suppress(InvalidEvent):  # the settings have changed since
            area.handle(event, time)

"""The latest forecasts and alerts of each area, for the HTTP API and the live page."""

import math
from collections import deque
from collections.abc import Iterable

import msgspec

from ...state import Store, Write
from ..formats.wire import OUTPUT_TOPICS, Outgoing

KEPT_DEAD_LETTERS = 100


class _Subject(msgspec.Struct):
    """The fields of a forecast or an alert that say which earlier one it replaces."""

    id: str
    target: str
    market: str | None = None
    kind: str | None = None
    state: str | None = None
    side: str | None = None
    input: str | None = None


_decode_subject = msgspec.json.Decoder(_Subject).decode


class LatestOutputs:
    """With a `store`, which must be its own, they outlive a restart.

    Past `most_areas`, it takes on no new area.
    """

    def __init__(self, store: Store | None = None, most_areas: float = math.inf) -> None:
        self.dead_letters: deque[bytes] = deque(maxlen=KEPT_DEAD_LETTERS)
        self._store, self._most_areas = store, most_areas
        self._areas: dict[str, dict[str, bytes]] = {}
        self._versions: dict[str, int] = {}
        self._revisions: dict[str, int] = {}
        self._posts = 0

    @property
    def areas(self) -> list[str]:
        return sorted(self._areas)

    def __contains__(self, area: str) -> bool:
        return area in self._areas

    def forecasts(self, area: str) -> list[bytes]:
        """The latest forecast of each target and market; for WEEK, one for each day."""
        return self._under(area, "forecast/")

    def ham(self, area: str, target: str) -> bytes | None:
        return self._areas.get(area, {}).get(f"forecast/{target}/HAM")

    def revision(self, area: str) -> int:
        """A number that changes whenever the area has new output."""
        return self._revisions.get(area, 0)

    def alerts(self, area: str) -> list[bytes]:
        """The latest alert, firing or resolved, of each target, kind and side."""
        return self._under(area, "alert/")

    def open_alerts(self, area: str | None = None) -> list[bytes]:
        """Those that are firing, in `area` or in all."""
        alerts = (one for name in ([area] if area else self.areas) for one in self.alerts(name))
        return [alert for alert in alerts if _decode_subject(alert).state == "firing"]

    async def load(self) -> None:
        if store := self._store:
            for area in await store.areas():
                if record := await store.read(area):
                    self._areas[area], self._versions[area] = record.chunks, record.version

    async def post(self, messages: Iterable[Outgoing]) -> None:
        changes: dict[str, dict[str, bytes | None]] = {}
        for message in messages:
            if message.topic == "dead-letters":
                self.dead_letters.append(message.value)
            elif message.area and message.topic in OUTPUT_TOPICS and self._admits(message.area):
                self._place(message.area, message.value, changes.setdefault(message.area, {}))
        self._posts += 1
        self._revisions.update(dict.fromkeys(changes, self._posts))
        if self._store:
            await self._save(self._store, changes)

    def forget(self, areas: Iterable[str]) -> None:
        for area in areas:
            self._areas.pop(area, None)
            self._revisions.pop(area, None)

    def _admits(self, area: str) -> bool:
        return area in self._areas or len(self._areas) < self._most_areas

    def _under(self, area: str, prefix: str) -> list[bytes]:
        slots = self._areas.get(area, {})
        return [slots[slot] for slot in sorted(slots) if slot.startswith(prefix)]

    def _place(self, area: str, value: bytes, changes: dict[str, bytes | None]) -> None:
        slots, subject = self._areas.setdefault(area, {}), _decode_subject(value)
        slot = f"forecast/{subject.target}/{subject.market}"
        if subject.market is None:
            slot = f"alert/{subject.target}/{subject.kind}/{subject.side or subject.input}"
        elif subject.market == "WEEK":
            slot += f"/{subject.id}"
        elif subject.market == "DAM":  # the later days of the new gate follow it
            for old in [old for old in slots if old.startswith(f"forecast/{subject.target}/WEEK")]:
                del slots[old]
                changes[old] = None
        slots[slot] = changes[slot] = value

    async def _save(self, store: Store, changes: dict[str, dict[str, bytes | None]]) -> None:
        while changes:
            writes = [Write(area, self._versions.get(area, 0), changes[area]) for area in changes]
            for write, accepted in zip(writes, await store.commit(writes), strict=True):
                if accepted:
                    self._versions[write.area] = write.expected_version + 1
                    del changes[write.area]
                else:
                    record = await store.read(write.area)
                    self._versions[write.area] = record.version if record else 0

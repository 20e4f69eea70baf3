"""Whole records, as an operator handles them: checked, described and replaced."""

from collections import Counter
from contextlib import suppress
from typing import Any

from ..engine import AreaSettings, GridaheadError, IncompatibleState
from ..engine.core.memory import part_of
from ..engine.core.outputs import iso
from .encoding import HEAD, Head, decode_head
from .errors import CorruptState, NewerFormat
from .store import Record, Store, Write
from .stored_area import StoredArea

ATTEMPTS = 20  # at a write that a running worker keeps overtaking


class AreaExists(GridaheadError):
    """The store holds the area, and it was not to be replaced."""


def head_of(name: str, record: Record | None) -> Head | None:
    """None if there is no readable head. Raises NewerFormat."""
    try:
        return decode_head(record.chunks.get(HEAD, b"")) if record else None
    except CorruptState:
        return None
    except NewerFormat as error:
        raise NewerFormat(f"the state of area {name!r} is left as it is: {error}") from None


def verify(name: str, record: Record) -> None:
    """Raises unless `record` opens under the settings that it was saved with."""
    head, defaults = head_of(name, record), AreaSettings()
    StoredArea(name, AreaSettings.from_saved(head.settings, defaults) if head else defaults, record)


async def check_room(store: Store, name: str, replace: bool) -> Record | None:
    """The record that a new one would replace. Raises AreaExists or NewerFormat if it must not."""
    record = await store.read(name)
    head_of(name, record)
    if record and not replace:
        raise AreaExists(f"area {name!r} already has state; --replace would overwrite it")
    return record


async def put(store: Store, name: str, chunks: dict[str, bytes], group: int, replace: bool) -> None:
    """Make `chunks` the whole record. A worker that holds the old one will read this instead."""
    for _ in range(ATTEMPTS):
        old = await check_room(store, name, replace) or Record(0, {})
        write = Write(name, old.version, dict.fromkeys(old.chunks) | chunks, group)
        if await store.commit([write]) == [True]:
            return
    raise AreaExists(f"a worker keeps writing area {name!r}; try again when it has caught up")


def describe(name: str, settings: AreaSettings, record: Record) -> dict[str, Any]:
    """Plain facts about `record`, and whether it opens under `settings`."""
    sizes = Counter[str]()
    for chunk, content in sorted(record.chunks.items()):
        sizes[part_of(chunk) or "timeline"] += len(content)
    facts: dict[str, Any] = {"area": name, "status": "ok", "problem": None}
    facts |= dict.fromkeys(("model", "watermark", "next_issue", "unsent", "settings", "marks"))
    facts |= {"alerts": [], "version": record.version, "bytes": sizes.total(), "parts": dict(sizes)}
    with suppress(NewerFormat):
        if head := head_of(name, record):
            facts.update(model=head.settings.get("model"), watermark=_time(head.watermark))
            facts.update(unsent=len(head.outbox), settings=head.settings, marks=head.marks)
    try:
        area = StoredArea(name, settings, record).area
    except (CorruptState, NewerFormat, IncompatibleState) as error:
        statuses = {CorruptState: "damaged", NewerFormat: "newer", IncompatibleState: "refused"}
        return facts | {"status": statuses[type(error)], "problem": str(error)}
    return facts | {"next_issue": _time(area.next_issue), "alerts": list(map(list, area.firing))}


def _time(seconds: int | None) -> str | None:
    return None if seconds is None else iso(seconds)

"""Where a worker keeps its areas: their own records, their stand-ins', and the damaged ones."""

from collections.abc import Callable, Sequence

from msgspec import Struct
from xxhash import xxh3_64_hexdigest

from ...state import CorruptState, NewerFormat, Record, Store, Write
from ...state.encoding import HEAD, decode_head

# Each ends the prefix of a store.
STAND_INS, DAMAGED = "+stand-ins", "+damaged"

DUE = "due"  # the mark that holds an area's next deadline, in milliseconds
AT_ONCE, NEVER = 0, 2**62
HEADS_AT_ONCE = 500


class Saved(Struct, frozen=True):
    """All that there is to open an area from."""

    own: Record | None
    stand_in: Record | None
    unreadable: CorruptState | None = None  # why the store could not give `own`

    @property
    def home(self) -> int | None:
        """The partition that the area was last written for, unless it is new."""
        record = self.stand_in or self.own
        return record.group if record and record.version else None


class Change(Struct, frozen=True):
    """A write to an area's own record or to its stand-in's, and what goes with it."""

    write: Write
    of_stand_in: bool = False
    damaged: Record | None = None  # which the write replaces, and so is first set aside
    ends_stand_in: bool = False


class AreaRecords:
    """`opened` gives the store whose prefix has a certain ending. Any call may be repeated."""

    def __init__(self, opened: Callable[[str], Store]) -> None:
        self._own, self._stand_ins, self._damaged = map(opened, ("", STAND_INS, DAMAGED))

    async def areas(self, partition: int | None) -> list[str]:
        return await self._own.areas(partition) + await self._stand_ins.areas(partition)

    async def deadlines(self, areas: Sequence[str]) -> dict[str, int]:
        """When each area has work to do without any message, as far as its head tells."""
        found: dict[str, int] = {}
        for first in range(0, len(areas), HEADS_AT_ONCE):
            names = areas[first : first + HEADS_AT_ONCE]
            heads = [await store.peek(names, HEAD) for store in (self._own, self._stand_ins)]
            for name, own, stand_in in zip(names, *heads, strict=True):
                found[name] = AT_ONCE if stand_in or not own else _deadline(own)
        return found

    async def read(self, area: str) -> Saved:
        # In this order, since a stand-in is deleted only after the area has taken over from it.
        stand_in = None
        try:
            stand_in = await self._stand_ins.read(area)
            return Saved(await self._own.read(area), stand_in)
        except CorruptState as error:
            return Saved(None, stand_in, error)

    async def commit(self, changes: Sequence[Change]) -> list[bool]:
        """False marks a change whose record was at another version."""
        if copies := [_copy(one.write, one.damaged) for one in changes if one.damaged]:
            await self._damaged.commit(copies)  # a conflict is a copy that is there already
        accepted: dict[str, bool] = {}
        for store, of_stand_in in ((self._own, False), (self._stand_ins, True)):
            if writes := [one.write for one in changes if one.of_stand_in == of_stand_in]:
                results = await store.commit(writes)
                accepted.update(zip((write.area for write in writes), results, strict=True))
        for one in changes:
            if one.ends_stand_in and accepted[one.write.area]:
                await self._stand_ins.delete(one.write.area)
        return [accepted[one.write.area] for one in changes]


def _deadline(chunk: bytes) -> int:
    try:
        head = decode_head(chunk)
    except (CorruptState, NewerFormat):
        return AT_ONCE
    # One that no worker has stepped has no marks, and no gate until its first message.
    return AT_ONCE if head.outbox else head.marks.get(DUE, AT_ONCE if head.marks else NEVER)


def _copy(write: Write, damaged: Record) -> Write:
    contents = b"".join(chunk for _, chunk in sorted(damaged.chunks.items()))
    return Write(f"{write.area}@{xxh3_64_hexdigest(contents)}", 0, {**damaged.chunks}, write.group)

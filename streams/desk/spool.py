"""Output on its way to a slower taker, kept in the state's store so that a kill loses none."""

import asyncio
import logging
import time
import uuid
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress

import lz4.block
import msgspec
from msgspec import Struct

from ...engine import GridaheadError
from ...engine.core.targets import Target
from ...state import Store, StoreUnavailable, Write
from ..formats.wire import Outgoing
from ..monitoring.metrics import Metrics

MOST_BYTES = 256_000_000  # that wait for one taker
HANDED_BYTES = 2_000_000  # at a time, unless one parcel is larger
LOOK_SECONDS = 30.0  # between looks for the parcels that others have left
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 30.0  # seconds between tries

log = logging.getLogger(__name__)


class Parcel(Struct, frozen=True, array_like=True):
    """Some areas' output, and the target that each of them trades."""

    messages: list[Outgoing]
    traded: Mapping[str, Target | None]


_decode = msgspec.msgpack.Decoder(Parcel).decode


def parcel_write(parcel: Parcel, partition: int) -> Write:
    """Whichever worker has `partition` will hand it on. Its name has its time and size."""
    content = lz4.block.compress(msgspec.msgpack.encode(parcel))
    name = f"{time.time_ns():020}-{uuid.uuid4().hex[:8]}-{len(content)}"
    return Write(name, 0, {"parcel": content}, partition)


class Spool:
    """Hands parcels to `take`, oldest first and at least once. It raises GridaheadError to refuse.

    `name` is for the log and the metrics. The first parcel waits `gather` seconds for others, and
    there is a `rest` after each time that `take` returns True.
    """

    def __init__(
        self,
        name: str,
        store: Store,
        take: Callable[[list[Parcel]], Awaitable[bool]],
        metrics: Metrics,
        gather: float = 0.0,
        rest: float = 0.0,
    ) -> None:
        self._name, self._store, self._take = name, store, take
        self._gather, self._rest = gather, rest
        self._waiting: set[str] = set()
        self._nbytes = 0
        self._partitions: Collection[int] = ()
        self._look_at = 0.0  # on the monotonic clock
        self._has_work, self._is_empty = asyncio.Event(), asyncio.Event()
        self._is_failing = self._is_full = False
        self._dropped = metrics.spool_dropped.labels(name)
        metrics.spool_age.labels(name).set_function(self._age)

    def assign(self, partitions: Collection[int]) -> None:
        """Take over what was left for these partitions."""
        self._partitions, self._look_at = partitions, 0.0
        self._has_work.set()

    async def put(self, parcel: Parcel) -> None:
        """Raises StoreUnavailable, and may then be called again."""
        was_full, self._is_full = self._is_full, self._nbytes >= MOST_BYTES
        if self._is_full:
            self._dropped.inc(len(parcel.messages))
            if not was_full:
                log.error("%s: too much output waits, so what comes now is left out", self._name)
            return
        write = parcel_write(parcel, min(self._partitions, default=0))
        await self._store.commit([write])
        self._note([write.area])
        self._is_empty.clear()
        self._has_work.set()

    async def drained(self, seconds: float) -> None:
        """Wait so long at most for all to be handed on, and not at all if the taker is away."""
        if not self._is_failing:
            await _wait(self._is_empty, seconds)

    async def run(self) -> None:
        pause = FIRST_PAUSE
        while True:
            try:
                await self._hand_on()
            except GridaheadError as error:
                if not (self._is_failing or isinstance(error, StoreUnavailable)):
                    log.warning("%s: output waits: %s", self._name, error)
                self._is_failing = True
                await asyncio.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
            else:
                if self._is_failing:
                    log.info("%s: output is taken again", self._name)
                self._is_failing, pause = False, FIRST_PAUSE

    async def _hand_on(self) -> None:
        self._has_work.clear()
        if time.monotonic() >= self._look_at:
            partitions = self._partitions
            for partition in partitions:
                self._note(await self._store.areas(partition))
            if partitions is self._partitions:
                self._look_at = time.monotonic() + LOOK_SECONDS
        if not self._waiting:
            self._is_empty.set()
            await _wait(self._has_work, LOOK_SECONDS)
            return
        self._is_empty.clear()
        await asyncio.sleep(self._gather)
        names, parcels = await self._oldest()
        is_taken = bool(parcels) and await self._take_sound(parcels)
        for name in names:
            await self._store.delete(name)
            self._waiting.remove(name)
            self._nbytes -= _size(name)
        await asyncio.sleep(self._rest if is_taken else 0)

    async def _take_sound(self, parcels: list[Parcel]) -> bool:
        """A parcel that its taker fails on must hold up no other."""
        try:
            return await self._take(parcels)
        except GridaheadError:
            raise
        except Exception:
            if len(parcels) > 1:
                return any([await self._take_sound([parcel]) for parcel in parcels])
            log.exception("%s: some output cannot be taken, and is left out", self._name)
            self._dropped.inc(len(parcels[0].messages))
            return False

    def _note(self, names: list[str]) -> None:
        new = set(names) - self._waiting
        self._waiting |= new
        self._nbytes += sum(map(_size, new))

    async def _oldest(self) -> tuple[list[str], list[Parcel]]:
        names, parcels, size = [], [], 0
        for name in sorted(self._waiting):
            if size >= HANDED_BYTES:
                break
            names.append(name)
            if record := await self._store.read(name):  # or another worker has handed it on
                try:
                    parcels.append(_decode(packed := lz4.block.decompress(record.chunks["parcel"])))
                    size += len(packed)
                except (KeyError, lz4.block.LZ4BlockError, msgspec.DecodeError):
                    log.error("%s: a parcel of output is damaged, and is left out", self._name)
                    self._dropped.inc()
        return names, parcels

    def _age(self) -> float:
        """Of the oldest parcel, in seconds. A scrape calls this from its own thread."""
        oldest = min(self._waiting.copy(), default=None)
        return max(time.time() - int(oldest.partition("-")[0]) / 1e9, 0.0) if oldest else 0.0


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


def _size(name: str) -> int:
    return int(name.rpartition("-")[2])

"""What an operator does to the areas in a service's store, whether or not workers are running."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from ...engine import Area, AreaSettings
from ...engine.core.memory import Chunk
from ...state import Record, Store, StoredArea, open_store, records
from ...state.salvage import salvage
from ..desk.archiver import SPOOL
from ..desk.spool import Parcel, parcel_write
from ..formats.messages import NoSuchArea, ServiceUnavailable, wall_clock
from ..formats.wire import encode_output
from ..settings import ServiceSettings
from ..worker.live_area import LiveArea


@asynccontextmanager
async def opened(settings: ServiceSettings, ending: str = "") -> AsyncIterator[Store]:
    """The service's store, or the one beside it whose prefix has `ending`."""
    store = open_store(settings.redis or settings.database, settings.prefix + ending)
    try:
        yield store
    finally:
        await store.close()


class AreaAdmin:
    """Reads, starts, replaces and resets the records in `store`."""

    def __init__(self, settings: ServiceSettings, store: Store) -> None:
        self._settings, self.store = settings, store
        self._partitions = 0

    async def read(self, name: str) -> Record:
        if record := await self.store.read(name):
            return record
        raise NoSuchArea(f"there is no state for area {name!r}; `gridahead state show` lists them")

    async def home(self, name: str) -> int:
        """The partition whose worker looks after the area, until a reading comes in another."""
        if not (broker := self._settings.broker):
            return 0
        from aiokafka.errors import KafkaError

        from ..transport.causes import cause_of
        from ..transport.topics import ensure_topics, partition_of

        try:
            self._partitions = self._partitions or await ensure_topics(
                broker, self._settings.prefix, self._settings.partitions
            )
        except (KafkaError, OSError) as error:
            failure = f"cannot reach the broker at {broker}"
            raise ServiceUnavailable(f"{failure}: {cause_of(error)}") from None
        record = await self.store.read(name)
        if record and record.group < self._partitions:
            return record.group
        return partition_of(name, self._partitions)

    async def start(
        self, name: str, settings: AreaSettings, snapshot: Mapping[str, Chunk], replace: bool
    ) -> int | None:
        """Save a warmed area, and return its watermark. If that is recent, gates are kept."""
        stored = StoredArea(name, settings)
        stored.replace(Record(0, {}), Area(name, settings, snapshot))
        if head := records.head_of(name, await self.store.read(name)):
            stored.outbox = head.outbox
        chunks = _kept(stored.prepare().chunks)
        live = LiveArea(name, settings, Record(0, chunks), self._settings)
        live.resume_clock(wall_clock())
        await self.put(name, chunks | _kept(live.stored.prepare().chunks), replace)
        await self._archive_coming_bids(stored.area)
        return stored.area.watermark

    async def _archive_coming_bids(self, area: Area) -> None:
        """They stand as the area's positions, though nothing is published."""
        bids = [bid for bid in area.bids() if bid.times.stop > (area.watermark or 0)]
        if bids and self._settings.archive_address:
            parcel = Parcel(list(map(encode_output, bids)), {area.name: area.traded})
            async with opened(self._settings, SPOOL) as spool:
                await spool.commit([parcel_write(parcel, await self.home(area.name))])

    async def put(self, name: str, chunks: dict[str, bytes], replace: bool) -> None:
        await records.put(self.store, name, chunks, await self.home(name), replace)

    async def losses(self, name: str, settings: AreaSettings) -> list[str]:
        """What `reset` would discard."""
        return salvage(name, settings, await self.read(name))[1]

    async def reset(self, name: str, settings: AreaSettings, everything: bool) -> None:
        """Keep only what is sound and fits `settings`; with `everything`, only unsent output."""
        for _ in range(records.ATTEMPTS):
            record = await self.read(name)
            stored, _ = salvage(name, settings, record)
            if everything:
                stored.replace(record, Area(name, settings))
            if await self.store.commit([stored.prepare(await self.home(name))]) == [True]:
                return
        raise records.AreaExists(f"a worker keeps writing area {name!r}; try again")


def _kept(chunks: Mapping[str, bytes | None]) -> dict[str, bytes]:
    return {name: chunk for name, chunk in chunks.items() if chunk is not None}

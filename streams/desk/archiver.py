"""The service's archive. It is filled from a spool, so that its outage delays nothing."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from ...engine import Config
from ...engine.core.targets import Target
from ...state import Store
from ...state.archive import ArchiveReader, ArchiveUnavailable, ArchiveWriter, Database
from ..formats.archived import decode_entry
from ..formats.messages import ServiceUnavailable
from ..monitoring.metrics import Metrics
from .blocking import Background
from .spool import Parcel, Spool

SPOOL = "+archive"  # ends the prefix of its store
CATCH_UP_SECONDS = 3.0  # for which a question waits for output that is on its way
ANSWER_SECONDS, GLANCE_SECONDS = 20.0, 1.0
MOST_QUESTIONS = 8  # in hand at once

Answer = TypeVar("Answer")


class Archiver:
    """Writing and reading each have a thread and a connection, and so never wait for the other."""

    def __init__(
        self, address: str, days: int, config: Config, store: Store, metrics: Metrics
    ) -> None:
        self.spool = Spool("archive", store, self._write, metrics)
        self._writing = Background("archive-writer"), Database(address)
        is_private = address == ":memory:"  # to its connection
        self._reading = self._writing if is_private else (Background("archive"), Database(address))
        self._writer = ArchiveWriter(self._writing[1], config, days)
        self._in_hand = 0

    def close(self) -> None:
        for thread, database in {self._writing, self._reading}:
            thread.close(database.close)

    async def run(self) -> None:
        # The tables are made at once, so that a dashboard finds them.
        await asyncio.gather(self._write([]), return_exceptions=True)
        await self.spool.run()

    async def read(
        self, question: Callable[[ArchiveReader], Answer], is_needed: bool = True
    ) -> Answer:
        """Raises ServiceUnavailable if the archive is away or busy; soon, unless it `is_needed`."""
        if self._in_hand >= MOST_QUESTIONS:
            raise ServiceUnavailable(f"the archive has {MOST_QUESTIONS} questions in hand already")
        thread, database = self._reading
        self._in_hand += 1
        try:
            await self.spool.drained(CATCH_UP_SECONDS if is_needed else 0)
            async with asyncio.timeout(ANSWER_SECONDS if is_needed else GLANCE_SECONDS):
                try:
                    return await thread.run(lambda: question(ArchiveReader(database)))
                except ArchiveUnavailable:  # the connection may have been from before a restart
                    return await thread.run(lambda: question(ArchiveReader(database)))
        except (ArchiveUnavailable, TimeoutError) as error:
            raise ServiceUnavailable(str(error) or "the archive does not answer") from None
        finally:
            self._in_hand -= 1

    async def _write(self, parcels: list[Parcel]) -> bool:
        def write() -> None:
            entries = (decode_entry(message) for one in parcels for message in one.messages)
            traded = dict[str, Target | None](
                item for one in parcels for item in one.traded.items()
            )
            self._writer.add(entries, traded)

        await self._writing[0].run(write)
        return True

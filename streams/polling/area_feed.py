"""One area's sources, each polled in its own time. No gate waits for any of them."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable, Mapping

import pandas as pd

from ...engine import AreaSettings, GridaheadError
from ...sources import fetching
from ...sources.errors import SourceUnavailable
from ...sources.fetching import RECENT_SECONDS
from ...sources.source import DAY, GridSource, Source
from ...sources.values import READING, joined
from ...state.credentials import redacted
from ..client.publish import Send, publish
from ..formats.messages import wall_clock
from ..monitoring.source_metrics import SourceMetrics
from ..settings import ServiceSettings
from .changes import Sent
from .events import events_of

WEATHER_EVERY = 3  # polls of a grid: a weather model runs every few hours
FIRST_PAUSE = 0.1  # of the time between polls, after a failure; it doubles up to the whole
WEATHER_TRIES = 3  # at the weather's history, before an area starts without it
PROGRESS_SHARE = 0.5  # of a backfill that is fetching; the rest is learning

log = logging.getLogger(__name__)


class AreaFeed:
    """Of several sources of weather, each is asked only while those before it are away.

    `watermark` gives the end of the last interval that the area has learnt from, if it has any.
    """

    def __init__(
        self,
        area: str,
        settings: AreaSettings,
        sources: Mapping[str, Source],
        service: ServiceSettings,
        send: Send,
        watermark: Callable[[], Awaitable[int | None]],
        metrics: SourceMetrics,
    ) -> None:
        self.area = area
        self.backfilled: float | None = None  # the share of its history, while that is being sent
        self._settings, self._service, self._metrics = settings, service, metrics
        self._send, self._watermark = send, watermark
        self._grids = {name: one for name, one in sources.items() if isinstance(one, GridSource)}
        self._weathers = {name: one for name, one in sources.items() if name not in self._grids}
        self._sent = Sent()
        self._reached = _now()  # the time up to which the area has its readings
        self._faults: dict[str, str] = {}  # by source, while it is away
        for name in sources:
            metrics.add(area, name)

    @property
    def faults(self) -> dict[str, str]:
        return dict(self._faults)

    async def run(self) -> None:
        every = self._service.poll_seconds
        await self._repeat(self._begin, every, until_done=True)
        async with asyncio.TaskGroup() as group:
            if self._weathers:
                group.create_task(self._repeat(self._poll_weather, WEATHER_EVERY * every))
            if self._grids:
                group.create_task(self._repeat(self._poll_grid, every))

    async def _repeat(
        self, work: Callable[[], Awaitable[None]], every: float, until_done: bool = False
    ) -> None:
        pause = FIRST_PAUSE * every
        while True:
            try:
                await work()
            except Exception as error:  # it would end the service, and every area's gates
                if str(error) not in self._faults.values():  # a source's own is logged already
                    bug = None if isinstance(error, GridaheadError) else error
                    log.warning("area %r was not fed: %s", self.area, error, exc_info=bug)
                wait, pause = pause, min(2 * pause, every)
            else:
                if until_done:
                    return
                wait, pause = every, FIRST_PAUSE * every
            await asyncio.sleep(wait * random.uniform(1, 1.1))  # so that polls do not bunch up

    async def _begin(self) -> None:
        if not self._grids:
            return
        reached, now = await self._watermark(), _now()
        if reached is None or reached < now - RECENT_SECONDS:  # or its backfill was interrupted
            try:
                await self._backfill(max(reached or 0, now - DAY * self._service.backfill_days))
            except SourceUnavailable:
                if reached is not None:  # its gates may go on meanwhile, and need their weather
                    await asyncio.gather(self._poll_weather(), return_exceptions=True)
                raise
        else:
            self._reached, self.backfilled = reached, None  # an earlier try may have begun one
            # The weather of an outage must come before its readings, or it is ignored.
            await asyncio.gather(self._poll_weather(), return_exceptions=True)

    async def _backfill(self, start: int) -> None:
        now, settings = _now(), self._settings
        if self.backfilled is None:  # and not at each new try
            log.info("area %r: fetching %d days of history", self.area, (now - start) // DAY)
        span, self.backfilled = range(start, fetching.ahead(settings, now)), 0.0
        parts = [await self._ask(name, self._grid_history(name, span)) for name in self._grids]
        readings = parts[0][parts[0]["field"].isin(READING)]
        span = range(int(readings["time"].min()), span.stop)
        parts += await self._weather_history(span)
        rows, done = joined(parts), 0
        events = await asyncio.to_thread(events_of, rows, settings, None)

        def progress(topic: str, count: int) -> None:
            nonlocal done
            done += count
            self.backfilled = PROGRESS_SHARE + (1 - PROGRESS_SHARE) * done / len(events)

        await publish([(self.area, events)], self._send, progress)
        self._reached = start  # the readings may end more than some recent days ago
        self._note(rows)
        self.backfilled = None
        log.info("area %r has been sent its history", self.area)

    async def _history(self, name: str, span: range) -> pd.DataFrame:
        sources = self._grids | self._weathers
        place = list(sources).index(name)

        def progress(done: int, total: int) -> None:
            self.backfilled = PROGRESS_SHARE * (place + done / total) / len(sources)

        return await fetching.history(sources[name], self._settings, span, _now(), progress)

    async def _grid_history(self, name: str, span: range) -> pd.DataFrame:
        rows = await self._history(name, span)
        if not rows["field"].isin(READING).any():
            raise SourceUnavailable(f"{self._grids[name].provider.title}: it has no readings yet")
        return rows

    async def _weather_history(self, span: range) -> list[pd.DataFrame]:
        """With the present forecast. The history of a source that stays away is done without."""
        parts: list[pd.DataFrame] = []
        for name in self._weathers:
            if any(map(len, parts)):  # a stand-in's values would replace those of the first
                break
            for attempt in range(WEATHER_TRIES):
                try:
                    parts.append(await self._ask(name, self._history(name, span)))
                    break
                except GridaheadError:
                    await asyncio.sleep(FIRST_PAUSE * self._service.poll_seconds * attempt)
            else:
                log.warning("area %r starts without the past weather of %s", self.area, name)
        present = await asyncio.gather(self._weather_now(), return_exceptions=True)
        return [one for one in present if isinstance(one, pd.DataFrame)] + parts

    async def _weather_now(self) -> pd.DataFrame:
        failure: Exception = GridaheadError("the area has no source of weather")
        for place, (name, source) in enumerate(self._weathers.items()):
            try:
                rows = await self._present(name, source)
            except GridaheadError as error:
                failure = error
                continue
            for stand_in in list(self._weathers)[place + 1 :]:
                if self._faults.pop(stand_in, None):  # or it would count as away for ever
                    self._metrics.rested(self.area, stand_in)
            return rows
        raise failure

    async def _poll_weather(self) -> None:
        await self._send_changes(await self._weather_now())

    async def _poll_grid(self) -> None:
        for name, source in self._grids.items():
            await self._send_changes(await self._present(name, source))

    async def _present(self, name: str, source: Source) -> pd.DataFrame:
        now = _now()
        span = range(self._oldest(now), fetching.ahead(self._settings, now))
        return await self._ask(name, fetching.present(source, self._settings, span, now))

    async def _send_changes(self, rows: pd.DataFrame) -> None:
        changes = self._sent.changes(rows)
        await publish([(self.area, events_of(changes, self._settings, _now()))], self._send)
        self._note(changes)

    def _note(self, rows: pd.DataFrame) -> None:
        times = rows["time"][rows["field"].isin(READING)]
        if len(times):
            self._reached = max(self._reached, int(times.max()))
        self._sent.note(rows, self._oldest(_now()))

    def _oldest(self, now: int) -> int:
        """Recent days are read again, and so is all that an outage has left out."""
        recent = min(now - RECENT_SECONDS, self._reached if self._grids else now)
        return max(recent, now - max(DAY * self._service.backfill_days, RECENT_SECONDS))

    async def _ask(self, name: str, request: Awaitable[pd.DataFrame]) -> pd.DataFrame:
        try:
            rows = await request
        except Exception as error:  # whatever a service sends, the gates go on
            bug = None if isinstance(error, GridaheadError) else error
            cause = (
                f"its connector failed with {type(bug).__name__}" if bug else redacted(str(error))
            )
            if name not in self._faults:
                log.warning("area %r: source %s is away: %s", self.area, name, cause, exc_info=bug)
            self._faults[name] = cause
            self._metrics.failed(self.area, name)
            raise SourceUnavailable(cause) from None
        if self._faults.pop(name, None):
            log.info("area %r: source %s answers again", self.area, name)
        self._metrics.answered(self.area, name)
        return rows


def _now() -> int:
    return wall_clock() // 1000

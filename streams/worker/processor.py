"""Messages in, saved and sent output out. It knows nothing of Faust or Kafka.

For each area: step, one atomic write of state and output, send, then a write that marks it sent.
That state is only the calls to the engine. The arrays that they changed follow when all is quiet.
"""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable, Container, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, groupby, islice
from typing import TypeVar

from ...engine import Config, Forecast
from ...engine.core.targets import Target
from ...state import StoreUnavailable
from ..formats.messages import Message, Published, ServiceUnavailable, Unsent
from ..formats.wire import Outgoing
from ..monitoring.explanation_metrics import measure
from ..monitoring.health import Health
from ..monitoring.metrics import Metrics
from ..settings import ServiceSettings
from .fallback import FallbackArea
from .jobs import Changes, Job, mark_sent, sort, step
from .live_area import LiveArea
from .names import Names, unknown_members
from .records import AreaRecords, Saved
from .recovery import Recovery
from .roster import Roster
from .state_guard import StateGuard

# Areas that are stepped, saved and sent together. Each wave costs several round trips.
WAVE = 64
OPENING = 4  # of its places go to an area that is not in memory, since that takes time and room
WAVES_AT_ONCE = 4  # so that the engine works while the store and the broker are awaited
MOST_CHORES = WAVES_AT_ONCE * WAVE  # areas ticked or sent for again beside one batch of messages
FEW = 16  # areas that are opened, saved or explained in one pause, so that a message hardly waits
QUIET_SECONDS = 2.0  # without a message or a gate, after which arrays are saved
READS_AT_ONCE = 4  # each takes a connection, whose buffer grows to the size of a record

log = logging.getLogger(__name__)
Result = TypeVar("Result")


class Processor:
    """`publish` returns the messages that are not safe. `forget` is told of areas given up."""

    def __init__(
        self,
        config: Config,
        settings: ServiceSettings,
        records: AreaRecords,
        guard: StateGuard,
        publish: Callable[[Published], Awaitable[Unsent]],
        *,
        metrics: Metrics,
        health: Health,
        forget: Callable[[list[str]], None] = lambda areas: None,
        clock_starts: int = 0,
    ) -> None:
        self._config, self._settings = config, settings
        self._records, self._guard, self._losses = records, guard, guard.losses
        self._recovery = Recovery(config, settings, metrics, clock_starts)
        self._publish, self._forget = publish, forget
        self._metrics, self._health = metrics, health
        self._cache: dict[str, LiveArea] = {}
        self._unexplained: set[str] = set()  # areas whose gauges wait for a quiet moment
        self._behind: set[str] = set()  # and those whose arrays do
        self._busy_at = 0.0  # on the monotonic clock
        self._roster = Roster()
        self._names = Names(config.areas, lambda: self._patiently(records.areas, None))
        self._room = 0  # for new areas, in the batch in hand
        self._in_turn: Container[int] = ()  # the partitions that the batch in hand comes from
        self._has_met_strays = False
        self._has_unchecked_members = bool(config.portfolio.members)
        # Stepping and compiling take long, and must leave the event loop free.
        self._engine = ThreadPoolExecutor(1, "engine")
        self._waves = asyncio.Semaphore(WAVES_AT_ONCE)
        self._reads = asyncio.Semaphore(READS_AT_ONCE)
        metrics.areas.set_function(lambda: self._roster.opened)
        metrics.cached_areas.set_function(lambda: len(self._cache))

    @property
    def held(self) -> set[int]:
        """The partitions that must be given no input, since their output cannot be sent."""
        return self._roster.held

    @property
    def _is_crowded(self) -> bool:
        return len(self._roster) > self._settings.cached_areas

    def close(self) -> None:
        self._engine.shutdown(wait=False, cancel_futures=True)

    async def assign(self, partitions: Iterable[int]) -> None:
        """Own `partitions` from now on."""
        await self._guard.take_over(owned := set(partitions))
        if self._has_unchecked_members:
            stored = await self._patiently(self._records.areas, None)
            self._has_unchecked_members = False
            for warning in unknown_members(self._config, stored):
                log.warning("%s", warning)
        listed = {at: await self._patiently(self._records.areas, at) for at in owned}
        self._forget(self._roster.assign(listed))
        unopened = list(self._roster.unopened)
        self._roster.expect(await self._patiently(self._records.deadlines, unopened))
        kept = (name for name in self._cache if name not in self._roster.unopened)
        self._cache = {name: self._cache[name] for name in kept if name in self._roster}
        if unopened:
            log.info("keeping the gates of %d areas", len(self._roster))

    async def process(self, messages: Sequence[Message], settled: Mapping[int, int]) -> bool:
        """Returns when `messages` may be acknowledged; False if there was nothing to do.

        `settled` has, by partition, a time before which nothing was sent that is still to come.
        """
        await self._heed_losses()
        jobs, letters = await self._in_engine(sort, messages) if messages else ({}, [])
        chores = list(islice(self._roster.chores(settled), MOST_CHORES))
        if messages or chores:
            self._busy_at = time.monotonic()
        elif time.monotonic() - self._busy_at >= QUIET_SECONDS:
            jobs = self._upkeep()
        # These do not end the quiet, or one topic that refuses output would leave none.
        chores += islice(self._roster.resends(), MOST_CHORES - len(chores))
        for name, partition in chores:
            job = jobs.setdefault(name, Job(name, partition))
            job.partition, job.now = partition, settled.get(partition)
        # Any area that can wait is opened in a pause, so as to be in memory at its gate.
        for name in self._roster.to_open(1 if messages or jobs else FEW):
            jobs.setdefault(name, Job(name, self._roster.home_of(name)))
        await self._refuse(letters)
        self._in_turn, self._room = settled, self._settings.max_areas - len(self._roster)
        todo, opening = list(jobs.values()), bool(self._roster.unopened)
        while todo:
            with self._metrics.right_of_way():
                async with asyncio.TaskGroup() as group:
                    for wave in self._in_waves(todo):
                        group.create_task(self._finish(wave))
            if not await self._heed_losses():
                break
            # A rebuild stops at the committed offsets, and so has nothing of this batch.
            todo = [Job(job.name, job.partition, job.deliveries, job.now) for job in todo]
        if opening and not self._roster.unopened:
            log.info("%d areas are open", self._roster.opened)
        if not self._roster.has_unsent:
            self._health.wait_for("output", None)
        explained = len(jobs) <= FEW and await self._explain_some()
        return bool(messages or jobs or explained)

    def _in_waves(self, jobs: list[Job]) -> list[list[Job]]:
        places = accumulate(1 if job.name in self._cache else OPENING for job in jobs)
        waves = groupby(zip(jobs, places, strict=True), lambda pair: (pair[1] - 1) // WAVE)
        return [[job for job, _ in wave] for _, wave in waves]

    def _upkeep(self) -> dict[str, Job]:
        """A few areas whose arrays are to be saved, or that must be opened to be explained."""
        self._behind.intersection_update(self._cache)
        names = [self._behind.pop() for _ in range(min(FEW, len(self._behind)))]
        evicted = (name for name in self._unexplained if name not in self._cache)
        names = names or list(islice(evicted, FEW))
        self._unexplained.difference_update(names)
        owned = filter(self._roster.__contains__, names)
        return {name: Job(name, self._roster.home_of(name), in_full=True) for name in owned}

    async def _heed_losses(self) -> bool:
        """Let go of every area if the store has lost its state since the last call."""
        if self._losses == self._guard.losses:
            return False
        self._losses = self._guard.losses
        self._cache.clear()
        partitions, self._roster = self._roster.partitions, Roster()
        await self.assign(partitions)
        return True

    async def _refuse(self, letters: list[Outgoing]) -> None:
        """These dead letters are in no area's state, so their input must wait for them."""

        async def send() -> None:
            nonlocal letters
            unsent = await self._publish(Published(letters, []))
            if letters := unsent.messages:
                raise ServiceUnavailable(unsent.cause)

        if letters:
            await self._health.retry("dead letters", ServiceUnavailable, send)

    async def _finish(self, jobs: list[Job]) -> None:
        async with self._waves:
            while jobs:
                jobs = await self._attempt(jobs)
                self._health.progress()

    async def _attempt(self, jobs: list[Job]) -> list[Job]:
        """Returns the jobs to try again."""
        await asyncio.gather(*map(self._fetch, jobs))
        jobs = [job for job in jobs if await self._admit(job)]
        stepped = await self._in_engine(step, jobs, self._recovery, self._in_turn)
        saved, again = await self._commit(stepped)
        areas = [(job, job.area) for job in saved if job.area]
        messages = [message for _, area in areas for message in area.outbox.unsent]
        outputs = [output for _, area in areas for output in area.outbox.take_outputs()]
        unsent = Unsent()
        if messages or outputs:
            traded = dict[str, Target | None](
                (area.name, area.stored.area.traded) for _, area in areas
            )
            unsent = await self._publish(Published(messages, outputs, traded))
        if unsent.messages and not unsent.is_under_way:
            self._health.wait_for("output", unsent.cause)
        own = {area.name for _, area in areas if not area.stands_in}
        fell_back = {o.area for o in outputs if isinstance(o, Forecast) and "fallback" in o.quality}
        for name in own & fell_back:
            self._recovery.report(name, "the naive forecast stood in", "its model was not finite")
        _, overtaken = await self._commit(mark_sent(saved, unsent.messages))
        if self._is_crowded:  # they may not stay in memory, but must not hold up a gate
            await self._explain(area for job, area in areas if not job.is_pressing)
        awaits = self._metrics.awaits_explanation
        self._unexplained.update(
            area.name for _, area in areas if area.name in own and awaits(area.stored.area)
        )
        for job in saved:
            self._conclude(job)
        again += [Job(job.name, job.partition, version=job.version) for job in overtaken]
        for job in jobs:
            if job.failure:
                await self._isolate(job)
        return again

    async def _admit(self, job: Job) -> bool:
        """Refuse the job of a new area if the worker is full."""
        is_new = job.saved and job.saved.home is None and job.name not in self._roster
        if not is_new:
            return True
        if self._room > 0 or job.name in self._config.areas:
            self._room -= 1
            if job.deliveries and (warning := await self._names.welcome(job.name)):
                log.warning("%s", warning)
                job.deliveries[0][0].warnings.append(warning)
            return True
        most = self._settings.max_areas
        reason = f"area {job.name!r} is new, and this worker is full: max_areas is {most}"
        await self._refuse(job.refuse(reason))
        return False

    async def _explain_some(self) -> bool:
        """An explanation costs more than a step, and all fall due in the same hour."""
        names = list(islice(filter(self._cache.__contains__, self._unexplained), FEW))
        self._unexplained.difference_update(names)
        await self._explain(self._cache[name] for name in names)
        return bool(names)

    async def _explain(self, live: Iterable[LiveArea]) -> None:
        """Refresh the gauges that are a day old."""
        metrics, own = self._metrics, (one.stored.area for one in live if not one.stands_in)
        if due := list(filter(metrics.awaits_explanation, own)):
            for area, samples in zip(
                due, await self._in_engine(list, map(measure, due)), strict=True
            ):
                metrics.explanations.keep(area, samples)

    async def _fetch(self, job: Job) -> None:
        job.area = self._cache.pop(job.name, None)
        job.in_full |= self._is_crowded  # it may not stay in memory
        if job.area is None or (isinstance(job.area, FallbackArea) and job.area.expired):
            job.area, job.saved = None, await self._read(job.name)
            version = job.saved.own.version if job.saved.own else 0
            if not version or version < job.version:  # a new area, or lost state
                await self._guard.check([job.partition])
            if self._losses != self._guard.losses:
                job.saved = await self._read(job.name)
            elif version < job.version:
                cause = f"its record went back from version {job.version} to {version}"
                self._recovery.report(job.name, "the store has lost writes", cause)
            job.version = 0

    async def _read(self, name: str) -> Saved:
        async with self._reads:
            return await self._patiently(self._records.read, name)

    async def _commit(self, writes: Changes) -> tuple[list[Job], list[Job]]:
        """The jobs that are saved, and those whose area someone else has written meanwhile."""
        real = [write for _, write in writes if write]
        results = iter(await self._patiently(self._records.commit, real) if real else ())
        saved, conflicts = [], []
        for job, write in writes:
            if write and not next(results):
                log.warning("area %r has changed in the store: reading it again", job.name)
                job.version = 0 if write.of_stand_in else write.write.expected_version
                self._metrics.conflicts.inc()
                job.area = None
                conflicts.append(job)
                continue
            if write and job.area:
                job.area.committed()
            saved.append(job)
        return saved, conflicts

    def _conclude(self, job: Job) -> None:
        for (message, events), refusals in zip(job.deliveries, job.refusals, strict=True):
            message.accepted = len(events) - len(refusals)
            message.refusals += refusals
        if job.deliveries:
            self._metrics.step_seconds.observe(job.seconds)
        area, job.area = job.area, None
        if area is None:  # it was overtaken, and is opened again
            return
        self._count_strays(job, area.home)
        if not self._roster.note(job.name, area.home, area.due, area.outbox.nbytes):
            self._forget([job.name])
        else:
            self._metrics.observe(job.name, area.stored.area.firing, job.was_due, area.due)
            if len(self._cache) >= self._settings.cached_areas:
                # Areas come round in turn, so the least recently used is the next to be needed.
                del self._cache[random.choice(list(self._cache))]
            self._cache[job.name] = area
            if area.stored.is_behind:
                self._behind.add(job.name)

    def _count_strays(self, job: Job, home: int) -> None:
        strays = sum((message.origin.partition or 0) != home for message, _ in job.deliveries)
        self._metrics.strays.inc(strays)
        if strays and not self._has_met_strays:
            self._has_met_strays = True
            log.warning(
                "area %r has input in more than one partition, which is slower across workers: "
                "key each message by its area, and give all producers the same partitioner",
                job.name,
            )

    async def _isolate(self, job: Job) -> None:
        """Hand what an area fails on to its stand-in, and refuse only what that fails on too."""
        assert job.failure is not None
        name, partition, area, parts = job.name, job.partition, job.area, job.parts()
        if area and not area.stands_in and len(parts) <= 1:
            self._recovery.report(name, "the naive forecast stands in", job.failure)
            parts = [Job(name, partition, job.deliveries, job.now, failed=True)]
        elif not area or len(parts) <= 1:
            self._recovery.report(name, "not even its stand-in can take the step", job.failure)
            await self._refuse(job.refuse(f"the step failed with {job.failure!r}"))
            self._roster.note(name, area.home if area else partition, None)
            parts = [Job(name, partition)] if job.deliveries else []  # to find its next gate
        for part in parts:
            todo = [part]
            while todo:
                todo = await self._attempt(todo)

    async def _in_engine(self, work: Callable[..., Result], *arguments: object) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._engine, work, *arguments)

    async def _patiently(self, call: Callable[..., Awaitable[Result]], argument: object) -> Result:
        return await self._health.retry("store", StoreUnavailable, lambda: call(argument))

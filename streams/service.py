"""The running service: a transport, a processor and a store, and the loop that joins them."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Self

import msgspec

from ..engine import Area, Config, Event
from ..state import Store, StoreUnavailable, open_store
from ..state.sole_use import sole_use
from .desk.archiver import Archiver
from .desk.dispatcher import Dispatcher
from .formats.messages import Message, Published, ServiceUnavailable, Unsent, wall_clock
from .formats.wire import UNPUBLISHED, InputTopic, encode_events, topic_of_all
from .monitoring.health import Health
from .monitoring.metrics import Metrics
from .queries.explainer import Question, document
from .queries.latest import LatestOutputs
from .queries.saved_areas import Answer, SavedAreas
from .settings import ServiceSettings
from .transport.embedded import EmbeddedTransport
from .transport.kafka import KafkaTransport
from .transport.protocol import Transport
from .worker.partition_markers import MARKERS
from .worker.processor import Processor
from .worker.records import AreaRecords
from .worker.state_guard import StateGuard

if TYPE_CHECKING:
    from .polling.poller import Poller

IDLE_SECONDS = 0.25  # between looks at the clock when no message comes
PING_SECONDS = 2.0
MOST_QUESTIONS = 8  # about saved areas, in hand at once
STOP_SECONDS = 8.0  # for the batch in hand; abandoning it is safe, but may repeat output
# What to do about lost state, with topics to rebuild it from and without.
REBUILD = (
    "nothing is processed until Redis's own backup is restored or `gridahead state rebuild` has "
    "run; an export can be imported first, but `state rebuild` must follow it"
)
RESTORE = "restore a backup, or restart the service to begin again without it"

log = logging.getLogger(__name__)


class Service:
    """Runs inside `async with`: as a Kafka worker if `settings` name a broker, or else embedded.

    `web.listening` gives it its HTTP routes.
    """

    def __init__(self, config: Config, settings: ServiceSettings) -> None:
        self.config = config
        self.settings = settings
        self.metrics = Metrics(config, settings.metric_areas, settings.grace)
        self.health = Health()
        self.metrics.ready.set_function(lambda: not self.health.waiting_for)
        self.metrics.last_progress.set_function(lambda: self.health.progressed_at)
        # A worker that takes over partitions may come to own more than `max_areas`.
        self.latest = LatestOutputs(most_areas=settings.max_areas + len(config.areas))
        self.archiver: Archiver | None = None  # once it runs, if it keeps an archive
        self.poller: Poller | None = None  # likewise, if it is embedded and an area has sources
        self._subscribers: list[Callable[[Published], None]] = [self.metrics.record]
        self._transport: Transport | None = None
        self._saved: SavedAreas | None = None
        self._store: Store | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._stopping = False
        self._exit = AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            await self._start(stack)
            self._exit = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._exit.aclose()

    @property
    def store(self) -> Store:
        """The areas' saved state, which others may only read."""
        if self._store is None or self._stopping:
            raise ServiceUnavailable("the service is not running")
        return self._store

    @property
    def board(self) -> LatestOutputs:
        """Another name for `latest`."""
        return self.latest

    def subscribe(self, subscriber: Callable[[Published], None]) -> None:
        """Have `subscriber` called, on the event loop, with all that is saved and sent."""
        self._subscribers.append(subscriber)

    async def submit(self, topic: InputTopic, value: bytes) -> Message:
        """Give an embedded service one JSON message. Returns, with any refusals, once it is saved.

        Messages are applied in the order of the calls, and those made together are saved together.
        """
        if not isinstance(self._transport, EmbeddedTransport):
            raise ServiceUnavailable("only a running embedded service takes messages directly")
        # No bytes at all would be skipped as a tombstone, which only Kafka has. A blank is refused.
        return await self._transport.submit(topic, value or b" ")

    async def submit_events(self, area: str, events: Sequence[Event]) -> Message:
        """As `submit`, for one or more events of one topic."""
        return await self.submit(topic_of_all(events), encode_events(area, events))

    async def ask(self, area: str, question: Question) -> bytes:
        """An explanation or scenarios from the saved state of `area`, in JSON."""
        return await self.view(area, lambda it: msgspec.json.encode(document(question(it))))

    async def view(self, area: str, view: Callable[[Area], Answer]) -> Answer:
        """What `view` makes of a copy of `area` as it is saved. It is called on another thread."""
        store = self.store
        assert self._saved is not None
        return await self._saved.read(store, area, view)

    async def wait(self) -> None:
        """Wait for as long as the service runs, and raise the error that ends it, if any."""
        done, _ = await asyncio.wait(self._tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            if not task.cancelled():
                task.result()
        if not self._stopping:
            raise ServiceUnavailable("a part of the service has ended without a cause")

    async def _start(self, stack: AsyncExitStack) -> None:
        settings = self.settings

        def opened(prefix: str) -> Store:
            store = open_store(
                settings.redis or settings.database, prefix=prefix, primary_only=True
            )
            stack.push_async_callback(store.close)
            return store

        store, clock_starts = opened(settings.prefix), 0
        if settings.broker:
            transport = KafkaTransport(settings, self.metrics, self.health)
        else:
            if not settings.redis and settings.database != ":memory:":
                stack.enter_context(sole_use(settings.database, settings.prefix))
            await store.ping()
            # With no topics to hold the output, this is its only home.
            self.latest = LatestOutputs(opened(f"{settings.prefix}+board"))
            await self.latest.load()
            transport = EmbeddedTransport(settings.prefix, self.metrics)
            # Senders could not reach us while we were down: give them time to catch up.
            clock_starts = wall_clock() + round(1000 * settings.grace)

        def beside(ending: str) -> Store:
            return opened(settings.prefix + ending) if ending else store

        dispatcher = Dispatcher(self.config, settings, beside, self.metrics, self.health, stack)
        self.archiver = dispatcher.archiver

        def forget(areas: list[str]) -> None:
            self.metrics.forget(areas)
            self.latest.forget(areas)
            dispatcher.forget(areas)

        records = AreaRecords(beside)
        remedy = REBUILD if settings.broker else RESTORE
        markers = beside(MARKERS)
        guard = StateGuard(markers, transport.begun, remedy, self.metrics, self.health)
        processor = Processor(
            self.config,
            settings,
            records,
            guard,
            partial(self._publish, transport, dispatcher),
            metrics=self.metrics,
            health=self.health,
            forget=forget,
            clock_starts=clock_starts,
        )
        stack.callback(processor.close)
        self._store, self._saved = store, SavedAreas(self.config, MOST_QUESTIONS)
        stack.callback(self._saved.close)
        if not settings.broker and any(area.sources for area in self.config.areas.values()):
            from .polling.poller import Poller  # it needs pandas, which is slow to import

            self.poller = Poller(self.config, settings, store, self._take, self.metrics.sources)
        stack.push_async_callback(transport.stop)
        await transport.start()
        self._transport = transport
        work = (
            self._work(transport, processor, dispatcher),
            dispatcher.run(),
            transport.watch(),
            self._watch_store(store, guard),
            *([self.poller.run()] if self.poller else []),
        )
        self._tasks = [asyncio.create_task(part) for part in work]
        stack.push_async_callback(self._stop_tasks, transport, dispatcher)

    async def _take(self, topic: InputTopic, area: str, value: bytes) -> None:
        """What a source has given. Any refusal is also a dead letter."""
        if refusals := (await self.submit(topic, value)).refusals:
            log.warning("area %r refused what its source gave: %s", area, refusals[0].reason)

    async def _publish(
        self, transport: Transport, dispatcher: Dispatcher, published: Published
    ) -> Unsent:
        public = [message for message in published.messages if message.topic != UNPUBLISHED]
        unsent = await transport.send(public)
        failed = set(unsent.messages)
        sent = [message for message in public if message not in failed]
        await self.health.retry("store", StoreUnavailable, lambda: self.latest.post(sent))
        for subscriber in self._subscribers:
            subscriber(Published(sent, published.outputs, published.traded))
        await dispatcher.post([m for m in published.messages if m not in failed], published.traded)
        return unsent

    async def _stop_tasks(self, transport: Transport, dispatcher: Dispatcher) -> None:
        self._stopping = True
        self.health.waiting_for["service"] = "it is stopping"
        transport.arrived.set()
        await asyncio.wait(self._tasks[:1], timeout=STOP_SECONDS)
        await dispatcher.finish()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _work(
        self, transport: Transport, processor: Processor, dispatcher: Dispatcher
    ) -> None:
        assignments = 0
        try:
            while not self._stopping:
                self.health.progress()
                if assignments != transport.assignments:
                    assignments = transport.assignments
                    dispatcher.assign(transport.partitions)
                    await processor.assign(transport.partitions)
                    continue
                transport.arrived.clear()
                messages, settled = transport.take(processor.held)
                if await processor.process(messages, settled):
                    transport.acknowledge(messages)
                    for topic, count in Counter(m.origin.topic for m in messages).items():
                        self.metrics.received.labels(topic).inc(count)
                    continue
                with suppress(TimeoutError):
                    async with asyncio.timeout(IDLE_SECONDS):
                        await transport.arrived.wait()
        except Exception as error:
            self.health.stuck = f"the service failed with {error!r}"
            if isinstance(transport, EmbeddedTransport):
                await transport.stop()  # or those who have submitted would wait for ever
            raise

    async def _watch_store(self, store: Store, guard: StateGuard) -> None:
        """Keep /readyz true to the store while there is nothing to write."""
        while True:
            await self.health.retry("store", StoreUnavailable, store.ping)
            await guard.check()
            await asyncio.sleep(PING_SECONDS)

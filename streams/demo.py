"""The whole pipeline on simulated areas: the embedded service, fed from within the process."""

import asyncio
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count, islice

import msgspec
from numba.core import event as numba_event
from rich.console import Console

from ..engine import Area, Config, Event, InvalidEvent, Output
from .demo_view import DemoView
from .publish import publish
from .service import Service
from .settings import ServiceSettings
from .simulation import DAY, HOUR, PLACES, Simulation
from .web import listening
from .wire import InputTopic

REHEARSAL_HOURS = 4 * 24  # enough to reach the kernels that a first day does not


class Demo:
    """Learns from `warm_days` of history, which ends at `start` or else at the present hour."""

    def __init__(
        self, console: Console, model: str, warm_days: int, seed: int, start: int | None = None
    ) -> None:
        self._start = int(time.time() if start is None else start) // HOUR * HOUR
        self._warm_days = warm_days
        self._simulations = {place.name: Simulation(place, seed) for place in PLACES}
        areas = {place.name: msgspec.to_builtins(place.settings()) for place in PLACES}
        self._config = Config({"areas": {n: own | {"model": model} for n, own in areas.items()}})
        self._view = DemoView(console, self._config.areas)

    def run(self, hours: int | None, pace: float, port: int) -> None:
        """Play `hours`, or without end, at `pace` seconds each. Ctrl-C ends it early."""
        self._view.introduce()
        try:
            with self._announcing_compilation():
                self._rehearse()
                asyncio.run(self._serve(hours, pace, port))
        except KeyboardInterrupt:
            pass
        self._view.conclude()

    @contextmanager
    def _announcing_compilation(self) -> Iterator[None]:
        view = self._view

        class Listener(numba_event.Listener):
            def on_start(self, event: object) -> None:
                view.compiling()

            def on_end(self, event: object) -> None:
                pass

        with numba_event.install_listener("numba:compile", Listener()):
            yield

    @contextmanager
    def _ending_at_once(self) -> Iterator[None]:
        """Let Ctrl-C end the process outright. LLVM's callbacks swallow a KeyboardInterrupt."""

        def end(*_: object) -> None:
            self._view.restore_cursor()
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.raise_signal(signal.SIGINT)

        before = signal.signal(signal.SIGINT, end)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)

    def _rehearse(self) -> None:
        """Load the kernels before the service starts: stopping it would wait for the compiler."""
        name = max(PLACES, key=lambda place: place.pv).name  # it has every target
        simulation = self._simulations[name]
        with self._ending_at_once(), self._view.working("Loading the kernels"):
            area = Area(name, self._config.for_area(name))
            for event in _take(simulation.hours(self._start), REHEARSAL_HOURS):
                area.handle(event)

    async def _serve(self, hours: int | None, pace: float, port: int) -> None:
        settings = ServiceSettings(database=":memory:", clock="event", port=port)
        first = self._start - self._warm_days * DAY
        feeds = {name: simulation.hours(first) for name, simulation in self._simulations.items()}

        async def send(topic: InputTopic, area: str, value: bytes) -> None:
            if refusals := (await service.submit(topic, value)).refusals:
                raise InvalidEvent(f"area {area!r} refused an event: {refusals[0].reason}")

        async def play(hours: int) -> None:
            await publish([(name, _take(feed, hours)) for name, feed in feeds.items()], send)

        async with Service(self._config, settings) as service, listening(service) as url:
            self._view.serving(url)
            with self._view.working("Learning from simulated history", self._warm_days) as advance:
                for done in range(0, self._warm_days, 7):
                    days = min(7, self._warm_days - done)
                    await play(24 * days)
                    advance(days)
            self._view.warmed(self._warm_days)
            outputs: list[Output] = []
            service.subscribe(lambda published: outputs.extend(published.outputs))
            for _ in islice(count(), hours):
                await asyncio.gather(play(1), asyncio.sleep(pace))
                self._view.hour(outputs)
                outputs.clear()


def _take(feed: Iterator[list[Event]], hours: int) -> Iterator[Event]:
    return chain.from_iterable(islice(feed, hours))

"""The whole pipeline on simulated areas: the embedded service, fed from within the process."""

import asyncio
import threading
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count, islice

import msgspec
from rich.console import Console

from ...engine import Config, Forecast, InvalidEvent, Output
from ...engine.compilation import compile_on_all_cores
from ..client.publish import publish
from ..formats.messages import Published
from ..formats.wire import InputTopic
from ..service import Service
from ..settings import ServiceSettings
from ..web.live_page import Stage
from ..web.routes import listening
from .areas import SETTINGS, TOTAL, feeds, next_hours
from .simulation import DAY, HOUR
from .view import DemoView

TOTAL_SECONDS = 10.0  # for which the play waits for the total to follow its members


class Demo:
    """Learns from `warm_days` of history, which ends at `start` or else at the present hour."""

    def __init__(
        self, console: Console, model: str, warm_days: int, seed: int, start: int | None = None
    ) -> None:
        self._start = int(time.time() if start is None else start) // HOUR * HOUR
        self._model, self._warm_days, self._seed = model, warm_days, seed
        self._stage = Stage(simulated=True, doing="Loading the kernels")
        areas = {name: msgspec.to_builtins(settings) for name, settings in SETTINGS.items()}
        self._config = Config({"areas": {n: own | {"model": model} for n, own in areas.items()}})
        self._view = DemoView(console, self._config.areas)

    def run(self, hours: int | None, pace: float, port: int) -> None:
        """Play `hours`, or without end, at `pace` seconds each. Ctrl-C ends it early."""
        self._view.introduce()
        with suppress(KeyboardInterrupt):
            asyncio.run(self._serve(hours, pace, port))
        self._view.conclude()

    async def _prepare_kernels(self) -> None:
        """On a thread, so that the page can say how far it is."""
        stage, abandoned = self._stage, threading.Event()

        def compiled(count: int) -> None:
            if abandoned.is_set():
                raise CancelledError
            stage.doing = f"Compiling the kernels, on this first run only: {count} done"
            self._view.compiling()

        try:
            with self._view.working("Preparing the kernels"):
                await asyncio.to_thread(compile_on_all_cores, [self._model], compiled)
        finally:
            abandoned.set()

    async def _serve(self, hours: int | None, pace: float, port: int) -> None:
        settings = ServiceSettings(database=":memory:", clock="event", port=port)
        played = self._start - self._warm_days * DAY
        areas, is_summed = feeds(played, self._seed), asyncio.Event()

        def note(published: Published) -> None:
            for one in published.outputs:
                if isinstance(one, Forecast) and one.area == TOTAL and one.issued_at >= played:
                    is_summed.set()

        async def send(topic: InputTopic, area: str, value: bytes) -> None:
            if refusals := (await service.submit(topic, value)).refusals:
                raise InvalidEvent(f"area {area!r} refused an event: {refusals[0].reason}")

        async def play(hours: int) -> None:
            nonlocal played
            played += hours * HOUR
            is_summed.clear()
            await publish(next_hours(areas, hours), send)
            with suppress(TimeoutError):
                await asyncio.wait_for(is_summed.wait(), TOTAL_SECONDS)

        stage, service = self._stage, Service(self._config, settings)
        async with service, listening(service, stage=stage) as url:
            service.subscribe(note)
            self._view.serving(url)
            await self._prepare_kernels()
            stage.doing = f"Learning from {self._warm_days} days of simulated history"
            with self._view.working(stage.doing, self._warm_days) as advance:
                for done in range(0, self._warm_days, 7):
                    stage.share = done / self._warm_days
                    days = min(7, self._warm_days - done)
                    await play(24 * days)
                    advance(days)
            stage.doing = stage.share = None
            self._view.warmed(self._warm_days)
            outputs: list[Output] = []
            service.subscribe(lambda published: outputs.extend(published.outputs))
            for _ in islice(count(), hours):
                await asyncio.gather(play(1), asyncio.sleep(pace))
                self._view.hour(outputs)
                outputs.clear()

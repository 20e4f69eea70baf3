"""Runs calls that may block for long, in turn and off the event loop."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")


class Background:
    """Unlike an executor's, its thread does not keep the process alive while a server is silent."""

    def __init__(self, name: str) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def run(self, call: Callable[[], Result]) -> asyncio.Future[Result]:
        self._calls.put((future := Future(), call))
        return asyncio.wrap_future(future)

    def close(self, last: Callable[[], None] = lambda: None) -> None:
        """End the thread, once it has made the calls in hand and then `last`."""
        self._calls.put((Future(), last))
        self._calls.put(None)

    def _work(self) -> None:
        while item := self._calls.get():
            future, call = item
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except Exception as error:
                    future.set_exception(error)

"""Looks at areas through their saved state.

The store is read rather than a worker's memory, so any worker can answer for any area, and never
with a step that is half done or not yet saved.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ...engine import Area, Config
from ...state import Store, StoredArea, StoreUnavailable
from ..formats.messages import NoSuchArea, ServiceUnavailable

Answer = TypeVar("Answer")


class SavedAreas:
    """Works on one thread of its own, so that neither the event loop nor a step queues for it."""

    def __init__(self, config: Config, most_in_hand: int) -> None:
        self._config, self._most_in_hand = config, most_in_hand
        self._thread = ThreadPoolExecutor(1, "saved-areas")
        self._in_hand = 0

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def read(self, store: Store, name: str, view: Callable[[Area], Answer]) -> Answer:
        """`view` of the area `name`, as `store` has it."""
        if self._in_hand >= self._most_in_hand:
            raise ServiceUnavailable(f"{self._most_in_hand} areas are being read already")
        self._in_hand += 1
        try:
            if not (record := await store.read(name)):
                raise NoSuchArea(f"there is no state for area {name!r}")
            settings = self._config.for_area(name)
            return await asyncio.get_running_loop().run_in_executor(
                self._thread, lambda: view(StoredArea(name, settings, record).area)
            )
        except StoreUnavailable:
            raise ServiceUnavailable("the store cannot be reached") from None
        finally:
            self._in_hand -= 1

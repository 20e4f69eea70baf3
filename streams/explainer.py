"""Answers for explanations and scenarios from an area's saved state, and their form in JSON.

The store is read rather than a worker's memory, so any worker can answer for any area, and never
with a step that is half done or not yet saved.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import msgspec

from ..engine import Area, Config, Explanation, Scenarios
from ..engine.outputs import iso
from ..state import Record, Store, StoredArea, StoreUnavailable
from .messages import ServiceUnavailable
from .upkeep import NoSuchArea

MOST_QUESTIONS = 8  # in hand at once

Question = Callable[[Area], Explanation | Scenarios]


class Explainer:
    """Works on one thread of its own, so that neither the event loop nor a step queues for it."""

    def __init__(self, config: Config, store: Store) -> None:
        self._config, self._store = config, store
        self._thread = ThreadPoolExecutor(1, "explainer")
        self._in_hand = 0

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def answer(self, name: str, question: Question) -> bytes:
        """The answer to `question` about the area `name`, in JSON."""
        if self._in_hand >= MOST_QUESTIONS:
            raise ServiceUnavailable(f"{MOST_QUESTIONS} explanations are in hand already")
        self._in_hand += 1
        try:
            if not (record := await self._store.read(name)):
                raise NoSuchArea(f"there is no state for area {name!r}")
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._thread, self._work, name, record, question)
        except StoreUnavailable:
            raise ServiceUnavailable("the store cannot be reached") from None
        finally:
            self._in_hand -= 1

    def _work(self, name: str, record: Record, question: Question) -> bytes:
        area = StoredArea(name, self._config.for_area(name), record).area
        return msgspec.json.encode(document(question(area)))


def document(answer: Explanation | Scenarios) -> dict[str, Any]:
    """`answer` in plain values, with times in ISO 8601."""
    subject, times = {"area": answer.area, "target": answer.target}, answer.times.tolist()
    if isinstance(answer, Scenarios):
        return subject | {
            "issued_at": iso(answer.issued_at),
            "seed": answer.seed,
            "times": list(map(iso, times)),
            "forecast": answer.forecast.tolist(),
            "paths": answer.paths.tolist(),
        }
    columns = {"time": map(iso, times), "basis": answer.basis, "total": answer.total.tolist()}
    columns |= {name: values.tolist() for name, values in answer.components.items()}
    points = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return subject | {
        "model": answer.model,
        "as_of": iso(answer.as_of),
        "points": points,
        "responses": msgspec.to_builtins(answer.responses),
        "weights": answer.weights,
    }

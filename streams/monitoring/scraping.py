"""Lets a scrape give way to forecasts. It has a thread of its own, but shares the interpreter."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import Metric

MOST_WAIT = 6.0  # seconds for which one scrape gives way. Prometheus gives up after 10

Item = TypeVar("Item")
Paced = Callable[[Iterable[Any]], Iterable[Any]]  # as `Scraping.giving_way`


class Scraping:
    """One scrape at a time."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._registry = registry
        self._is_free = threading.Event()
        self._is_free.set()
        self._patience = 0.0  # what the scrape in hand has left of MOST_WAIT

    @contextmanager
    def right_of_way(self) -> Iterator[None]:
        self._is_free.clear()
        try:
            yield
        finally:
            self._is_free.set()

    def text(self) -> bytes:
        self._patience = MOST_WAIT
        try:
            return generate_latest(self)  # pyright: ignore[reportArgumentType]
        finally:
            self._patience = 0.0

    def collect(self) -> Iterator[Metric]:
        for family in self._registry.collect():
            samples: Any = self.giving_way(family.samples)
            family.samples = samples
            yield family

    def giving_way(self, items: Iterable[Item]) -> Iterator[Item]:
        """`items`, each after any work that has the right of way."""
        for item in items:
            if self._patience > 0 and not self._is_free.is_set():
                began = time.monotonic()
                self._is_free.wait(self._patience)
                self._patience -= time.monotonic() - began
            yield item

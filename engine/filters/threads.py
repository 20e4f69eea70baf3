"""Keeps numpy's linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy  # noqa: F401 (the controller sees only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

_THREADS = ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """BLAS's threads wait for each other on busy cores, and their number changes the rounding."""
    with _THREADS.limit(limits=1):
        yield

"""Keeps a second service off a SQLite file. The lock ends with its process, however that ends."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from .errors import StoreUnavailable


@contextmanager
def sole_use(database: str, prefix: str) -> Iterator[None]:
    """Raises StoreUnavailable if a service with the same `prefix` is using `database`."""
    path = Path(f"{os.path.realpath(database)}-{prefix}.lock")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        held = FileLock(path, thread_local=False).acquire(blocking=False)
    except Timeout:
        raise StoreUnavailable(
            f"another `gridahead serve` is using {database}; stop it, or give this one its own "
            "--database"
        ) from None
    except OSError as error:
        raise StoreUnavailable(f"the state file {database}: {error.strerror}") from None
    with held:
        yield

"""Replies about periods that are over, kept on disk so that an interrupted backfill goes on."""

import hashlib
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import lz4.frame
from platformdirs import user_cache_path

KEPT_DAYS = 30  # since publishers go on revising their history


class Cache:
    """In the folder that GRIDAHEAD_CACHE names, or the user's own. Its faults are ignored."""

    def __init__(self) -> None:
        self._folder = Path(os.environ.get("GRIDAHEAD_CACHE") or user_cache_path("gridahead"))
        self._is_swept = False

    def get(self, address: str) -> bytes | None:
        """`address` is the request's URL, without any key."""
        with suppress(OSError, RuntimeError):  # the second is lz4's, for a damaged file
            if not _has_expired(path := self._path(address)):
                return lz4.frame.decompress(path.read_bytes())
        return None

    def put(self, address: str, content: bytes) -> None:
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            self._sweep()
            handle, draft = tempfile.mkstemp(".reply", dir=self._folder)
            with os.fdopen(handle, "wb") as file:
                file.write(lz4.frame.compress(content, content_checksum=True))
            os.replace(draft, self._path(address))

    def _sweep(self) -> None:
        for path in () if self._is_swept else self._folder.glob("*.reply"):
            if _has_expired(path):
                path.unlink(missing_ok=True)
        self._is_swept = True

    def _path(self, address: str) -> Path:
        return self._folder / f"{hashlib.sha256(address.encode()).hexdigest()[:32]}.reply"


def _has_expired(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > 86_400 * KEPT_DAYS

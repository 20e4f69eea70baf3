"""State in one SQLite file. A thread of its own does the work, so the event loop never waits."""

import asyncio
import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from .errors import StoreUnavailable
from .store import Record, Write

T = TypeVar("T")

BUSY_SECONDS = 10  # how long to wait for another process's transaction

SET_UP = """
PRAGMA page_size = 16384;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;  -- input is acknowledged after a commit, so that must be on disk
PRAGMA foreign_keys = ON;
CREATE TABLE IF NOT EXISTS areas (
    id INTEGER PRIMARY KEY,
    prefix TEXT NOT NULL,
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    area_group INTEGER NOT NULL,
    UNIQUE (prefix, name)
);
CREATE TABLE IF NOT EXISTS chunks (
    area INTEGER NOT NULL REFERENCES areas ON DELETE CASCADE,
    name TEXT NOT NULL,
    data BLOB NOT NULL,
    UNIQUE (area, name)
);
"""
PUT_CHUNK = """
INSERT INTO chunks VALUES (?, ?, ?) ON CONFLICT (area, name) DO UPDATE SET data = excluded.data
"""


class SqliteStore:
    """A `Store` in one SQLite file."""

    def __init__(self, path: str, prefix: str) -> None:
        self._path = path
        self._prefix = prefix
        self._connection: sqlite3.Connection | None = None
        self._thread: ThreadPoolExecutor | None = None

    async def read(self, area: str) -> Record | None:
        def read(db: sqlite3.Connection) -> Record | None:
            number, version, group = self._find(db, area)
            rows = db.execute("SELECT name, data FROM chunks WHERE area = ?", (number,))
            return Record(version, dict(rows), group) if version else None

        return await self._transact("DEFERRED", read)

    async def peek(self, areas: Sequence[str], chunk: str) -> list[bytes | None]:
        def peek(db: sqlite3.Connection, area: str) -> bytes | None:
            query = "SELECT data FROM chunks WHERE area = ? AND name = ?"
            found = db.execute(query, (self._find(db, area)[0], chunk)).fetchone()
            return found and found[0]

        return await self._transact("DEFERRED", lambda db: [peek(db, area) for area in areas])

    async def commit(self, writes: Sequence[Write]) -> list[bool]:
        return await self._transact("IMMEDIATE", lambda db: [self._write(db, w) for w in writes])

    async def areas(self, group: int | None = None) -> list[str]:
        query = "SELECT name FROM areas WHERE prefix = ? AND area_group = coalesce(?, area_group)"
        values = (self._prefix, group)
        rows = await self._transact("DEFERRED", lambda db: db.execute(query, values).fetchall())
        return sorted(name for (name,) in rows)

    async def delete(self, area: str) -> None:
        query = "DELETE FROM areas WHERE prefix = ? AND name = ?"
        await self._transact(
            "IMMEDIATE", lambda db: db.execute(query, (self._prefix, area)).close()
        )

    async def ping(self) -> None:
        await self._transact("DEFERRED", lambda db: self._find(db, ""))

    async def close(self) -> None:
        if thread := self._thread:
            await asyncio.wrap_future(thread.submit(self._disconnect))
            self._thread = None
            thread.shutdown(wait=False)

    async def _transact(self, mode: str, work: Callable[[sqlite3.Connection], T]) -> T:
        def transact() -> T:
            with self._connect() as db:
                db.execute(f"BEGIN {mode}")
                return work(db)

        self._thread = self._thread or ThreadPoolExecutor(1, "sqlite")
        try:
            return await asyncio.wrap_future(self._thread.submit(transact))
        except (sqlite3.Error, OSError) as error:
            raise StoreUnavailable(f"the state file {self._path}: {error}") from error

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            Path(self._path).parent.mkdir(parents=True, exist_ok=True)
            connection = sqlite3.connect(self._path, BUSY_SECONDS, isolation_level=None)
            try:
                connection.executescript(SET_UP)
            except sqlite3.Error:
                connection.close()
                raise
            self._connection = connection
        return self._connection

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _find(self, db: sqlite3.Connection, area: str) -> tuple[int | None, int, int]:
        """The area's row number, version and group."""
        query = "SELECT id, version, area_group FROM areas WHERE prefix = ? AND name = ?"
        return db.execute(query, (self._prefix, area)).fetchone() or (None, 0, 0)

    def _write(self, db: sqlite3.Connection, write: Write) -> bool:
        number, version, _ = self._find(db, write.area)
        if version != write.expected_version:
            return False
        if number is None:
            query = "INSERT INTO areas VALUES (NULL, ?, ?, 1, ?)"
            number = db.execute(query, (self._prefix, write.area, write.group)).lastrowid
        else:
            query = "UPDATE areas SET version = version + 1, area_group = ? WHERE id = ?"
            db.execute(query, (write.group, number))
        chunks = write.chunks.items()
        gone = [(number, name) for name, chunk in chunks if chunk is None]
        kept = [(number, name, chunk) for name, chunk in chunks if chunk is not None]
        db.executemany("DELETE FROM chunks WHERE area = ? AND name = ?", gone)
        db.executemany(PUT_CHUNK, kept)
        return True

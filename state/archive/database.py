"""One connection to an archive: a SQLite file, or a PostgreSQL server."""

import os
import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...engine import GridaheadError, InvalidSettings
from ..credentials import conceal, redacted, secret
from ..errors import NewerFormat
from .tables import FORMAT, INDEXES, TABLES

CONNECT_SECONDS = 5
STATEMENT_SECONDS = 60
BUSY_SECONDS = 10  # how long SQLite waits for another connection's transaction
_OUR_FAULTS = ("DataError", "IntegrityError")
_SET_UP_LOCK = 0x67726964  # PostgreSQL's, while one of several workers makes the tables


class ArchiveUnavailable(GridaheadError):
    """The archive did not answer, or refused. What was being written may be written again."""


def is_server(address: str) -> bool:
    return address.startswith(("postgresql://", "postgres://"))


def check_address(address: str) -> None:
    # A mistyped URL must not become a file that is named after a password.
    if not is_server(address) and ("://" in address or re.match(r"postgres\w*:", address)):
        raise InvalidSettings("archive must be postgresql://USER@HOST/DATABASE, a file, or off")


class Database:
    """It connects at first use, and again after a failure. Use it from one thread at a time.

    Unless it `creates`, the archive must exist, and the right to read it is enough.
    """

    def __init__(self, address: str, creates: bool = True) -> None:
        check_address(address)
        self._address, self._creates = address, creates
        self._connection: Any = None
        self._errors: tuple[type[Exception], ...] = (sqlite3.Error, OSError)
        self._options: dict[str, Any] | None = None
        self._name = f"the archive {address}"
        if is_server(address):
            import psycopg

            self._errors, self._options = (psycopg.Error, OSError), _server_options(address)
            self._name = f"the archive at {self._options.get('host', 'the local server')}"

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(*self._errors):
                connection.close()

    @contextmanager
    def transaction(self, writes: bool = False) -> Iterator[None]:
        """All that is done within it is done whole or not at all. Raises ArchiveUnavailable."""
        try:
            self._connect()
            self.run("BEGIN IMMEDIATE" if writes and not self._options else "BEGIN")
            yield
            self.run("COMMIT")
        except BaseException as error:
            self.close()  # which rolls back
            # The two drivers name these alike. No retry would mend them.
            is_ours = any(kind.__name__ in _OUR_FAULTS for kind in type(error).__mro__)
            if is_ours or not isinstance(error, self._errors):
                raise
            cause = " ".join(redacted(str(error)).split())
            raise ArchiveUnavailable(f"{self._name}: {cause}") from None

    def run(self, query: str, *values: Any) -> list[tuple[Any, ...]]:
        """The rows, if any. A `?` in `query` stands for each of `values`."""
        cursor = self._connection.execute(self._dialect(query), values)
        return cursor.fetchall() if cursor.description else []

    def run_each(self, query: str, rows: Iterable[Sequence[Any]]) -> None:
        if rows := list(rows):
            self._connection.cursor().executemany(self._dialect(query), rows)

    def _dialect(self, query: str) -> str:
        return query.replace("?", "%s") if self._options else query

    def _connect(self) -> None:
        if self._connection:
            return
        if self._options:
            import psycopg

            self._connection = psycopg.connect(**self._options)
            self.run(f"SET statement_timeout = {1000 * STATEMENT_SECONDS}")
            exists = self.run("SELECT 1 WHERE to_regclass('about') IS NOT NULL")
        else:
            self._connection = self._open_file()
            exists = self.run("SELECT 1 FROM sqlite_master WHERE name = 'about'")
        if not (exists or self._creates):
            raise ArchiveUnavailable(f"{self._name} is empty")
        if not exists:
            self._create()
        if (found := self.run("SELECT max(format) FROM about")[0][0]) > FORMAT:
            raise NewerFormat(f"{self._name} has format {found}, and this release reads {FORMAT}")

    def _open_file(self) -> sqlite3.Connection:
        if not (self._creates or self._address == ":memory:" or os.path.exists(self._address)):
            raise ArchiveUnavailable(f"{self._name} does not exist")
        Path(self._address).parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(
            self._address, BUSY_SECONDS, isolation_level=None, check_same_thread=False
        )
        if self._creates:  # an entry leaves its spool after a commit, so that must be on disk
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        return connection

    def _create(self) -> None:
        self.run("BEGIN" if self._options else "BEGIN IMMEDIATE")
        if self._options:
            self.run(f"SELECT pg_advisory_xact_lock({_SET_UP_LOCK})")
        for name, columns in TABLES.items():
            by_key = " WITHOUT ROWID" if "PRIMARY KEY" in columns and not self._options else ""
            self.run(f"CREATE TABLE IF NOT EXISTS {name} ({columns}){by_key}")
        for name, columns in INDEXES.items():
            self.run(f"CREATE INDEX IF NOT EXISTS {name} ON {columns}")
        self.run(f"INSERT INTO about SELECT {FORMAT} WHERE NOT EXISTS (SELECT 1 FROM about)")
        self.run("COMMIT")


def _server_options(url: str) -> dict[str, Any]:
    """What the URL says comes first."""
    import psycopg
    from psycopg.conninfo import conninfo_to_dict

    try:
        given = conninfo_to_dict(url)
    except psycopg.Error:  # its message would quote the URL
        raise InvalidSettings(
            "the archive's URL must read postgresql://USER[:PASSWORD]@HOST[:PORT]/DATABASE, with "
            "the password percent-encoded"
        ) from None
    conceal(str(given.get("password") or ""))
    ours = {
        "password": secret("GRIDAHEAD_ARCHIVE_PASSWORD"),
        "connect_timeout": CONNECT_SECONDS,
        "keepalives_idle": STATEMENT_SECONDS // 2,
        "tcp_user_timeout": 1000 * STATEMENT_SECONDS,
        "client_encoding": "UTF8",
        "application_name": "gridahead",
    }
    return ours | given | {"autocommit": True}

"""Holds back a write's acknowledgement until the primary's replicas have it.

Any replica may be promoted, so all are waited for. One that has just gone may be dead, or may have
been promoted while the old primary has yet to hear of it. Only time tells the two apart.
"""

import logging
import re
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

from redis.asyncio import Connection
from redis.exceptions import ReadOnlyError, RedisError, ResponseError

INFO = ("INFO", "replication")
WAIT_SECONDS = 2.0  # in one call; a replica that has just synced may take a second to answer
SILENT_SECONDS = 10  # after which a replica is not waited for: a live one reports every second
PATIENCE_SECONDS = 30.0  # with a missing replica; Sentinel demotes an old primary in 10 to 20

log = logging.getLogger(__name__)


class Replication(NamedTuple):
    """What a server's INFO says."""

    is_replica: bool
    history: bytes  # the replication ID, which a promotion changes
    live_replicas: int

    @classmethod
    def parse(cls, info: bytes) -> Self:
        history = re.search(rb"^master_replid:(\w+)", info, re.MULTILINE)
        lags = re.findall(rb"^slave\d+:.*state=online.*lag=(\d+)", info, re.MULTILINE)
        live = sum(int(lag) < SILENT_SECONDS for lag in lags)
        return cls(b"role:slave" in info, history[1] if history else b"", live)


@dataclass
class _Expectation:
    replicas: int = 0
    unmet_since: float | None = None
    given_up: bool = False


# By history. The stores of a process share it, since most of them write too seldom to keep it true.
_expectations = defaultdict[bytes, _Expectation](_Expectation)


async def await_replicas(connection: Connection, info: bytes | ResponseError, name: str) -> None:
    """Return once what `connection` has written is replicated, or else raise a RedisError.

    `info` is the reply to an INFO that followed the writes. `name` is for the log.
    """
    if isinstance(info, ResponseError):
        return _warn_of_refusal(name, "INFO")
    state = Replication.parse(info)
    if state.is_replica:
        raise ReadOnlyError("it is a replica, whose own writes do not last")
    confirmed = await _wait(connection, state) if state.live_replicas else 0
    if confirmed is None:
        return _warn_of_refusal(name, "WAIT")
    expected = _expectations[state.history]
    wanted = max(expected.replicas, state.live_replicas)
    if confirmed >= wanted:
        _expectations[state.history] = _Expectation(confirmed)
        return
    shortfall = f"{confirmed} of {wanted} replicas confirmed a write"
    expected.unmet_since = expected.unmet_since or time.monotonic()
    if time.monotonic() - expected.unmet_since < PATIENCE_SECONDS:
        raise RedisError(f"{shortfall}; the rest are awaited for up to {PATIENCE_SECONDS:.0f} s")
    if not expected.given_up:
        log.warning("%s: %s; going on without the rest", name, shortfall)
    expected.replicas, expected.given_up = confirmed, True


async def _wait(connection: Connection, state: Replication) -> int | None:
    """How many replicas have the writes, or None if the server does not offer WAIT."""
    try:
        await connection.send_command("WAIT", state.live_replicas, round(1000 * WAIT_SECONDS))
        return await connection.read_response()  # type: ignore
    except ResponseError:
        # A demotion fails WAIT too, and each managed service words its refusal differently.
        await connection.send_command(*INFO)
        now = Replication.parse(await connection.read_response())  # type: ignore
        if now.is_replica or now.history != state.history:
            raise
        return None


@cache  # once is enough
def _warn_of_refusal(name: str, command: str) -> None:
    log.warning("%s refuses %s, so a failover may lose the latest writes", name, command)

"""Whether a worker is making progress, and what it is waiting for."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

STALLED = 300.0  # seconds without progress; compiling the kernels on a slow machine takes fewer
FIRST_PAUSE, LONGEST_PAUSE = 0.1, 5.0  # seconds between tries

log = logging.getLogger(__name__)
Result = TypeVar("Result")


class Health:
    """What /healthz and /readyz report, and the retrying of calls to a server that is away."""

    def __init__(self) -> None:
        self.waiting_for: dict[str, str] = {}  # what keeps the worker from being ready, and why
        self.stuck: str | None = None  # a failure that has ended the work
        self._progressed = time.monotonic()

    @property
    def progressed_at(self) -> float:
        """In seconds since the epoch."""
        return time.time() - (time.monotonic() - self._progressed)

    @property
    def stall(self) -> str | None:
        """Why the worker should be restarted, if it should."""
        idle = time.monotonic() - self._progressed
        return f"no progress for {idle:.0f} seconds" if idle > STALLED else self.stuck

    def progress(self) -> None:
        self._progressed = time.monotonic()

    def wait_for(self, part: str, cause: str | None) -> None:
        """Note why `part` keeps the worker from being ready, or with None that it does not."""
        if cause is None:
            if self.waiting_for.pop(part, None):
                log.info("no longer waiting for the %s", part)
            return
        if part not in self.waiting_for:
            log.warning("waiting for the %s: %s", part, cause)
        self.waiting_for[part] = cause

    async def retry(
        self,
        part: str,
        errors: type[Exception] | tuple[type[Exception], ...],
        call: Callable[[], Awaitable[Result]],
    ) -> Result:
        """Repeat `call` until `part` answers. That is no stall: a restart would not help."""
        pause, failed = FIRST_PAUSE, False
        while True:
            try:
                result = await call()
            except errors as error:
                self.wait_for(part, str(error) or type(error).__name__)
                failed = True
                self.progress()
                await asyncio.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
            else:
                # A store that is full still answers pings, which must not end a write's wait.
                if failed:
                    self.wait_for(part, None)
                return result

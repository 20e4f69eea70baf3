"""Keeps the requests to one service within its limits, and within any pause that it asks for."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence

from .errors import SourceUnavailable

LONGEST_WAIT = 90.0  # seconds; a longer pause is an outage, which the caller is told of

Limit = tuple[float, float]  # so many requests, or so much weight, in so many seconds


class Pacer:
    """It knows only of this process's requests."""

    def __init__(self, service: str, limits: Sequence[Limit]) -> None:
        self._service, self._limits = service, limits
        self._spent: deque[tuple[float, float]] = deque()  # when, on the monotonic clock, and what
        self._resumes_at = 0.0

    def pause(self, seconds: float) -> None:
        self._resumes_at = max(self._resumes_at, time.monotonic() + seconds)

    async def admit(self, weight: float) -> None:
        """Wait until a request of this `weight` may go. Raises SourceUnavailable if for long."""
        while (wait := self._wait(weight)) > 0:
            if wait > LONGEST_WAIT:
                raise SourceUnavailable(
                    f"{self._service} takes no more requests for {wait / 60:.0f} minutes"
                )
            await asyncio.sleep(wait)
        self._spent.append((time.monotonic(), weight))

    def _wait(self, weight: float) -> float:
        now, longest = time.monotonic(), max(seconds for _, seconds in self._limits)
        while self._spent and self._spent[0][0] <= now - longest:
            self._spent.popleft()
        free_at = self._resumes_at
        for most, seconds in self._limits:
            total = weight
            for when, spent in reversed(self._spent):
                if (total := total + spent) > most:
                    free_at = max(free_at, when + seconds)
                    break
        return free_at - now

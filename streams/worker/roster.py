"""The areas whose gates a worker keeps, by partition, and what each is waiting for."""

import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, takewhile
from operator import itemgetter
from typing import NamedTuple

from .records import AT_ONCE

RESEND_SECONDS = 1.0  # between tries of output that the broker has not taken
# Of one area, past which its partition takes no input: some weeks' worth.
MOST_UNSENT_BYTES = 500_000


class _Resend(NamedTuple):
    at: float  # on the monotonic clock
    home: int
    nbytes: int


class Roster:
    """An area is listed under its home partition, whether or not it is in memory."""

    def __init__(self) -> None:
        self.unopened: dict[str, int] = {}  # the partition of each area that is yet to be opened
        self._deadlines: dict[str, int] = {}  # of those, the soonest first
        self._due: dict[int, dict[str, int | None]] = {}  # by partition, for each area opened
        self._homes: dict[str, int] = {}
        self._resends: dict[str, _Resend] = {}  # also of areas that were stepped for another worker

    def __len__(self) -> int:
        return self.opened + len(self.unopened)

    def __contains__(self, name: str) -> bool:
        return name in self._homes or name in self.unopened

    @property
    def opened(self) -> int:
        return len(self._homes)

    @property
    def partitions(self) -> set[int]:
        return set(self._due)

    @property
    def has_unsent(self) -> bool:
        return bool(self._resends)

    @property
    def held(self) -> set[int]:
        """The partitions that are to take no more input until their output is out."""
        return {one.home for one in self._resends.values() if one.nbytes > MOST_UNSENT_BYTES}

    def assign(self, listed: Mapping[int, Iterable[str]]) -> list[str]:
        """Own these partitions, with the areas that the store lists. Returns the areas given up."""
        homes = {name: partition for partition, names in listed.items() for name in names}
        lost = [name for name in self._homes if name not in homes]
        for name in lost:
            self._drop(name)
        self.unopened = {name: at for name, at in homes.items() if self._homes.get(name) != at}
        for name in self.unopened:
            self._drop(name)
        self._due = {partition: self._due.get(partition, {}) for partition in listed}
        return lost

    def expect(self, deadlines: Mapping[str, int]) -> None:
        """Take the deadline that each unopened area was saved with."""
        self._deadlines = dict(sorted(deadlines.items(), key=itemgetter(1)))

    def home_of(self, name: str) -> int:
        return self._homes[name] if name in self._homes else self.unopened[name]

    def note(self, name: str, home: int, due: int | None, unsent_bytes: int = 0) -> bool:
        """How an area stands after its job. Returns whether it is this worker's."""
        self._drop(name)
        self.unopened.pop(name, None)
        self._deadlines.pop(name, None)
        if unsent_bytes:
            self._resends[name] = _Resend(time.monotonic() + RESEND_SECONDS, home, unsent_bytes)
        if home not in self._due:
            return False
        self._homes[name], self._due[home][name] = home, due
        return True

    def chores(self, settled: Mapping[int, int]) -> Iterator[tuple[str, int]]:
        """The areas, with their partitions, whose deadline has come."""
        for partition, now in settled.items():
            for name, due in self._due.get(partition, {}).items():
                if due is not None and due <= now:
                    yield name, partition
        latest = max(settled.values(), default=AT_ONCE)
        for name, due in takewhile(lambda item: item[1] <= latest, self._deadlines.items()):
            if due <= settled.get(partition := self.unopened[name], AT_ONCE):
                yield name, partition

    def resends(self) -> Iterator[tuple[str, int]]:
        """The areas, with their partitions, whose output is to be tried again."""
        moment = time.monotonic()
        return ((name, one.home) for name, one in self._resends.items() if one.at <= moment)

    def to_open(self, most: int) -> list[str]:
        """Some of the unopened areas: those that will be needed first."""
        return list(islice(self._deadlines, most))

    def _drop(self, name: str) -> None:
        self._resends.pop(name, None)
        if name in self._homes:
            del self._due[self._homes.pop(name)][name]

"""Holds members' reports until their issue is made, and knows whom it is waiting for."""

from collections import defaultdict
from collections.abc import Iterator
from hashlib import blake2b

import msgspec
import numpy as np

from ..core.errors import InvalidEvent
from ..core.events import LARGEST_POWER, Report, check_time
from ..core.memory import Memory, packed
from ..inputs.calendar import Calendar
from ..settings import AreaSettings

MOST_PENDING = 250_000  # reports, of about 300 bytes. Past this no member is waited for
_NUMBERS = 2**48

ISSUED = 0  # the step of the total's last issue; 0 before the first
REACHED, IS_ABSENT = range(2)  # of a member: the step of its latest forecasts, and if it was missed

_decode = msgspec.msgpack.Decoder(Report).decode


def number_of(member: str) -> int:
    """Stands for a member in saved state, whichever others join or leave."""
    return int.from_bytes(blake2b(member.encode(), digest_size=6).digest())


class Inbox:
    """A member that misses an issue is not waited for again until it is heard from."""

    def __init__(self, settings: AreaSettings, calendar: Calendar, memory: Memory) -> None:
        self._calendar, self._per_day = calendar, settings.per_day
        self.numbers = {member: number_of(member) for member in settings.members}
        self._clock = memory.array("clock", np.zeros(1, np.int64))
        self._pending = memory.array_map("pending")  # by step and member, in MessagePack
        self._standing = memory.array_map("standing")  # by member: REACHED and IS_ABSENT
        known = set(self.numbers.values())
        for number in [one for one in self._standing.items if one not in known]:
            self._standing.pop(number)
        self._senders: dict[int, list[int]] = defaultdict(list)  # of the pending, by step
        for step, number in (divmod(key, _NUMBERS) for key in list(self._pending.items)):
            if number in known:
                self._senders[step].append(number)
            else:
                self._pending.pop(step * _NUMBERS + number)
        self._awaited: tuple[int, set[str]] | None = None  # as last worked out, for a step

    @property
    def issued(self) -> int:
        return self._clock.item(ISSUED)

    @property
    def earliest(self) -> int | None:
        """The first step after `issued` for which a report is held."""
        issued = self.issued
        return min((step for step in self._senders if step > issued), default=None)

    @property
    def next(self) -> int | None:
        """The step to issue next, once there has been a report."""
        return self.issued + 1 if self.issued else self.earliest

    @property
    def is_begun(self) -> bool:
        """Whether any member has issued for `next`, or later."""
        step = self.next or 0
        return any(own.item(REACHED) >= step > 0 for own in self._standing.items.values())

    @property
    def is_complete(self) -> bool:
        """Whether `next` has no more to wait for."""
        is_full = len(self._pending.items) > MOST_PENDING
        return (is_full or not self.awaited) and self.is_begun

    @property
    def awaited(self) -> set[str]:
        """The members that `next` is waiting for."""
        step = self.next or 0
        if self._awaited is None or self._awaited[0] != step:
            self._awaited = step, {name for name in self.numbers if self._is_awaited(name, step)}
        return self._awaited[1]

    def add(self, report: Report) -> None:
        """A repeat changes nothing. Raises InvalidEvent if `report` cannot be used."""
        if (number := self.numbers.get(report.member)) is None:
            raise InvalidEvent(f"{report.member!r} is not among the total's members")
        step = self._checked(report)
        standing = self._standing.items.get(number)
        key = step * _NUMBERS + number
        held = self._pending.items.get(key)
        if standing is not None and step <= (reached := standing.item(REACHED)):
            # A member starts again if its first reading proves to have lain far in the future.
            is_new = report.forecasts and held is None and step > self.issued
            if not (is_new and step < reached - self._per_day):
                return
        if held is not None:
            both = _decode(held.data).readings + report.readings
            readings = tuple({(one.target, one.time): one for one in both}.values())
            report = msgspec.structs.replace(report, readings=readings)
        else:
            self._senders[step].append(number)
        self._pending.put(key, packed(report))
        if report.forecasts:
            self._standing.put(number, np.array([step, False], np.int64))
            if self._awaited:
                awaited = self._awaited[1]
                (awaited.add if step < self._awaited[0] else awaited.discard)(report.member)

    def take(self, step: int) -> Iterator[Report]:
        """Count `step` as issued, and give up the reports until then, the oldest first."""
        for name in self.numbers:
            if self._is_awaited(name, step):
                own = self._standing.items.get(number := self.numbers[name])
                reached = 0 if own is None else own.item(REACHED)
                self._standing.put(number, np.array([reached, True], np.int64))
        self._clock[ISSUED], self._awaited = step, None
        return self._taken(step)

    def take_readings(self) -> Iterator[Report]:
        """Give up all that is held, once no member `is_begun`."""
        return self._taken(max(self._senders, default=0))

    def _taken(self, last: int) -> Iterator[Report]:
        for step in sorted(one for one in self._senders if one <= last):
            for number in sorted(self._senders.pop(step)):
                yield _decode(self._pending.pop(step * _NUMBERS + number).data)

    def _is_awaited(self, member: str, step: int) -> bool:
        own = self._standing.items.get(self.numbers[member])
        return own is None or (own.item(REACHED) < step and not own.item(IS_ABSENT))

    def _checked(self, report: Report) -> int:
        check_time("time", report.time)
        for time in (*(f.start for f in report.forecasts), *(r.time for r in report.readings)):
            check_time("a member's time", time)
            self._calendar.step_starting(time)
        values = [one.actual or 0.0 for one in report.readings]
        values += (value for one in report.forecasts for point in one.points for value in point)
        if not all(abs(value) <= 100 * LARGEST_POWER for value in values):
            raise InvalidEvent(f"the report of {report.member!r} has a value that is no power")
        if not all(one.points for one in report.forecasts):
            raise InvalidEvent(f"the report of {report.member!r} has a forecast without points")
        return self._calendar.step_starting(report.time)

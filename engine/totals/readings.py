"""Each member's part in a total's recent intervals: what was forecast, held and metered."""

from collections.abc import Container, Iterable, Mapping

import numpy as np

from ..core.events import LARGEST_POWER, Report
from ..core.frame import HISTORY_DAYS
from ..core.kernel import Matrix
from ..core.memory import Memory
from ..core.targets import METERED, SOLD, TRAITS, Target
from ..inputs.calendar import Calendar
from ..inputs.timeline import LATE_DAYS
from ..settings import AreaSettings
from .forecasts import FORECAST, POSITION, Share

# Of a total's size: for so much, the members' forecasts stand in for readings that are missing.
MOST_ESTIMATED = 0.1
MOST_ROWS = 400_000  # of 32 bytes: 16 days of 1,000 hourly loads. Older revisions are not followed

# An interval has a row for each member and metered target, in the order of KEY.
KEY, EXPECTED, HELD, ACTUAL = range(4)
_TARGETS = 4  # a KEY is a member's number times this, and the target's place in METERED


class MemberReadings:
    """An interval's members are those that had a part in its last forecast."""

    def __init__(
        self, settings: AreaSettings, calendar: Calendar, numbers: Mapping[str, int], memory: Memory
    ) -> None:
        self._calendar, self._numbers = calendar, numbers
        self._intervals = memory.array_map("intervals")
        self._least = (LATE_DAYS + 1) * settings.per_day + settings.delay
        self._most = max(settings.revision_days, HISTORY_DAYS) * settings.per_day

    def open(self, step: int, shares: Mapping[Target, list[Share]], had: Container[Target]) -> None:
        """Begin the interval `step`, with the `shares` of the HAM that is issued as it starts.

        A plant that the total has `had`, and no member has now, makes nothing: it is not missing.
        """
        rows = list[tuple[float, ...]](
            (
                self._numbers[share.member] * _TARGETS + place,
                (point := share.points[0])[FORECAST],
                point[POSITION],
                point[FORECAST] if "monthly_meter" in share.quality else np.nan,
            )
            for place, target in enumerate(METERED)
            for share in shares.get(target, ())
        )
        if rows:
            gone = (target for target in SOLD if target in had and target not in shares)
            rows += ((METERED.index(target), 0.0, 0.0, 0.0) for target in gone)
            self._intervals.put(step, np.array(sorted(rows)))
        kept = max(min(self._most, MOST_ROWS // max(len(rows), 1)), self._least)
        for old in [one for one in self._intervals.items if one < step - kept]:
            self._intervals.pop(old)

    def keep(self, reports: Iterable[Report]) -> dict[int, dict[Target, float]]:
        """Take their readings. Returns, by step, the total's that have come or changed by them."""
        before: dict[int, dict[Target, float]] = {}
        for report in reports:
            for reading in report.readings:
                rows = self._intervals.items.get(step := self._calendar.step_at(reading.time))
                if rows is None or reading.target not in METERED:
                    continue
                if step not in before:
                    before[step] = _totals(rows)
                    self._intervals.put(step, rows)
                key = self._numbers[report.member] * _TARGETS + METERED.index(reading.target)
                if (at := rows[:, KEY].searchsorted(key)) < len(rows) and rows[at, KEY] == key:
                    rows[at, ACTUAL] = np.nan if reading.actual is None else reading.actual
        after = {step: _totals(self._intervals.items[step]) for step in sorted(before)}
        return {step: totals for step, totals in after.items() if totals and totals != before[step]}

    def misses(self, step: int, target: Target) -> dict[str, float]:
        """By how much each member's reading passed its own position."""
        if (rows := self._intervals.items.get(step)) is None:
            return {}
        names, found = {number: name for name, number in self._numbers.items()}, {}
        for key, expected, held, actual in rows.tolist():
            number, place = divmod(int(key), _TARGETS)
            sign = TRAITS[METERED[place]].sign if target == "net_load" else METERED[place] == target
            if sign and (name := names.get(number)):
                miss = (expected if actual != actual else actual) - held
                found[name] = found.get(name, 0.0) + sign * miss
        return found


def _totals(rows: Matrix) -> dict[Target, float]:
    found: dict[Target, float] = {}
    for place, target in enumerate(METERED):
        own = rows[rows[:, KEY] % _TARGETS == place]
        unknown, sizes = np.isnan(own[:, ACTUAL]), np.abs(own[:, EXPECTED])
        if not unknown.all() and sizes[unknown].sum() <= MOST_ESTIMATED * sizes.sum():
            total = np.where(unknown, own[:, EXPECTED], own[:, ACTUAL]).sum()
            if abs(total) <= LARGEST_POWER:  # more is no reading, and must not stop the issue
                found[target] = float(f"{total:.14g}")
    return found

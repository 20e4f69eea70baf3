"""Learns the hourly model's parameters from monthly totals (Takeda 2016, eqs. 6.7–6.15).

The weather of the latest months is kept, with the ensemble as it was before them. Each new total
has those months filtered again in order, so one that is late, repeated or revised counts just once.
"""

import math
from datetime import date

import numpy as np
from msgspec.structs import replace

from ...core.errors import InvalidEvent
from ...core.events import MonthlyTotal, Schedule, checked
from ...core.kernel import Matrix, Tensor, Vector
from ...core.memory import Memory
from ...core.outputs import iso
from ...filters import ensrf
from ...filters.random import seeded
from ...inputs.calendar import Calendar
from ...settings import AreaSettings
from . import power
from .capacity import Capacities
from .reports import CAPACITY, ENERGY, WHOLE, Pending, PvReport

MEMBERS = 64  # more than the states of an area with MOST_SUB_AREAS
OPEN_MONTHS = 6  # after its own, during which a month's total is still taken
TOTAL_ERROR = 0.05  # of a total: meters read on other days, and weather that stations miss
LARGEST_SURPRISE = 3.0  # standard deviations; a total further out is given less weight
MOST_GUESSED = 0.2  # of a month's weather; with more, its total teaches nothing
FIRST_ERROR = 0.2  # of a month's energy, before any total
ERROR_MONTHS = 12  # the memory of that error

# What is noted beside an ensemble: the months learnt from, and their mean squared relative error.
MONTHS, SQUARED_ERROR = range(2)
KNOWN, MWH = range(2)  # of a total


class Estimator:
    """Takes weather, capacities and totals in MWh, and gives each sub-area's power in MW."""

    def __init__(self, settings: AreaSettings, calendar: Calendar, memory: Memory) -> None:
        self._settings, self._calendar = settings, calendar
        self._names = tuple(sorted(settings.sub_areas))
        self._count = count = max(len(self._names), 1)
        self._pending = Pending(memory)
        self.capacities = Capacities(count, memory)
        self._weather = memory.array_map("weather", (settings.per_day, count, power.DRIVERS))
        # By month: a row for each sub-area, and last the whole area's.
        self._totals = memory.array_map("totals", (count + 1, 2))
        mean, variance, self._walk = power.priors(count)
        first = np.repeat(mean[:, None], MEMBERS, axis=1)
        _spread(first, variance, 0)
        # Each has two rows: as it was before the open months, and as it is after them.
        self._ensembles = memory.table("ensembles", np.array([first, first]))
        self._notes = memory.array("notes", [[0.0, FIRST_ERROR**2]] * 2)
        self._oldest = memory.array("oldest", np.zeros(1, np.int64))  # open month
        self.parameters = self._mean_parameters()

    @property
    def months(self) -> int:
        """How many months' totals have been learnt from."""
        return int(self._notes[1, MONTHS])

    @property
    def error(self) -> float:
        """The usual relative error of a month's energy, as forecast before its total."""
        return math.sqrt(self._notes[1, SQUARED_ERROR])

    def report_of(self, event: MonthlyTotal | Schedule) -> PvReport:
        """What `add` is to keep of a total or a capacity. Raises InvalidEvent."""
        self._pending.check_room()
        place = WHOLE
        if event.sub_area is not None:
            if event.sub_area not in self._names:
                raise InvalidEvent(f"sub_area {event.sub_area!r} is not in the area's `sub_areas`")
            place = self._names.index(event.sub_area)
        if isinstance(event, Schedule):
            alone = Schedule(event.time, pv_capacity=event.pv_capacity or 0.0)
            if place != WHOLE and replace(event, issued_at=None, sub_area=None) != alone:
                raise InvalidEvent("a schedule with a sub_area must have pv_capacity, and no more")
            known = event.time if event.issued_at is None else event.issued_at
            mw = checked("pv_capacity", event.pv_capacity)
            return PvReport(known, CAPACITY, place, event.time, mw)
        calendar = self._calendar
        month = self._month_of(calendar.step_at(event.time))
        steps = self._steps_of(month)
        if event.time != calendar.time_of(steps.start):
            zone = self._settings.timezone
            raise InvalidEvent(f"time {iso(event.time)} is not the start of a month in {zone}")
        end = calendar.time_of(steps.stop)
        known = end if event.issued_at is None else event.issued_at
        if known < end:
            raise InvalidEvent(f"issued_at is before the month's end, {iso(end)}")
        if month < self._oldest.item():
            raise InvalidEvent(f"the total comes over {OPEN_MONTHS} months after its month")
        return PvReport(known, ENERGY, place, month, checked("pv_energy", event.pv_energy))

    def add(self, report: PvReport) -> None:
        self._pending.add(report)

    def record(self, step: int, weather: Matrix) -> None:
        """Keep the `weather` (sub-areas × DRIVERS) of the finished interval `step`."""
        day, slot = divmod(step, self._settings.per_day)
        kept = self._weather.items.get(day)
        rows = self._no_weather() if kept is None else kept.copy()
        rows[slot] = weather
        self._weather.put(day, rows)
        month = self._month_of(step)
        if kept is None:
            self._close_before(month - OPEN_MONTHS)
        # A silent meter holds the weather back, so a total can come before its month is whole.
        if month in self._totals.items and self._month_of(step + 1) != month:
            self._filter_again()

    def catch_up(self, as_of: int) -> None:
        """Learn from all that has been issued by `as_of`."""
        changed = False
        for known, kind, place, time, value in self._pending.take(as_of):
            if kind == CAPACITY:
                changed |= not self.capacities
                self.capacities.report(place, time, value, known)
            elif time >= self._oldest.item():
                totals = self._totals.items.get(time, np.zeros((self._count + 1, 2))).copy()
                if known >= totals[place, KNOWN]:
                    changed |= value != totals[place, MWH]
                    totals[place] = known, value
                    self._totals.put(time, totals)
        if changed:
            self._filter_again()

    def power(self, first: int, weather: Tensor) -> Matrix:
        """MW, as intervals × sub-areas, from the step `first` on."""
        capacity = self.capacity(first, len(weather))
        return power.power(self.parameters, weather, capacity)[:, :, 0]

    def capacity(self, first: int, count: int) -> Matrix:
        """MW, as intervals × sub-areas, for `count` steps from `first`."""
        seconds = np.arange(count, dtype=float) * self._settings.interval_seconds
        return self.capacities.at(self._calendar.time_of(first) + seconds)

    def _filter_again(self) -> None:
        ensembles = self._ensembles.data
        ensembles[1], self._notes[1] = ensembles[0], self._notes[0]
        for month in sorted(self._totals.items):
            self._assimilate(ensembles[1], self._notes[1], month)
        self._ensembles.touch(1)
        self.parameters = self._mean_parameters()

    def _mean_parameters(self) -> Matrix:
        return power.bounded(self._ensembles.data[1]).mean(axis=1, keepdims=True)

    def _close_before(self, oldest: int) -> None:
        """Learn for good from the months before `oldest`, and forget their weather."""
        self._oldest[0] = oldest
        for month in sorted(month for month in self._totals.items if month < oldest):
            self._assimilate(self._ensembles.data[0], self._notes[0], month)
            self._ensembles.touch(0)
            self._totals.pop(month)
        first = self._steps_of(oldest).start // self._settings.per_day
        for day in [day for day in self._weather.items if day < first]:
            self._weather.pop(day)

    def _assimilate(self, ensemble: Matrix, notes: Vector, month: int) -> None:
        """One step of the filter. It works on logarithms, since errors grow with the total."""
        first, weather = self._month_weather(month)
        guessed = np.nan_to_num(weather[:, :, power.GUESSED], nan=1.0).mean()
        lit = weather[:, :, power.FLAT].max(axis=1) > 0
        if guessed > MOST_GUESSED:
            return
        hours = 1 / self._settings.per_hour / np.isfinite(weather[:, 0, 0]).mean()
        weather, capacity = weather[lit], self.capacity(first, len(lit))[lit]
        totals = self._totals.items[month][:, MWH]
        # A total of zero is taken for a missing one. The whole adds nothing to all of its parts.
        places = np.flatnonzero(totals[:-1] if totals[:-1].all() else totals).tolist()
        _spread(ensemble, self._walk, month)
        errors = []
        for place in places:
            energies = power.power(power.bounded(ensemble), weather, capacity).sum(axis=0) * hours
            energy = energies[place] if place < self._count else energies.sum(axis=0)
            if energy.min() > 0:
                predicted, observed = np.log(energy), math.log(totals[place])
                error, spread = observed - predicted.mean(), predicted.var(ddof=1)
                noise = TOTAL_ERROR**2 + (guessed / 2) ** 2
                noise = max(noise, (error / LARGEST_SURPRISE) ** 2 - spread)
                ensrf.assimilate(ensemble, predicted, observed, float(noise))
                errors.append(min(error**2, 1.0))
        if errors:
            notes[MONTHS] += 1
            # The first guess, and the error that it led to, soon cease to matter.
            rate = 2 / (1 + min(notes[MONTHS] + 1, 2 * ERROR_MONTHS))
            notes[SQUARED_ERROR] += rate * (np.mean(errors) - notes[SQUARED_ERROR])

    def _month_weather(self, month: int) -> tuple[int, Tensor]:
        """A month's first step, and its weather, which is NaN where none was recorded."""
        steps, per_day = self._steps_of(month), self._settings.per_day
        days, blank = range(steps.start // per_day, steps[-1] // per_day + 1), self._no_weather()
        weather = np.concatenate([self._weather.items.get(day, blank) for day in days])
        return steps.start, weather[steps.start % per_day :][: len(steps)]

    def _no_weather(self) -> Tensor:
        return np.full((self._settings.per_day, self._count, power.DRIVERS), np.nan)

    def _month_of(self, step: int) -> int:
        day = date.fromordinal(self._calendar.day_of(step))
        return 12 * day.year + day.month - 1

    def _steps_of(self, month: int) -> range:
        firsts = (date(number // 12, number % 12 + 1, 1) for number in (month, month + 1))
        return range(*(self._calendar.steps_of(day.toordinal()).start for day in firsts))


def _spread(ensemble: Matrix, variances: Vector, seed: int) -> None:
    ensrf.resample(ensemble, variances, ensrf.patterns(MEMBERS).astype(float), seeded(seed))

"""Tells a meter's faults from its readings, so that models learn only from the readings.

What a meter does habitually is no fault. So a reading that looks wrong is first set beside the
last two weeks, which clears a site's idle weekends, a solar farm's nights and a coarse meter.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..core.kernel import Indices, Vector
from ..core.memory import Memory
from ..settings import AreaSettings
from .history import History

SPIKE_ERRORS = 10.0  # a spike misses the forecast by this many typical errors,
SPIKE_SHARE = 0.15  # and by this share of the larger of the forecast and half the usual level
# Within the range that the meter has read, the typical error is at least its RMS over so long.
# A plant that starts and stops as it pleases is then believed, however still it has been of late.
ROUGH_DAYS = 90
FORESEEN_SHARE = 0.25  # of that miss: no spike lies this near the day-ahead forecast
ZERO_ERRORS = 3.0  # a first zero this near the forecast is a load that passes through zero
PRECEDENT_DAYS = 14
PRECEDENT_SHARE = 0.15  # of a reading's miss: an earlier day's reading this near is a precedent
WEEKLY_SHARE = 0.4  # and so is a move this near the one of a week before
HABITUAL_ZEROS = 5  # separate spells in two weeks
HABITUAL_SPELLS = 3  # of refused readings in two weeks, which make them a site's working hours,
SPELL_HOURS, SPELL_REACH = (2, 20), 100.0  # if each is so long, and within this of the usual level
HABITUAL_PLATEAUS = 2  # spells at one other value, as under a cap
HABITUAL_REPEATS = 0.03  # the share of readings that begin a run of equal values
STUCK_CHANCE = 3e-4  # a run of equal values is stuck once chance explains it less often than this

SHIFT_HOURS = 6  # spikes that go on for this long are the new truth
SHIFT_SPREAD = 2.0  # they are a change of scale if their ratios to the forecast agree this well
WILD = 4.0  # a change by a larger factor has to last a day
RETURN_SHARE = 0.25  # a shift that undoes all but this share of the last is believed at once
IDLE_SHARE = 0.2  # of the usual level: a meter that rests below it may be a closed site
IDLE_DAYS, FLAT_DAYS = 3, 7  # until one unchanging value is believed: below that share, and above

PREVIOUS = 0  # the last reading
ODDS = 1  # the chance of its run of equal values
RESTING = 2
SPIKES = 3  # how many readings in a row have been far off
RATIO = 4  # the last of them over its forecast, or RESHAPING while they are believed
FORMER_LEVEL = 5  # MW, before the last shift
RESHAPING = math.inf


class FaultDetector:
    """Judges one target's readings, in MW, and moves its `history` to a new level if they do."""

    def __init__(self, settings: AreaSettings, history: History, memory: Memory) -> None:
        self._per_day = settings.per_day
        self._span = PRECEDENT_DAYS * settings.per_day
        self._days_back = settings.per_day * np.arange(1, PRECEDENT_DAYS + 1)
        self._patience = SHIFT_HOURS * settings.per_hour
        self._history = history
        self._state = memory.array("state", [np.nan, 1.0, np.nan, 0.0, 1.0, np.nan])
        # The mean square of the misses, over that of the largest reading, and their count.
        self._roughness = memory.array("roughness", np.zeros(2))

    @property
    def resting(self) -> float:
        """The value that the meter has shown for days on end, or NaN. It is then the forecast.

        Models do not learn it, so they are unharmed if the site reopens or the meter is mended.
        """
        return self._state.item(RESTING)

    def judge(
        self, row: int, reading: float, expected: float, error: float, day_ahead: float
    ) -> str | None:
        """The fault in the `reading` for `row`, if any.

        `expected` is its last forecast, with a typical `error`. The `day_ahead` one may be NaN.
        """
        if math.isnan(reading):
            return "missing"
        state, level = self._state, self._history.level
        previous, _, resting, spikes, ratio, _ = state.tolist()
        if reading == resting:
            return None
        error = min(error, level) if error > 0 else level
        if reading != previous:
            state[PREVIOUS], state[RESTING], state[ODDS] = reading, math.nan, 1.0
        if reading == 0 or reading == previous:
            fault = self._flat(row, reading, expected, error)
            if fault or reading == 0 or reading == self.resting:
                return fault
        miss = abs(reading - expected)
        far = miss > max(SPIKE_ERRORS * error, SPIKE_SHARE * max(abs(expected), level / 2))
        if spikes:  # the bands widen while readings are refused, and must not let a shift slip in
            far = far or miss > max(abs(reading - ratio * expected), SPIKE_SHARE * level / 2)
        if abs(reading - day_ahead) < FORESEEN_SHARE * miss:
            far = False  # it is the last forecast that is wrong, misled by an earlier reading
        extremes, (square, count) = self._history.extremes, self._roughness.tolist()
        if far and extremes.holds(reading):
            far = miss > SPIKE_ERRORS * math.sqrt(square) * extremes.size
        if far and (spikes or not self._is_in_character(row, reading, expected)):
            return self._spike(row, reading, expected)
        count = min(count + 1, ROUGH_DAYS * self._per_day)
        share = miss / max(extremes.size, abs(reading), miss) if miss else 0.0
        self._roughness[0], self._roughness[1] = square + (share**2 - square) / count, count
        state[SPIKES] = 0
        return None

    def reconsider(self, row: int) -> None:
        """Believe the spells of spikes that ended before `row`, if they have become a habit.

        Else a plant that was idle on its first day would never be seen to run.
        """
        history, first, per_hour = self._history, row - self._span, self._per_day // 24
        metered = history.metered[first:row]
        refused = (history.observed[first:row] == 0) & (np.abs(np.diff(metered, prepend=0)) > 0)
        edges = np.flatnonzero(np.diff(refused & (metered != 0), prepend=False, append=False))
        spells = [
            first + np.arange(start, end)
            for start, end in edges.reshape(-1, 2).tolist()
            if SPELL_HOURS[0] * per_hour <= end - start <= SPELL_HOURS[1] * per_hour
            and np.abs(metered[start:end]).max() < SPELL_REACH * history.level
        ]
        if len(spells) >= HABITUAL_SPELLS:
            rows = np.concatenate(spells)
            misses = history.metered[rows] - history.values[rows] * history.level
            history.believe(rows)
            square = np.square(misses / history.extremes.size).sum() / self._span
            self._roughness[0] = max(self._roughness[0], square)

    def _is_in_character(self, row: int, reading: float, expected: float) -> bool:
        """Whether the meter often moves this far in one interval, or often moves to this value."""
        history, miss = self._history, abs(reading - expected)
        values = history.values[:row] * history.level  # which have moved with any shift of level
        if miss < np.quantile(np.abs(np.diff(values[-self._span :])), 0.98):
            return True
        # A weekly step, such as a factory's weekend, must be learnt and not taken for a shift.
        rows, metered = row - self._days_back, history.metered
        moves = metered[rows] - metered[rows - 1]
        same = np.abs(moves - (reading - metered[row - 1])) < WEEKLY_SHARE * miss
        if same[6] and (same[13] or history.observed[rows[6]] == 1):
            return True
        earlier = np.where(history.observed[rows] == 1, values[rows], metered[rows])
        alike = np.abs(earlier - reading) <= PRECEDENT_SHARE * miss
        return self._is_habit(rows, alike & (np.abs(values[rows - 1] - values[-1]) < miss / 2))

    def _spike(self, row: int, reading: float, expected: float) -> str | None:
        """Judge a reading that is far off, and perhaps not the first."""
        state, history, level = self._state, self._history, self._history.level
        reach = WILD * level * np.abs(history.values[:row]).max()
        wild = abs(reading) > reach
        if state[RATIO] == RESHAPING and state[SPIKES]:
            if not wild:
                return None
            state[SPIKES] = 0
        state[SPIKES] += 1
        state[RATIO] = reading / expected if expected else 1.0
        count = int(state[SPIKES])
        if count == 1:
            return "spike"
        rows = row - 1 - np.flatnonzero(~np.isnan(history.metered[:row][::-1]))[: count - 1]
        readings = np.append(history.metered[rows], reading)
        ratios = np.append(history.values[rows] * level, expected)
        np.divide(readings, ratios, out=ratios, where=ratios != 0)
        low, ratio, high = np.quantile(ratios, (0.1, 0.5, 0.9)).tolist()
        scaled = low > 0 and (high < SHIFT_SPREAD * low or high < 1 / WILD)
        young = np.isnan(history.metered[: row - self._span]).all()  # its week is not known yet
        if scaled and not (young and 1 / WILD < ratio < WILD):
            if count < self._patience_for(ratio):
                return "spike"
        elif count < (self._per_day if wild else self._patience):
            return "spike"
        elif wild:
            ratio = float(np.abs(readings).mean()) / level
        else:  # a new shape, which the models have to learn
            state[RATIO] = RESHAPING
            history.believe(rows[np.abs(readings[:-1]) <= reach])
            return None
        history.shift(ratio, rows)
        state[SPIKES], state[FORMER_LEVEL] = 0, level
        return None

    def _patience_for(self, ratio: float) -> int:
        """How many readings it takes to believe that the level has moved by `ratio`."""
        left = math.log(ratio * self._history.level / self._state[FORMER_LEVEL])
        if abs(left) < RETURN_SHARE * abs(math.log(ratio)):
            return 2
        return self._patience if 1 / WILD < ratio < WILD else self._per_day

    def _flat(self, row: int, reading: float, expected: float, error: float) -> str | None:
        """Judge a zero or a repeated value."""
        history, first = self._history, row - self._span
        rows = first + np.flatnonzero(~np.isnan(history.metered[first:row]))
        others = np.flatnonzero(history.metered[rows] != reading)
        if not len(others):
            return None if history.observed[first:row].any() else self._rest(reading)
        earlier, run = rows[: others[-1] + 1], len(rows) - int(others[-1])
        metered = history.metered[earlier]
        if reading == 0:
            spells = np.count_nonzero(np.diff(metered == 0)) // 2
            passing = run == 1 and abs(expected) < ZERO_ERRORS * error
            odd = not passing and (spells < HABITUAL_ZEROS or run > self._per_day)
        else:
            plateaus = np.count_nonzero(np.diff((metered[1:] == reading) & (np.diff(metered) == 0)))
            capped = plateaus // 2 >= HABITUAL_PLATEAUS and run <= self._per_day
            good = metered[history.observed[earlier] == 1]
            odd = not capped and self._is_unlikely(good, run, abs(reading - expected), error)
        rows = row - self._days_back
        alike = (history.metered[rows] == reading) & (self._days_back >= run)
        if not odd or self._is_habit(rows, alike):
            return None
        days = IDLE_DAYS if abs(reading) < IDLE_SHARE * history.level else FLAT_DAYS
        if run > days * self._per_day:
            return self._rest(reading)
        return "stuck" if reading else "zero"

    def _rest(self, reading: float) -> None:
        self._state[RESTING], self._state[SPIKES] = reading, 0

    def _is_unlikely(self, good: Vector, run: int, miss: float, error: float) -> bool:
        """Whether a meter with these `good` readings would hardly give `run` equal ones."""
        changes = np.flatnonzero(np.diff(good))
        lengths = np.diff(changes, prepend=-1, append=len(good) - 1)
        if not len(changes) or np.count_nonzero(lengths > 1) > HABITUAL_REPEATS * len(good):
            return bool(run > 2 * lengths.max() + 2)
        # The chance that a Laplace error lands on this very step of the meter's scale.
        step = float(np.diff(np.unique(good)).min())
        chance = step / (2 * error) * math.exp(-max(miss - step / 2, 0.0) / error)
        self._state[ODDS] *= min(chance, 0.5)
        return bool(self._state[ODDS] < STUCK_CHANCE)

    def _is_habit(self, rows: Indices, alike: NDArray[np.bool_]) -> bool:
        """Whether enough of `rows`, one for each earlier day, are `alike` the present reading."""
        believed = np.count_nonzero(alike & (self._history.observed[rows] == 1))
        # Refused readings count too if they come weekly, or in more spells than faults would.
        spells = np.count_nonzero(np.diff(alike, prepend=False, append=False)) // 2
        return bool(believed >= 2 or (alike[6] and alike[13]) or spells >= 3)

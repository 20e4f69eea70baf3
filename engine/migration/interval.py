"""Carries saved state over to another `interval`.

The history and the inputs are resampled. What was learnt for a time of day or a lead serves the new
ones nearest to it. A part of a model that has any other array by the interval learns the history.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.memory import PAGE, ArrayMap, Chunk, Memory, Table, Window, part_of
from ..inputs.calendar import Calendar
from ..inputs.timeline import window_start
from ..inputs.vintages import values as vintages
from ..settings import AreaSettings
from ..targets.intake import GOOD_READINGS
from . import axes, format_1
from .parts import is_learner, model_of
from .refit import has_clock, paged

# Parts of these go by the time of day alone. The other models count intervals, too.
PORTABLE_MODELS = ("blend", "rls", "wlav", "naive", "ensrf")
# These count intervals, and need only a few days to be as they were.
_DROPPED = (
    ".answers",
    ".notes",
    ".leads",
    "delays.seen",
    "outlooks.seen",
    "outlooks.described",
    "outlooks.state",
    ".units.state",
    ".screen.state",
    ".watched",
    ".settled",
)


def resampled(
    saved: Mapping[str, Chunk],
    old: Memory,
    new: Memory,
    former: AreaSettings,
    settings: AreaSettings,
) -> tuple[dict[str, Chunk], set[str]]:
    """The chunks under `settings`, and the parts that must learn the history again.

    `old` and `new` are the memories of a new area under each.
    """
    chunks = {**saved, **format_1.additions(saved, former)}
    old.relabel(chunks)
    if not has_clock(chunks):
        return {}, set()
    times = _Times(former, settings, chunks["clock"])
    result, fresh = {"clock": times.clock}, set()
    owners: dict[str, dict[str, Chunk]] = {}
    for name, chunk in chunks.items():
        owners.setdefault(name.partition("/")[0], {})[name] = chunk
    for owner, own in owners.items():
        if owner == "clock" or owner not in old.layout or owner.endswith(_DROPPED):
            continue  # a model that was set aside is of the old interval
        part = part_of(owner)
        try:
            if model_of(part) not in (None, *PORTABLE_MODELS):
                raise _NotPortable
            result |= _carried(owner, own, old.layout[owner], new.layout[owner], times)
        except _NotPortable:
            fresh.add(part)
    result = {name: chunk for name, chunk in result.items() if part_of(name) not in fresh}
    for name in [name for name in result if name.count(".") == 1 and name.endswith(".status")]:
        result[name] = result[name].copy()
        result[name][GOOD_READINGS] = result[name][GOOD_READINGS] * times.finer
    return result, set(filter(is_learner, fresh))


class _NotPortable(Exception):
    pass


class _Times:
    """Between the steps of the two intervals."""

    def __init__(self, former: AreaSettings, settings: AreaSettings, clock: Chunk) -> None:
        self.former, self.settings = former, settings
        self._old, self._new = Calendar(former), Calendar(settings)
        self.finer = former.interval / settings.interval
        self.merged = max(settings.interval // former.interval, 1)  # old steps in a new one
        now, issued, readings = clock.tolist()
        self.now = self.new_step(now)
        self.clock = np.array([self.now, self.new_step(issued), readings], np.int64)

    def new_step(self, step: Chunk | int) -> Any:
        return self._new.step_at(self._old.time_of(step))  # pyright: ignore[reportArgumentType]

    def old_steps(self, steps: Chunk) -> Chunk:
        """For each new step, the old ones that it overlaps."""
        first = self._old.step_at(self._new.time_of(steps))  # pyright: ignore[reportArgumentType]
        return np.add.outer(first, np.arange(self.merged))

    def fitted(self, array: Chunk, shape: tuple[int, ...]) -> Chunk:
        for axis, (old, new) in enumerate(zip(array.shape, shape, strict=True)):
            if old != new:
                if (sources := axes.sources(old, new, self.former, self.settings)) is None:
                    raise _NotPortable
                array = array.take(sources, axis)
        return array


def _carried(
    owner: str, chunks: dict[str, Chunk], old: Any, new: Any, times: _Times
) -> dict[str, Chunk]:
    numbered = {int(name.partition("/")[2] or 0): chunk for name, chunk in chunks.items()}
    if owner == "inputs.days":
        return _inputs(np.concatenate(list(chunks.values())), times)
    if owner == "inputs.latest_weather":
        return {owner: times.new_step(chunks[owner])}
    if isinstance(new, Window):
        return _window(owner, numbered, new, times)
    if isinstance(new, ArrayMap):
        return {k: times.fitted(v, new.shape or v.shape) for k, v in chunks.items()}
    if not isinstance(new, Table):
        return {owner: times.fitted(chunks[owner], new.shape)}
    firsts, count = times.fitted(np.arange(len(old.data)), (len(new.data),)).tolist(), 1
    if (len(old.data), len(new.data)) == (times.former.per_day, times.settings.per_day):
        count = times.merged  # times of day that become one are averaged
    carried = {}
    for row, first in enumerate(firsts):
        if known := [numbered[at] for at in range(first, first + count) if at in numbered]:
            mean = np.mean(known, axis=0).astype(known[0].dtype)
            carried[f"{owner}/{row}"] = times.fitted(mean, new.data.shape[1:])
    return carried


def _window(owner: str, pages: dict[int, Chunk], new: Window, times: _Times) -> dict[str, Chunk]:
    start = window_start(times.settings, times.now)
    steps = times.old_steps(start + np.arange(len(new.data)))
    first, blank = steps.min() // PAGE, np.full_like(next(iter(pages.values())), np.nan)
    old = np.concatenate([pages.get(page, blank) for page in range(first, steps.max() // PAGE + 1)])
    with warnings.catch_warnings(action="ignore"):  # of rows that hold only NaN
        rows = np.nanmean(old[steps - first * PAGE], axis=1)
    rows, now = times.fitted(rows, new.data.shape).copy(), times.now - start
    if owner.endswith(".points"):
        rows[:, axes.new_horizons(times.former, times.settings)] = np.nan
    elif not owner.endswith("conditions"):
        rows[now:] = np.nan
    if owner.endswith(".observed"):
        rows = np.floor(rows)
    elif owner.endswith((".values", ".metered")) and times.finer > 1:
        rows = _sloped(rows, round(times.finer), steps[:, 0])
    return paged(owner, rows, start)


def _sloped(repeated: Chunk, count: int, old_steps: Chunk) -> Chunk:
    """Values that stand `count` times each, tilted towards their neighbours. Their means stay."""
    padded = np.pad(repeated, count, constant_values=np.nan)
    back, on = repeated - padded[: -2 * count], padded[2 * count :] - repeated
    rise = np.nan_to_num(np.where(np.isnan(on), back, (back + on) / 2))
    place = (np.arange(len(repeated)) - np.flatnonzero(np.diff(old_steps))[0] - 1) % count
    return repeated + rise.clip(-abs(repeated), abs(repeated)) * (place - (count - 1) / 2) / count


def _inputs(values: Chunk, times: _Times) -> dict[str, Chunk]:
    """Buffered inputs. Weather between two values is filled in later, but no position or price."""
    values = values.copy()
    values[:, vintages.STEP] = times.new_step(values[:, vintages.STEP])
    traded = values[vintages.is_traded(values[:, vintages.COLUMN])]
    later = np.eye(values.shape[1])[vintages.STEP]
    values = np.vstack([values, *(traded + i * later for i in range(1, round(times.finer)))])
    keys, groups = np.unique(values[:, : vintages.VALUE], axis=0, return_inverse=True)
    means = np.bincount(groups, values[:, vintages.VALUE]) / np.bincount(groups)
    values = np.column_stack([keys, means])
    days = (values[:, vintages.STEP] // times.settings.per_day).astype(int)
    return {f"inputs.days/{day}": values[days == day] for day in np.unique(days).tolist()}

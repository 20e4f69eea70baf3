"""Fits saved chunks to other settings, or mends them after damage, keeping all that it can.

It goes by the layout of a new area's memory, so a model needs no code of its own here.
"""

from collections.abc import Collection, Mapping

import numpy as np

from ..core import frame
from ..core.memory import PAGE, ArrayMap, Chunk, Memory, Table, Window, part_of
from ..inputs.calendar import Calendar
from ..inputs.timeline import window_start
from ..inputs.vintages import values as vintages
from ..settings import AreaSettings
from . import axes, format_1
from .parts import EVERYTHING, MONTHLY, is_learner, is_set_aside, model_of


def has_clock(chunks: Mapping[str, Chunk]) -> bool:
    """Without the stepper's clock, no other chunk can be placed in time."""
    return "clock" in chunks and chunks["clock"].shape == (3,)


def paged(owner: str, rows: Chunk, start: int) -> dict[str, Chunk]:
    """The chunks that a window saves, when it holds `rows` from the step `start` on."""
    pages = enumerate(np.split(rows, len(rows) // PAGE), start // PAGE)
    return {f"{owner}/{page}": chunk for page, chunk in pages if not np.isnan(chunk).all()}


class Migration:
    """`chunks` open under `settings`. The parts in `lost` could not be kept, or not whole.

    `blank` is the memory of a new area, and `damaged` names chunks that were unreadable.
    """

    def __init__(
        self,
        blank: Memory,
        saved: Mapping[str, Chunk],
        former: AreaSettings,
        settings: AreaSettings,
        damaged: Collection[str] = (),
    ) -> None:
        self.chunks = {**saved, **format_1.additions(saved, former)}
        self.lost = {part_of(name) for name in damaged}
        self._blank, self._former, self._settings = blank, former, settings
        same_steps = Calendar(former).time_of(1) == Calendar(settings).time_of(1)
        if not (has_clock(saved) and same_steps):
            self.chunks, self.lost = {}, {EVERYTHING}
            return
        self._now, _, readings = saved["clock"].tolist()
        self._start = window_start(settings, self._now) if readings else 0
        self.chunks["window_start"] = np.array([self._start], np.int64)
        blank.relabel(self.chunks)
        self._follow_settings()
        self._fit()
        self._drop(set(filter(is_learner, self.lost)))
        for name in blank.layout:
            if name.endswith(".history.values"):
                self._mend_history(part_of(name))

    def _follow_settings(self) -> None:
        former, settings = self._former, self._settings
        learnt = {part_of(name) for name in self.chunks if ".answers/" not in name}
        if former.timezone != settings.timezone:  # all of these go by the local hour
            self.lost |= set(filter(is_learner, learnt)) | {"normals"}
            self._drop({"normals"})
        if (former.timezone, set(former.sub_areas)) != (settings.timezone, set(settings.sub_areas)):
            self.lost |= learnt & {MONTHLY}
            self._drop({MONTHLY})
        if former.series != settings.series:
            self.lost |= set(filter(model_of, learnt))
            self._move_series()
            for name in self._named("outlooks.seen") + self._named("outlooks.described"):
                del self.chunks[name]
        if former.delay != settings.delay:
            self.chunks.pop("delays.seen", None)
        if former.stations != settings.stations:
            for name in self._named("inputs.days"):
                self.chunks[name] = _reweighed(self.chunks[name], settings.stations)

    def _move_series(self) -> None:
        """Give each series that stays its new column."""
        old, new = self._former.series, self._settings.series
        moves = {old.index(name): i for i, name in enumerate(new) if name in old}
        for owner in ("conditions", "normals.hours", "inputs.last_dated", "series_scales"):
            for name in self._named(owner):
                chunk = self.chunks.pop(name)
                if owner not in self._blank.layout:
                    continue
                axis = 0 if owner == "series_scales" else min(chunk.ndim - 1, 1)
                fitted = _example(self._blank.layout[owner]).copy()
                source, target = np.moveaxis(chunk, axis, 0), np.moveaxis(fitted, axis, 0)
                first = len(target) - len(new)
                target[:first] = source[:first]
                for before, after in moves.items():
                    target[first + after] = source[first + before]
                self.chunks[name] = fitted
        columns = np.arange(max(vintages.PRICE_COLUMNS.values()) + 1)
        columns[frame.SERIES : frame.SERIES + len(old)] = -1
        for before, after in moves.items():
            columns[frame.SERIES + before] = frame.SERIES + after
        for name in self._named("inputs.days"):
            values = self.chunks[name].copy()
            values[:, vintages.COLUMN] = columns[values[:, vintages.COLUMN].astype(int)]
            values = values[values[:, vintages.COLUMN] >= 0]
            self.chunks[name] = values[np.lexsort(values[:, : vintages.WEIGHT].T[::-1])]

    def _fit(self) -> None:
        pages = range(self._start // PAGE, (self._start + self._blank.rows) // PAGE)
        parts = set(map(part_of, self._blank.layout))
        for name, chunk in list(self.chunks.items()):
            owner, _, number = name.partition("/")
            holder = self._blank.layout.get(owner)
            if holder is None and is_set_aside(part_of(name), self._settings):
                continue  # set aside, for the day that its model is chosen again
            del self.chunks[name]
            if model_of(part_of(name)) and part_of(name) not in parts:
                continue  # an expert that its model no longer has
            if isinstance(holder, Window) and int(number) not in pages:
                continue
            fitted = None if holder is None else self._fitted(chunk, holder)
            if fitted is None:
                self.lost.add(part_of(name))
            else:
                self.chunks[name] = fitted

    def _fitted(self, chunk: Chunk, holder: Chunk | Table | Window | ArrayMap) -> Chunk | None:
        """`chunk` in the shape that `holder` needs, if at most one axis differs, of horizons."""
        if not isinstance(holder, ArrayMap):
            example = _example(holder)
        elif holder.shape is None:
            return chunk
        else:
            example = np.empty(holder.shape, chunk.dtype)
        if (chunk.dtype, chunk.ndim) != (example.dtype, example.ndim):
            return None
        growth = np.subtract(example.shape, chunk.shape)
        if not growth.any():
            return chunk
        axis, *others = np.flatnonzero(growth).tolist()
        former, settings = self._former, self._settings
        sources = axes.sources(chunk.shape[axis], example.shape[axis], former, settings)
        if others or sources is None:
            return None
        fitted = chunk.take(sources, axis)
        if isinstance(holder, Window):  # nothing was issued for a new horizon
            np.moveaxis(fitted, axis, 0)[axes.new_horizons(former, settings)] = np.nan
        return fitted

    def _mend_history(self, part: str) -> None:
        """Fill the gaps before the present with estimates, from the same time on other days."""
        per_day, now = self._settings.per_day, self._now - self._start
        metered, values, observed = (
            self._window(f"{part}.{name}") for name in ("metered", "values", "observed")
        )
        level = self.chunks.get(f"{part}.level", np.full(1, np.nan)).item()
        if not np.isfinite(level):
            good = (observed == 1) & np.isfinite(metered + values) & (values != 0)
            level = float(np.median(metered[good] / values[good])) if good.any() else 0.0
            self.chunks[f"{part}.level"] = np.array([level])
        gaps = ~np.isfinite(values[:now])
        if not level or gaps.all() or not (gaps | np.isnan(observed[:now])).any():
            return
        observed[:now][gaps | np.isnan(observed[:now])] = 0
        conditions = self._window("conditions")
        bare = np.isnan(conditions[:now, frame.DAY])
        for row in np.flatnonzero(gaps).tolist():
            values[row] = values[_like(row, gaps, per_day)]
        for row in np.flatnonzero(bare).tolist() if not bare.all() else ():
            conditions[row, frame.GUESSED] = 1.0
            conditions[row, frame.PV :] = conditions[_like(row, bare, per_day), frame.PV :]
        self.chunks |= paged(f"{part}.values", values, self._start)
        self.chunks |= paged(f"{part}.observed", observed, self._start)
        self.chunks |= paged("conditions", conditions, self._start)

    def _drop(self, parts: Collection[str]) -> None:
        self.chunks = {k: v for k, v in self.chunks.items() if part_of(k) not in parts}

    def _named(self, owner: str) -> list[str]:
        return [name for name in self.chunks if name.partition("/")[0] == owner]

    def _window(self, owner: str) -> Chunk:
        empty, first = _example(self._blank.layout[owner]), self._start // PAGE
        pages = range(first, first + self._blank.rows // PAGE)
        return np.concatenate([self.chunks.get(f"{owner}/{page}", empty) for page in pages])


def _example(holder: Chunk | Table | Window | ArrayMap) -> Chunk:
    """One chunk of a new area's array, table or window."""
    if isinstance(holder, Table):
        return holder.data[0]
    return holder.data[:PAGE] if isinstance(holder, Window) else np.asarray(holder)


def _like(row: int, gaps: Chunk, per_day: int) -> int:
    """The nearest row that is no gap: whole weeks away, or else whole days, or else any."""
    known = np.flatnonzero(~gaps)
    away = np.abs(known - row)
    return int(known[np.lexsort((away, away % per_day > 0, away % (7 * per_day) > 0))[0]])


def _reweighed(values: Chunk, stations: Mapping[str, float]) -> Chunk:
    """Buffered inputs, with the stations' new weights."""
    values = values.copy()
    if not stations:
        values[:, vintages.WEIGHT] = 1.0
    for name, weight in stations.items():
        values[values[:, vintages.STATION] == vintages.station_code(name), vintages.WEIGHT] = weight
    return values

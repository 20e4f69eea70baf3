"""Replays totals from what their members have issued, in the order that a service would see."""

import heapq
import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import groupby, islice
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

from ...engine import Area, Config, Output, Report, reports
from ...engine.totals.inbox import number_of
from ..columns import READING
from ..errors import InvalidTable
from ..reading.table import Table
from .order import built_in_columns, readings, schedules

NO_ROWS = pd.DataFrame({"time": []}, dtype="int64")
BLOCK = 64  # reports of one member that are read at a time
FALSE_START = 8  # reports, at most, that a member's first reading can set off


def with_totals(table: Table, config: Config, partly: bool = False) -> Table:
    """`table` with each total after its members. Raises InvalidSettings if a member is unknown.

    A total's rows are its own schedules, and the sums of its members' readings: no event is made
    of those, but they say which period there is to score. With `partly`, a total that lacks a
    member is left out instead.
    """
    portfolio, areas = config.portfolio, copy(table.areas)
    totals = sorted(portfolio.members, key=portfolio.depth)
    for total in totals:
        own = areas.pop(total, NO_ROWS)
        present = [member in areas for member in portfolio.members[total]]
        if partly and not all(present):
            continue
        portfolio.check_known(total, areas, "in the files")
        check_unmetered(total, own)
        sums = _summed(
            readings(built_in_columns(areas[member], config.for_area(member)))
            for member in portfolio.members[total]
        )
        areas[total] = pd.concat([own, sums], ignore_index=True)
    return replace(table, areas=areas) if totals else table


def _summed(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The sums by time of members' readings, taken one member at a time, by Kahan's method."""
    times = np.empty(0, np.int64)
    state = np.zeros((3, 0, len(READING)))  # the sums, what rounding added, and the counts
    for part in parts:
        own, values = part["time"].to_numpy(np.int64), part[list(READING)].to_numpy(float)
        if len(wider := np.union1d(times, own)) > len(times):
            grown = np.zeros((3, len(wider), len(READING)))
            grown[:, np.searchsorted(wider, times)] = state
            times, state = wider, grown
        rows = np.searchsorted(times, own)
        sums, excess, counts = before = state[:, rows]
        added = values - excess
        after = sums + added, (sums + added) - sums - added, counts + 1
        state[:, rows] = np.where(np.isnan(values), before, after)
    found = pd.DataFrame(
        np.where(state[2], state[0], np.nan), pd.Index(times, name="time"), READING
    )
    return found.dropna(axis=1, how="all").reset_index()


def check_unmetered(total: str, rows: pd.DataFrame) -> None:
    if rows.filter(READING).notna().any(axis=None):
        raise InvalidTable(f"{total!r} is a total, so it can have no readings of its own")


class Relay:
    """Hands members' reports to their totals, within one process."""

    def __init__(self) -> None:
        self._blocks: dict[str, list[Report]] = defaultdict(list)

    def recorded(self, area: Area, answers: Iterable[list[Output]]) -> Iterator[list[Output]]:
        """Pass on the `answers` of `area` to each call, and keep its reports."""
        for outputs in answers:
            self._blocks[area.name] += (
                reports(area.name, outputs, area.next_issue) if outputs else ()
            )
            yield outputs

    def read(self, member: str) -> Iterator[Report]:
        return iter(self._blocks.get(member, ()))


class Spool(Relay):
    """A relay between processes, through a `folder`, which holds little in memory."""

    def __init__(self, folder: Path, config: Config) -> None:
        super().__init__()
        self.folder = folder
        self._members = {member for own in config.portfolio.members.values() for member in own}

    def recorded(self, area: Area, answers: Iterable[list[Output]]) -> Iterator[list[Output]]:
        if area.name not in self._members:
            yield from answers
            return
        with open(self.path(area.name), "wb") as file:
            for outputs in super().recorded(area, answers):
                if len(self._blocks[area.name]) >= BLOCK:
                    pickle.dump(self._blocks.pop(area.name), file)
                yield outputs
            pickle.dump(self._blocks.pop(area.name, []), file)

    def read(self, member: str) -> Iterator[Report]:
        """It holds no file open, since a total may have more members than a process has files."""
        path, place = self.path(member), 0
        while place < path.stat().st_size:
            with open(path, "rb") as file:
                file.seek(place)
                block, place = pickle.load(file), file.tell()
            yield from block

    def path(self, member: str) -> Path:
        return self.folder / f"{number_of(member)}.reports"


def _in_order(own: Iterable[Report]) -> Iterator[Report]:
    """Without those of a first reading whose time proved to lie far in the future."""
    rest, first = iter(own), list[Report]()
    for report in islice(rest, FALSE_START + 1):
        first = [one for one in first if one.time <= report.time] + [report]
    yield from first
    yield from rest


def total_calls(
    total: Area, rows: pd.DataFrame, heard: Callable[[str], Iterable[Report]]
) -> Iterator[Callable[[], list[Output]]]:
    """The calls that give `total` its schedules in `rows`, and what is `heard` from each member."""
    settings, when = total.settings, attrgetter("time")
    lag = (settings.delay + 1) * settings.interval_seconds  # as `order` places a schedule
    own = schedules(rows, None, settings)
    waiting = next(own, None)
    each = (_in_order(heard(member)) for member in settings.members)
    for time, together in groupby(heapq.merge(*each, key=when), when):
        yield partial(total.advance, time - 1)
        while waiting and waiting[0] + lag <= time:
            yield partial(total.handle, waiting[1])
            waiting = next(own, None)
        yield partial(total.hear, list(together))
    for _, schedule in (waiting, *own) if waiting else ():
        yield partial(total.handle, schedule)

"""The next day's bid from a history that ends in weather without readings."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from msgspec.structs import replace

from ..engine import AreaSettings, Config, Event, Forecast, Outcome, Reading
from ..engine.core.frame import HOUR
from ..engine.core.outputs import FORECAST, iso
from ..engine.core.zones import time_zone
from ..engine.inputs.calendar import Calendar
from ..engine.settings.area import LONGEST_DELAY, MOST_DAYS
from ..engine.targets.track import WARM_DAYS
from .columns import PRICES, READING, SCHEDULE, WEATHER
from .errors import InvalidTable
from .reading.table import Table
from .replay import workers
from .replay.order import built_in_columns, deliveries, events, readings
from .replay.portfolio import Spool, with_totals
from .replay.run import area_for, calls_of, made
from .scoring import warnings

RECENT_DAYS = 90  # over which the model is set beside the naive


def next_bids(
    table: Table,
    config: Config,
    *,
    day: date | Mapping[str, date] | None = None,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    warn: Callable[[dict[str, list[str]]], None] | None = None,
) -> list[Forecast]:
    """Each area's forecasts for `days` local days from `day`, from all that is known before it.

    By default that is the day after the last reading, or after the last row was issued or received.
    A mapping gives each area its own. That day's market is DAM, however far ahead it lies.
    `warn` is told, by area, what is likely to be costing accuracy.
    """
    days = day if isinstance(day, Mapping) else dict.fromkeys(table.areas, day)
    with TemporaryDirectory(prefix="gridahead-") as folder:
        plans = _plans(with_totals(table, config), config, days, Spool(Path(folder), config))
        total = sum(len(deliveries(plan.rows, plan.settings)) for plan in plans)
        runs = workers.run_all(plans, jobs, workers.counter(total, progress))
        with closing(runs) as results:
            found = list(results)
    if warn:
        warn(
            {
                plan.area: [*warnings.of_inputs(plan.rows, plan.settings, table.has_offsets), *lost]
                for plan, (_, lost) in zip(plans, found, strict=True)
                if not plan.depth
            }
        )
    return [forecast for forecasts, _ in found for forecast in forecasts]


def local_day(time: int, settings: AreaSettings, ahead: int = 0) -> date:
    """The area's date at `time`, or `ahead` days after that."""
    return datetime.fromtimestamp(time, time_zone(settings.timezone)).date() + timedelta(ahead)


@dataclass(frozen=True)
class _Plan:
    """A replay whose gate and meter delay are set by where the history ends.

    So the model has learnt, on every earlier day, from just what it will know on the last.
    """

    area: str
    rows: pd.DataFrame
    settings: AreaSettings
    issued_at: int
    start: int  # of the first day wanted
    spool: Spool | None = None
    depth: int = 0

    def run(self, advance: Callable[[int], None]) -> tuple[list[Forecast], list[str]]:
        """The forecasts, and a warning for each target that has lately lost to the naive."""
        recent: dict[str, list[tuple[float, float]]] = {}
        area, wanted = area_for(self.area, self.rows, self.settings), {}
        end = self.issued_at - self.settings.delay * self.settings.interval_seconds

        first = readings(built_in_columns(self.rows, self.settings))["time"].min()
        since = max(end - RECENT_DAYS * 86_400, first + WARM_DAYS * 86_400)

        def is_known(event: Event) -> bool:
            if not isinstance(event, Reading):
                return True
            return event.time < end and (event.received_at or 0) <= self.issued_at

        known = filter(is_known, events(self.rows, self.settings))
        calls = calls_of(area, known, self.rows, advance, self.spool)
        last = [area.finish, partial(area.advance, self.issued_at)]
        for each in made(area, chain(calls, last), None, self.spool):
            if isinstance(each, Forecast) and each.market != "HAM" and each.start >= self.start:
                market = "DAM" if each.start == self.start else "WEEK"
                wanted[each.target, each.start] = replace(each, market=market)
            elif isinstance(each, Outcome) and each.time >= since:
                ours = each.standing.item(self.settings.ham_leads, FORECAST)
                if not math.isnan(ours + each.naive + each.actual):
                    misses = abs(ours - each.actual), abs(each.naive - each.actual)
                    recent.setdefault(each.target, []).append(misses)
        if not wanted:
            raise InvalidTable(f"area {self.area!r} has too few readings to forecast from")
        losses: list[str] = []
        for target, misses in recent.items():
            own, naive = np.mean(misses, axis=0).tolist()
            losses += warnings.of_errors(target, len(misses), own, naive, self.settings)
        return [wanted[key] for key in sorted(wanted)], losses


def _plans(
    table: Table, config: Config, days: Mapping[str, date | None], spool: Spool
) -> list[_Plan]:
    """A total's members all issue at the time at which the last of them can."""
    portfolio, plans = config.portfolio, dict[str, _Plan]()
    metered = [name for name in table.areas if name not in portfolio.members]

    def plan(name: str, earliest: int = 0) -> _Plan:
        return _plan(name, table.areas[name], config.for_area(name), days[name], earliest)

    plans.update((name, plan(name)) for name in metered)
    groups = [portfolio.leaves[total] for total in portfolio.members]
    while uneven := [g for g in groups if len({plans[name].issued_at for name in g}) > 1]:
        latest = max(plans[name].issued_at for name in uneven[0])
        plans.update((name, plan(name, latest)) for name in uneven[0])
    for total in sorted(portfolio.members, key=portfolio.depth):
        own, members = config.for_area(total), [plans[name] for name in portfolio.members[total]]
        first = members[0]
        reach = first.settings.days - config.for_area(first.area).days + own.days
        delay = max(member.settings.meter_delay for member in members)
        own = replace(own, gate=first.settings.gate, days=reach, meter_delay=delay)
        plans[total] = _Plan(total, table.areas[total], own, first.issued_at, first.start)
    return [
        dataclasses.replace(plans[name], spool=spool, depth=portfolio.depth(name))
        for name in table.areas
    ]


def _plan(
    area: str, rows: pd.DataFrame, settings: AreaSettings, day: date | None, earliest: int
) -> _Plan:
    calendar, metered = Calendar(settings), deliveries(rows, settings)
    ahead = [name for name in (*WEATHER, *SCHEDULE) if name not in PRICES]  # those are settled late
    known_rows = built_in_columns(rows, settings)
    inputs = rows.loc[known_rows.filter(ahead).notna().any(axis=1)]
    if (
        day is None
        and readings(known_rows).empty
        and settings.pv_meter == "monthly"
        and len(inputs)
    ):
        day = date.fromordinal(calendar.day_of(calendar.step_at(int(inputs["time"].max()))))
    limit = calendar.steps_of(day.toordinal()).start if day else None
    if limit is not None:
        start = calendar.time_of(limit)
        metered = metered[(metered["time"] < start) & ~(metered["received_at"] > start)]
    else:
        metered = metered.dropna(subset=READING, how="all")
    if metered.empty:
        raise InvalidTable(f"area {area!r} has no readings{f' before {day}' if day else ''}")

    ends = metered["time"] + 60 * metered["reading_minutes"].fillna(settings.interval)
    known = issue = calendar.step_at(int(ends.max()))
    for stamps in (inputs.filter(["issued_at"]), metered[["received_at"]]):
        if pd.notna(latest := stamps.max().max()):
            issue = max(issue, min(calendar.step_at(int(latest) - 1) + 1, limit or 2**62))
    issue = max(issue, calendar.step_at(earliest))
    today = calendar.day_of(issue - 1)
    first = day.toordinal() if day else today + 1
    delay, days = (issue - known) * settings.interval, first - today - 1 + settings.days
    if delay > LONGEST_DELAY or days > MOST_DAYS:
        raise InvalidTable(
            f"area {area!r}: its readings end at {iso(calendar.time_of(known))}, too long before "
            f"{date.fromordinal(first + settings.days - 1)}; add later ones, or choose a --day"
        )
    minutes = round(60 * calendar.describe(issue - 1)[HOUR]) + settings.interval
    gate = f"{minutes // 60:02}:{minutes % 60:02}"
    start = calendar.time_of(calendar.steps_of(first).start)
    settings = replace(settings, gate=gate, meter_delay=delay, days=days)
    return _Plan(area, rows, settings, calendar.time_of(issue), start)

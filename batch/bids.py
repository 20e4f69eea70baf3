"""The next day's bid from a history that ends in weather without readings."""

import math
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
from msgspec.structs import replace

from ..engine import AreaSettings, Config, Forecast, InvalidEvent, Outcome, Output, Reading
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
from .replay.order import deliveries, events, readings
from .replay.run import area_for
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
    plans = [
        _plan(name, rows, config.for_area(name), days[name]) for name, rows in table.areas.items()
    ]
    advance = workers.counter(
        sum(len(deliveries(plan.rows, plan.settings)) for plan in plans), progress
    )
    with closing(workers.run_all(plans, jobs or workers.cores(), advance)) as results:
        found = list(results)
    if warn:
        warn(
            {
                plan.area: [*warnings.of_inputs(plan.rows, plan.settings, table.has_offsets), *lost]
                for plan, (_, lost) in zip(plans, found, strict=True)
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

    def run(self, advance: Callable[[int], None]) -> tuple[list[Forecast], list[str]]:
        """The forecasts, and a warning for each target that has lately lost to the naive."""
        recent: dict[str, list[tuple[float, float]]] = {}
        area, wanted = area_for(self.area, self.rows, self.settings), {}
        end = self.issued_at - self.settings.delay * self.settings.interval_seconds

        since = max(
            end - RECENT_DAYS * 86_400, readings(self.rows)["time"].min() + WARM_DAYS * 86_400
        )

        def keep(outputs: list[Output]) -> None:
            for each in outputs:
                if isinstance(each, Forecast) and each.market != "HAM" and each.start >= self.start:
                    market = "DAM" if each.start == self.start else "WEEK"
                    wanted[each.target, each.start] = replace(each, market=market)
                elif isinstance(each, Outcome) and each.time >= since:
                    own = each.standing.item(self.settings.ham_leads, FORECAST)
                    if not math.isnan(own + each.naive + each.actual):
                        misses = abs(own - each.actual), abs(each.naive - each.actual)
                        recent.setdefault(each.target, []).append(misses)

        for event in events(self.rows, self.settings):
            if isinstance(event, Reading):
                if event.time >= end or (event.received_at or 0) > self.issued_at:
                    continue
                advance(1)
            with suppress(InvalidEvent):  # as the service would go on without it
                keep(area.handle(event))
        keep(area.finish() + area.advance(self.issued_at))
        if not wanted:
            raise InvalidTable(f"area {self.area!r} has too few readings to forecast from")
        losses: list[str] = []
        for target, misses in recent.items():
            own, naive = np.mean(misses, axis=0).tolist()
            losses += warnings.of_errors(target, len(misses), own, naive, self.settings)
        return [wanted[key] for key in sorted(wanted)], losses


def _plan(area: str, rows: pd.DataFrame, settings: AreaSettings, day: date | None) -> _Plan:
    calendar, metered = Calendar(settings), deliveries(rows, settings)
    ahead = [name for name in (*WEATHER, *SCHEDULE) if name not in PRICES]  # those are settled late
    inputs = rows.loc[rows.filter(ahead).notna().any(axis=1)]
    if day is None and readings(rows).empty and settings.pv_meter == "monthly" and len(inputs):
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

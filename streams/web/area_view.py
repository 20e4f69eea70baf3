"""What the live page shows of one area, and its bid as CSV. Both come from its saved state."""

import csv
import io
import re
from datetime import datetime
from typing import Any

import numpy as np

from ...engine import Area, AreaSettings
from ...engine.core.kernel import Indices, Vector
from ...engine.core.names import defused
from ...engine.core.outputs import (
    BID,
    FORECAST,
    P10,
    P90,
    POINT_FIELDS,
    POSITION,
    RISK_LONG,
    RISK_SHORT,
)
from ...engine.core.targets import Target
from ...engine.core.zones import time_zone
from ...engine.views.recent import Recent

SCORED_DAYS = 7
LONGEST_STEM = 60  # characters of an area's name in a file's

# As in the CSV files of a backtest. An area's name has no tab or line break to guard against.


def area_document(area: Area) -> dict[str, Any]:
    """Times are Unix seconds, and NaN is a missing value."""
    settings = area.settings
    return {
        "area": area.name,
        "model": settings.model,
        "zone": settings.timezone,
        "gate": settings.gate,
        "tolerance": settings.tolerance,
        "scored_days": SCORED_DAYS,
        "now": area.watermark,
        "firing": area.firing,
        "targets": {target: _target(it, settings) for target, it in area.recent().items()},
    }


def bid_sheet(area: Area, target: Target) -> tuple[str, bytes] | None:
    """The file name and the content of the latest DAM bid, if there is one."""
    settings, recent = area.settings, area.recent().get(target)
    if recent is None or not len(rows := _bid_rows(recent, settings)):
        return None
    zone, text = time_zone(settings.timezone), io.StringIO()
    times = [datetime.fromtimestamp(time, zone) for time in recent.times[rows].tolist()]
    name = defused(area.name)
    # Quoted, since a spreadsheet that splits at semicolons would start a new cell within a name.
    sheet = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    sheet.writerow(["area", "target", "time", "bid", *POINT_FIELDS[:BID]])
    for time, point in zip(times, recent.standing[rows, settings.ham_leads].tolist(), strict=True):
        sheet.writerow([name, target, time.isoformat(), point[BID], *point[:BID]])
    stem = "-".join(re.findall(r"[A-Za-z0-9]+", area.name))[:LONGEST_STEM] or "area"
    return f"bid-{stem}-{target}-{times[0]:%Y-%m-%d}.csv", text.getvalue().encode()


def _target(recent: Recent, settings: AreaSettings) -> dict[str, Any]:
    standing, week = recent.standing, 7 * settings.per_day
    ham, dam = standing[:, 0], standing[:, settings.ham_leads]
    nearest = np.isfinite(standing[:, :, FORECAST]).argmax(axis=1)
    latest = standing[np.arange(len(standing)), nearest]
    position = np.where(np.isnan(recent.position), dam[:, POSITION], recent.position)
    allowed = np.maximum(settings.tolerance * np.abs(position), settings.tolerance_floor)

    good = np.where(recent.believed == 1, recent.actual, np.nan)
    naive = np.concatenate([np.full(week, np.nan), good])[: len(good)]
    scored = slice(max(recent.closed - SCORED_DAYS * settings.per_day, 0), recent.closed)
    forecasts = {"ham": ham[:, FORECAST], "dam": dam[:, FORECAST], "naive": naive}
    miss = np.abs(good - position)[scored]
    columns = {
        "actual": recent.actual,
        "ham": np.where(nearest < settings.ham_leads, latest[:, FORECAST], np.nan),
        "dam": dam[:, FORECAST],
        "bid": dam[:, BID],
        "p10": latest[:, P10],
        "p90": latest[:, P90],
        "position": position,
        "allowed": allowed,
    }
    return {name: values.tolist() for name, values in columns.items()} | {
        "times": recent.times.tolist(),
        "closed": recent.closed,
        "traded": recent.traded,
        "risk": _risk(recent, settings),
        "errors": {name: _error(it[scored], good[scored]) for name, it in forecasts.items()},
        "settled": int(np.isfinite(miss).sum()),
        "breaches": int((miss > allowed[scored]).sum()),
        "bid_rows": _bid_rows(recent, settings).tolist(),
    }


def _risk(recent: Recent, settings: AreaSettings) -> dict[str, Any] | None:
    """Of the first interval that a market closing an hour ahead still accepts."""
    points = recent.standing[:, settings.per_hour]
    if not len(issued := np.flatnonzero(np.isfinite(points[:, FORECAST]))):
        return None
    short, long = points[issued[-1], [RISK_SHORT, RISK_LONG]].tolist()
    side = "short" if short >= long else "long"
    return {"time": recent.times.item(issued[-1]), "side": side, "chance": max(short, long)}


def _error(forecast: Vector, actual: Vector) -> float | None:
    """The mean absolute error, in percent of the energy."""
    both = np.isfinite(forecast - actual)
    size = np.abs(actual[both]).sum()
    return float(100 * np.abs(forecast - actual)[both].sum() / size) if size else None


def _bid_rows(recent: Recent, settings: AreaSettings) -> Indices:
    """The rows of the last local day that has a DAM forecast."""
    rows = np.flatnonzero(np.isfinite(recent.standing[:, settings.ham_leads, BID]))
    rows, zone = rows[-2 * settings.per_day :], time_zone(settings.timezone)
    days = [datetime.fromtimestamp(time, zone).date() for time in recent.times[rows].tolist()]
    return rows[days.index(days[-1]) :] if days else rows

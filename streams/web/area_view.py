"""What the live page shows of one area: its present, or one local day.

Times are Unix seconds, and NaN is a missing value. The column `ham` is the hour-ahead forecast,
issued an hour before its interval starts.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import msgspec
import numpy as np

from ...engine import Alert, Area, AreaSettings, Forecast, Outcome
from ...engine.core.kernel import Vector
from ...engine.core.outputs import BID, FORECAST, P10, P90, POSITION, RISK_LONG, RISK_SHORT
from ...engine.core.targets import TARGETS, Target
from ...engine.views.recent import Recent
from ...state.archive import ArchiveReader
from ..formats.wire import encode_output
from ..queries.bids import Standing, archived_bid, local_day, span_of

SCORED_DAYS = 7
HOUR, DAY = 3_600, 86_400

Columns = dict[str, Vector]  # each with a value for every interval
_DAY_COLUMNS = ("actual", "good", "naive", "ham", "position", "operator")
_SCORED_COLUMNS = ("ham", "dam", "naive", "operator")
_BID_COLUMNS = {"dam": FORECAST, "bid": BID, "p10": P10, "p90": P90}


class Saved(NamedTuple):
    """What the page takes from an area's state."""

    heading: dict[str, Any]
    settings: AreaSettings
    today: date
    standing: Standing
    recent: dict[Target, Recent]

    @classmethod
    def of(cls, area: Area) -> "Saved":
        settings, standing = area.settings, Standing.of(area)
        today = local_day(standing.clock or area.watermark or 0, settings)
        heading = {
            "area": area.name,
            "model": "sum" if settings.members else settings.model,
            "members": len(settings.members),
            "zone": settings.timezone,
            "gate": settings.gate,
            "tolerance": settings.tolerance,
            "tolerance_floor": settings.tolerance_floor,
            "now": area.watermark,
            "today": today,
        }
        return cls(heading, settings, today, standing, area.recent())


class Archived(NamedTuple):
    """What the archive has of one day."""

    bids: tuple[Forecast, ...] = ()
    outcomes: tuple[Outcome, ...] = ()
    alerts: tuple[Alert, ...] = ()
    horizons: tuple[str, ...] = ()  # of the outcomes' forecasts

    @classmethod
    def of(cls, reader: ArchiveReader, area: str, span: range) -> "Archived":
        if not (subjects := reader.subjects(area)):
            return cls()
        bids = (archived_bid(reader, area, target, span) for target in TARGETS)
        # An alert may be issued on the day before the interval that it is about, or the day after.
        alerts = reader.alerts(area, range(span.start - DAY, span.stop + DAY))
        return cls(
            tuple(filter(None, bids)),
            tuple(reader.outcomes(subjects[0], span)),
            tuple(alert for alert in alerts if alert.time in span),
            subjects[0].settings.horizons,
        )


def area_document(area: Area) -> dict[str, Any]:
    """The last two weeks, and all that is forecast."""
    saved = Saved.of(area)
    targets = {target: _present(saved, target) for target in saved.recent}
    return saved.heading | {"scored_days": SCORED_DAYS, "firing": area.firing, "targets": targets}


def day_document(saved: Saved, archived: Archived, day: date) -> dict[str, Any]:
    """The state fills in what the archive lacks, as after `state warm` or during an outage."""
    span = span_of(day, day, saved.settings)
    targets = {*saved.recent, *(one.target for one in (*archived.bids, *archived.outcomes))}
    return saved.heading | {
        "day": day,
        "start": span.start,
        "hours": len(span) / HOUR,
        "targets": {it: _day(saved, archived, it, span) for it in TARGETS if it in targets},
        "alerts": [msgspec.Raw(encode_output(alert).value) for alert in archived.alerts],
    }


def _present(saved: Saved, target: Target) -> dict[str, Any]:
    settings, recent = saved.settings, saved.recent[target]
    columns = _recent_columns(recent, settings)
    scored = slice(max(recent.closed - SCORED_DAYS * settings.per_day, 0), recent.closed)
    return _scored(columns, scored, settings) | {
        "times": recent.times.tolist(),
        "closed": recent.closed,
        "traded": recent.traded,
        "risk": _risk(recent, settings),
        "day_bid": _bid(saved.standing.bid(target, None), settings),
    }


def _day(saved: Saved, archived: Archived, target: Target, span: range) -> dict[str, Any]:
    settings, sent = saved.settings, (one for one in archived.bids if one.target == target)
    bid = next(sent, None) or saved.standing.bid(target, span)
    times = span[:: bid.interval if bid else settings.interval_seconds]  # it may have changed since
    columns = {name: np.full(len(times), np.nan) for name in (*_DAY_COLUMNS, *_BID_COLUMNS)}

    def fill(name: str, at: Iterable[int], values: Iterable[float]) -> None:
        for time, value in zip(at, values, strict=True):
            if time in times:
                columns[name][times.index(time)] = value

    if bid:
        fill("position", bid.times, bid.points[:, POSITION])
        for name, field in _BID_COLUMNS.items():
            fill(name, bid.times, bid.points[:, field])
    if (recent := saved.recent.get(target)) and times.step == settings.interval_seconds:
        kept = _recent_columns(recent, settings)
        for name in _DAY_COLUMNS:
            known = np.isfinite(kept[name])
            fill(name, recent.times[known].tolist(), kept[name][known])
    for outcome in (one for one in archived.outcomes if one.target == target):
        for name, value in _outcome_columns(outcome, archived.horizons, times.step).items():
            if np.isfinite(value) or name == "good":  # a fault may have been found since
                fill(name, [outcome.time], [value])
    return _scored(columns, slice(None), settings) | {
        "times": list(times),
        "interval": times.step,
        "traded": target == saved.standing.traded,
        "day_bid": _bid(bid, settings),
    }


def _recent_columns(recent: Recent, settings: AreaSettings) -> Columns:
    standing, dam = recent.standing, recent.standing[:, settings.ham_leads]
    nearest = np.isfinite(standing[:, :, FORECAST]).argmax(axis=1)
    rows = np.arange(len(standing))
    latest, hour_ahead = standing[rows, nearest], standing[:, settings.per_hour]
    # With `hours` over 2, the curve goes on with the HAM forecasts that reach further.
    is_further = (rows >= recent.closed) & (settings.per_hour < nearest)
    is_further &= nearest < settings.ham_leads
    good = np.where(recent.believed == 1, recent.actual, np.nan)
    return {
        "actual": recent.actual,
        "good": good,
        "naive": np.concatenate([np.full(7 * settings.per_day, np.nan), good])[: len(good)],
        "ham": np.where(is_further, latest[:, FORECAST], hour_ahead[:, FORECAST]),
        "dam": dam[:, FORECAST],
        "bid": dam[:, BID],
        "p10": latest[:, P10],
        "p90": latest[:, P90],
        "position": np.where(np.isnan(recent.position), dam[:, POSITION], recent.position),
        "operator": recent.base_forecast,
    }


def _outcome_columns(outcome: Outcome, horizons: Sequence[str], interval: int) -> dict[str, float]:
    """`interval` is that of the outcome's own day, in seconds."""
    forecasts = dict(zip(horizons, outcome.standing[:, FORECAST].tolist(), strict=True))
    return {
        "actual": outcome.actual,
        "good": np.nan if outcome.fault else outcome.actual,
        "naive": outcome.naive,
        "ham": forecasts.get(f"HAM{HOUR // interval + 1}", np.nan),
        "position": outcome.position,
        "operator": outcome.base_forecast,
    }


def _scored(columns: Columns, rows: slice, settings: AreaSettings) -> dict[str, Any]:
    """The columns that are drawn, and the scores of the good readings among `rows`."""
    good, position = columns["good"][rows], columns["position"]
    allowed = np.maximum(settings.tolerance * np.abs(position), settings.tolerance_floor)
    miss = np.abs(good - position[rows])
    return {name: it.tolist() for name, it in columns.items() if name not in ("good", "naive")} | {
        "allowed": allowed.tolist(),
        "errors": {name: _error(columns[name][rows], good) for name in _SCORED_COLUMNS},
        "settled": int(np.isfinite(miss).sum()),
        "breaches": int((miss > allowed[rows]).sum()),
    }


def _bid(bid: Forecast | None, settings: AreaSettings) -> dict[str, Any] | None:
    if bid is None:
        return None
    return {
        "day": local_day(bid.start, settings),
        "quality": bid.quality,
        "interval": bid.interval,
        "times": list(bid.times),
        "values": bid.points[:, BID].tolist(),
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

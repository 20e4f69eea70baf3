"""What the report shows of one target, worked out from its outcomes."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...engine import AreaSettings, Outcome
from ...engine.core.kernel import Indices, Matrix, Vector
from ...engine.core.outputs import FORECAST, NEAR_ZERO, P05, P10, P90, P95, RISK_LONG, RISK_SHORT
from ...engine.core.zones import time_zone
from ..reading.cells.offsets import offsets_at
from ..scoring.accuracy import HorizonErrors, Truth, is_night, rates_of
from ..scoring.breakdown import DAY_TYPES, groups
from .packing import Series, step_for

RISK_BINS = 10
FEWEST_IN_BIN = 20  # a share of fewer intervals is mostly noise
WORST_DAYS = 5
_SIDES = {"short": 1, "long": -1, None: 0}


def markets(settings: AreaSettings) -> dict[str, str]:
    """The horizons drawn: the day ahead, and the first that is issued an hour before delivery."""
    return {"dam": "DAM", "ham": f"HAM{settings.per_hour + 1}"}


class Outcomes(NamedTuple):
    """Outcomes as columns. `actual` is NaN where the reading was faulty."""

    time: Indices
    actual: Vector
    naive: Vector
    operator: Vector
    position: Vector
    breach: Indices  # one of _SIDES
    cost: Vector
    rates: Matrix  # NaN where an interval has no prices
    dam: Matrix  # intervals × POINT_FIELDS
    ham: Matrix

    @classmethod
    def of(cls, outcomes: Sequence[Outcome], settings: AreaSettings) -> Self:
        standing = np.array([each.standing for each in outcomes])
        dam, ham = map(settings.horizons.index, markets(settings).values())
        return cls(
            np.array([each.time for each in outcomes]),
            np.array([np.nan if each.fault else each.actual for each in outcomes]),
            np.array([each.naive for each in outcomes]),
            np.array([each.base_forecast for each in outcomes]),
            np.array([each.position for each in outcomes]),
            np.array([_SIDES[each.breach] for each in outcomes]),
            np.array([each.cost for each in outcomes]),
            rates_of(outcomes),
            standing[:, dam].copy(),
            standing[:, ham].copy(),
        )

    def where(self, chosen: Any) -> Self:
        return self._make(column[chosen] for column in self)


def series(outcomes: Outcomes) -> dict[str, Any]:
    """The lines of the time chart. Bands and the position are offsets, which compress better."""
    step = step_for(outcomes.actual)
    lines = {"actual": outcomes.actual, "operator": outcomes.operator}
    lines["hedge"] = outcomes.position - outcomes.dam[:, FORECAST]
    return {
        "times": Series(outcomes.time.astype(float), 60),
        "breach": Series(outcomes.breach.astype(float), 1),
        **{name: Series(values, step) for name, values in lines.items()},
        **{
            market: {
                "forecast": Series(points[:, FORECAST], step),
                "below": Series(points[:, FORECAST] - points[:, P10], step),
                "above": Series(points[:, P90] - points[:, FORECAST], step),
            }
            for market, points in (("dam", outcomes.dam), ("ham", outcomes.ham))
        },
    }


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def analysis(
    scored: Outcomes, rows: pd.DataFrame, settings: AreaSettings, relative: bool
) -> dict[str, Any]:
    """The figures of the `scored` intervals. Errors are MAPE if `relative`, and else MAE."""
    offsets = offsets_at(scored.time, time_zone(settings.timezone))
    local = (scored.time + offsets).astype(np.int64).astype("datetime64[s]")
    hours, months = (local.astype(f"datetime64[{unit}]").astype(int) for unit in "hM")
    _, firsts, day = np.unique(hours // 24, return_index=True, return_inverse=True)
    # The calendar is slow to ask, so it is asked about one interval of each day.
    day_types = np.zeros(len(firsts), int)
    for name, chosen in groups(scored.time[firsts], rows, settings)[1]["day_type"].items():
        day_types[chosen] = DAY_TYPES.index(name)
    keys = {"hour": hours % 24, "day_type": day_types[day], "month": months % 12}
    errors = _errors(scored, relative)
    priced = not np.isnan(scored.rates).all()
    daily = _means(errors["dam"], day)
    return {
        "errors": {
            by: {name: _means(values, key).tolist() for name, values in errors.items()}
            for by, key in keys.items()
        },
        "worst_days": [
            {"time": scored.time[firsts[at]].item(), "error": daily[at].item()}
            | {"day_type": DAY_TYPES[day_types[at]]}
            for at in np.argsort(-daily, kind="stable")[:WORST_DAYS]
            if daily[at] > 0
        ],
        "quantiles": {"dam": _under(scored, scored.dam), "ham": _under(scored, scored.ham)},
        "risks": _reliability(scored),
        "months": [
            _month(scored.where(months == each), settings, priced) for each in np.unique(months)
        ],
    }


def _errors(scored: Outcomes, relative: bool) -> dict[str, Vector]:
    """Each forecaster's absolute errors. A rival's count only where there was a DAM forecast."""
    size, dam = np.abs(scored.actual), scored.dam[:, FORECAST]
    unit = np.where(size > NEAR_ZERO * size.mean(), size / 100, np.nan) if relative else 1.0
    forecasts = {"dam": dam, "ham": scored.ham[:, FORECAST]}
    for name, values in (("naive", scored.naive), ("operator", scored.operator)):
        forecasts[name] = np.where(np.isnan(dam), np.nan, values)
    return {name: np.abs(values - scored.actual) / unit for name, values in forecasts.items()}


def _means(values: Vector, keys: Indices) -> Vector:
    known, count = ~np.isnan(values), int(keys.max()) + 1
    return np.bincount(keys[known], values[known], count) / np.bincount(keys[known], None, count)


def _under(scored: Outcomes, points: Matrix) -> list[float]:
    """The percentage of readings under each quantile, leaving out PV's nights. A tie is half."""
    kept = ~np.isnan(points[:, FORECAST]) & ~is_night(scored.actual, points)
    signs = np.sign(points[kept, P05 : P95 + 1] - scored.actual[kept, None])
    return (50 + 50 * signs.sum(axis=0) / kept.sum()).tolist()


def _reliability(scored: Outcomes) -> dict[str, list[float]]:
    """Bins of the risk stated an hour ahead, for either side, and how often that breach came."""
    stated = np.concatenate([scored.ham[:, RISK_SHORT], scored.ham[:, RISK_LONG]])
    came = np.concatenate([scored.breach == _SIDES[side] for side in ("short", "long")])
    stated, came = stated[~np.isnan(stated)], came[~np.isnan(stated)]
    bins = np.minimum(stated * RISK_BINS, RISK_BINS - 1).astype(int)
    counts = np.bincount(bins)
    full = counts >= FEWEST_IN_BIN
    return {
        name: (100 * np.bincount(bins, values)[full] / counts[full]).tolist()
        for name, values in (("stated", stated), ("observed", came))
    }


def _month(scored: Outcomes, settings: AreaSettings, priced: bool) -> dict[str, Any]:
    """The breaches of the position, and in a `priced` run what it and each other bid cost."""
    month: dict[str, Any] = {"time": scored.time[0].item()}
    month |= {
        side: 100 * float(np.mean(scored.breach == _SIDES[side])) for side in ("short", "long")
    }
    if priced:
        errors = HorizonErrors(settings)
        errors.add(Truth(scored.actual, scored.rates), scored.dam, scored.naive, scored.operator)
        found = errors.report()
        held = None if np.isnan(scored.cost).all() else float(np.nansum(scored.cost))
        month["cost"] = {"position": held, "dam": found["cost"]}
        month["cost"] |= {name: found[name]["cost"] for name in ("naive", "operator")}
    return month

"""Paths through the next day, which share out the day-ahead forecast's own distribution.

In each interval the paths take evenly spaced quantiles of the forecast as it was issued. Which path
takes which follows a Gaussian copula, whose correlation is that of the recent day-ahead errors.
"""

import zlib

import numpy as np
from msgspec import Struct

from ..core.errors import Unexplained
from ..core.frame import DAY
from ..core.kernel import Indices, Matrix, Tensor, Vector
from ..core.outputs import FORECAST, P05, P95, QUANTILES
from ..core.targets import Target
from ..inputs.calendar import Calendar
from ..models.protocol import Request
from ..settings import AreaSettings
from ..targets.track import Track

MOST_SCENARIOS = 1000
ERROR_DAYS = range(2, 14)  # before the day forecast: those whose errors the history holds
PRIOR_DAYS = 8.0  # the weight, beside them, of errors whose correlation is
HOURLY_CORRELATION = 0.92  # this to the power of the hours between them
FREEDOM = 4  # of Student's t, whose shape joins the issued quantiles and carries on beyond them
LARGEST_SCORE = 2.5  # standard deviations, so that one odd day does not set the correlation


class Scenarios(Struct, frozen=True, eq=False):
    """Equally likely paths through the day of one DAM forecast, in MW."""

    area: str
    target: Target
    issued_at: int
    seed: int
    times: Indices
    forecast: Vector
    paths: Matrix  # scenarios × intervals


def draw(
    area: str,
    settings: AreaSettings,
    calendar: Calendar,
    track: Track,
    now: int,
    count: int,
    seed: int,
) -> Scenarios:
    """`count` paths for the latest DAM forecast. `now` is the next step to be learnt."""
    from scipy.special import stdtrit

    if not 1 <= count <= MOST_SCENARIOS:
        raise Unexplained(f"the count of scenarios must be from 1 to {MOST_SCENARIOS}")
    if not 0 <= seed < 2**32:
        raise Unexplained(f"the seed must be from 0 to {2**32 - 1}")
    view, issued = track.frame(now), track.positions.standing.data[:, settings.ham_leads]
    forecast = np.flatnonzero(~np.isnan(issued[:, FORECAST]))
    if not len(forecast):
        raise Unexplained(f"area {area!r} has issued no DAM forecast of {track.target} yet")
    start, day = now - view.now, int(view.conditions[forecast[-1], DAY])
    steps = calendar.steps_of(day)
    gate = calendar.gate_of(day - 1)
    rows = np.array(steps) - start

    # Only what was known at the gate counts, so the paths stay the same until the next one.
    earlier = rows - settings.per_day * np.array(ERROR_DAYS)[:, None]
    known = (earlier >= 0) & (earlier < gate - settings.delay - start)
    earlier = earlier.clip(0)
    actual = np.where(known & (view.observed[earlier] == 1), track.history.metered[earlier], np.nan)
    scores = _normal_scores(actual, issued[earlier, P05 : P95 + 1])
    hours = np.abs(rows - rows[:, None]) / settings.per_hour
    covariance = scores.T @ scores + PRIOR_DAYS * HOURLY_CORRELATION**hours

    random = np.random.default_rng([zlib.crc32(track.target.encode()), day, seed])
    draws = random.standard_normal((count, len(rows))) @ np.linalg.cholesky(covariance).T
    ranks = draws.argsort(axis=0).argsort(axis=0)
    wanted, knots = stdtrit(FREEDOM, (np.arange(count) + 0.5) / count), stdtrit(FREEDOM, QUANTILES)
    left = (np.searchsorted(knots, wanted) - 1).clip(0, len(knots) - 2)
    share = ((wanted - knots[left]) / np.diff(knots)[left])[:, None]
    quantiles = issued[rows, P05 : P95 + 1].T
    ordered = quantiles[left] + share * np.diff(quantiles, axis=0)[left]
    low, high = track.bounds(view.now, Request(view.now, int(rows[0]), np.zeros_like(rows)))
    low, high = min(low, quantiles.min()), max(high, quantiles.max())
    paths = np.take_along_axis(ordered.clip(low, high), ranks, axis=0)
    times = calendar.time_of(start) + rows * settings.interval_seconds
    return Scenarios(
        area, track.target, calendar.time_of(gate), seed, times, issued[rows, FORECAST], paths
    )


def _normal_scores(actual: Matrix, quantiles: Tensor) -> Matrix:
    """Where each of `actual` fell among its `quantiles`, in standard deviations; 0 if unknown."""
    from scipy.special import ndtri

    scores, levels = np.zeros(actual.shape), ndtri(QUANTILES)
    known = ~np.isnan(actual) & (quantiles[..., -1] > quantiles[..., 0])
    for at in zip(*np.nonzero(known), strict=True):
        knots = quantiles[at]
        beyond = actual[at] - min(max(actual[at], knots[0]), knots[-1])
        slope = (levels[-1] - levels[0]) / (knots[-1] - knots[0])
        scores[at] = np.interp(actual[at], knots, levels) + slope * beyond
    return scores.clip(-LARGEST_SCORE, LARGEST_SCORE)

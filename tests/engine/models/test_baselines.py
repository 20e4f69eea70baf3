"""Takeda's two baselines, each beside an independent fit of the same model."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.regression.linear_model import WLS
from statsmodels.tsa.statespace.sarimax import SARIMAX
from threadpoolctl import threadpool_limits

from gridahead.engine import AreaSettings
from gridahead.engine.core import frame as column
from gridahead.engine.core.frame import Frame
from gridahead.engine.core.memory import Memory
from gridahead.engine.inputs.calendar import Calendar
from gridahead.engine.models import regarima, us_utility
from gridahead.engine.models.protocol import MEAN, Request
from support.areas import HOUR, at

START = 24 * 15  # the first row learnt


@pytest.fixture(autouse=True)
def one_thread():
    """On small matrices, BLAS threads only wait for each other."""
    with threadpool_limits(1):
        yield


def frame_of(days, rng):
    calendar, first = Calendar(AreaSettings()), at("2023-11-20T00:00Z") // HOUR
    conditions = np.full((24 * days, column.SERIES), np.nan)
    conditions[:, : column.GUESSED] = [calendar.describe(first + row) for row in range(24 * days)]
    conditions[:, column.TEMPERATURE] = 10 + lfilter([1], [1, -0.97], rng.normal(size=24 * days))
    return Frame(conditions, np.ones(24 * days), np.ones(24 * days), 1.0, START, 1)


def next_day(model, frame, origin):
    for now in range(START, origin):
        model.learn(frame._replace(now=now), None)
    frame = frame._replace(now=origin)
    return model.forecast(frame, Request(origin, origin, np.zeros(24, int)))[:, MEAN]


def test_the_utilitys_model_is_weighted_least_squares():
    rng = np.random.default_rng(0)
    frame, origin = frame_of(62, rng), 24 * 60 + 1
    warmth = pd.Series(frame.conditions[:, column.TEMPERATURE] - 16) / 10
    frame.values[:] = 1 + 0.1 * warmth**2 + rng.normal(0, 0.05, len(warmth))
    frame.observed[rng.random(len(warmth)) < 0.1] = 0

    weights = 0.9 ** np.arange(24)
    mean = sum(weight * warmth.shift(k + 1) for k, weight in enumerate(weights)) / weights.sum()
    temperatures = [*(warmth.shift(k) for k in range(4)), mean]
    cubics = np.column_stack([warmth**0, *(t**power for t in temperatures for power in (1, 2, 3))])
    hour, day, month = frame.conditions[:, [column.HOUR, column.WEEKDAY, column.MONTH]].T
    daily = np.column_stack([cubics, day[:, None] == np.arange(7)])
    blocks = [(np.column_stack([daily, month == 1]), us_utility.COMMON_RIDGE)]
    blocks += [(cubics * (month == m)[:, None], us_utility.MONTHLY_RIDGE) for m in (12, 1)]
    blocks += [(daily * (hour == h)[:, None], us_utility.HOURLY_RIDGE) for h in range(24)]
    design, ridge = (np.hstack(parts) for parts in zip(*blocks, strict=True))
    rows = START - 24 + np.flatnonzero(frame.observed[START - 24 : origin])
    weighted = design[rows].T * 1.00015 ** (rows - origin + 1.0)
    fit = np.linalg.solve(weighted @ design[rows] + np.diag(ridge), weighted @ frame.values[rows])

    found = next_day(us_utility.Utility(AreaSettings(), Memory(12), 0), frame, origin)
    assert found == pytest.approx(design[origin : origin + 24] @ fit, rel=1e-7)


def test_regarima_agrees_with_statsmodels():
    rng = np.random.default_rng(0)
    frame, origin = frame_of(100, rng), 24 * 98 + 1
    design = np.array([regarima._regressors(frame.conditions, row, 1) for row in range(2400)])
    errors = lfilter([1, 0.4], [1, -0.7], rng.normal(0, 0.01, 2400))
    frame.values[:] = 1 + 0.2 * design[:, 1] - 0.1 * design[:, 6] + errors
    model = regarima.RegArima(AreaSettings(), Memory(12), 0)
    next_day(model, frame, origin)

    rows = np.arange(START - 24, origin)
    ridge = np.sqrt(regarima.RIDGE)  # as further observations
    weights = np.append((1 - 1 / 840) ** (origin - 1.0 - rows), np.ones(len(ridge)))
    known = np.append(frame.values[rows], np.zeros(len(ridge)))
    fit = WLS(known, np.vstack([design[rows], ridge]), weights).fit().params
    assert model._fit == pytest.approx(fit, abs=1e-8)

    # The last ten days, each hour forecast one ahead, against the true orders by likelihood.
    exact = SARIMAX(100 * frame.values[:origin], design[:origin, [0, 1, 6]], order=(1, 0, 1))
    theirs = exact.fit(disp=False, cov_type="none").fittedvalues[-240:] / 100
    model, ours = regarima.RegArima(AreaSettings(), Memory(12), 0), []
    for now in range(START, origin):
        frame = frame._replace(now=now)
        ours.append(model.forecast(frame, Request(frame.now, frame.now, np.zeros(1, int)))[0, MEAN])
        model.learn(frame, None)
    assert np.sqrt(np.mean((ours[-240:] - theirs) ** 2)) < 0.25 * 0.01

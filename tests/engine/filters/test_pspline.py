"""The penalised splines, against statsmodels' GAM machinery and SciPy's B-splines."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from statsmodels.gam.api import GLMGam
from statsmodels.gam.smooth_basis import GenericSmoothers, UnivariateGenericSmoother

from gridahead.engine.filters import pspline

HOURS, KNOTS = 5, np.array([8, 4])
SIZE = KNOTS.sum()


def cyclic_basis(seasons, knots):
    plain = BSpline.design_matrix(seasons, np.arange(-3, knots + 4) / knots, 3).toarray()
    return plain @ np.eye(knots)[(np.arange(knots + 3) - 1) % knots]


@pytest.fixture(scope="module")
def sample():
    """Running sums made by the kernels, and the same rows as a design made without them."""
    rng = np.random.default_rng(0)
    seasons, hours, anomalies = rng.random(600), rng.integers(0, HOURS, 600), rng.normal(size=600)
    y = np.sin(2 * np.pi * seasons) * (1 + hours / 4) + anomalies / 2 + rng.normal(0, 0.5, 600)
    sums, lesson = pspline.new_sums(HOURS, SIZE), np.empty(SIZE + 1)
    for season, hour, anomaly, lesson[-1] in zip(seasons, hours, anomalies, y, strict=True):
        pspline.expand(np.array([1.0, anomaly]), KNOTS, season, lesson)
        pspline.add(sums[hour], lesson, 1.0)
    seasonal = np.hstack([cyclic_basis(seasons, 8), anomalies[:, None] * cyclic_basis(seasons, 4)])
    return sums, np.einsum("nh,nk->nhk", np.eye(HOURS)[hours], seasonal).reshape(600, -1), y


def penalties(season, hour):
    within = 0.01 * np.eye(SIZE)
    within[:8, :8] += season * pspline.roughness(8)
    within[8:, 8:] += season * pspline.roughness(4)
    return within, np.full(SIZE, hour)


def independent_fit(design, y, within, between):
    steps = np.diff(np.eye(HOURS), axis=0)
    penalty = np.kron(np.eye(HOURS), within) + np.kron(steps.T @ steps, np.diag(between))
    term = UnivariateGenericSmoother(y, design, None, None, penalty)
    # statsmodels counts its penalty twice.
    return GLMGam(y, smoother=GenericSmoothers(y[:, None], [term]), alpha=0.5).fit()


def test_the_fit_is_that_of_an_independent_gam(sample):
    sums, design, y = sample
    ours, _ = pspline.solve(sums, *penalties(0.5, 2.0), 1.0)
    theirs = independent_fit(design, y, *penalties(0.5, 2.0)).params
    assert ours.ravel() == pytest.approx(theirs, abs=1e-6)


def test_gcv_scores_and_chooses_as_an_independent_gam(sample):
    sums, design, y = sample
    grid = [penalties(season, hour) for season in (0.001, 0.1, 10.0) for hour in (0.03, 3.0, 300.0)]
    ours = [pspline.gcv(sums, *penalty) for penalty in grid]
    fits = [independent_fit(design, y, *penalty) for penalty in grid]
    theirs = [np.mean(fit.resid_response**2) / (1 - fit.edf.sum() / len(y)) ** 2 for fit in fits]
    assert ours == pytest.approx(theirs, rel=1e-4)
    assert np.argmin(ours) == np.argmin(theirs) == 4


def test_roughness_is_the_sum_of_cyclic_second_differences():
    f = np.random.default_rng(1).normal(size=7)
    bends = np.roll(f, 1) - 2 * f + np.roll(f, -1)
    assert f @ pspline.roughness(7) @ f == pytest.approx(bends @ bends)

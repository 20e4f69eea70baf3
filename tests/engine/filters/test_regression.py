import numpy as np
import pytest

from gridahead.engine.filters import kalman
from gridahead.engine.filters.regression import HEADER, new_cells, predict, prior_of, teach

PRIOR = prior_of(np.zeros(3), np.full(3, 10.0), np.zeros(3))


def sample(count, seed=0):
    """Three features, of which the last is nearly the sum of the others."""
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(count, 3))
    design[:, 2] = design[:, :2].sum(axis=1) + 0.3 * design[:, 2]
    return design, design @ [0.2, -0.1, 1.0] + rng.uniform(-0.1, 0.1, count)


def taught(design, observed, cell=None, absolute=False):
    cell = new_cells(PRIOR) if cell is None else cell
    for features, value in zip(design, observed, strict=True):
        teach(cell, PRIOR, features, value, 1.0, absolute)
    return cell


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_it_ignores_outliers_at_any_scale(absolute, scale):
    design, observed = sample(500)
    expected = design[0] @ np.linalg.lstsq(design, observed)[0]
    observed[50::25] = 1000
    cell = taught(design, scale * observed, absolute=absolute)
    assert predict(cell, design[0]) / scale == pytest.approx(expected, abs=0.05)


def test_a_missing_feature_gives_the_regression_without_it():
    design, observed = sample(40)
    cell, without = taught(design, observed), np.linalg.lstsq(design[:, :2], observed)[0]
    assert predict(cell, np.array([1, 2, np.nan])) == pytest.approx(without @ [1, 2], abs=0.06)


def test_a_feature_that_stays_away_is_forgotten_and_can_return():
    design, observed = sample(900)
    design[300:600, 2] = np.nan
    cell = taught(design[:600], observed[:600])
    assert cell[HEADER + 2] == 0
    assert taught(design[600:], observed[600:], cell)[HEADER + 2] > 0.1


def test_the_covariance_stays_positive_in_single_precision():
    design, observed = sample(20_000)
    design[:, 2] = design[:, :2].sum(axis=1)
    covariance = kalman.unpack(taught(design, observed)[HEADER + 3 :])
    assert np.linalg.eigvalsh(covariance).min() > 0

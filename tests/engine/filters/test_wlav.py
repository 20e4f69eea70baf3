import numpy as np
import pytest
from scipy.optimize import minimize

from gridahead.engine.filters import kalman, wlav


@pytest.mark.parametrize("observed", [-50.0, -0.2, 0.1, 3.0])
def test_it_finds_the_least_absolute_value_optimum(observed):
    rng = np.random.default_rng(1)
    root, features = rng.normal(size=(3, 3)), rng.normal(size=3)
    prior = root @ root.T + np.eye(3)
    # The absolute error as a slack variable makes the problem smooth.
    best = minimize(
        lambda x: x[:3] @ np.linalg.solve(prior, x[:3]) / 2 + 0.4 * x[3],
        np.array([0, 0, 0, abs(observed)]),
        constraints=[
            {
                "type": "ineq",
                "fun": lambda x, sign=sign: x[3] - sign * (observed - features @ x[:3]),
            }
            for sign in (1, -1)
        ],
        tol=1e-12,
    )
    mean = np.zeros(3)
    wlav.update(mean, kalman.pack(prior), features, observed, 1.0, 0.4)
    assert mean == pytest.approx(best.x[:3], abs=1e-4)


def test_it_finds_the_line_through_bad_data_where_least_squares_does_not():
    rng, truth = np.random.default_rng(2), np.array([2.0, -1.0, 0.5])
    design = rng.normal(size=(1000, 3))
    clean = design @ truth + rng.laplace(0, 0.1, 1000)
    spoiled = np.where(rng.random(1000) < 0.1, 500.0, clean)
    mean, covariance = np.zeros(3), kalman.pack(np.eye(3))
    for features, value in zip(design, spoiled, strict=True):
        wlav.update(mean, covariance, features, value, 0.01, 10.0)
    assert mean == pytest.approx(np.linalg.lstsq(design, clean)[0], abs=0.02)
    assert np.abs(np.linalg.lstsq(design, spoiled)[0] - truth).max() > 1

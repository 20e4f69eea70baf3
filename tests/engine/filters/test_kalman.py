import numpy as np
import pytest

from gridahead.engine.filters import kalman


@pytest.mark.parametrize("seed", range(5))
def test_it_is_the_textbook_filter(seed):
    rng, size = np.random.default_rng(seed), 1 + 7 * seed
    walks = rng.random(size) / 100
    exact_mean, exact = rng.normal(size=size), np.diag(1 + rng.random(size))
    mean, covariance = exact_mean.copy(), kalman.pack(exact)
    for _ in range(100):
        features, observed = rng.normal(size=size), rng.normal()
        exact = exact + np.diag(walks)
        gain = exact @ features / (features @ exact @ features + 0.3)
        exact_mean = exact_mean + gain * (observed - features @ exact_mean)
        exact = exact - np.outer(gain, features @ exact)
        kalman.walk(covariance, walks, 1.0)
        kalman.update(mean, covariance, features, observed, 0.3, np.inf)
    assert mean == pytest.approx(exact_mean, abs=1e-10)
    assert kalman.unpack(covariance) == pytest.approx(exact, abs=1e-10)


def test_without_a_walk_it_is_least_squares():
    rng = np.random.default_rng(0)
    design, observed = rng.normal(size=(200, 6)), rng.normal(size=200)
    mean, covariance = np.zeros(6), kalman.pack(1e7 * np.eye(6))
    for features, value in zip(design, observed, strict=True):
        kalman.update(mean, covariance, features, value, 1.0, np.inf)
    assert mean == pytest.approx(np.linalg.lstsq(design, observed)[0], abs=1e-6)
    assert kalman.unpack(covariance) == pytest.approx(np.linalg.inv(design.T @ design), abs=1e-6)


def test_an_outlier_moves_it_only_as_far_as_the_limit():
    def moved(observed):
        mean = np.zeros(1)
        kalman.update(mean, np.array([3.0]), np.ones(1), observed, 1.0, 2.5)
        return mean[0]

    assert moved(4.0) == pytest.approx(3.0)
    assert moved(1e6) == pytest.approx(moved(5.0))

import numpy as np
import pytest
from scipy.special import logit

from gridahead.engine.filters.ensrf import assimilate, bounded, patterns, perturb, resample
from gridahead.engine.filters.random import seeded


def kalman(mean, covariance, design, observed, noise):
    gain = covariance @ design / (design @ covariance @ design + noise)
    posterior = covariance - np.outer(gain, design @ covariance)
    return mean + gain * (observed - design @ mean), posterior


def correlated(rng, states, members):
    return rng.normal(size=(states, states)) @ rng.normal(size=(states, members)) + 3


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 1e-4)])
@pytest.mark.parametrize(("states", "members"), [(1, 2), (6, 40), (30, 11)])
def test_analysis_has_the_kalman_filters_mean_and_covariance(states, members, dtype, tolerance):
    rng = np.random.default_rng(states)
    ensemble = correlated(rng, states, members).astype(dtype)
    mean, covariance = ensemble.mean(1, dtype=float), np.atleast_2d(np.cov(ensemble))
    for _ in range(5):
        design, observed = rng.normal(size=states), rng.normal()
        assimilate(ensemble, design @ ensemble, observed, 0.5)
        mean, covariance = kalman(mean, covariance, design, observed, 0.5)
    assert ensemble.mean(1) == pytest.approx(mean, abs=tolerance)
    assert np.atleast_2d(np.cov(ensemble)) == pytest.approx(covariance, abs=tolerance)


def test_the_prediction_may_be_a_row_of_the_ensemble_itself():
    ensemble = correlated(np.random.default_rng(0), 3, 10)
    expected = ensemble.copy()
    assimilate(expected, ensemble[0].copy(), 1.0, 0.5)
    assimilate(ensemble, ensemble[0], 1.0, 0.5)
    assert np.array_equal(ensemble, expected)


def test_an_ensemble_without_spread_ignores_even_an_exact_observation():
    ensemble = np.ones((2, 8))
    assimilate(ensemble, np.ones(8), 5.0, 0.0)
    assert (ensemble == 1).all()


def test_resampling_keeps_the_moments_and_adds_exactly_the_noise():
    ensemble = correlated(np.random.default_rng(1), 5, 12)
    ensemble[2] = 4.0
    before, noise = ensemble.copy(), np.array([0.5, 0, 0, 2, 0.1])
    resample(ensemble, noise, patterns(12), seeded(1))
    assert not np.allclose(ensemble, before)
    assert ensemble.mean(1) == pytest.approx(before.mean(1), abs=1e-5)
    assert np.cov(ensemble) == pytest.approx(np.cov(before) + np.diag(noise), abs=1e-5)


def test_eight_members_follow_the_kalman_filter_through_system_noise():
    rng, generator, samples = np.random.default_rng(2), seeded(2), patterns(8)
    ensemble, keep = correlated(rng, 3, 8), np.array([0.9, 1, 1])
    mean, covariance = ensemble.mean(1), np.cov(ensemble)
    for step in range(2000):
        if step % 4 == 0:
            resample(ensemble, np.array([0, 0.01, 0]), samples, generator)
            covariance[1, 1] += 0.01
        ensemble *= keep[:, None]
        perturb(ensemble[0], 0.3, samples[3 + step % 4], generator)
        mean, covariance = keep * mean, np.outer(keep, keep) * covariance + np.diag([0.3, 0, 0])
        design, observed = np.array([1, *rng.normal(size=2)]), rng.normal()
        assimilate(ensemble, design @ ensemble, observed, 0.2)
        mean, covariance = kalman(mean, covariance, design, observed, 0.2)
    assert ensemble.mean(1) == pytest.approx(mean, abs=1e-4)
    assert np.diag(np.cov(ensemble)) == pytest.approx(np.diag(covariance), rel=1e-3)


def test_any_logit_stays_within_its_bounds_and_can_be_undone():
    assert [bounded(free, 6.0, 22.0) for free in (-1e9, 0.0, 1e9)] == [6, 14, 22]
    assert bounded(logit((7.5 - 6) / (22 - 6)), 6.0, 22.0) == pytest.approx(7.5)

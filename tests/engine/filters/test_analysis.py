"""Every filter of Takeda's §4.2 against the exact Kalman filter, on a linear Gaussian problem."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from gridahead.engine.filters import analysis, particle
from gridahead.engine.filters.ensrf import assimilate
from gridahead.engine.filters.random import seeded

SQUARE_ROOT = [analysis.ensrf, analysis.eakf, analysis.enkf_sr, analysis.etkf]


def errors_from_kalman(analyse, states, observations, members, seed=0):
    """The greatest errors of the mean and the covariance after four steps."""
    rng = np.random.default_rng(seed)
    system = 0.95 * np.linalg.qr(rng.normal(size=(states, states))).Q
    design = rng.normal(size=(observations, states))
    noise = 2 * np.eye(observations) + 0.5
    readings = rng.normal(size=(4, observations))
    ensemble = rng.normal(size=(states, members)) + 0.3
    mean, covariance = ensemble.mean(1), np.cov(ensemble)
    for observed in readings:
        ensemble = system @ ensemble
        analyse(ensemble, design @ ensemble, observed, noise)
        mean, covariance = system @ mean, system @ covariance @ system.T
        gain = covariance @ design.T @ np.linalg.inv(design @ covariance @ design.T + noise)
        mean = mean + gain @ (observed - design @ mean)
        covariance = covariance - gain @ design @ covariance
    return np.array([abs(ensemble.mean(1) - mean).max(), abs(np.cov(ensemble) - covariance).max()])


@pytest.mark.parametrize("analyse", SQUARE_ROOT)
@pytest.mark.parametrize("sizes", [(6, 1, 40), (6, 3, 40), (30, 4, 11), (3, 8, 5)], ids=str)
def test_square_root_filters_have_the_kalman_filters_mean_and_covariance(analyse, sizes):
    assert errors_from_kalman(analyse, *sizes).max() < 1e-10


@pytest.mark.parametrize(
    ("analyse", "observations"),
    [(analysis.enkf, 2), (particle.bootstrap, 2), (particle.marginal, 1)],
)
def test_random_filters_converge_to_the_kalman_filter(analyse, observations):
    analyse = partial(analyse, generator=seeded(1))
    few, many = (
        np.mean([errors_from_kalman(analyse, 3, observations, n, seed) for seed in range(5)], 0)
        for n in (200, 20_000)
    )
    assert (many < few / 4).all()
    assert (many < 0.02).all()


@pytest.mark.parametrize("analyse", SQUARE_ROOT)
def test_one_nonlinear_observation_moves_each_member_as_the_fast_form_does(analyse):
    ensemble = np.random.default_rng(0).normal(size=(5, 20)).astype(np.float32)
    ensemble[3] = 4
    predicted, expected = np.exp(ensemble[0] + ensemble[1], dtype=float), ensemble.copy()
    assimilate(expected, predicted, 2.0, 0.5)
    analyse(ensemble, predicted[None], np.array([2.0]), np.array([[0.5]]))
    assert ensemble == pytest.approx(expected, abs=1e-5)


def test_particles_are_weighed_by_their_likelihood():
    predicted, noise = np.random.default_rng(0).normal(size=(2, 9)), np.eye(2) + 0.5
    density = multivariate_normal([1, 2], noise).pdf(predicted.T)
    shares = particle.weights(predicted, np.array([1.0, 2.0]), noise)
    assert shares == pytest.approx(density / density.sum())


def test_a_reading_far_from_every_particle_picks_the_nearest():
    ensemble = np.arange(5.0)[None]
    particle.bootstrap(ensemble, ensemble, np.array([1e6]), np.eye(1), seeded(0))
    assert (ensemble == 4).all()


def test_resampling_gives_each_particle_its_share_to_within_one_copy():
    shares = np.random.default_rng(0).dirichlet(np.ones(50))
    copies = np.bincount(particle.draw(shares, seeded(0)), minlength=50)
    assert (abs(copies - 50 * shares) < 1).all()


def test_the_marginal_filter_refuses_several_observations():
    with pytest.raises(ValueError, match="one observation, not 2"):
        particle.marginal(np.eye(3), np.eye(3)[:2], np.zeros(2), np.eye(2), seeded(0))

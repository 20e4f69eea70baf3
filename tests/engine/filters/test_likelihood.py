import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from gridahead.engine.filters.likelihood import log_likelihoods

GRID = 2.0 ** np.arange(-4, 5)


@pytest.mark.parametrize("observed", [0.3, 1e4])
def test_it_is_the_mean_of_the_members_densities(observed):
    predicted = np.random.default_rng(0).normal(size=30)
    each = norm.logpdf(observed, predicted, np.sqrt(GRID)[:, None])
    assert log_likelihoods(predicted, observed, GRID) == pytest.approx(logsumexp(each, 1, 1 / 30))


@pytest.mark.parametrize("noise", [0.5, 4.0])
def test_the_likeliest_variance_is_the_true_one(noise):
    rng = np.random.default_rng(0)
    readings = rng.normal(0, np.sqrt(1 + noise), 1500)
    total = sum(log_likelihoods(rng.normal(size=300), y, GRID) for y in readings)
    assert GRID[total.argmax()] == noise

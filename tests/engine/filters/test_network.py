import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import huber

from gridahead.engine.filters import network
from gridahead.engine.filters.random import seeded


def outputs_of(weights, inputs):
    return np.maximum(inputs @ weights[: inputs.shape[1]], 0) @ weights[inputs.shape[1] :].T


def test_the_gradient_is_that_of_hubers_loss():
    rng = np.random.default_rng(0)
    weights, inputs, targets = (rng.normal(size=s).astype("f4") for s in ((6, 5), (9, 4), (9, 2)))

    def loss(flat):
        errors = outputs_of(flat.reshape(6, 5), inputs) - targets
        return huber(network.HUBER, errors).sum() / network.HUBER

    expected = approx_fprime(weights.ravel().astype(float), loss, 1e-6)
    assert network.gradient(weights, inputs, targets).ravel() == pytest.approx(expected, abs=1e-3)


def test_it_learns_a_product_that_no_line_can():
    rng, weights = np.random.default_rng(1), network.new_weights(3, 32, 1, seeded(1))
    squares = np.zeros((2, 32), np.float32)
    for update in range(1, 2001):
        inputs = np.column_stack([rng.normal(size=(32, 2)), np.ones(32)]).astype("f4")
        targets = inputs[:, :1] * inputs[:, 1:2]
        slopes = network.gradient(weights, inputs, targets)
        network.descend(weights[:3], slopes[:3], squares[0], update)
        network.descend(weights[3:], slopes[3:], squares[1], update)
    assert np.abs(outputs_of(weights, inputs) - targets).mean() < 0.25 * np.abs(targets).mean()

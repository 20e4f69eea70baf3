import numpy as np
import pytest
from scipy.signal import lfilter

from gridahead.engine.filters import pem
from gridahead.engine.filters.regression import HEADER, new_cells, prior_of

SIZE = pem.POLYNOMIALS + 3


def simulate(c, d, f, a, b0, b1, count=6000):
    rng = np.random.default_rng(0)
    u, e = rng.normal(size=count), rng.normal(0, 0.5, count)
    y = lfilter([1], [1, a], lfilter([b0, b1], [1, f], u) + lfilter([1, c], [1, d], e))
    return np.column_stack([np.r_[0, y[:-1]], u, np.r_[0, u[:-1]]]), y, e


def fit(regressors, outputs, variances, means=(0.0,) * SIZE):
    prior = prior_of(np.array(means), np.array(variances, float), np.zeros(SIZE))
    cell, carry, predicted = new_cells(prior), np.zeros(pem.carry_size(SIZE), np.float32), []
    for known, output in zip(regressors, outputs, strict=True):
        predicted.append(pem.predict(cell, carry, known, 1))
        pem.step(cell, prior, carry, known, 1, output, 1.0)
    return cell[HEADER : HEADER + SIZE], np.array(predicted)


@pytest.mark.parametrize(
    ("c", "d", "f", "a", "b0", "b1"),
    [(0.6, 0, 0, -0.7, 1, 0.5), (0.4, -0.7, -0.5, 0, 1, 0.5), (0.5, -0.3, 0.6, -0.7, 1, 0)],
    ids=["armax", "box-jenkins", "general"],
)
def test_it_recovers_known_parameters(c, d, f, a, b0, b1):
    truth = np.array([c, d, f, -a, b0, b1])
    regressors, outputs, _ = simulate(c, d, f, a, b0, b1)
    found, _ = fit(regressors, outputs, 0.5 * (truth != 0))
    assert found == pytest.approx(truth, abs=0.06)
    assert not found[truth == 0].any()


def test_arx_is_least_squares():
    regressors, outputs, _ = simulate(0, 0, 0, -0.7, 1, 0.5, count=1000)
    found, _ = fit(regressors, outputs, [0, 0, 0, 1, 1, 1])
    assert found[pem.POLYNOMIALS :] == pytest.approx(
        np.linalg.lstsq(regressors, outputs)[0], abs=0.02
    )


def test_the_true_model_leaves_only_the_noise():
    regressors, outputs, noise = simulate(0.5, -0.3, 0.6, -0.7, 1, 0.4, count=200)
    _, predicted = fit(regressors, outputs, [0] * SIZE, means=[0.5, -0.3, 0.6, 0.7, 1, 0.4])
    assert outputs - predicted == pytest.approx(noise, abs=1e-4)


def test_it_stays_stable_on_unit_roots_and_gaps():
    regressors, outputs, _ = simulate(1, -1, -1, 0, 1, 0, count=2000)
    outputs[500:600] = np.nan
    found, predicted = fit(regressors, outputs, [1, 1, 1, 0, 1, 1])
    assert np.abs(found[: pem.POLYNOMIALS]).max() == pytest.approx(pem.LARGEST_ROOT, abs=0.01)
    assert np.abs(predicted).max() < 3 * np.nanmax(np.abs(outputs))

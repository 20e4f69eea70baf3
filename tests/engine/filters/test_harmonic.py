import numpy as np
import pytest

from gridahead.engine.filters import harmonic, kalman

ORDERS = np.array([1.0, 3.0])


def test_any_gain_gives_josephs_covariance():
    rng = np.random.default_rng(0)
    root, (features, gain) = rng.normal(size=(5, 5)), rng.normal(size=(2, 5))
    mean, packed = np.ones(5), kalman.pack(root @ root.T)
    harmonic.apply_gain(mean, packed, features, gain, 0.7, 0.3)
    rest = (np.eye(5) - np.outer(gain, features)) @ root
    assert mean == pytest.approx(1 + 0.7 * gain)
    assert kalman.unpack(packed) == pytest.approx(rest @ rest.T + 0.3 * np.outer(gain, gain))


def test_the_wlav_gain_is_the_pseudo_inverse_of_equation_4_39():
    root = np.random.default_rng(0).normal(size=(5, 5))
    covariance, features = root @ root.T, harmonic.fitting(np.zeros(1), ORDERS)[0]
    row = 0.3 * np.ones((1, 5)) @ np.linalg.inv(covariance) + features
    gain = harmonic.wlav_gain(kalman.pack(covariance), features, 0.3)
    assert gain == pytest.approx(np.linalg.pinv(row)[:, 0])


def test_smoothing_is_discounted_least_squares():
    features = harmonic.fitting(np.arange(600) / 12, ORDERS)
    loads, fit = np.random.default_rng(0).normal(size=600), np.zeros(5)
    gain = harmonic.smoothing_gain(ORDERS, 12, 0.9)
    for row, load in zip(features, loads, strict=True):
        fit += harmonic.turn(gain, row, 1.0) * (load - row @ fit)
    roots = np.sqrt(0.9 ** np.arange(600)[::-1])
    assert fit == pytest.approx(np.linalg.lstsq(features * roots[:, None], loads * roots)[0])


def test_sage_husa_averages_its_terms_and_stays_positive():
    walks = np.array([1.0, 2.0, 2.0])
    noise = harmonic.sage_husa(walks, 4.0, 4.0, 3.0, 1.0, np.array([5.0, 4.0, 8.0]))
    assert noise == pytest.approx((3 * 4 + 3**2 - 1) / 4)
    assert walks == pytest.approx([2, 3, 3])
    assert harmonic.sage_husa(walks, 4.0, 4.0, 0.0, 99.0, np.full(3, -99.0)) > 0
    assert (walks > 0).all()

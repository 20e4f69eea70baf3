import numpy as np
import pytest

from gridahead.engine.filters.smoothers import exponential, friedman


def noisy_shape(count, seed):
    x = np.arange(count) / count
    noise = np.random.default_rng(seed).normal(0, 0.3, count)
    return x, np.sin(2 * np.pi * x) + 2 * np.exp(-(((x - 0.7) / 0.04) ** 2)) + noise


def test_the_exponential_smoother_spreads_a_spike_round_the_period():
    assert exponential(np.eye(7)[0], 0.5, 2) == pytest.approx([0.4, 0.2, 0.1, 0, 0, 0.1, 0.2])


@pytest.mark.parametrize("count", [24, 96, 168, 672])
def test_friedmans_smoother_matches_the_supsmu_package(count):
    reference = pytest.importorskip("supsmu")
    x, shape = noisy_shape(count, count)
    # supsmu 1.1.0 reads x[n], one past the end, and stops wrapping round if what lies there is over
    # 1. So it is given a view of a longer array, which it does not copy.
    x = np.append(x, 1.0)[:count]
    assert friedman(shape) == pytest.approx(reference.supsmu(x, shape, periodic=True), abs=1e-5)


@pytest.mark.parametrize("smooth", [friedman, lambda shape: exponential(shape, 0.5, 6)])
def test_each_member_is_smoothed_on_its_own(smooth):
    shapes = [noisy_shape(168, seed)[1] for seed in range(3)]
    together = smooth(np.column_stack(shapes))
    assert together == pytest.approx(np.column_stack([smooth(shape) for shape in shapes]))

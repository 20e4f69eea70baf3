from itertools import combinations

import numpy as np
import pytest

from gridahead.engine.filters import static

# The worked example of Persaud (1991), eq. 3.25.
DESIGN = np.array([[1, 1, 0], [1, 0, 1], [1, -1, 0], [1, 0, -1]] * 2, float)
OBSERVED = np.array([106, 99, 94, 101, 105, 99, 95, 104], float)


def cost(fit, design=DESIGN, observed=OBSERVED):
    return np.abs(observed - design @ fit).sum()


def test_the_worked_example():
    assert static.least_squares(DESIGN, OBSERVED) == pytest.approx([100.375, 5.5, -1.75])
    periodic = static.periodic(DESIGN, OBSERVED, np.arange(8) % 4)
    assert periodic == pytest.approx([100.5, 5.5, -1.5])
    # The minimum is not unique: the thesis's simplex stopped at [100, 6, -1].
    exact = static.linear_programme(DESIGN, OBSERVED)
    assert [cost(exact), cost(periodic), cost(np.array([100, 6, -1]))] == pytest.approx([5, 5, 5])


def test_repeated_rows_leave_the_trimmed_fit():
    """Readings 4 and 8 are rejected, and 2 and 6 then chosen. The thesis misprints this fit."""
    kept = [0, 1, 2, 4, 5, 6]
    trimmed = np.linalg.solve(DESIGN[kept].T @ DESIGN[kept], DESIGN[kept].T @ OBSERVED[kept])
    assert static.trimmed_least_squares(DESIGN, OBSERVED) == pytest.approx(trimmed)
    assert static.noniterative(DESIGN, OBSERVED) == pytest.approx(trimmed)


@pytest.mark.parametrize("seed", range(5))
def test_the_linear_programme_finds_the_best_of_all_exact_fits(seed):
    rng = np.random.default_rng(seed)
    design, observed = rng.normal(size=(10, 3)), rng.standard_t(2, 10)
    fits = (np.linalg.solve(design[[*r]], observed[[*r]]) for r in combinations(range(10), 3))
    best = min(fits, key=lambda fit: cost(fit, design, observed))
    assert static.linear_programme(design, observed) == pytest.approx(best)


def test_a_simplex_that_runs_out_of_pivots_leaves_least_squares(monkeypatch):
    monkeypatch.setattr(static, "MOST_PIVOTS", 0)
    assert static.linear_programme(DESIGN, OBSERVED) == pytest.approx([100.375, 5.5, -1.75])


@pytest.mark.parametrize("estimate", [static.linear_programme, static.noniterative])
def test_lav_passes_through_readings_and_ignores_gross_errors(estimate):
    rng, truth = np.random.default_rng(0), np.array([10, 2, -1])
    design = np.column_stack([np.ones(40), rng.normal(size=(40, 2))])
    observed = design @ truth + rng.normal(0, 0.05, 40)
    observed[::5] += 20
    fit = estimate(design, observed)
    assert fit == pytest.approx(truth, abs=0.15)
    assert (np.abs(observed - design @ fit) < 1e-8).sum() == 3
    assert static.least_squares(design, observed)[0] > 13

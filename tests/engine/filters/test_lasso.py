import numpy as np
import pytest

from gridahead.engine.filters import lasso

TRUTH = np.array([2.0, -1.0, 0.5] + [0.0] * 17)


def simulate(count, truth=TRUTH, seed=0):
    rng = np.random.default_rng(seed)
    x = (rng.normal(size=(count, 20)) + 0.5 * rng.normal(size=(count, 1))) * np.linspace(1, 3, 20)
    return x, 3 + x @ truth + rng.uniform(-1, 1, count)


def solve(x, y, penalty):
    beta = np.zeros(x.shape[1])
    lasso.descend(np.cov(np.c_[x, y].T, bias=True), penalty, 0.0, beta, 500)
    return beta


def taught(x, y):
    cell = lasso.new_cells(x.shape[1])
    for features, observed in zip(x, y, strict=True):
        lasso.teach(cell, features, observed)
    return cell


def test_descent_meets_the_optimality_conditions():
    x, y = simulate(200)
    beta, centred = solve(x, y, 0.1), x - x.mean(axis=0)
    pull = centred.T @ (y - centred @ beta) / len(y) / x.std(axis=0)
    used = beta != 0
    assert 3 <= used.sum() < 10
    assert pull[used] == pytest.approx(0.1 * np.sign(beta[used]))
    assert (np.abs(pull[~used]) <= 0.1).all()


def test_without_a_penalty_it_is_least_squares():
    x, y = simulate(200)
    assert solve(x, y, 0.0) == pytest.approx(np.linalg.lstsq(np.c_[x, np.ones(200)], y)[0][:-1])


def test_a_few_sweeps_a_step_keep_up_with_the_batch_solution():
    x, y = simulate(600)
    solutions = taught(x, y)[21 : lasso.MEANS, :20]
    for penalty, beta in zip(lasso.PENALTIES, solutions, strict=True):
        assert beta == pytest.approx(solve(x, y, penalty * y.std() / np.sqrt(600)), abs=0.05)


@pytest.mark.parametrize("truth", [TRUTH, 0 * TRUTH], ids=["sparse", "noise"])
def test_the_chosen_penalty_predicts_better_than_least_squares(truth):
    (x, y), (new, _) = simulate(600, truth), simulate(200, truth, seed=1)
    cell, expected = taught(x, y), 3 + new @ truth
    least_squares = np.c_[new, np.ones(200)] @ np.linalg.lstsq(np.c_[x, np.ones(600)], y)[0]
    predicted = np.array([lasso.predict(cell, features) for features in new])
    assert np.std(predicted - expected) < np.std(least_squares - expected)
    assert abs(np.mean(predicted - expected)) < 0.15

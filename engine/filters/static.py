"""Least squares and least absolute value (LAV) for a fixed set of readings (Persaud 1991, §3.2).

Each estimator takes a design (readings × coefficients) and the readings, and returns coefficients.
"""

import numpy as np

from ..core.kernel import Indices, Matrix, Vector

MOST_PIVOTS = 5000  # bounds the simplex; four days of quarter hours take under a hundred
# An exact fit whose absolute errors sum to this many times those of least squares is no LAV fit.
WORST_EXCESS = 2.0


def least_squares(design: Matrix, observed: Vector) -> Vector:
    """Eq. 3.17, or the shortest solution if there are many."""
    return np.asarray(np.linalg.lstsq(design, observed)[0], np.float64)


def linear_programme(design: Matrix, observed: Vector) -> Vector:
    """The exact LAV estimate, or that of least squares if the simplex does not finish.

    It solves the dual, which has one constraint for each coefficient rather than each reading.
    """
    from scipy.optimize import linprog

    solution = linprog(
        -observed,
        A_eq=design.T,
        b_eq=np.zeros(design.shape[1]),
        bounds=(-1, 1),
        method="highs-ds",
        options={"maxiter": MOST_PIVOTS, "presolve": False},
    )
    return -solution.eqlin.marginals if solution.success else least_squares(design, observed)


def trimmed_least_squares(design: Matrix, observed: Vector) -> Vector:
    """Least squares again, without the residuals beyond one standard deviation (eqs. 3.17–3.20)."""
    first = least_squares(design, observed)
    residuals = observed - design @ first
    freedom = max(len(observed) - len(first) + 1, 1)
    kept = np.abs(residuals) <= np.sqrt(residuals.var() * len(observed) / freedom)
    # As a step from the first fit, which so holds wherever the kept readings say nothing.
    return first + least_squares(design[kept], residuals[kept])


def noniterative(design: Matrix, observed: Vector) -> Vector:
    """Christensen and Soliman's LAV: through the readings nearest the trimmed fit (eq. 3.21).

    Where those fix the coefficients badly or not at all (eq. 3.28), the trimmed fit stands.
    """
    trimmed = trimmed_least_squares(design, observed)
    nearest = np.argsort(np.abs(observed - design @ trimmed), kind="stable")
    return _through(design, observed, nearest, trimmed)


def periodic(design: Matrix, observed: Vector, phases: Indices) -> Vector:
    """The non-iterative LAV for repeating rows: it takes at most one reading of each phase.

    Where those fix the coefficients badly or not at all, the least-squares fit stands.
    """
    first = least_squares(design, observed)
    nearest = np.argsort(np.abs(observed - design @ first), kind="stable")
    _, best = np.unique(phases[nearest], return_index=True)
    return _through(design, observed, nearest[np.sort(best)], first)


def _through(design: Matrix, observed: Vector, ranked: Indices, otherwise: Vector) -> Vector:
    """The exact fit to the first `ranked` readings, if it is a sound one."""
    rows = ranked[: len(otherwise)]
    exact, _, rank, _ = np.linalg.lstsq(design[rows], observed[rows])
    cost, usual = (np.abs(observed - design @ fit).sum() for fit in (exact, otherwise))
    sound = rank == len(otherwise) and cost <= WORST_EXCESS * usual
    return np.asarray(exact, np.float64) if sound else otherwise

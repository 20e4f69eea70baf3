"""Penalised splines over season × hour (Eilers and Marx 1996), fitted from running sums.

A model is a sum of terms, each a covariate times a surface. A surface is a cyclic cubic B-spline
in the season, times a linear B-spline with a knot at every hour. Ordered by hour, the normal
equations are banded, so a fit takes milliseconds and needs no BLAS, whose threads reorder sums.

The sums of one hour are a vector: the count, then the packed lower triangle of [X y]ᵀ[X y].
"""

import numpy as np

from ..core.kernel import Indices, Matrix, Vector, kernel
from .kalman import dot

NUDGE = 1e-4  # the step of the derivative that gives the degrees of freedom


def new_sums(hours: int, size: int) -> Matrix:
    return np.zeros((hours, 1 + (size + 1) * (size + 2) // 2))


def roughness(knots: int) -> Matrix:
    """The quadratic form of ∫f''² over a year, by cyclic second differences; in units of knots."""
    eye = np.eye(knots)
    return sum(weight * np.roll(eye, k - 2, axis=1) for k, weight in enumerate((1, -4, 6, -4, 1)))  # pyright: ignore[reportReturnType]


def gcv(sums: Matrix, within: Matrix, between: Vector) -> float:
    """The generalised cross-validation score: n × the squared error / (n − the freedom used)²."""
    coefficients, determinant = solve(sums, within, between, 1.0)
    # The trace of the hat matrix is the slope of log det(t XᵀX + S) against log t.
    freedom = (solve(sums, within, between, 1 + NUDGE)[1] - determinant) / np.log1p(NUDGE)
    count = float(sums[:, 0].sum())
    spare = count - freedom
    return count * _squared_error(sums, coefficients) / spare**2 if spare > 0 else np.inf


@kernel
def expand(covariates: Vector, knots: Indices, season: float, out: Vector) -> None:
    """Write each covariate times its seasonal basis. A term with one knot has no season."""
    at = 0
    for term, count in enumerate(knots):
        for i in range(count):
            out[at + i] = 0.0
        knot, x = int(season * count), covariates[term] / 6
        u = season * count - knot
        out[at + (knot + count - 1) % count] += x * (1 - u) ** 3
        out[at + knot % count] += x * (4 + u * u * (3 * u - 6))
        out[at + (knot + 1) % count] += x * (1 + 3 * u * (1 + u - u * u))
        out[at + (knot + 2) % count] += x * u**3
        at += count


@kernel
def add(sums: Vector, lesson: Vector, weight: float) -> None:
    """Add to one hour's sums a row of X followed by its y."""
    sums[0] += weight
    at = 1
    for i in range(len(lesson)):
        if lesson[i]:
            for j in range(i + 1):
                sums[at + j] += weight * lesson[i] * lesson[j]
        at += i + 1


@kernel
def solve(sums: Matrix, within: Matrix, between: Vector, trust: float) -> tuple[Matrix, float]:
    """The coefficients (hours × size) of least penalised error, and the system's log determinant.

    The penalty is βᵀ `within` β for each hour, plus `between` times each coefficient's squared
    change from one hour to the next. The data count `trust` times.
    """
    hours, size = len(sums), len(between)
    # Row i of the Cholesky factor holds columns i − size to i.
    factor, forward = np.zeros((hours * size, size + 1)), np.zeros((hours + 1) * size)
    determinant = 0.0
    for row in range(hours * size):
        hour, i = divmod(row, size)
        mine = factor[row]
        for j in range(i + 1):
            mine[size - i + j] = trust * sums[hour, 1 + i * (i + 1) // 2 + j] + within[i, j]
        mine[size] += between[i] * ((hour > 0) + (hour < hours - 1))
        mine[0] = -between[i] if hour else 0.0
        for k in range(max(size - row, 0), size):
            other = factor[row - size + k]
            mine[k] = (mine[k] - dot(mine[:k], other[size - k : size])) / other[size]
        mine[size] = np.sqrt(mine[size] - dot(mine[:size], mine[:size]))
        determinant += 2 * np.log(mine[size])
        moment = trust * sums[hour, 1 + size * (size + 1) // 2 + i]
        forward[size + row] = (moment - dot(mine[:size], forward[row : row + size])) / mine[size]
    coefficients = np.empty((hours, size))
    for row in range(hours * size - 1, -1, -1):
        value = coefficients[row // size, row % size] = forward[size + row] / factor[row, size]
        for k in range(size):
            forward[row + k] -= value * factor[row, k]
    return coefficients, determinant


@kernel
def _squared_error(sums: Matrix, coefficients: Matrix) -> float:
    hours, size = coefficients.shape
    total = 0.0
    for hour in range(hours):
        at = 1
        for i in range(size + 1):
            a = coefficients[hour, i] if i < size else -1.0
            for j in range(i):
                total += 2 * a * coefficients[hour, j] * sums[hour, at + j]
            total += a * a * sums[hour, at + i]
            at += i + 1
    return total

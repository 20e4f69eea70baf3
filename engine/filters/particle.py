"""The particle filter (Takeda 2016, §4.2.7). The arguments are those of the `analysis` steps."""

import numpy as np

from ..core.kernel import Indices, Matrix, Vector
from .ensrf import Ensemble
from .random import Generator, uniform
from .threads import one_thread


def bootstrap(
    ensemble: Ensemble, predicted: Matrix, observed: Vector, noise: Matrix, generator: Generator
) -> None:
    """Replace the members with copies of the likelier ones, as the paper does.

    With many states this needs far more members than a Kalman filter, or few ancestors are left.
    """
    ensemble[:] = ensemble[:, draw(weights(predicted, observed, noise), generator)]


def marginal(
    ensemble: Ensemble, predicted: Matrix, observed: Vector, noise: Matrix, generator: Generator
) -> None:
    """Weigh and resample the predictions of one observation, and move the states by regression.

    Each member goes to the resampled prediction of its own rank. What the observation says nothing
    about keeps its spread, so a few members do not degenerate.
    """
    if len(predicted) != 1:
        raise ValueError(f"the marginal filter takes one observation, not {len(predicted)}")
    order = np.argsort(predicted[0], kind="stable")
    ranked = predicted[0, order]
    if ranked[0] == ranked[-1]:
        return
    moves = np.empty(len(order))
    moves[order] = ranked[draw(weights(ranked[None], observed, noise), generator)] - ranked
    deviations = predicted[0] - ranked.mean()
    covariances = ((ensemble - ensemble[:, :1]) * deviations).sum(1)
    ensemble += np.outer(covariances / (deviations**2).sum(), moves)


@one_thread()
def weights(predicted: Matrix, observed: Vector, noise: Matrix) -> Vector:
    """Each member's share of the likelihood, eqs. 4.38–4.39."""
    errors = observed[:, None] - predicted
    distances = (errors * (np.linalg.inv(noise) @ errors)).sum(0)
    likelihoods = np.exp((distances.min() - distances) / 2)  # over the greatest, lest all be 0
    return likelihoods / likelihoods.sum()


def draw(shares: Vector, generator: Generator) -> Indices:
    """Low-variance resampling: the members under the teeth of one comb, placed at random."""
    teeth = (uniform(generator) + np.arange(len(shares))) / len(shares)
    return np.searchsorted(np.cumsum(shares)[:-1], teeth, side="right")

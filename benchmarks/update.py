"""One observation taken into an ensemble, beside a copy of the array, numpy and FilterPy."""

from collections.abc import Callable

import numpy as np
from filterpy.kalman import EnsembleKalmanFilter
from measure import cpu_seconds, print_table
from threadpoolctl import threadpool_limits

from gridahead.engine.core.kernel import Matrix, Vector
from gridahead.engine.filters.ensrf import assimilate

SIZES = ((100, 100), (400, 300))  # states × members
OBSERVED, NOISE = 0.1, 1.0


def in_numpy(ensemble: Matrix, predicted: Vector, observed: float, noise: float) -> None:
    """The same update as `assimilate`, in array operations."""
    deviations = predicted - predicted.mean()
    u, v = np.sqrt(predicted.var(ddof=1) + noise), np.sqrt(noise)
    moves = (observed - predicted.mean()) / u**2 - deviations / (u * (u + v))
    ensemble += np.outer(ensemble @ deviations / (len(predicted) - 1), moves)


def filterpy_update(states: int, members: int) -> Callable[[], None]:
    """A bare update, with no prediction step, that observes the first state."""
    peer = EnsembleKalmanFilter(
        np.zeros(states), np.eye(states), dim_z=1, dt=1, N=members, hx=lambda x: x[:1], fx=None
    )
    observed = np.array([OBSERVED])
    return lambda: peer.update(observed, NOISE)


def cells(states: int, members: int) -> list[str]:
    ours = np.random.default_rng(0).normal(size=(states, members))
    theirs, spare = ours.copy(), ours.copy()
    calls = (
        lambda: np.copyto(spare, ours),
        lambda: assimilate(ours, ours[0], OBSERVED, NOISE),
        lambda: in_numpy(theirs, theirs[0], OBSERVED, NOISE),
        filterpy_update(states, members),
    )
    for call in calls:
        call()
    np.testing.assert_allclose(ours, theirs, atol=1e-12)
    # In turns, so that a busy moment of the machine falls on all alike.
    best = np.min([[cpu_seconds(call, 20, 2) for call in calls] for _ in range(10)], axis=0)
    return [f"{states} × {members}", *(f"{1e6 * s:,.1f} µs ({s / best[0]:,.1f}×)" for s in best)]


def run() -> None:
    heads = ["States × members", "Copy", "gridahead", "numpy", "FilterPy's EnKF"]
    with threadpool_limits(1):  # idle threads that spin would be charged to the peers
        print_table(heads, (cells(*size) for size in SIZES))

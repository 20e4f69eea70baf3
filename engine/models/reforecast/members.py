"""The five time-series models of §3.5, which differ only in the terms that they leave out.

Each time of day and horizon has its own, on a series with one value a day (§3.2). There are two
sets: the *guided* one takes the operator's forecast, and the *blind* one stands by for its absence.
"""

from typing import NamedTuple

import numpy as np

from ...core.frame import BASE_FORECAST, DAY
from ...core.kernel import Indices, Matrix, Tensor, Vector, kernel
from ...filters import pem
from ...filters.regression import Cells, prior_of
from ..features.terms import holiday_weight, slot_of
from ..protocol import NOTES
from ..scale import from_log, to_log
from .regressors import AT, LAGS, SIZE, Scene, describe, features

LEAD = NOTES  # the column of an answer for its rows from the origin
FIRST_MEMBER = LEAD + 1
BLIND, GUIDED = range(2)

POLYNOMIAL_VARIANCE = 30.0  # of c, d and f, relative to the noise
WALK = 1e-4  # the variance of a parameter's daily step, as a share of its prior variance
# An operator's forecast further than this from the last day's range, over the level, is a mistake.
BASE_REACH = 0.6


class Structure(NamedTuple):
    """A row of Table 2: which of A, C, D and F it has beside B, and whether it is non-linear."""

    polynomials: str
    wavelets: bool = False


ARX, ARMAX = Structure("A"), Structure("AC")
BOX_JENKINS, GENERAL = Structure("CDF"), Structure("ACDF")
NARX = Structure("A", wavelets=True)


def prior(structure: Structure, day_ahead: bool) -> Matrix:
    regressors = features(day_ahead)
    means, variances = regressors.means, regressors.variances
    variances[:LAGS] *= "A" in structure.polynomials
    variances[AT.wavelets :] *= structure.wavelets
    own = [POLYNOMIAL_VARIANCE * (name in structure.polynomials) for name in "CDF"]
    variances = np.concatenate([own, variances])
    return prior_of(np.concatenate([np.zeros(len(own)), means]), variances, WALK * variances)


@kernel
def learn(
    scene: Scene,
    cells: Cells,
    carries: Cells,
    priors: Tensor,
    row: int,
    value: float,
    leads: Vector,
) -> int:
    """Step past `row`, whose `value` is NaN if not observed. Returns how many sets have moved."""
    per_day, depth = scene.curves.shape[1], carries.shape[3]
    slot, day = slot_of(scene.conditions, row, per_day // 24), int(scene.conditions[row, DAY])
    noise, known = 1 + holiday_weight(scene.conditions, row, per_day), np.empty(SIZE)
    sets = BLIND + 1
    for horizon, lead in enumerate(leads):
        if np.isnan(lead):
            continue
        origin, days = row - int(lead), int(lead) // per_day + 1
        for which in range(_set_for(scene, origin, row) + 1):
            sets, at = max(sets, which + 1), which * per_day + slot
            miss = to_log(value) - describe(scene, origin, row, which == GUIDED, known)
            for member in range(cells.shape[2]):
                ring = carries[at, horizon, member]
                before, carry = _carry(ring, day - days), ring[day % depth]
                for i in range(len(before)):
                    carry[i] = before[i]
                carry[-1] = day
                cell = cells[at, horizon, member]
                pem.step(cell, priors[horizon, member], carry, known, LAGS, miss, noise)
    return sets


@kernel
def forecast(
    scene: Scene,
    cells: Cells,
    carries: Cells,
    origin: int,
    first: int,
    horizons: Indices,
    answer: Matrix,
) -> None:
    """Write each member's forecast, and the lead, into `answer`."""
    per_day, known = scene.curves.shape[1], np.empty(SIZE)
    for point, horizon in enumerate(horizons):
        row = first + point
        which = _set_for(scene, origin, row)
        at = which * per_day + slot_of(scene.conditions, row, per_day // 24)
        start = describe(scene, origin, row, which == GUIDED, known)
        last_day = int(scene.conditions[row, DAY]) - (row - origin) // per_day - 1
        answer[point, LEAD] = row - origin
        for member in range(cells.shape[2]):
            carry = _carry(carries[at, horizon, member], last_day)
            miss = pem.predict(cells[at, horizon, member], carry, known, LAGS)
            answer[point, FIRST_MEMBER + member] = from_log(start + miss)


@kernel
def _carry(ring: Cells, day: int) -> Cells:
    """What `day` left, or zeros. Each carry in the `ring` ends in its day."""
    carry = ring[day % len(ring)]
    return carry if carry[-1] == day else np.zeros(len(carry), np.float32)


@kernel
def _set_for(scene: Scene, origin: int, row: int) -> int:
    low, high = np.inf, -np.inf
    for known in range(origin - scene.curves.shape[1], origin):
        low, high = min(low, scene.values[known]), max(high, scene.values[known])
    base = scene.conditions[row, BASE_FORECAST] / scene.level
    reach = BASE_REACH * max(1.0, high)
    placeholder = base == 0 and low > 0.1 * high
    return GUIDED if low - reach < base < high + reach and not placeholder else BLIND

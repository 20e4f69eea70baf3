"""Recursive least squares, straight from what is known at the issue time to the load."""

from typing import NamedTuple

import numpy as np

from ..core.frame import Frame, as_issued
from ..core.kernel import Matrix, Tensor, kernel
from ..core.memory import Memory
from ..filters.regression import HEADER, Cells, cell_table, labels_of, predict, prior_of, teach
from ..settings import AreaSettings
from .features import context, lags
from .features.table import Features
from .features.terms import days_before, holiday_weight, slot_of
from .protocol import MEAN, NOTES, Request
from .scale import from_scale, to_scale

# Prior variances, relative to the noise. That is smaller an hour ahead, so they are larger there.
HAM_LAG_VARIANCE, DAM_LAG_VARIANCE = 3000.0, 600.0
# The variance of a coefficient's daily step, as a share of its prior variance.
WALK, LAG_WALK = 2e-6, 1e-6
GUESSED_LAG_NOISE = 10.0  # how much noisier an observation is when the latest load was missing

# When the gate moves, or readings begin to come sooner or later, the latest load is of another time
# of day than a regression has learnt. Its constant is then moved by its misses on this many days.
REBASE_DAYS = 6

NEXT = 0  # the regression for the next interval; those for the days follow
LEVEL = context.AT.level
LEAD = NOTES  # rows from the origin to the row forecast


class DirectState(NamedTuple):
    """The regressions: NEXT, and then one for each day ahead."""

    cells: Cells  # times of day × regressions × cell
    priors: Tensor  # regressions × 3 × features
    leads: Matrix  # times of day × regressions: the lead that each last learnt at, in rows
    dam: int  # the horizon of the first day ahead
    absolute: bool  # whether to learn by least absolute value


class Direct:
    """For each time of day, regressions whose coefficients walk randomly.

    One looks a single interval ahead, and is iterated for HAM. Each later day has its own. Their
    features are those of `context` and of `lags`.
    """

    keeps_gate_origin = True
    width = NOTES + 1
    absolute = False

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        shared = context.features(settings.series)
        ham, dam = lags.features(HAM_LAG_VARIANCE), lags.features(DAM_LAG_VARIANCE)
        priors = np.array([_prior(shared, ham)] + [_prior(shared, dam)] * settings.days)
        cells = cell_table(priors, settings.per_day)
        self._cells = memory.table("cells", cells, labels_of((shared + ham).names))
        leads = memory.array("leads", np.full(cells.shape[:2], np.nan, np.float32))
        self._state = DirectState(
            self._cells.data, priors, leads, settings.ham_leads, self.absolute
        )

    def learn(self, frame: Frame, issued: Matrix) -> None:
        if frame.observed[frame.now]:
            self._cells.touch(_learn(self._state, frame, issued))

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.zeros((len(request.horizons), self.width))
        _forecast(self._state, frame, request, answer)
        return answer


def _prior(shared: Features, own: Features) -> Matrix:
    walks = np.concatenate([WALK * shared.variances, LAG_WALK * own.variances])
    both = shared + own
    return prior_of(both.means, both.variances, walks)


@kernel
def _learn(state: DirectState, frame: Frame, issued: Matrix) -> int:
    """Teach each regression that forecast row `frame.now`. Returns that row's time of day."""
    cells, priors, leads, dam, absolute = state
    conditions, row, per_hour = frame.conditions, frame.now, frame.per_hour
    slot, known = slot_of(conditions, row, per_hour), np.empty(priors.shape[2])
    shared = 0
    usual = 1 + holiday_weight(conditions, row, 24 * per_hour)
    for which in range(len(priors)):
        lead = 0.0 if which == NEXT else issued[dam + which - 1, LEAD]
        if not np.isnan(lead):
            origin, noise = row - int(lead), usual
            cells[slot, which, HEADER + LEVEL] += _rebase(state, frame, which, origin, row)
            leads[slot, which] = lead
            view = as_issued(frame, which)  # it is to forecast from such weather again
            if len(frame.issued) or not shared:
                shared = context.describe(view.conditions, row, per_hour, known)
            latest = lags.describe(view, origin, row, known[shared:])
            if frame.observed[origin - 1] != 1:
                noise += GUESSED_LAG_NOISE / (1 + lead)
            change = to_scale(frame.values[row], frame.bend) - latest
            teach(cells[slot, which], priors[which], known, change, noise, absolute)
    return slot


@kernel
def _forecast(state: DirectState, frame: Frame, request: Request, answer: Matrix) -> None:
    conditions, values, observed, level, now, per_hour, bend, issued = frame
    origin, first, horizons = request
    known = np.empty(state.priors.shape[2])
    which = max(horizons[0] - state.dam + 1, NEXT)
    path = Frame(conditions, values.copy(), observed, level, now, per_hour, bend, issued)
    for row in range(origin if which == NEXT else first, first + len(horizons)):
        shared = context.describe(conditions, row, per_hour, known)
        latest = lags.describe(path, row if which == NEXT else origin, row, known[shared:])
        change = predict(state.cells[slot_of(conditions, row, per_hour), which], known)
        if which != NEXT:
            change += _rebase(state, frame, which, origin, row)
        path.values[row] = from_scale(latest + change, frame.bend)
        if row >= first:
            answer[row - first, MEAN], answer[row - first, LEAD] = path.values[row], row - origin


@kernel
def _rebase(state: DirectState, frame: Frame, which: int, origin: int, row: int) -> float:
    """The regression's mean miss lately at the lead of `row`; 0 if it has learnt at that lead."""
    conditions, per_hour, lead = frame.conditions, frame.per_hour, row - origin
    slot, per_day = slot_of(conditions, row, per_hour), 24 * per_hour
    if not abs(lead - state.leads[slot, which]) > per_hour:  # a change of the clock is no change
        return 0.0
    known, total, count = np.empty(state.priors.shape[2]), 0.0, 0
    first = (row - frame.now) // per_day + 1
    lowest = 7 * per_day * (lead // (7 * per_day) + 1) + lead + 3 * per_hour  # that has its lags
    for days in range(first, first + REBASE_DAYS):
        earlier = days_before(conditions, row, days, per_hour, frame.now)
        if earlier >= lowest and frame.observed[earlier] == 1:
            shared = context.describe(conditions, earlier, per_hour, known)
            latest = lags.describe(frame, earlier - lead, earlier, known[shared:])
            total += to_scale(frame.values[earlier], frame.bend) - latest
            total, count = total - predict(state.cells[slot, which], known), count + 1
    return total / max(count, 1)

"""An expert for loads that start and stop: what the load has most often done in a like state.

It takes medians, which an odd day or an outage does not move as it does a regression.
"""

import numpy as np

from ...core.frame import Frame
from ...core.kernel import Floats, Matrix, Vector, kernel
from ...core.memory import Memory
from ...settings import AreaSettings
from ...settings.area import NEAR_HOURS
from ..features.terms import day_off
from ..protocol import MEAN, NOTES, Request

DAYS = 14
FADE = 0.9  # of a day's weight, for each day of its age
SAME_WEEKDAY = 2.0  # times the weight of another day of the same kind
UNLIKE = 0.01  # and that of a working day for a day off, or the reverse
FADING_HOURS = 4.0  # ahead, over which the latest reading's departure from those days fades to 1/e

PAGES, PAGE = 64, 24  # of past moments kept
NEIGHBOURS = 25
# A moment: the latest value, the step to it, and the next step on like days. Then what followed:
# the change at each lead.
LATEST, STEP, USUAL_STEP, CHANGES = range(4)


class Typical:
    """The same time on recent days of the same kind; for the next two hours, the likest moments."""

    width = NOTES

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        shape = PAGES, PAGE, CHANGES + NEAR_HOURS * settings.per_hour
        self._pages = memory.table("moments", np.zeros(shape, np.float32))
        self._moments = self._pages.data.reshape(PAGES * PAGE, -1)
        self._count = memory.array("count", np.zeros(1, np.int64))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        place = (count := self._count.item()) % len(self._moments)
        if _remember(self._moments, place, frame):
            self._pages.touch(place // PAGE)
            self._count[0] = count + 1

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = np.zeros((len(request.horizons), self.width))
        _forecast(self._moments, self._count.item(), frame, request, answer)
        return answer


@kernel
def _remember(moments: Floats, place: int, frame: Frame) -> bool:
    """Keep the moment whose last lead is row `frame.now`, unless it lacks a reading."""
    origin = frame.now + 1 - (moments.shape[1] - CHANGES)
    for row in range(origin - 2, frame.now + 1):
        if frame.observed[row] != 1:
            return False
    for i, value in enumerate(_describe(frame, origin)):
        moments[place, i] = value
    for row in range(origin, frame.now + 1):
        moments[place, CHANGES + row - origin] = frame.values[row] - frame.values[origin - 1]
    return True


@kernel
def _describe(frame: Frame, origin: int) -> tuple[float, float, float]:
    latest = frame.values[origin - 1]
    return latest, latest - frame.values[origin - 2], _on_like_days(frame, origin, origin) - latest


@kernel
def _forecast(moments: Floats, count: int, frame: Frame, request: Request, answer: Matrix) -> None:
    origin, first, horizons = request
    near = 0
    if count >= 4 * NEIGHBOURS:
        near = min(max(origin + moments.shape[1] - CHANGES - first, 0), len(horizons))
    if near:
        likest, changes = _likest(moments[:count], _describe(frame, origin)), np.empty(NEIGHBOURS)
        for point in range(near):
            for i, place in enumerate(likest):
                changes[i] = moments[place, CHANGES + first + point - origin]
            answer[point, MEAN] = frame.values[origin - 1] + _median(changes, np.ones(NEIGHBOURS))
    for point in range(near, len(horizons)):
        answer[point, MEAN] = _on_like_days(frame, origin, first + point)


@kernel
def _likest(moments: Floats, moment: tuple[float, float, float]) -> np.ndarray:
    """The places of the NEIGHBOURS nearest to `moment`. Of equals, the first is taken."""
    places, distances = np.zeros(NEIGHBOURS, np.int64), np.full(NEIGHBOURS, np.inf)
    latest, step, usual = moment
    for place in range(len(moments)):
        distance = abs(moments[place, LATEST] - latest) + abs(moments[place, STEP] - step)
        distance += abs(moments[place, USUAL_STEP] - usual)
        if distance < distances[-1]:
            at = NEIGHBOURS - 1
            while at and distances[at - 1] > distance:
                places[at], distances[at], at = places[at - 1], distances[at - 1], at - 1
            places[at], distances[at] = place, distance
    return places


@kernel
def _on_like_days(frame: Frame, origin: int, row: int) -> float:
    conditions, values, day = frame.conditions, frame.values, 24 * frame.per_hour
    paths, weights, weight = np.empty(DAYS), np.empty(DAYS), 1.0
    kept = np.exp(-(row - origin) / (FADING_HOURS * frame.per_hour))
    for i in range(DAYS):
        back = ((row - origin) // day + 1 + i) * day
        departure = values[origin - 1] - values[max(origin - 1 - back, 0)]
        paths[i] = values[row - back] + kept * departure
        weights[i] = weight * (SAME_WEEKDAY if back % (7 * day) == 0 else 1.0)
        if day_off(conditions, row - back) != day_off(conditions, row):
            weights[i] *= UNLIKE
        weight *= FADE
    return _median(paths, weights)


@kernel
def _median(values: Vector, weights: Vector) -> float:
    """The value with the least weighted distance to the others."""
    best, least = np.nan, np.inf
    for value in values:
        distance = 0.0
        for i in range(len(values)):
            distance += weights[i] * abs(values[i] - value)
        if distance < least:
            best, least = value, distance
    return best

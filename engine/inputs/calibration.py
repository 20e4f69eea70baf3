"""Turns a weather forecast into the weather to expect, by how earlier ones have turned out.

For each field, a regression gives the forecast's error. It draws a poor forecast towards the normal
and the latest observation, and removes a bias by time of day. Models that learn from observations
can then take the result as they would an observation.
"""

from typing import NamedTuple

import numpy as np

from ..core.frame import DAY, GUESSED, HOUR, IRRADIANCE, PV, SKY, TEMPERATURE
from ..core.kernel import Floats, Matrix, Tensor, Vector, kernel
from ..core.memory import Memory
from ..filters.regression import Cells, labels_of, new_cells, predict, prior_of, teach
from ..settings import AreaSettings
from .normals import DAYS, MEAN, RECENT

FIELDS = SKY - IRRADIANCE  # the frame's columns from IRRADIANCE on
UNITS = (100.0, 3.0, 12.0, 1.5, 25.0)  # of each: about how far it usually is from normal
NEAR_HOURS, FAR_HOURS = 6.0, 30.0  # over which an error, and a departure from normal, fade to 1/e
BIAS_DAYS = 14.0
WALK = 2e-6  # the variance of a coefficient's step at each lesson, relative to the noise
NOISE = 6.0  # of a lesson an hour, relative to its own: neighbours tell much the same

FEATURES = (
    "anomaly",  # of the forecast, from the normal for its hour
    "near_anomaly",
    "far_anomaly",
    "day_anomaly",
    "hours_anomaly",
    "bias",
    "last_error",
    "last_anomaly",
    "usual",
)
GIVEN = len(FEATURES)  # a description's last column: the forecast itself, or NaN if there is none


class Errors(NamedTuple):
    """What is known of the forecasts' errors, in UNITS."""

    cells: Cells  # fields × cell
    prior: Matrix
    bias: Matrix  # 24 hours × fields
    last: Vector  # of each field, in the latest interval that is over
    normals: Tensor  # see `Normals`


class Calibration:
    """Works on rows of the frame's `conditions` that hold forecasts, from a row `first` on."""

    def __init__(self, settings: AreaSettings, normals: Tensor, memory: Memory) -> None:
        self._per_hour, ones = settings.per_hour, np.ones(len(FEATURES))
        prior = prior_of(0 * ones, ones, WALK / settings.per_hour * ones)
        self._errors = Errors(
            cells=memory.array("cells", new_cells(prior, FIELDS), labels_of(FEATURES)),
            prior=prior,
            bias=memory.array("bias", np.zeros((24, FIELDS))),
            last=memory.array("last", np.zeros(FIELDS)),
            normals=normals,
        )

    def describe(self, conditions: Matrix, first: int, end: int) -> Floats:
        """Rows × FIELDS × (FEATURES, then GIVEN), of the forecasts as they were given."""
        return _describe(self._errors, conditions, first, end, self._per_hour)

    def apply(self, conditions: Matrix, first: int, described: Floats) -> None:
        """Put the weather to expect in place of the forecasts."""
        _apply(self._errors.cells, conditions, first, described)

    def learn(self, conditions: Matrix, first: int, described: Floats, is_latest: bool) -> None:
        """Learn from rows that are over: as described at a gate, or the latest as it began."""
        _learn(self._errors, conditions, first, described, is_latest, self._per_hour)


@kernel
def _normal(errors: Errors, conditions: Matrix, row: int, column: int) -> float:
    hour = int(conditions[row, HOUR])
    known = errors.normals[hour, RECENT, column - PV, DAYS] > 0
    return errors.normals[hour, RECENT, column - PV, MEAN] if known else conditions[row, column]


@kernel
def _describe(errors: Errors, conditions: Matrix, first: int, end: int, per_hour: int) -> Floats:
    count = end - first
    out, anomalies = np.zeros((count, FIELDS, GIVEN + 1), np.float32), np.empty(count)
    for field in range(FIELDS):
        column, unit = IRRADIANCE + field, UNITS[field]
        if np.isnan(conditions[first, column]):
            out[:, field, GIVEN] = np.nan
            continue
        for i in range(count):
            anomalies[i] = conditions[first + i, column] - _normal(
                errors, conditions, first + i, column
            )
        before = _normal(errors, conditions, first - 1, column)
        latest = (conditions[first - 1, column] - before) / unit
        day_end, day = 0, 0.0
        for i in range(count):
            row, hours = first + i, (i + 1) / per_hour
            if i == day_end:
                day_start = i
                while day_end < count and conditions[first + day_end, DAY] == conditions[row, DAY]:
                    day_end += 1
                day = anomalies[day_start:day_end].mean() / unit
            around = anomalies[max(i - 3 * per_hour, 0) : i + 3 * per_hour + 1].mean() / unit
            usual = share = 1.0
            if column == IRRADIANCE:  # its errors come and go with the sun
                usual = _normal(errors, conditions, row, column) / (3 * unit)
                share = usual / max(before / (3 * unit), 0.5)
            near, far = np.exp(-hours / NEAR_HOURS), np.exp(-hours / FAR_HOURS)
            features = (
                anomalies[i] / unit,
                anomalies[i] / unit * near,
                anomalies[i] / unit * (1 - far),
                day * usual,
                around * min(usual, 1.0),
                errors.bias[int(conditions[row, HOUR]), field],
                errors.last[field] * near * share,
                latest * far * share,
                usual,
            )
            for j, value in enumerate(features):
                out[i, field, j] = 0.0 if np.isnan(value) else value
            dark = column == IRRADIANCE and conditions[row, column] <= 0
            is_given = conditions[row, GUESSED] == 0 and not dark
            out[i, field, GIVEN] = conditions[row, column] if is_given else np.nan
    return out


@kernel
def _apply(cells: Cells, conditions: Matrix, first: int, described: Floats) -> None:
    known = np.empty(GIVEN)
    for i in range(len(described)):
        for field in range(FIELDS):
            if not np.isnan(described[i, field, GIVEN]):
                for j in range(GIVEN):
                    known[j] = described[i, field, j]
                column = IRRADIANCE + field
                value = conditions[first + i, column] + UNITS[field] * predict(cells[field], known)
                conditions[first + i, column] = value if column == TEMPERATURE else max(value, 0.0)


@kernel
def _learn(
    errors: Errors,
    conditions: Matrix,
    first: int,
    described: Floats,
    is_latest: bool,
    per_hour: int,
) -> None:
    known = np.empty(GIVEN)
    for i in range(len(described)):
        row = first + i
        for field in range(FIELDS):
            error = (conditions[row, IRRADIANCE + field] - described[i, field, GIVEN]) / UNITS[
                field
            ]
            if np.isnan(error) or conditions[row, GUESSED] > 0:
                errors.last[field] *= not is_latest
                continue
            for j in range(GIVEN):
                known[j] = described[i, field, j]
            teach(errors.cells[field], errors.prior, known, error, NOISE * per_hour, False)
            if is_latest:
                errors.last[field] = error
            else:
                hour = int(conditions[row, HOUR])
                errors.bias[hour, field] += (error - errors.bias[hour, field]) / (
                    BIAS_DAYS * per_hour
                )

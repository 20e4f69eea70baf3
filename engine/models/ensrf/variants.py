"""The structural model under Takeda's other filters (2016, §4.2), smoothers and noise estimate."""

import numpy as np

from ...core.frame import HOUR, WEEKDAY, Frame
from ...core.kernel import Floats, Matrix, Vector
from ...core.memory import Memory
from ...filters import analysis, particle, smoothers
from ...filters.ensrf import Ensemble, assimilate
from ...filters.likelihood import log_likelihoods
from ...settings import AreaSettings
from .model import SHARED_MEMBERS, Structural
from .steps import ERROR, METER_NOISE, NOISE, OBSERVED, PREDICTED
from .structure import LOCAL, OFFSET, Component

# The candidates for the observation noise, as shares of the variance of the error one step ahead.
NOISE_GRID = METER_NOISE * 2.0 ** np.arange(-2, 8)
LIKELIHOOD_HOURS = 2000.0  # how long the likelihood remembers
MOST_EVIDENCE = 10.0  # of one reading against a candidate, so that a wild one does not decide

DECAY, REACH = 0.5, 6  # λ of eq. 4.72 over an hour, and p in hours
# The share of the way to its smoothed value that a point of a shape goes, each time it comes round.
# A shape is learnt over weeks, so going all the way would wear away its real peaks.
SMOOTHING = 0.03
WEEKLY = np.flatnonzero(LOCAL["component"] == Component.WEEKLY)


class _OwnAnalysis(Structural):
    """Takes over the analysis step, for the shared states and then for the local ones."""

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._deferred = self._analyses = np.zeros((2, PREDICTED + SHARED_MEMBERS))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        self._analyses[:, OBSERVED] = np.nan
        super().learn(frame, issued)
        local = self.local.data[int(frame.conditions[frame.now, HOUR] * self._per_hour)]
        for ensemble, row in zip((self.shared, local), self._analyses, strict=True):
            if not np.isnan(row[OBSERVED]):
                predicted = row[None, PREDICTED : PREDICTED + ensemble.shape[1]]
                self._analyse(ensemble, predicted, row[OBSERVED, None], row[NOISE, None, None])

    def _analyse(self, ensemble: Ensemble, predicted: Matrix, y: Vector, noise: Matrix) -> None:
        raise NotImplementedError


class Enkf(_OwnAnalysis):
    """Learnt by the ensemble Kalman filter with perturbed observations."""

    def _analyse(self, ensemble: Ensemble, predicted: Matrix, y: Vector, noise: Matrix) -> None:
        analysis.enkf(ensemble, predicted, y, noise, self._generator)


class Eakf(_OwnAnalysis):
    """Learnt by the ensemble adjustment filter."""

    def _analyse(self, ensemble: Ensemble, predicted: Matrix, y: Vector, noise: Matrix) -> None:
        analysis.eakf(ensemble, predicted, y, noise)


class EnkfSr(_OwnAnalysis):
    """Learnt by Evensen's square-root filter."""

    def _analyse(self, ensemble: Ensemble, predicted: Matrix, y: Vector, noise: Matrix) -> None:
        analysis.enkf_sr(ensemble, predicted, y, noise)


class Etkf(_OwnAnalysis):
    """Learnt by the ensemble transform filter."""

    def _analyse(self, ensemble: Ensemble, predicted: Matrix, y: Vector, noise: Matrix) -> None:
        analysis.etkf(ensemble, predicted, y, noise)


class Particle(_OwnAnalysis):
    """Learnt by the marginal particle filter, since whole members soon share one ancestor."""

    def _analyse(self, ensemble: Ensemble, predicted: Matrix, y: Vector, noise: Matrix) -> None:
        particle.marginal(ensemble, predicted, y, noise, self._generator)


class Likelihood(_OwnAnalysis):
    """The EnSRF with the observation noise of eq. 4.49, searched for as the readings come."""

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._scores = memory.array("likelihoods", np.zeros(len(NOISE_GRID)))

    def learn(self, frame: Frame, issued: Matrix) -> None:
        self.meter_noise = NOISE_GRID.item(self._scores.argmax())
        noises = NOISE_GRID * self._status[ERROR]
        super().learn(frame, issued)
        row = self._analyses[0]
        if not np.isnan(row[OBSERVED]):
            latest = log_likelihoods(row[PREDICTED:], row[OBSERVED], noises)
            self._scores *= 1 - 1 / (LIKELIHOOD_HOURS * self._per_hour)
            self._scores += np.maximum(latest - latest.max(), -MOST_EVIDENCE)

    def _analyse(self, ensemble: Ensemble, predicted: Matrix, y: Vector, noise: Matrix) -> None:
        assimilate(ensemble, predicted[0], y.item(), noise.item())


class _Smoothed(Structural):
    """The EnSRF, with the daily and the weekly shape smoothed at the point that was just learnt."""

    def learn(self, frame: Frame, issued: Matrix) -> None:
        super().learn(frame, issued)
        if not frame.observed[frame.now]:
            return
        slot = int(frame.conditions[frame.now, HOUR] * self._per_hour)
        weekday, local = int(frame.conditions[frame.now, WEEKDAY]), self.local.data
        daily = local[:, OFFSET].mean(1, dtype=np.float64)
        weekly = local[:, WEEKLY].mean(2, dtype=np.float64).T.ravel()
        for state, shape, point in (
            (OFFSET, daily, slot),
            (WEEKLY[weekday], weekly, weekday * self._per_day + slot),
        ):
            local[slot, state] += SMOOTHING * (self._smooth(shape)[point] - shape[point])

    def _smooth(self, shape: Floats) -> Floats:
        raise NotImplementedError


class Exponential(_Smoothed):
    """With the two-sided exponential smoother of §4.6.4."""

    def _smooth(self, shape: Floats) -> Floats:
        return smoothers.exponential(shape, DECAY ** (1 / self._per_hour), REACH * self._per_hour)


class Friedman(_Smoothed):
    """With Friedman's variable-span smoother, as in §5.1.1."""

    def _smooth(self, shape: Floats) -> Floats:
        return smoothers.friedman(shape)

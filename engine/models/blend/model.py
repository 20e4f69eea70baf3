"""The default model of load: a mixture of experts, corrected for special days and by a network."""

from typing import ClassVar

from ...core.frame import Frame
from ...core.kernel import Matrix
from ...core.memory import Memory
from ...settings import AreaSettings
from ...settings.area import NEAR_HOURS
from ..ensrf import Structural
from ..protocol import MEAN, NOTES, Request
from ..rls import Direct
from .mixture import Experts, Mixture
from .network import NetworkCorrection
from .slow import FastDrift, SlowDrift
from .special_days import SpecialDays
from .typical import Typical

MIXED = NOTES  # the forecast before the effect of a special day
ADJUSTED = NOTES + 1  # and after it, but before the network's correction
DELAY = NOTES + 2  # rows from the origin to the first row requested


class Blend(Mixture):
    """Five experts. Their names, and that of the network's scope, are those of saved state."""

    kinds: ClassVar[Experts] = {
        "direct": (Direct, 0.65, 0.4),
        "slow": (SlowDrift, 0.15, 0.25),
        "nimble": (FastDrift, 0.1, 0.25),
        "ensrf": (Structural, 0.1, 0.1),
        "typical": (Typical, 0.0, 0.0),
    }
    own_columns = (*Mixture.own_columns, "mixed", "adjusted", "delay")

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._special_days = SpecialDays(settings, memory)
        self._network = NetworkCorrection(settings, memory.scope("polish"), seed)
        self._near = NEAR_HOURS * settings.per_hour  # the leads that the network corrects

    def learn(self, frame: Frame, issued: Matrix) -> None:
        super().learn(frame, issued)
        if frame.observed[frame.now]:
            self._special_days.learn(frame, issued[:, MIXED])
        self._network.learn(frame, issued[: self._near, ADJUSTED], issued.item(0, DELAY))

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = super().forecast(frame, request)
        means = answer[:, MIXED] = answer[:, MEAN].copy()
        self._special_days.adjust(frame, request, means)
        answer[:, ADJUSTED], answer[:, DELAY] = means, request.first - request.origin
        if request.horizons.item(0) == 0:
            self._network.correct(frame, request, means[: self._near])
        answer[:, MEAN] = means
        return answer

"""The default model of load: a mixture of experts, corrected for special days and by a network."""

from typing import ClassVar

from ...core.frame import Frame
from ...core.kernel import Matrix
from ...core.memory import Memory
from ...settings import AreaSettings
from ..ensrf import Structural
from ..protocol import MEAN, NOTES, Request
from ..rls import Direct
from .mixture import Experts, Mixture
from .network import NetworkCorrection
from .slow import FastDrift, SlowDrift
from .special_days import SpecialDays

MIXED = NOTES  # the forecast before the effect of a special day
ADJUSTED = NOTES + 1  # and after it, but before the network's correction


class Blend(Mixture):
    """Four experts. Their names, and that of the network's scope, are those of saved state."""

    kinds: ClassVar[Experts] = {
        "direct": (Direct, 0.65, 0.4),
        "slow": (SlowDrift, 0.15, 0.25),
        "nimble": (FastDrift, 0.1, 0.25),
        "ensrf": (Structural, 0.1, 0.1),
    }
    own_columns = (*Mixture.own_columns, "mixed", "adjusted")

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._special_days = SpecialDays(settings, memory)
        self._network = NetworkCorrection(settings, memory.scope("polish"), seed)
        self._leads = settings.ham_leads

    def learn(self, frame: Frame, issued: Matrix) -> None:
        super().learn(frame, issued)
        if frame.observed[frame.now]:
            self._special_days.learn(frame, issued[:, MIXED])
        self._network.learn(frame, issued[: self._leads, ADJUSTED])

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = super().forecast(frame, request)
        mixed = answer[:, MIXED] = answer[:, MEAN].copy()
        means = answer[:, ADJUSTED] = self._special_days.adjusted(frame, request, mixed)
        is_ham = request.horizons.item(0) < self._leads
        answer[:, MEAN] = self._network.corrected(frame, request.first, means) if is_ham else means
        return answer

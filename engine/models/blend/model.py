"""The default model of load: a mixture of experts, then named days, then a last polish."""

from typing import ClassVar

from ...core.frame import Frame
from ...core.kernel import Matrix
from ...core.memory import Memory
from ...settings import AreaSettings
from ..ensrf import Structural
from ..protocol import MEAN, NOTES, Request
from ..rls import Direct
from .mixture import Experts, Mixture
from .network import Polish
from .slow import Nimble, Slow
from .special_days import Occasions

MIXED = NOTES  # the forecast before the effect of an occasion
UNPOLISHED = NOTES + 1  # and after it


class Blend(Mixture):
    kinds: ClassVar[Experts] = {
        "direct": (Direct, 0.65, 0.4),
        "slow": (Slow, 0.15, 0.25),
        "nimble": (Nimble, 0.1, 0.25),
        "ensrf": (Structural, 0.1, 0.1),
    }
    own_columns = UNPOLISHED + 1

    def __init__(self, settings: AreaSettings, memory: Memory, seed: int) -> None:
        super().__init__(settings, memory, seed)
        self._occasions = Occasions(settings, memory)
        self._polish = Polish(settings, memory.scope("polish"), seed)
        self._leads = settings.ham_leads

    def learn(self, frame: Frame, issued: Matrix) -> None:
        super().learn(frame, issued)
        if frame.observed[frame.now]:
            self._occasions.learn(frame, issued[:, MIXED])
        self._polish.learn(frame, issued[: self._leads, UNPOLISHED])

    def forecast(self, frame: Frame, request: Request) -> Matrix:
        answer = super().forecast(frame, request)
        mixed = answer[:, MIXED] = answer[:, MEAN].copy()
        means = answer[:, UNPOLISHED] = self._occasions.adjusted(frame, request, mixed)
        is_ham = request.horizons[0] < self._leads
        answer[:, MEAN] = self._polish.polished(frame, request.first, means) if is_ham else means
        return answer

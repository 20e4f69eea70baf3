"""An area's targets. Each begins with its first reading, and net load once there are both."""

import math
from collections.abc import Iterable

from ..core import frame
from ..core.memory import Memory
from ..core.outputs import Forecast, NoticeKind, Outcome, Output
from ..core.targets import TARGETS, Target
from ..inputs.calendar import Calendar
from ..inputs.readings import Metered
from ..inputs.timeline import Timeline
from ..settings import AreaSettings
from .issue import Issue
from .monthly_pv.estimator import Estimator
from .monthly_pv.tracks import MonthlyNetTrack, MonthlyPvTrack
from .net_track import NetTrack
from .pv_track import PvTrack
from .track import Track


class Tracks:
    """Hands each reading's values to their tracks, and has them issue in the order of TARGETS."""

    def __init__(
        self,
        area: str,
        settings: AreaSettings,
        calendar: Calendar,
        timeline: Timeline,
        memory: Memory,
    ) -> None:
        self._shared = area, settings, calendar, timeline
        self._settings, self._timeline, self._memory = settings, timeline, memory
        self.by_target: dict[Target, Track] = {}  # in the order of TARGETS
        self.traded: Target | None = None  # whose `position` is given. Its track may not have begun
        self._monthly = settings.pv_meter == "monthly"
        if self._monthly:
            self.open("pv")
        self.open_for(memory.unclaimed)

    @property
    def estimator(self) -> Estimator | None:
        """What learns from monthly totals, in an area that has them."""
        track = self.by_target.get("pv")
        return track.estimator if isinstance(track, MonthlyPvTrack) else None

    def open_for(self, chunks: Iterable[str]) -> None:
        """Open the tracks that the saved `chunks` belong to."""
        saved = {name.partition(".")[0] for name in chunks}
        for target in ("pv", "load"):
            if saved & {target, "net_load"}:
                self.open(target)

    def open(self, target: Target) -> Track:
        """The track of load or PV, begun if need be."""
        if target not in self.by_target:
            tracks = self.by_target
            pv, net = (MonthlyPvTrack, MonthlyNetTrack) if self._monthly else (PvTrack, NetTrack)
            kind = pv if target == "pv" else Track
            tracks[target] = kind(*self._shared, self._memory.scope(target))
            if "load" in tracks and "pv" in tracks:
                tracks["net_load"] = net(*self._shared, self._memory.scope("net_load"))
            self.by_target = {name: tracks[name] for name in TARGETS if name in tracks}
            self._share_out()
        return self.by_target[target]

    def learn(self, step: int, readings: Metered, as_of: int) -> list[Output]:
        """Close the interval `step`."""
        metered, pv = readings.load, readings.pv
        outputs: list[Output] = []
        if not math.isnan(pv) or "pv" in self.by_target:
            track = self.open("pv")
            outputs += track.learn(step, pv, as_of)
            pv = _believed(outputs)
            estimate = self._pv_at(step - self._timeline.start)
            if not outputs and self._monthly:
                pv = estimate
        else:
            estimate = math.nan
        if math.isnan(metered) and "load" not in self.by_target:
            return outputs
        is_net = self._settings.meter == "net"
        behind = estimate if is_net and not math.isnan(estimate) else 0.0
        load = self.open("load").learn(step, metered + behind, as_of, readings)
        if "net_load" in self.by_target:
            net = _believed(load) - pv
            if is_net:
                net = metered if not math.isnan(_believed(load)) else math.nan
            load += self.by_target["net_load"].learn(step, net, as_of)
        return outputs + load

    def issue(self, due: Issue) -> list[Output]:
        tracks = self.by_target.values()
        outputs = [output for track in tracks for output in track.issue(due)]
        for output in outputs if due.days else ():
            if isinstance(output, Forecast) and output.market == "DAM":
                self.by_target[output.target].bids.keep(output)
        return outputs

    def amend(self, step: int, load: float, pv: float) -> NoticeKind:
        """Put the reading of a closed interval in the history, unlearnt, and say what it was."""
        row = step - self._timeline.start
        kinds = {self._amend("pv", row, 0.0 if pv < 0 else pv)}
        if self._settings.meter == "net" and "pv" in self.by_target:
            # The PV that was added to this load may since have been revised, so go by the net.
            if "net_load" in self.by_target and self._amend("net_load", row, load) == "duplicate":
                load = math.nan
            load += self._pv_at(row)
        kinds.add(self._amend("load", row, load))
        return "revised" if "revised" in kinds else "late" if "late" in kinds else "duplicate"

    def _pv_at(self, row: int) -> float:
        """The PV of a finished interval, in MW: as metered, or else as estimated."""
        track = self.by_target["pv"]
        if isinstance(track, MonthlyPvTrack) and not track.is_metered:
            return self._timeline.conditions.item(row, frame.PV)
        return track.history.earlier(row)

    def _amend(self, target: Target, row: int, value: float) -> NoticeKind:
        if math.isnan(value):
            return "duplicate"
        history = self.open(target).history
        before = history.metered.item(row)
        if value == before:
            return "duplicate"
        history.amend(row, value)
        return "late" if math.isnan(before) else "revised"

    def _share_out(self) -> None:
        """Say which target the `position` and `base_forecast` inputs are for."""
        tracks = self.by_target
        self.traded = traded = self._settings.trades or list(tracks)[-1]
        metered = "net_load" if self._settings.meter == "net" and "net_load" in tracks else "load"
        for target, track in tracks.items():
            track.positions.traded, track.has_base = target == traded, target == metered
        if isinstance(net := tracks.get("net_load"), NetTrack):
            net.parts = tracks["load"], tracks["pv"]


def _believed(outputs: list[Output]) -> float:
    """The reading in the outcome that `outputs` begin with, unless it has a fault."""
    outcome = outputs[0] if outputs else None
    return outcome.actual if isinstance(outcome, Outcome) and not outcome.fault else math.nan

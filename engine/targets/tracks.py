"""An area's targets. Each begins with its first reading, and net load once there are two."""

import math
from collections.abc import Iterable, Sequence

from ..core import frame
from ..core.memory import Memory
from ..core.outputs import Forecast, NoticeKind, Outcome, Output
from ..core.targets import METERED, SOLD, TARGETS, Target
from ..inputs.calendar import Calendar
from ..inputs.readings import Metered
from ..inputs.timeline import Timeline
from ..settings import AreaSettings
from .issue import Issue
from .monthly_pv.estimator import Estimator
from .monthly_pv.tracks import MonthlyNetTrack, MonthlyPvTrack
from .net_track import NetTrack
from .pv_track import PvTrack
from .sums import StandingSums, Sums
from .total_track import TotalTrack
from .track import Track
from .wind_track import WindTrack

TRACKS: dict[Target, type[Track]] = {
    "pv": PvTrack,
    "wind_power": WindTrack,
    "load": Track,
    "net_load": NetTrack,
}
MONTHLY = TRACKS | {"pv": MonthlyPvTrack, "net_load": MonthlyNetTrack}  # where PV is metered so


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
        self._area, self._shared = area, (settings, calendar, timeline)
        self._settings, self._timeline, self._memory = settings, timeline, memory
        self.by_target: dict[Target, Track] = {}  # in the order of TARGETS
        self.traded: Target | None = None  # whose `position` is given. Its track may not have begun
        self._monthly = settings.pv_meter == "monthly"
        self._sums = StandingSums(memory.scope("sums")) if settings.members else None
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
        if "net_load" in saved and len(saved.intersection(METERED)) < 2:  # one of them was lost
            saved |= {"load"} if "wind_power" in saved else {"load", "pv"}
        for target in TARGETS:
            if target in saved and target in METERED:
                self.open(target)

    def open(self, target: Target) -> Track:
        """The track of a metered target, begun if need be."""
        if target not in self.by_target:
            tracks = self.by_target
            tracks[target] = self._new(target)
            if len(tracks) == 2:
                tracks["net_load"] = self._new("net_load")
            self.by_target = {name: tracks[name] for name in TARGETS if name in tracks}
            self._share_out()
        return self.by_target[target]

    def expect(self, sums: Sums) -> None:
        """Take what a total is to issue next."""
        if self._sums is None:
            return  # from the journal of an area that has ceased to be a total
        self._sums.keep(sums)
        for target in METERED:
            if self._sums.has(target, sums.time):
                self.open(target)

    def learn(self, step: int, readings: Metered, as_of: int) -> list[Output]:
        """Close the interval `step`."""
        outputs: list[Output] = []
        made = estimate = 0.0  # by all plants: as believed, and with estimates for faults
        for target in SOLD:
            if not math.isnan(reading := getattr(readings, target)) or target in self.by_target:
                own = self.open(target).learn(step, reading, as_of)
                guess = self._made_at(target, step - self._timeline.start)
                made += guess if not own and self._monthly and target == "pv" else _believed(own)
                estimate += 0.0 if math.isnan(guess) else guess
                outputs += own
        net = -made
        if not math.isnan(readings.load) or "load" in self.by_target:
            is_net = self._settings.meter == "net"
            own = self.open("load").learn(step, readings.load + estimate * is_net, as_of, readings)
            load, outputs = _believed(own), outputs + own
            net = readings.load if is_net and not math.isnan(load) else load - made
        if "net_load" in self.by_target:
            outputs += self.by_target["net_load"].learn(step, net, as_of)
        return outputs

    def issue(self, due: Issue) -> list[Output]:
        tracks = self.by_target.values()
        outputs = [output for track in tracks for output in track.issue(due)]
        for output in outputs if due.days else ():
            if isinstance(output, Forecast) and output.market == "DAM":
                self.by_target[output.target].bids.keep(output)
        return outputs

    def amend(self, step: int, values: Sequence[float]) -> NoticeKind:
        """Put the reading of a closed interval in the history, unlearnt, and say what it was."""
        row, read = step - self._timeline.start, dict(zip(METERED, values, strict=False))
        load = read.pop("load")
        kinds = {self._amend(plant, row, 0.0 if mw < 0 else mw) for plant, mw in read.items()}
        plants: list[Target] = [one for one in METERED if one in read and one in self.by_target]
        if self._settings.meter == "net" and plants:
            # What was added to this load may since have been revised, so go by the net.
            if "load" in self.by_target and self._amend("net_load", row, load) == "duplicate":
                load = math.nan
            load += sum(self._made_at(target, row) for target in plants)
        kinds.add(self._amend("load", row, load))
        return "revised" if "revised" in kinds else "late" if "late" in kinds else "duplicate"

    def _new(self, target: Target) -> Track:
        parts = self._area, target, *self._shared, self._memory.scope(target)
        if self._sums:
            return TotalTrack(*parts, self._sums)
        return (MONTHLY if self._monthly else TRACKS)[target](*parts)

    def _made_at(self, target: Target, row: int) -> float:
        """A plant's output in a finished interval, in MW: as metered, or else as estimated."""
        track = self.by_target[target]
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
            net.parts = {target: tracks[target] for target in METERED if target in tracks}


def _believed(outputs: list[Output]) -> float:
    """The reading in the outcome that `outputs` begin with, unless it has a fault."""
    outcome = outputs[0] if outputs else None
    return outcome.actual if isinstance(outcome, Outcome) and not outcome.fault else math.nan

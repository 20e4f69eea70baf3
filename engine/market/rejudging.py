"""Judges the traded target's alerts again when a position changes between two forecasts.

However long a spell has lasted, it turns on one interval: for a risk the one an hour ahead of the
last forecast, and for a breach the last that had a good reading. That interval is judged again when
its position changes, or that of the interval which an open alert names.
"""

from typing import Literal

from ..core.kernel import Vector
from ..core.outputs import Alert
from ..inputs.calendar import Calendar
from ..inputs.history import History
from ..inputs.timeline import Timeline
from .alerts import Alerts
from .positions import AS_OF, HELD, READING, TIME, Positions

Kind = Literal["risk", "breach"]


class Rejudging:
    """It keeps no state of its own, and judging twice by the same positions says nothing new."""

    def __init__(
        self,
        calendar: Calendar,
        timeline: Timeline,
        history: History,
        positions: Positions,
        alerts: Alerts,
    ) -> None:
        self._calendar, self._timeline, self._history = calendar, timeline, history
        self._positions, self._alerts = positions, alerts
        self._judged: dict[Kind, Vector] = {"breach": positions.settled, "risk": positions.watched}

    def at(self, as_of: int) -> list[Alert]:
        """The alerts that follow from the positions known at `as_of`."""
        return [alert for kind in self._judged for alert in self._judge(kind, as_of)]

    def between(self, start: int, end: int) -> list[Alert]:
        """Those that follow from each position issued after `start` and by `end`, in turn."""
        stamps = {
            int(issued)
            for kind in self._judged
            for time, _ in self._concerned(kind)
            for issued, _ in self._timeline.inputs.positions(self._calendar.step_at(time))
            if start < issued <= end
        }
        return [alert for stamp in sorted(stamps) for alert in self.at(stamp)]

    def _concerned(self, kind: Kind) -> list[tuple[int, float]]:
        """The interval that `kind` turns on, then any that are named, each with its position."""
        judged, first = self._judged[kind], self._calendar.time_of(self._timeline.start)
        end = self._calendar.time_of(self._timeline.start + len(self._timeline.conditions))
        if not first <= judged.item(TIME) < end:
            return []
        own = int(judged.item(TIME))
        return [
            (own, judged.item(HELD)),
            *(one for one in self._alerts.named(kind) if one[0] < own),
        ]

    def _judge(self, kind: Kind, as_of: int) -> list[Alert]:
        judged = self._judged[kind]
        if not (concerned := self._concerned(kind)):
            return []
        as_of = max(as_of, int(judged.item(AS_OF)))
        latest = [(time, self._position(time, as_of, held)) for time, held in concerned]
        if latest == concerned:
            return []
        time, position = latest[0]
        row = self._calendar.step_at(time) - self._timeline.start
        if kind == "risk":
            return self._positions.warn_again(row, position, as_of)
        is_good = self._history.observed.item(row) == 1  # it may have been revised since
        reading = self._history.earlier(row) if is_good else judged.item(READING)
        return [*self._positions.settle(row, time, reading, as_of, position).alerts]

    def _position(self, time: int, as_of: int, default: float) -> float:
        vintages = self._timeline.inputs.positions(self._calendar.step_at(time))
        return next((mw for issued, mw in reversed(vintages) if issued <= as_of), default)

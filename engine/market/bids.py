"""The DAM forecasts of one target as they were issued, for as long as their points stand."""

import msgspec
import numpy as np
from msgspec import Struct

from ..core.kernel import Matrix
from ..core.memory import Memory, packed
from ..core.outputs import FORECAST, Forecast
from ..core.targets import Target
from ..inputs.calendar import Calendar
from ..inputs.timeline import Timeline
from ..settings import AreaSettings


class _Heading(Struct):
    """All of a forecast that its points do not tell."""

    issued_at: int
    model: str
    quality: tuple[str, ...]
    sub_areas: dict[str, list[float]] = {}


class Bids:
    """`points` are the standing DAM points, in the rows of `timeline`."""

    def __init__(
        self,
        area: str,
        target: Target,
        settings: AreaSettings,
        calendar: Calendar,
        timeline: Timeline,
        points: Matrix,
        memory: Memory,
    ) -> None:
        self._area, self._interval = area, settings.interval_seconds
        self._target: Target = target
        self._calendar, self._timeline, self._points = calendar, timeline, points
        self._headings = memory.array_map("bids")  # by the start of the day, in MessagePack

    def keep(self, dam: Forecast) -> None:
        """Note a forecast whose points have just been filed."""
        parts = {name: part.tolist() for name, part in dam.sub_areas.items()}
        self._headings.put(
            dam.start, packed(_Heading(dam.issued_at, dam.model, dam.quality, parts))
        )
        self._forget_before(self._calendar.time_of(self._timeline.start))

    def adopt(self, other: "Bids | None") -> None:
        """Hold what `other` holds; with None, nothing."""
        if other is None:
            self._forget_before(np.inf)
        else:
            self._headings.adopt(other._headings)

    def whole(self, model: str) -> list[Forecast]:
        """Those of which every point stands, the oldest first.

        State of format 1 kept only the points. Its bids are taken to be by `model`, at the gate.
        """
        calendar, start, found = self._calendar, self._timeline.start, []
        for day in range(
            calendar.day_of(start - 1) + 1, calendar.day_of(start + len(self._points))
        ):
            steps = calendar.steps_of(day)
            points = self._points[steps.start - start : steps.stop - start]
            if not steps or np.isnan(points[:, FORECAST]).any():
                continue
            time = calendar.time_of(steps.start)
            if (kept := self._headings.items.get(time)) is None:
                heading = _Heading(calendar.time_of(calendar.gate_of(day - 1)), model, ("unknown",))
            else:
                heading = msgspec.msgpack.decode(kept.data, type=_Heading)
            parts = heading.sub_areas.items()  # of another length, if the interval has changed
            found.append(
                Forecast(
                    self._area,
                    self._target,
                    "DAM",
                    issued_at=heading.issued_at,
                    model=heading.model,
                    quality=heading.quality,
                    start=time,
                    interval=self._interval,
                    points=points.copy(),
                    sub_areas={name: np.array(mw) for name, mw in parts if len(mw) == len(steps)},
                )
            )
        return found

    def _forget_before(self, time: float) -> None:
        for start in [start for start in self._headings.items if start < time]:
            self._headings.pop(start)

"""An area's recent days and the forecasts that stand, as its state holds them."""

from typing import NamedTuple

import numpy as np

from ..core import frame
from ..core.kernel import Indices, Tensor, Vector
from ..inputs.calendar import Calendar
from ..inputs.timeline import Timeline
from ..targets.track import Track


class Recent(NamedTuple):
    """One target, in a row for each interval from its oldest reading to its furthest forecast."""

    times: Indices
    closed: int  # how many rows have been learnt from; the rest lie ahead
    actual: Vector  # MW, as metered
    believed: Vector  # 1 where that reading is good; never at night, for PV
    standing: Tensor  # rows × AreaSettings.horizons × POINT_FIELDS, as issued
    position: Vector  # MW; NaN until the user or a HAM forecast has stated it
    traded: bool
    base_forecast: Vector  # MW; NaN where there is none, or if it is of another target


def recent(track: Track, calendar: Calendar, timeline: Timeline, now: int) -> Recent:
    """A copy. `now` is the next step to be learnt."""
    history, positions, start = track.history, track.positions, timeline.start
    used = ~(np.isnan(history.metered) & np.isnan(positions.standing.data).all(axis=(1, 2)))
    used[now - start - 1] = True
    rows = np.arange(used.argmax(), len(used) - used[::-1].argmax())
    return Recent(
        np.array([calendar.time_of(start + row) for row in rows.tolist()]),
        now - start - int(rows[0]),
        history.metered[rows],
        history.observed[rows],
        positions.standing.data[rows],
        np.array([positions.position(row) for row in rows.tolist()]),
        positions.traded,
        _base_forecast(timeline, rows, now) if track.has_base else np.full(len(rows), np.nan),
    )


def _base_forecast(timeline: Timeline, rows: Indices, now: int) -> Vector:
    """As it was given, for as long as that is held; before that, as it was learnt from."""
    steps, given = timeline.start + rows, timeline.inputs.base_forecasts()
    learnt = np.where(steps < now, timeline.conditions[rows, frame.BASE_FORECAST], np.nan)
    return np.array([given.get(*pair) for pair in zip(steps.tolist(), learnt, strict=True)])

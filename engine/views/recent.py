"""An area's recent days and the forecasts that stand, as its state holds them."""

from typing import NamedTuple

import numpy as np

from ..core.kernel import Indices, Tensor, Vector
from ..inputs.calendar import Calendar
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


def recent(track: Track, calendar: Calendar, start: int, now: int) -> Recent:
    """A copy. `start` is the step in the windows' first row, and `now` the next to be learnt."""
    history, positions = track.history, track.positions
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
    )

"""How long each row's interval lasts."""

from datetime import tzinfo
from typing import Any

import numpy as np

from ..cells.arrays import Seconds
from ..cells.offsets import offsets_at
from ..cells.stamps import DAY


def whole_ends(wall: Seconds) -> Seconds:
    """Ends that are written a minute or a second early, as 00:14 or 00:59:59, made whole."""
    early = next((early for early in (1, 60) if ((wall + early) % 300 == 0).all()), 0)
    return wall + early


def stated(lengths: Seconds, step: int) -> Any:
    """Up to an hour. A clock change puts a length that the file states out by an hour."""
    if np.isnan(lengths).all():
        return step
    minutes = np.ceil(lengths / 60)
    minutes += minutes % 5 == 4  # written to end a minute early
    return np.where(np.isnan(lengths), step, 60 * ((minutes - 1) % 60 + 1))


def by_calendar(starts: Seconds, step: int, zone: tzinfo) -> Seconds:
    """Over an hour, where a day may have 23 hours and a month 30 days."""
    before = offsets_at(starts, zone)
    nominal = np.full(len(starts), float(step))
    if 28 * DAY - 3600 <= step <= 31 * DAY + 3600:
        months = (
            np.nan_to_num(starts + before + DAY).astype("datetime64[s]").astype("datetime64[M]")
        )
        nominal = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(
            float
        ) * DAY
    elif step > DAY - 7200:
        nominal[:] = round(step / DAY) * DAY
    return nominal + before - offsets_at(starts + nominal, zone)

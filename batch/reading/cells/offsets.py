"""A zone's offsets for whole arrays. pandas and Arrow would look its rules up again by name."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .stamps import DAY

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEARS = (-6e10, 2.5e11)  # seconds; within those that a datetime can hold


def offsets_at(times: NDArray[Any], zone: tzinfo) -> NDArray[np.float64]:
    """Seconds ahead of UTC at each of `times`, in seconds since the Unix epoch. NaN counts as 0."""

    def ask(moments: NDArray[Any]) -> NDArray[np.float64]:
        local = ((_EPOCH + timedelta(seconds=at)).astimezone(zone) for at in moments.tolist())
        return np.array([(at.utcoffset() or timedelta()).total_seconds() for at in local], float)

    times = np.clip(np.nan_to_num(times), *_YEARS)
    day, starts = pd.factorize(np.floor(times / DAY) * DAY)
    offsets = ask(starts)[day]
    # Only on a day that ends on another offset is each time asked about.
    changing = offsets != ask(starts + DAY)[day]
    which, distinct = pd.factorize(times[changing])
    offsets[changing] = ask(distinct)[which]
    return offsets

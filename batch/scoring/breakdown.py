"""Takeda's measures of error, and the groups of intervals that they are taken over."""

import math
from calendar import month_abbr

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...engine import AreaSettings
from ...engine.core import frame
from ...engine.core.kernel import Indices, Vector
from ...engine.core.outputs import NEAR_ZERO
from ...engine.inputs.calendar import Calendar
from .accuracy import MOST_NEAR_ZERO

MEASURES = ("mape", "sd_pe", "nmae", "mae", "rmse", "bias")
DAY_TYPES = ("weekday", "weekend", "holiday")

Groups = dict[str, NDArray[np.bool_]]


def measures(errors: Vector, actual: Vector) -> tuple[float, ...]:
    """The MEASURES (Takeda 2016, eqs. 4.75–4.81) of `errors`, which are forecast less `actual`.

    Those in percent of each reading are NaN where the readings near or cross zero.
    """
    size, mae = float(np.abs(actual).mean()), float(np.abs(errors).mean())
    sizeable, negative = np.abs(actual) > NEAR_ZERO * size, (actual < 0).mean()
    mape = spread = math.nan
    if max(1 - sizeable.mean(), min(negative, 1 - negative)) <= MOST_NEAR_ZERO:
        percent = 100 * errors[sizeable] / actual[sizeable]
        mape, spread = float(np.abs(percent).mean()), float(percent.std())
    nmae = 100 * mae / size if size else math.nan
    return mape, spread, nmae, mae, math.sqrt(np.square(errors).mean()), float(errors.mean())


def groups(
    times: Indices, rows: pd.DataFrame, settings: AreaSettings
) -> tuple[Indices, dict[str, Groups]]:
    """The local day of each of `times`, and for each way to group them, the groups that occur."""
    calendar = Calendar(settings)
    local = np.array([calendar.describe(calendar.step_at(time)) for time in times.tolist()])
    days, holiday = local[:, frame.DAY].astype(np.int64), local[:, frame.HOLIDAY]
    if "holiday" in rows:
        given = rows.dropna(subset="holiday")
        on = [calendar.day_of(calendar.step_at(int(time))) for time in given["time"]]
        declared = given["holiday"].groupby(np.array(on)).max().reindex(days).to_numpy(float)
        holiday = np.where(np.isnan(declared), holiday, declared)
    kinds = {
        "all": (np.zeros(len(days)), ["all"]),
        "day_type": (np.where(holiday > 0, 2, local[:, frame.WEEKEND]), DAY_TYPES),
        "month": (local[:, frame.MONTH], list(month_abbr)),
        "hour": (local[:, frame.HOUR] // 1, [f"{hour:02}:00" for hour in range(24)]),
    }
    return days, {
        by: {names[int(number)]: numbers == number for number in np.unique(numbers)}
        for by, (numbers, names) in kinds.items()
    }

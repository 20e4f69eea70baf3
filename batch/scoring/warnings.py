"""What is likely to be costing an area much of its accuracy, and would otherwise go unseen."""

from collections.abc import Iterator

import pandas as pd

from ...engine import AreaSettings
from ...engine.core.targets import METERED
from ..columns import READING
from ..replay.order import built_in_columns, readings
from . import weather_fit

LEAST_COVERAGE = 0.9
LEAST_DAYS = 7  # of forecasts, before a loss to the naive is told


def of_inputs(rows: pd.DataFrame, settings: AreaSettings, has_offsets: bool) -> Iterator[str]:
    """`has_offsets` says that the times were written with an offset other than UTC's."""
    rows = built_in_columns(rows, settings)
    if has_offsets and settings.timezone == "UTC":
        yield (
            "the times carry a local offset, but the timezone is UTC, so days, gates and clock "
            "changes fall in the wrong place; give --timezone"
        )
    if has_offsets and not settings.country and "load" in rows and "holiday" not in rows:
        yield "the times carry a local offset, but no holidays are known; give --country"
    share = weather_fit.coverage(rows, readings(rows)["time"].to_numpy())
    if share is not None and share < LEAST_COVERAGE:
        yield f"the weather covers only {share:.0%} of the readings; check its dates and its area"
    for target in READING:
        if shift := weather_fit.better_shift(rows, target):
            yield (
                f"the weather fits the {target} far better when moved {abs(shift)} h "
                f"{'later' if shift > 0 else 'earlier'}; check both files' time zones"
            )


def of_errors(
    target: str, count: int, own: float, naive: float, settings: AreaSettings
) -> Iterator[str]:
    """`own` and `naive` are the mean absolute errors of `count` intervals, a day ahead."""
    is_naive = settings.model_for(target if target in METERED else "load") == "naive"
    if count >= LEAST_DAYS * settings.per_day and own > naive and not is_naive:
        yield (
            f"a day ahead, the model's error on {target} is {own:.3g} MW, and that of repeating "
            f"last week only {naive:.3g} MW; check the inputs, or try --model naive"
        )

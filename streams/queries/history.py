"""Past forecasts beside what came, from the archive."""

import math
from collections.abc import Sequence
from typing import Any

from ...engine import POINT_FIELDS
from ...engine.core.outputs import iso
from ...state.archive import ArchiveReader
from ..formats.messages import NoSuchArea

# Those of a backtest's forecasts.csv, and two more.
COLUMNS = ("area", "target", "market", "issued_at", "time", "lead", *POINT_FIELDS)
COLUMNS += ("actual", "quality")


def history(
    reader: ArchiveReader, area: str, span: range, markets: Sequence[str], targets: Sequence[str]
) -> list[list[Any]]:
    """Rows of the COLUMNS for the intervals in `span`. `actual` is the latest reading."""
    if not (subjects := reader.subjects(area)):
        raise NoSuchArea(f"the archive has nothing of area {area!r}")
    actuals = {(one.target, one.time): one.actual for one in reader.readings(area, span)}
    return [
        [
            *(area, one.target, one.market, iso(one.issued_at), iso(time), lead, *point),
            *(actuals.get((one.target, time), math.nan), " ".join(one.quality)),
        ]
        for one in reader.forecasts(subjects[0], span, markets, targets)
        for time, lead, point in zip(one.times, one.leads, one.points.tolist(), strict=True)
    ]

"""What a member tells its totals."""

import math
from collections.abc import Iterable
from typing import Any

from ..core.events import REPORTED, MemberForecast, MemberReading, Report
from ..core.outputs import POINT_FIELDS, Forecast, Outcome, Output, Revision

_COLUMNS = [POINT_FIELDS.index(name) for name in REPORTED]


def points_of(forecast: Forecast) -> list[Any]:
    """A tuple of REPORTED for each interval."""
    return list(map(tuple, forecast.points[:, _COLUMNS].tolist()))


def reports(member: str, outputs: Iterable[Output], next_issue: int | None) -> list[Report]:
    """The reports in what one call to an area has answered. `next_issue` is the area's after it.

    Each reading goes with the first issue that follows it, however the calls were cut.
    """
    found: dict[int, tuple[list[MemberForecast], list[MemberReading]]] = {}
    readings: list[MemberReading] = []
    for output in outputs:
        if isinstance(output, Forecast) and output.market != "OUTLOOK":
            if output.issued_at not in found:
                found[output.issued_at], readings = ([], readings), []
            points = points_of(output)
            own = MemberForecast(output.target, output.market, output.start, output.quality, points)
            found[output.issued_at][0].append(own)
        elif isinstance(output, Outcome | Revision) and output.target != "net_load":
            is_good = not (output.fault or math.isnan(output.actual))
            if is_good or isinstance(output, Revision):
                actual = float(output.actual) if is_good else None
                readings.append(MemberReading(output.target, output.time, actual))
    if readings and next_issue is not None:
        found[next_issue] = [], readings
    return [Report(time, member, tuple(own), tuple(read)) for time, (own, read) in found.items()]

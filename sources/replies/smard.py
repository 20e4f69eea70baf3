"""SMARD's weekly chart data, which does not say what it is a series of."""

import msgspec
import numpy as np

from ...engine.core.events import PRICES
from .errors import BadReply
from .json_body import decode, shaped
from .series import Series, ordered

SERVICE = "SMARD"
# The numbers of its series: by field, of the prices by region, and of the parts of `wind_power`.
SERIES = {"load": 410, "base_forecast": 411, "pv": 4068}
PRICE_SERIES = {"DE": 4169, "DE-LU": 4169, "AT": 4170}
WIND = {"onshore": 4067, "offshore": 1225}


class _Week(msgspec.Struct):
    series: list[tuple[float, float | None]]


def parse(content: bytes, field: str = "load") -> list[Series]:
    """One series of `field`. All but prices come as MWh per interval, and are given as MW.

    There is no `issued_at`: `meta_data.created` is when the week's file was last written.
    """
    document = decode(content)
    if document is None or not (points := shaped(document, _Week, SERVICE).series):
        return []
    times = [milliseconds / 1000 for milliseconds, _ in points]
    starts, values = ordered(field, times, [value for _, value in points])
    seconds = int(np.diff(starts).min()) if len(starts) > 1 else 0
    if seconds not in (900, 3600):
        raise BadReply(f"the values of {SERVICE} are not a quarter-hour or an hour apart")
    return [Series(field, starts, values if field in PRICES else values * 3600 / seconds, seconds)]

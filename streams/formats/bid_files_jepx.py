"""The body of a DAH1001 request, by version 1.1.1 of JEPX's day-ahead API specification."""

import math
from collections.abc import Mapping
from datetime import date

import msgspec
import numpy as np

from ...engine import Forecast, InvalidSettings
from ...engine.core.kernel import Vector

_PRICE = r"0|[1-9][0-9]{0,7}0", "a limit in yen per MWh that is a multiple of 10, such as 12500"
PATTERNS = {
    "area_code": (r"[1-9]", "JEPX's code of the area, from 1 (Hokkaido) to 9 (Kyushu)"),
    "contract": (r"[0-9A-Za-z]{1,20}", "the delivery contract's code, in letters and digits"),
    "buy_price": _PRICE,
    "sell_price": _PRICE,
    "note": (r".{0,100}", "one line of up to 100 characters"),
}
REQUIRED = ("area_code", "contract")

DAY, JAPAN_OFFSET = 86_400, 9 * 3600  # seconds; Japan has no summer time
HALF_HOURS = 48


def encode(
    forecast: Forecast, day: date, bought: Vector, given: Mapping[str, str], now: int
) -> bytes:
    """One offer for each half-hour that has 0.1 MW or more to trade."""
    if (forecast.start + JAPAN_OFFSET) % DAY or len(bought) * forecast.interval != DAY:
        raise InvalidSettings(
            f"JEPX trades days of Japan time, and those of area {forecast.area!r} are not: "
            "its timezone must be Asia/Tokyo"
        )
    by_minute = np.repeat(bought, forecast.interval // 60)
    offers = []
    for number, power in enumerate(by_minute.reshape(HALF_HOURS, -1).mean(axis=1).tolist(), 1):
        # Rounded first, or a mean that should be 0.3 and is 0.29999… would be cut to 0.2.
        if tenths := math.floor(round(10 * abs(power), 6)):
            side = "buy" if power > 0 else "sell"
            limit = given.get(f"{side}_price")
            offer = {
                "deliveryDate": day.isoformat(),
                "areaCd": given["area_code"],
                "timeCd": f"{number:02}",
                "bidTypeCd": f"{side.upper()}-{'MARKET' if limit is None else 'LIMIT'}",
                "price": int(limit or 0),  # required of a market order too, and then ignored
                "volume": tenths / 10,
                "deliveryContractCd": given["contract"],
            }
            offers.append(offer | {"note": given["note"]} if given.get("note") else offer)
    if not offers:  # the exchange refuses an empty list
        raise InvalidSettings(
            f"the bid of area {forecast.area!r} is under JEPX's step of 0.1 MW throughout {day}"
        )
    return msgspec.json.format(msgspec.json.encode({"bidOffers": offers})) + b"\n"

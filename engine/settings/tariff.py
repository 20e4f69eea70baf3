"""What a miss of the position costs.

Energy that is short is bought at the tariff's price, and energy that is long is sold at it. The
cost is how much worse that is than trading the same energy in the market, so a perfect bid costs
nothing. Prices are per MWh, in any one currency.
"""

import re
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from msgspec import Struct

from ..core.dates import parse_span
from ..core.errors import InvalidSettings
from ..core.frame import HOLIDAY, HOUR, MONTH, MONTHDAY, WEEKDAY, WEEKEND
from ..core.kernel import Matrix, Vector, kernel

MOST_PERIODS = 1000
HIGHEST_PRICE = 1e12

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "workday", "weekend", "holiday"]
_DAYS: tuple[Day, ...] = get_args(Day)
_WORKDAY, _WEEKEND, _HOLIDAY = (1 << _DAYS.index(day) for day in ("workday", "weekend", "holiday"))
_ALL_YEAR, _ALL_DAY = "01-01..12-31", "00:00..24:00"
_CLOCK = r"([01]?[0-9]|2[0-4]):(00|15|30|45)"

# An interval's rates: the cost of missing by one MW throughout it, with the outcome over the
# position or under it. After each comes its rate beyond the band.
OVER, UNDER = 0, 2
# A row of a price list: _PRICES, with NaN for no change, and then when they apply.
_MARKET, _FIRST_DATE, _LAST_DATE, _DAY_BITS, _FROM_HOUR, _TO_HOUR = range(4, 10)
_PRICES = ("short", "short_beyond", "long", "long_beyond", "market")
_GIVEN = np.array([1, 1, 2, 2, 0])  # for each of those, which of `events.PRICES` overrides it


class Period(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Other prices for some local times. Those that it leaves out stay as they were."""

    dates: str = _ALL_YEAR
    days: tuple[Day, ...] = ()  # any one of them; with none, every day
    hours: str = _ALL_DAY  # the end is not included
    market: float | None = None
    short: float | None = None
    short_beyond: float | None = None
    long: float | None = None
    long_beyond: float | None = None

    def __post_init__(self) -> None:
        _check_prices(self)
        if all(getattr(self, name) is None for name in _PRICES):
            raise InvalidSettings(f"a period must set one of {', '.join(_PRICES)}")
        _times(self.dates, self.days, self.hours)


class Tariff(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The band is the area's tolerance. Where periods overlap, the later one decides."""

    market: float  # what the energy is worth when traded in time
    short: float  # paid for missing energy
    long: float  # received for surplus energy
    short_beyond: float | None = None  # past the band; by default the same as within it
    long_beyond: float | None = None
    beyond: Literal["excess", "whole"] = "excess"  # the part of a breach that takes those prices
    periods: tuple[Period, ...] = ()

    def __post_init__(self) -> None:
        _check_prices(self)
        if len(self.periods) > MOST_PERIODS:
            raise InvalidSettings(f"a tariff can have at most {MOST_PERIODS} periods")


def prices(tariff: Tariff | None, conditions: Matrix, given: Matrix | None = None) -> Matrix | None:
    """The prices (rows × 5, as in `Outcome.prices`) of the frame's `conditions`; None with none.

    Those `given` (rows × `events.PRICES`) override the tariff's.
    """
    listed = None if tariff is None else _listed(_price_list(tariff), conditions)
    return listed if given is None else overridden(listed, given)


def overridden(prices: Matrix | None, given: Matrix) -> Matrix | None:
    """`prices` with those `given` in their place. One for a side also holds beyond the band."""
    spread = given.take(_GIVEN, axis=1)
    found = spread if prices is None else np.where(np.isnan(spread), prices, spread)
    return None if np.isnan(found).all() else found


def rates(prices: Matrix, hours: float, seller: bool = False) -> Matrix:
    """The rates (rows × 4) for intervals that last `hours`. A row is NaN unless it has all prices.

    An outcome over the position leaves a buyer short, and a `seller` long.
    """
    return _rates(prices, hours, UNDER if seller else OVER)


@kernel
def cost(surprise: float, band: float, rates: Vector, whole: bool) -> float:
    """The cost of an outcome that is the position plus `surprise` MW. A gain is negative."""
    side, miss = OVER if surprise > 0 else UNDER, abs(surprise)
    beyond = 0.0 if miss <= band else miss if whole else miss - band
    return rates[side] * (miss - beyond) + rates[side + 1] * beyond + 0.0


def _check_prices(prices: Period | Tariff) -> None:
    for name in _PRICES:
        if not abs(getattr(prices, name) or 0) < HIGHEST_PRICE:
            raise InvalidSettings(f"the price {name} must be a number below {HIGHEST_PRICE:g}")


def _times(dates: str, days: tuple[Day, ...], hours: str) -> tuple[float, ...]:
    """The columns of a price list from _FIRST_DATE on."""
    span, clock = parse_span(dates), re.fullmatch(rf"{_CLOCK}\.\.{_CLOCK}", hours)
    if not span.is_yearly:
        raise InvalidSettings(f"dates {dates!r} must hold every year, such as 07-01..09-30")
    start, end = (int(clock[i]) + int(clock[i + 1]) / 60 for i in (1, 3)) if clock else (0, 0)
    if start == end or start >= 24 or end > 24:
        raise InvalidSettings(
            f"hours {hours[:40]!r} must be two different quarter hours, such as 22:00..08:00"
        )
    return *span, sum(1 << _DAYS.index(day) for day in set(days or _DAYS)), start, end


@lru_cache(maxsize=256)
def _price_list(tariff: Tariff) -> Matrix:
    times = [(_ALL_YEAR, (), _ALL_DAY)]
    times += [(period.dates, period.days, period.hours) for period in tariff.periods]
    rows = [
        [*(getattr(prices, name) for name in _PRICES), *_times(*when)]
        for prices, when in zip((tariff, *tariff.periods), times, strict=True)
    ]
    return np.array(rows, np.float64)


@kernel
def _listed(price_list: Matrix, conditions: Matrix) -> Matrix:
    found = np.empty((len(conditions), _MARKET + 1))
    for row, prices in enumerate(found):
        date = 100 * conditions[row, MONTH] + conditions[row, MONTHDAY]
        off = _WEEKEND * (conditions[row, WEEKEND] > 0) + _HOLIDAY * (conditions[row, HOLIDAY] > 0)
        day = (1 << int(conditions[row, WEEKDAY])) + (off if off else _WORKDAY)
        hour = conditions[row, HOUR]
        for i in range(len(prices)):
            prices[i] = np.nan
        for period in price_list:
            if (
                day & int(period[_DAY_BITS])
                and _in_cycle(date, period[_FIRST_DATE], period[_LAST_DATE] + 0.5)
                and _in_cycle(hour, period[_FROM_HOUR], period[_TO_HOUR])
            ):
                for i in range(len(prices)):
                    if not np.isnan(period[i]):
                        prices[i] = period[i]
        for beyond in (1, 3):
            if np.isnan(prices[beyond]):
                prices[beyond] = prices[beyond - 1]
    return found


@kernel
def _rates(prices: Matrix, hours: float, short_side: int) -> Matrix:
    found = np.empty((len(prices), 4))
    for row, own in enumerate(prices):
        is_priced = not np.isnan(own[0] + own[1] + own[2] + own[3])
        for i in range(4):
            margin = own[i] - own[_MARKET] if i < 2 else own[_MARKET] - own[i]
            found[row, (short_side + i) % 4] = margin * hours if is_priced else np.nan
    return found


@kernel
def _in_cycle(value: float, start: float, end: float) -> bool:
    return start <= value < end if start < end else value >= start or value < end


# Takeda (2016), in yen: the short prices are from §1.1.2, and the market price is the cost of
# thermal power in chapter 5. He gives no long price, season or hours: those here are assumed.
TARIFFS = {
    "takeda": Tariff(
        market=10_200.0,
        short=15_440.0,
        short_beyond=47_030.0,
        long=10_200.0,
        long_beyond=0.0,
        periods=(
            Period(dates="07-01..09-30", short_beyond=53_210.0),
            Period(hours="22:00..08:00", short_beyond=28_840.0),
        ),
    )
}

"""What an area is told.

Times are whole seconds since the Unix epoch, and `time` is the start of an interval. None is a
missing value.
"""

from typing import Literal, get_args

from msgspec import Struct

from .errors import InvalidEvent
from .targets import Target

LARGEST_POWER = 1e9  # MW: a hundred times the world's capacity
DAY = 86_400  # seconds
LAST_TIME = 7_258_118_400  # 2200-01-01

SERIES_RANGE = (-1e15, 1e15)
PRICES = ("price", "price_short", "price_long")  # the fields that override a tariff
REPORTED = ("forecast", "p05", "p10", "p50", "p90", "p95", "position")  # by a member to its total

# The values that each field can physically take. Beyond them the unit is probably wrong.
RANGES = {
    "load": (-LARGEST_POWER, LARGEST_POWER),
    "pv": (-LARGEST_POWER, LARGEST_POWER),
    "wind_power": (-LARGEST_POWER, LARGEST_POWER),
    "base_forecast": (-LARGEST_POWER, LARGEST_POWER),
    "position": (-LARGEST_POWER, LARGEST_POWER),
    "pv_capacity": (0.0, LARGEST_POWER),
    "wind_capacity": (0.0, LARGEST_POWER),
    "pv_energy": (0.0, 1000 * LARGEST_POWER),
    "holiday": (0.0, 1.0),
    "book_size": (1e-9, 1e15),
    "unit_confirmed": (0.0, 1.0),
    **dict.fromkeys(PRICES, SERIES_RANGE),  # a series may have one of these names
    "temperature": (-90.0, 65.0),
    "humidity": (0.0, 110.0),
    "wind_speed": (0.0, 120.0),
    "wind_speed_100m": (0.0, 120.0),
    "wind_direction": (0.0, 360.0),
    "irradiance": (-50.0, 2000.0),
    "cloud_cover": (0.0, 112.5),  # nine oktas is "sky obscured"
}

Sky = Literal["sunny", "cloudy", "rainy", "snowy"]
SKIES: tuple[Sky, ...] = get_args(Sky)


class Reading(Struct, frozen=True):
    """A meter's mean power over one interval, in MW. With no value, it only moves time on.

    Of several readings for one interval, the one received last stands.
    """

    time: int
    load: float | None = None
    pv: float | None = None
    received_at: int | None = None  # when it became known; by default, after `meter_delay`
    reading_minutes: int | None = None  # how long it lasts, if longer than the area's interval
    wind_power: float | None = None


class Weather(Struct, frozen=True):
    """Weather at one station: a forecast made at `issued_at`, or an observation."""

    time: int
    temperature: float | None = None  # °C
    humidity: float | None = None  # %
    wind_speed: float | None = None  # m/s
    irradiance: float | None = None  # W/m², global horizontal
    cloud_cover: float | None = None  # %
    issued_at: int | None = None
    station: str | None = None
    sky: Sky | None = None  # holds until the next one, or the end of the local day
    wind_speed_100m: float | None = None  # m/s
    wind_direction: float | None = None  # degrees clockwise from north, from which it blows


class Schedule(Struct, frozen=True):
    """What is planned or known ahead for one interval."""

    time: int
    base_forecast: float | None = None  # MW, a system operator's own forecast
    position: float | None = None  # MW, the volume committed to
    pv_capacity: float | None = None  # MW
    holiday: float | None = None  # 0 or 1
    series: dict[str, float] | None = None  # the user's own, as named in the settings
    issued_at: int | None = None
    sub_area: str | None = None  # whose `pv_capacity` this is, if not the whole area's
    book_size: float | None = None  # of the customer book from now on, in any unit
    unit_confirmed: float | None = None  # 1 if a jump in the readings that lasts at `time` is real
    price: float | None = None  # per MWh: what the energy is worth when traded in time
    price_short: float | None = None  # paid for missing energy, within the band and beyond it
    price_long: float | None = None  # received for surplus energy, likewise
    wind_capacity: float | None = None  # MW


class MonthlyTotal(Struct, frozen=True):
    """The PV energy of the local month that starts at `time`, as reported at `issued_at`."""

    time: int
    pv_energy: float  # MWh
    issued_at: int | None = None  # by default, the month's end
    sub_area: str | None = None


class MemberForecast(Struct, frozen=True, forbid_unknown_fields=True):
    """As much of one forecast as a total needs."""

    target: Target
    market: Literal["HAM", "DAM", "WEEK"]
    start: int
    quality: tuple[str, ...]
    points: list[tuple[float, float, float, float, float, float, float]]  # each of REPORTED


class MemberReading(Struct, frozen=True, forbid_unknown_fields=True):
    """A reading that a member has learnt, or learnt again. None if it is missing or faulty."""

    target: Target
    time: int
    actual: float | None


class Report(Struct, frozen=True):
    """What a `member` tells its total: what it issued at `time`, and the readings before that.

    One without forecasts has readings that the member has learnt ahead of that issue.
    """

    time: int
    member: str
    forecasts: tuple[MemberForecast, ...] = ()
    readings: tuple[MemberReading, ...] = ()


Event = Reading | Weather | Schedule | MonthlyTotal | Report


def checked(name: str, value: float | None, is_series: bool = False) -> float:
    """`value` as a float, with NaN for None. Refuses what the field `name` cannot hold."""
    if value is None:
        return float("nan")
    low, high = SERIES_RANGE if is_series else RANGES[name]
    if not low <= value <= high:
        raise InvalidEvent(f"{name} is {value}, but must be a number from {low:g} to {high:g}")
    return float(value)


def check_time(name: str, time: int) -> None:
    if not 0 <= time < LAST_TIME:
        raise InvalidEvent(f"{name} must lie in the years 1970 to 2199")

"""An area's settings: the same names serve as flags, TOML keys and arguments."""

import re
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cached_property
from typing import Any, Literal, Self
from zoneinfo import ZoneInfoNotFoundError

import msgspec

from ..core.dates import Span, parse_span
from ..core.errors import InvalidEvent, InvalidSettings
from ..core.events import PRICES, RANGES
from ..core.names import check_area_name
from ..core.targets import TARGETS, Target
from ..core.zones import time_zone
from .models import CLASSES, MODELS
from .tariff import TARIFFS, Tariff

INTERVALS = (15, 30, 60)  # minutes
NEAR_HOURS = 2  # within which each of HAM's leads is a horizon of its own
FAR_HOURS = (3, 4, 6, 9, 12, 18, 24, 36)  # the horizons beyond. Each serves the leads before it
MOST_REVISION_DAYS = 400
MOST_DAYS = 7
MOST_SERIES = 8
MOST_SUB_AREAS = 50
MOST_MEMBERS = 10_000  # of one total, whose members may be totals
MOST_SPECIAL_DATES = 2000  # a range counts as one
LONGEST_DELAY = 72 * 60  # minutes

# No series can have these names. It may have that of a field left out here, which an existing
# configuration may use for one, and then takes that column.
RESERVED = frozenset({*RANGES, "time", "area", "issued_at", "station", "sub_area", "sky"}) - {
    "book_size",
    "unit_confirmed",
    *PRICES,
    *("wind_power", "wind_capacity", "wind_speed_100m", "wind_direction"),
}
# These say how an area is metered and fed, which a total is not.
OF_METERS = ("meter", "pv_meter", "sub_areas", "stations", "series", "sources")


class AreaSettings(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, dict=True
):
    """All that can be set for one area. Raises InvalidSettings if a value cannot be used."""

    timezone: str = "UTC"
    country: str | None = None  # ISO 3166 code, for public holidays
    subdivision: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    gate: str = "10:00"  # local time of the day-ahead forecast; "24:00" is midnight
    days: int = 1  # how many local days it covers
    model: str = "blend"
    interval: int = 60  # minutes
    meter_delay: int = 0  # minutes from an interval's end until its reading is overdue
    meter: Literal["gross", "net"] = "gross"  # "net" if `load` is already less the PV
    pv_meter: Literal["interval", "monthly"] = "interval"  # "monthly" to learn from `pv_energy`
    trades: Target | None = None  # whose `position` is given; by default the last of TARGETS there
    tolerance: float = 0.03  # a larger miss, as a share of the position, is a breach
    tolerance_floor: float = 0.0  # MW; a smaller miss never is
    tariff: Tariff | str | None = None  # imbalance prices, or the name of ready ones
    stations: dict[str, float] = {}  # weights by name; with none, stations count equally
    sub_areas: dict[str, tuple[str, ...] | str] = {}  # by name: the stations of each
    series: tuple[str, ...] = ()  # names of the user's own numeric inputs
    special_days: dict[str, tuple[str, ...] | str] = {}  # by name: dates, and ranges of them
    hours: int = NEAR_HOURS  # how far HAM reaches
    revision_days: int = 45  # how far back a late or revised reading is learnt from
    sources: tuple[str, ...] = ()  # the services that feed it, such as "smard:DE" and "open-meteo"
    members: tuple[str, ...] = ()  # the areas of which this one is the total

    def __post_init__(self) -> None:
        self._check_place()
        self._check_market()
        self._check_inputs()
        self._check_monthly_pv()
        self._check_special_days()
        self._check_members()

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        """Settings from plain values, such as a TOML table's, with their types checked."""
        for name in values:
            require_one_of("setting", name, cls.__struct_fields__)
        values = dict(values)
        if isinstance(days := values.get("special_days"), dict):
            values["special_days"] = msgspec.to_builtins(days)  # TOML's own dates become text
        try:
            return msgspec.convert(values, cls)
        except msgspec.ValidationError as error:
            raise InvalidSettings(str(error).replace("`$.", "`")) from None

    @classmethod
    def from_saved(cls, values: Mapping[str, Any], fallback: Self) -> Self:
        """The settings that state was saved under, or `fallback` if they are no longer valid."""
        try:
            return cls.from_mapping(values)
        except InvalidSettings:
            return fallback

    @cached_property
    def interval_seconds(self) -> int:
        return 60 * self.interval

    @cached_property
    def per_hour(self) -> int:
        return 60 // self.interval

    @cached_property
    def per_day(self) -> int:
        """Intervals in 24 hours."""
        return 24 * self.per_hour

    @cached_property
    def delay(self) -> int:
        """`meter_delay` in whole intervals."""
        return -(-self.meter_delay // self.interval)

    @cached_property
    def gate_minutes(self) -> int:
        hours, minutes = self.gate.split(":")
        return 60 * int(hours) + int(minutes)

    @cached_property
    def leads(self) -> tuple[int, ...]:
        """The lead of each of HAM's horizons, in intervals. The last is as far as HAM reaches."""
        far = sorted({min(hours, self.hours) for hours in FAR_HOURS} - {NEAR_HOURS})
        near = range(1, NEAR_HOURS * self.per_hour + 1)
        return (*near, *(hours * self.per_hour for hours in far))

    @cached_property
    def ham_leads(self) -> int:
        """How many horizons HAM has, which is also the place of DAM among `horizons`."""
        return len(self.leads)

    @property
    def horizons(self) -> tuple[str, ...]:
        """Every distance at which forecasts are learnt and scored: HAM1, HAM2, …, DAM, WEEK2, …"""
        leads = (f"HAM{lead}" for lead in self.leads)
        return (*leads, "DAM", *(f"WEEK{day}" for day in range(2, self.days + 1)))

    @property
    def lookahead(self) -> int:
        """Seconds past a reading's `time` within which inputs can change the forecasts it sets off.

        That is to the end of the last day forecast, and a day more: the eve of a holiday differs.
        """
        return (self.days + 3) * 86_400 + self.delay * self.interval_seconds

    @property
    def prices(self) -> Tariff | None:
        """The tariff itself, whether it was named or written out."""
        return TARIFFS[self.tariff] if isinstance(self.tariff, str) else self.tariff

    @cached_property
    def prices_whole_breach(self) -> bool:
        """Whether all of a miss that passes the band takes the prices beyond it."""
        return self.prices is not None and self.prices.beyond == "whole"

    @cached_property
    def special_spans(self) -> list[tuple[str, Span]]:
        """Each date or range in `special_days`, after its name."""
        spans = []
        for name, dates in self.special_days.items():
            texts = [dates] if isinstance(dates, str) else dates
            try:
                spans += [(name, parse_span(text)) for text in texts]
            except InvalidSettings as error:
                raise InvalidSettings(f"special_days {name!r}: {error}") from None
        return spans

    def stations_of(self, sub_area: str) -> tuple[str, ...]:
        stations = self.sub_areas[sub_area]
        return (stations,) if isinstance(stations, str) else stations

    def model_for(self, target: str) -> str:
        """The name of a target's own model.

        One that knows nothing of that target leaves it to the default. Net load and totals are
        sums of other forecasts, so their own model only stands in for those.
        """
        if self.members or target == "net_load":
            return "naive"
        return self.model if self.model in CLASSES[target] else "blend"

    def _check_place(self) -> None:
        try:
            time_zone(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            message = f"timezone {self.timezone!r} is unknown; use a name such as Europe/Paris"
            raise InvalidSettings(message) from None
        _require(bool(self.country) or not self.subdivision, "subdivision needs a country")
        if self.country:
            import holidays

            # Codes are kept as the calendar spells them, so that "fr" and "FR" are one setting.
            if len(self.country) <= 3:
                msgspec.structs.force_setattr(self, "country", self.country.upper())
            try:
                if self.subdivision:
                    national = holidays.country_holidays(self.country)
                    names = (*national.subdivisions_aliases, *national.subdivisions)
                    spellings = {name.casefold(): name for name in names}
                    if self.subdivision not in names:
                        spelled = spellings.get(self.subdivision.casefold(), self.subdivision)
                        msgspec.structs.force_setattr(self, "subdivision", spelled)
                holidays.country_holidays(self.country, subdiv=self.subdivision)
            except (NotImplementedError, TypeError) as error:
                raise InvalidSettings(f"no holiday calendar: {error}") from None
        both = (self.latitude is None) == (self.longitude is None)
        _require(both, "latitude and longitude go together")
        _require(abs(self.latitude or 0) <= 90, "latitude must be from -90 to 90")
        _require(abs(self.longitude or 0) <= 180, "longitude must be from -180 to 180")

    def _check_market(self) -> None:
        require_one_of("model", self.model, tuple(MODELS))
        require_one_of("meter", self.meter, ("gross", "net"))
        require_one_of("target", self.trades or "load", TARGETS)
        _require(self.interval in INTERVALS, "interval must be 15, 30 or 60 minutes")
        is_time = re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00", self.gate) is not None
        _require(is_time, f"gate {self.gate!r} must be a time from 00:00 to 24:00")
        _require(
            self.gate_minutes % self.interval == 0,
            f"gate {self.gate} must be the start of a {self.interval}-minute interval",
        )
        _require(1 <= self.days <= MOST_DAYS, f"days must be from 1 to {MOST_DAYS}")
        most = FAR_HOURS[-1]
        _require(NEAR_HOURS <= self.hours <= most, f"hours must be from {NEAR_HOURS} to {most}")
        most = MOST_REVISION_DAYS
        _require(0 <= self.revision_days <= most, f"revision_days must be from 0 to {most}")
        _require(
            0 <= self.meter_delay <= LONGEST_DELAY,
            f"meter_delay must be from 0 to {LONGEST_DELAY} minutes",
        )
        _require(0 < self.tolerance < 1, "tolerance must be a share between 0 and 1, such as 0.03")
        _require(0 <= self.tolerance_floor < 1e9, "tolerance_floor must be zero or more MW")
        if isinstance(self.tariff, str):
            require_one_of("tariff", self.tariff, tuple(TARIFFS))

    def _check_inputs(self) -> None:
        for name, weight in self.stations.items():
            _require(0 < weight < 1e9, f"the weight of station {name!r} must be positive")
        _require(len(self.series) <= MOST_SERIES, f"series can name at most {MOST_SERIES} inputs")
        _require(len(set(self.series)) == len(self.series), "series names an input twice")
        for name in self.series:
            _require(name not in RESERVED, f"series cannot use the built-in name {name!r}")

    def _check_monthly_pv(self) -> None:
        require_one_of("pv_meter", self.pv_meter, ("interval", "monthly"))
        monthly = self.pv_meter == "monthly"
        _require(monthly or not self.sub_areas, 'sub_areas needs pv_meter = "monthly"')
        placed = self.latitude is not None
        _require(placed or not monthly, "a monthly pv_meter needs latitude and longitude")
        most = MOST_SUB_AREAS
        _require(len(self.sub_areas) <= most, f"sub_areas can name at most {most}")
        for name in self.sub_areas:
            _require(name.isprintable() and name != "", f"{name!r} cannot name a sub-area")
            for station in self.stations_of(name) if self.stations else ():
                require_one_of("station", station, tuple(self.stations))

    def _check_members(self) -> None:
        _require(
            len(self.members) <= MOST_MEMBERS, f"members can name at most {MOST_MEMBERS} areas"
        )
        for name, count in Counter(self.members).items():
            _require(count == 1, f"members names {name!r} twice")
            try:
                check_area_name(name)
            except InvalidEvent as error:
                raise InvalidSettings(f"members: {error}") from None
        for name in OF_METERS if self.members else ():
            is_set = getattr(self, name) not in ("gross", "interval", (), {})
            _require(not is_set, f"a total takes no {name}: give that to its members")

    def _check_special_days(self) -> None:
        for name in self.special_days:
            _require(name.isprintable() and name != "", f"{name!r} cannot name a special day")
        _require(
            len(self.special_spans) <= MOST_SPECIAL_DATES,
            f"special_days can hold at most {MOST_SPECIAL_DATES} dates and ranges",
        )


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InvalidSettings(message)


def require_one_of(kind: str, name: str, known: tuple[str, ...]) -> None:
    if name not in known:
        close = get_close_matches(name, known, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"there are: {', '.join(known)}"
        raise InvalidSettings(f"unknown {kind} {name!r}; {hint}")

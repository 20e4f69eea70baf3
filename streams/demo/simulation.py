"""Simulated areas: made-up load, PV and weather that behave like the real thing.

Every value is a function of the seed and the time alone. A simulation can therefore start anywhere,
run for ever, and be restarted without contradicting what it has already said.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import holidays

from ...engine import AreaSettings, Event, Reading, Weather
from ...engine.core.zones import time_zone
from .chance import Chance

HOUR = 3600
DAY = 24 * HOUR
YEAR = 365.2425 * DAY
FORECAST_EVERY = 12 * HOUR
FORECAST_HOURS = 60  # enough for a day-ahead gate that comes just before the next forecast

# Load by local hour, as a share of a mild working day's mean.
# fmt: off
WORKDAY = (0.83, 0.78, 0.75, 0.74, 0.75, 0.80, 0.91, 1.04, 1.11, 1.13, 1.13, 1.13,
           1.10, 1.11, 1.10, 1.09, 1.10, 1.14, 1.17, 1.15, 1.09, 1.03, 0.96, 0.89)
DAY_OFF = (0.83, 0.78, 0.74, 0.72, 0.72, 0.73, 0.76, 0.81, 0.87, 0.91, 0.93, 0.94,
           0.94, 0.92, 0.91, 0.91, 0.93, 0.99, 1.04, 1.04, 1.01, 0.97, 0.92, 0.86)
# fmt: on
LEISURE = (0.05, 0.0, 0.0, 0.0, 0.1, 0.75, 1.0)  # how far each weekday, from Monday, is a day off
THERMAL_LAG = ((0, 0.4), (2, 0.25), (6, 0.15), (14, 0.1), (24, 0.1))  # hours ago, and weight
HEAT_BELOW, COOL_ABOVE = 14.0, 20.0  # °C
TILT = 22.0  # degrees, towards the equator
PV_YIELD = 0.88  # what dirt, wiring and inverters leave
PV_HEAT_LOSS = 0.004  # for each °C of the cells above 25
PV_LIMIT = 0.8  # of the panels' capacity: all that the inverters can pass


@dataclass(frozen=True)
class Place:
    """A simulated area's situation, climate and customers."""

    name: str
    timezone: str
    country: str
    subdivision: str | None
    latitude: float
    longitude: float
    load: float  # MW, on a mild working day
    mean_temperature: float  # °C
    seasons: float  # °C from the mean to midsummer
    heating: float  # share of load for each °C
    cooling: float
    pv: float = 0.0  # MW of panels

    def settings(self) -> AreaSettings:
        return AreaSettings(
            timezone=self.timezone,
            country=self.country,
            subdivision=self.subdivision,
            latitude=self.latitude,
            longitude=self.longitude,
            tolerance_floor=self.pv / 50,  # or any miss near zero would be a breach
        )


PLACES = (
    Place("sim-tokyo", "Asia/Tokyo", "JP", None, 35.7, 139.7, 820, 16, 10.5, 0.020, 0.032),
    Place("sim-lyon", "Europe/Paris", "FR", None, 45.8, 4.8, 310, 12.5, 9, 0.028, 0.012),
    Place("sim-austin", "America/Chicago", "US", "TX", 30.3, -97.7, 1250, 20.5, 9.5, 0.018, 0.036,
          pv=300),
    # On a clear day its roofs make more than it uses.
    Place("sim-perth", "Australia/Perth", "AU", "WA", -32.0, 115.9, 95, 18.5, 6, 0.016, 0.030,
          pv=210),
)  # fmt: skip


def hourly(
    start: int,
    announced: Callable[[int], Sequence[Event]],
    observed: Callable[[int], Sequence[Event]],
) -> Iterator[list[Event]]:
    """Each hour's `observed` events, after any that have been `announced` by its end."""
    events = [*announced(start - start % FORECAST_EVERY)]
    for time in count(start, HOUR):
        if (time + HOUR) % FORECAST_EVERY == 0:
            events += announced(time + HOUR)
        yield [*events, *observed(time)]
        events = []


class _Air(NamedTuple):
    temperature: float
    humidity: float
    wind_speed: float
    cloud_cover: float


class Simulation:
    """One place, hour by hour. Each `time` is the start of an hour, in Unix seconds."""

    def __init__(self, place: Place, seed: int = 0) -> None:
        self.place = place
        self._chance = Chance(f"{seed}/{place.name}")
        self._zone = time_zone(place.timezone)
        self._holidays = holidays.country_holidays(place.country, subdiv=place.subdivision)
        self._air = lru_cache(maxsize=256)(self._true_air)

    def hours(self, start: int) -> Iterator[list[Event]]:
        """Without end, what becomes known as each hour from `start` ends. The reading is last."""
        return hourly(start, self.weather_forecast, lambda at: [self.weather(at), self.reading(at)])

    def weather(self, time: int) -> Weather:
        """The weather as observed."""
        return self._report(time, self._air(time), None)

    def weather_forecast(self, issued_at: int) -> list[Weather]:
        """The coming hours, with errors that persist and that grow with the lead."""
        forecast = []
        for lead in range(FORECAST_HOURS):
            time = issued_at + lead * HOUR
            air = self._air(time)
            error = self._chance.drift(f"error/{issued_at}", time, 15 * HOUR) * (0.4 + lead / 70)
            clouds = self._chance.drift(f"clouds/{issued_at}", time, 6 * HOUR) * (3 + lead / 8)
            temperature = air.temperature + error
            cloud_cover = air.cloud_cover - 10 * error + clouds
            guess = _Air(temperature, air.humidity - 3 * error, air.wind_speed, cloud_cover)
            forecast.append(self._report(time, guess, issued_at))
        return forecast

    def reading(self, time: int) -> Reading:
        place, chance = self.place, self._chance
        felt = sum(share * self._air(time - ago * HOUR).temperature for ago, share in THERMAL_LAG)
        cold, heat = _ramp(HEAT_BELOW - felt), _ramp(felt - COOL_ABOVE)
        comfort = place.heating * cold + place.cooling * heat
        lighting = 0.04 * math.exp(-self._irradiance(time, self._air(time).cloud_cover) / 80)
        noise = (
            0.012 * chance.drift("economy", time, 30 * DAY)
            + 0.006 * chance.drift("habits", time, 8 * HOUR)
            + 0.003 * chance.normal("meter", time)
        )
        share = self._routine(time) * (1 + comfort + lighting) * (1 + noise + self.surprise(time))
        return Reading(time, round(place.load * share, 2), self._pv(time) if place.pv else None)

    def surprise(self, time: int) -> float:
        """The share of load that nothing foretells, as when a plant trips or works late."""
        span = 4 * DAY
        number, hours = time // span, time % span / HOUR
        uniform = self._chance.uniform
        begins, lasts = 84 * uniform("surprise at", number), 5 + 6 * uniform("surprise for", number)
        if uniform("surprise", number) > 0.6 or not begins < hours < begins + lasts:
            return 0.0
        size = math.copysign(0.05 + 0.04 * uniform("size", number), uniform("side", number) - 0.5)
        return size * min(1.0, (hours - begins) / 2, (begins + lasts - hours) / 2)

    def _pv(self, time: int) -> float:
        """In MW. The panels lie far apart, so their sky is not quite the weather station's."""
        air, drift, latitude = self._air(time), self._chance.drift, self.place.latitude
        cloud = _between(0, 100, air.cloud_cover + 7 * drift("patches", time, 3 * HOUR))
        if not (flat := self._irradiance(time, cloud)):
            return 0.0
        facing = self._sun_height(time, latitude - math.copysign(TILT, latitude))
        gain = _between(0, 2.5, facing / self._sun_height(time, latitude))
        direct = 0.8 * (1 - (cloud / 100) ** 2)
        suns = flat / 1000 * (1 - direct + direct * gain)
        heat = 1 - PV_HEAT_LOSS * (air.temperature + 28 * suns - 25)
        haze = 1 + 0.02 * drift("haze", time, 2 * DAY) + 0.01 * self._chance.normal("pv", time)
        return round(self.place.pv * min(PV_YIELD * suns * heat * haze, PV_LIMIT), 2)

    def _routine(self, time: int) -> float:
        local = datetime.fromtimestamp(time, self._zone)
        day = (local - timedelta(hours=3)).date()  # the small hours belong to the evening before
        leisure = 1.0 if day in self._holidays else LEISURE[day.weekday()]
        if (day.month, day.day) >= (12, 24) or (day.month, day.day) <= (1, 2):
            leisure = max(leisure, 0.4)
        return (1 - leisure) * WORKDAY[local.hour] + leisure * DAY_OFF[local.hour]

    def _true_air(self, time: int) -> _Air:
        place, drift = self.place, self._chance.drift
        summer = -math.cos(math.tau * (time - 22 * DAY) / YEAR) * math.copysign(1, place.latitude)
        front, spell = self._front(time), self._spell(time)
        cloud = _between(
            0, 100, 45 + 30 * drift("cloud", time, 20 * HOUR) + 50 * front - 45 * spell
        )
        afternoon = math.cos(math.tau * (self._solar_hour(time) - 15) / 24)
        temperature = (
            place.mean_temperature
            + (place.seasons + 7 * spell) * summer
            + (5.5 - 0.035 * cloud) * afternoon
            + 2.2 * drift("air mass", time, 3 * DAY)
            + 0.4 * drift("eddies", time, 4 * HOUR)
            - 6 * front
        )
        humidity = 55 + 0.25 * cloud - 14 * afternoon + 6 * drift("moisture", time, DAY)
        wind_speed = 3 * math.exp(0.35 * drift("wind", time, 9 * HOUR)) + 7 * front**2
        return _Air(temperature, humidity, wind_speed, cloud)

    def _front(self, time: int) -> float:
        """From 0 to 1: a cold front, which passes in three hours and fades over three days."""
        span = 6 * DAY
        number = time // span
        hours = time % span / HOUR - 68 * self._chance.uniform("front at", number)
        strength = self._chance.uniform("front", number)
        return strength * _between(0, 1, min(hours / 3, (75 - hours) / 72))

    def _spell(self, time: int) -> float:
        """From 0 to 1: a week of still weather, a heat wave in summer and a cold snap in winter."""
        span = 24 * DAY
        number = time // span
        days = time % span / DAY - 16 * self._chance.uniform("spell at", number)
        comes = self._chance.uniform("spell", number) < 0.6
        return math.sin(math.pi * days / 8) ** 2 if comes and 0 < days < 8 else 0.0

    def _solar_hour(self, time: int) -> float:
        """At the middle of the hour."""
        return time % DAY / HOUR + 0.5 + self.place.longitude / 15

    def _sun_height(self, time: int, degrees_north: float) -> float:
        """The sine of the sun's elevation."""
        latitude = math.radians(degrees_north)
        declination = math.radians(-23.44) * math.cos(math.tau * (time + 10 * DAY) / YEAR)
        noon = math.cos(math.tau * (self._solar_hour(time) - 12) / 24)
        height = math.sin(latitude) * math.sin(declination)
        return height + math.cos(latitude) * math.cos(declination) * noon

    def _irradiance(self, time: int, cloud_cover: float) -> float:
        height = self._sun_height(time, self.place.latitude)
        return 1050 * max(0.0, height) ** 1.15 * (1 - 0.75 * (cloud_cover / 100) ** 3)

    def _report(self, time: int, air: _Air, issued_at: int | None) -> Weather:
        cloud_cover = _between(0, 100, air.cloud_cover)
        return Weather(
            time,
            temperature=round(air.temperature, 1),
            humidity=round(_between(5, 100, air.humidity), 0),
            wind_speed=round(air.wind_speed, 1),
            irradiance=round(self._irradiance(time, cloud_cover), 0),
            cloud_cover=round(cloud_cover, 0),
            issued_at=issued_at,
        )


def _ramp(degrees: float) -> float:
    """Like max(0, degrees), with a rounded corner: not everyone switches on at once."""
    return 2 * math.log1p(math.exp(degrees / 2))


def _between(low: float, high: float, value: float) -> float:
    return float(max(low, min(high, value)))

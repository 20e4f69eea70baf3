"""A simulated wind farm, whose wind is forecast with errors of both size and timing.

As in `simulation`, every value is a function of the seed and the time alone.
"""

import math
from collections.abc import Iterator

from ...engine import Event, Reading, Schedule, Weather
from .chance import Chance
from .simulation import DAY, FORECAST_HOURS, HOUR, hourly

CAPACITY = 60.0  # MW
MEDIAN_SPEED = 7.0  # m/s at 100 m, as are the next three
HALF_POWER, STEEPNESS, CUT_OUT = 8.5, 1.3, 25.0
CUT_IN_SHARE = 0.015  # of the curve, below which the rotors stand
WAKE_LOSS, WAKE_DIRECTION = 0.12, 270.0  # when the wind blows along the rows


class WindFarmSimulation:
    """Each `time` is the start of an hour, in Unix seconds."""

    def __init__(self, seed: int = 0) -> None:
        self._chance = Chance(f"{seed}/wind farm")

    def hours(self, start: int) -> Iterator[list[Event]]:
        """Without end, what becomes known as each hour from `start` ends. The reading is last."""
        return hourly(start, self._announcements, lambda time: [self.reading(time)])

    def weather_forecast(self, issued_at: int) -> list[Weather]:
        """The coming hours, with errors that persist and that grow with the lead."""
        forecast, drift = [], self._chance.drift
        for lead in range(FORECAST_HOURS):
            time = issued_at + lead * HOUR
            early = round(HOUR * drift(f"timing/{issued_at}", time, DAY) * (0.5 + lead / 40))
            error = drift(f"speed/{issued_at}", time, 9 * HOUR) * (0.05 + lead / 600)
            veer = 12 * drift(f"veer/{issued_at}", time, 9 * HOUR)
            forecast.append(
                Weather(
                    time,
                    issued_at=issued_at,
                    wind_speed_100m=round(self._speed(time + early) * math.exp(error), 1),
                    wind_direction=round(self._direction(time + early) + veer) % 360,
                )
            )
        return forecast

    def reading(self, time: int) -> Reading:
        speed = self._speed(time) * (1 + 0.04 * self._chance.drift("gusts", time, 2 * HOUR))
        curve = 1 / (1 + math.exp((HALF_POWER - speed) / STEEPNESS))
        share = max(curve - CUT_IN_SHARE, 0.0) if speed < CUT_OUT else 0.0
        along = math.cos(math.radians(self._direction(time) - WAKE_DIRECTION)) ** 4
        wake = WAKE_LOSS * along * (1 - curve)  # in a strong wind even the last row has enough
        return Reading(time, wind_power=round(CAPACITY * share * (1 - wake), 2))

    def _announcements(self, time: int) -> list[Event]:
        return [Schedule(time, wind_capacity=CAPACITY), *self.weather_forecast(time)]

    def _speed(self, time: int) -> float:
        drift = self._chance.drift
        systems, fronts = drift("systems", time, 2 * DAY), drift("fronts", time, 9 * HOUR)
        return MEDIAN_SPEED * math.exp(0.35 * systems + 0.18 * fronts)

    def _direction(self, time: int) -> float:
        return 240 + 70 * self._chance.drift("direction", time, 2 * DAY)

from datetime import UTC, datetime
from itertools import chain, islice

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import asdict, replace

from gridahead.engine import Area, Forecast, Reading
from gridahead.streams.demo.simulation import DAY, HOUR, PLACES, Simulation

START = int(datetime(2025, 1, 1, tzinfo=UTC).timestamp())
TOKYO, LYON, AUSTIN, PERTH = PLACES


def take(simulation, start, hours):
    return list(islice(simulation.hours(start), hours))


@pytest.fixture(scope="module")
def years():
    """A year of each place, on its local clock."""
    tables = {}
    for place in PLACES:
        simulation, times = Simulation(place), range(START, START + 365 * DAY, HOUR)
        rows = [
            asdict(simulation.weather(time))
            | asdict(simulation.reading(time))
            | {"surprise": simulation.surprise(time)}
            for time in times
        ]
        index = pd.to_datetime(times, unit="s", utc=True).tz_convert(place.timezone)
        tables[place] = pd.DataFrame(rows, index)
    return tables


def test_a_restart_continues_the_same_story():
    assert (
        take(Simulation(LYON), START, 60)[31:] == take(Simulation(LYON), START + 30 * HOUR, 30)[1:]
    )
    assert take(Simulation(LYON), START, 1) != take(Simulation(LYON, seed=1), START, 1)


def test_nothing_is_told_before_it_could_be_known():
    for *weather, reading in take(Simulation(TOKYO), START + 5 * HOUR, 48):
        assert isinstance(reading, Reading)
        assert all(
            (event.issued_at or event.time + HOUR) <= reading.time + HOUR for event in weather
        )


@pytest.mark.parametrize("place", PLACES, ids=lambda place: place.name)
def test_every_forecast_finds_its_weather(place):
    area = Area(place.name, replace(place.settings(), model="naive"))
    events = chain.from_iterable(take(Simulation(place), START + 7 * HOUR, 72))
    forecasts = [out for event in events for out in area.handle(event) if isinstance(out, Forecast)]
    assert sum(forecast.market == "DAM" for forecast in forecasts) == (9 if place.pv else 3)
    assert not any("missing_weather" in forecast.quality for forecast in forecasts)


def test_load_and_sun_follow_the_local_day_and_week(years):
    for year in years.values():
        by_hour = year.groupby(year.index.hour)[["load", "irradiance"]].mean()
        assert 2 <= by_hour.load.idxmin() <= 5
        assert 11 <= by_hour.irradiance.idxmax() <= 13
        by_day = year.load.groupby(year.index.day_of_week).mean()
        assert by_day[6] < by_day[5] < 0.95 * by_day[2]


def test_pv_follows_the_sun_and_can_exceed_the_load(years):
    assert years[TOKYO].pv.isna().all()
    for place in (AUSTIN, PERTH):
        year = years[place]
        assert (year.pv.between_time("22:00", "03:00") == 0).all()
        assert 0.15 < year.pv.mean() / place.pv < 0.25
        assert 0.95 < year.pv.corr(year.irradiance) < 0.995
    noon = years[PERTH].at_time("12:00")
    assert 0.5 < (noon.pv > noon.load).mean() < 0.95


def test_a_holiday_is_a_day_off(years):
    load = years[LYON].load
    assert load["2025-07-14 09:00"] < 0.9 * load["2025-07-15 09:00"]


def test_seasons_suit_the_hemisphere_and_move_the_load(years):
    def monthly(place, column):
        return years[place][column].groupby(years[place].index.month).mean()

    assert monthly(TOKYO, "temperature").idxmax() in (7, 8)
    assert monthly(PERTH, "temperature").idxmax() in (12, 1, 2)
    assert monthly(LYON, "load").idxmax() in (12, 1, 2)
    assert monthly(AUSTIN, "load").idxmax() in (6, 7, 8)
    assert all(year.temperature.between(-20, 48).all() for year in years.values())


def test_surprises_are_rare_and_large_enough_to_breach(years):
    for year in years.values():
        assert 0.01 < (year.surprise.abs() > 0.03).mean() < 0.06


def test_weather_forecasts_worsen_with_the_lead():
    simulation = Simulation(AUSTIN)
    errors = [
        [guess.temperature - simulation.weather(guess.time).temperature for guess in forecast]
        for forecast in map(simulation.weather_forecast, range(START, START + 50 * DAY, DAY))
    ]
    spread = np.std(errors, axis=0)
    assert 0.2 < spread[0] < spread[-1] / 2 < 1

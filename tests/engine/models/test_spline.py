"""What the spline models do beyond the contract of every model."""

import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

from gridahead.engine import Area, AreaSettings, Outcome, Reading, Weather
from gridahead.engine.core import frame
from gridahead.engine.core.memory import Memory
from gridahead.engine.core.outputs import P50
from gridahead.engine.models.spline import Demand, Solar, smoother, terms
from gridahead.engine.models.sunlight import SKY_CLEARNESS
from support.areas import (
    HOUR,
    MONDAY,
    area_with,
    errors,
    events_of,
    exactly,
    keep_changes,
    only,
    run,
    simulate,
)

HAM1, DAM = 0, 2
SITE = AreaSettings(model="spline", latitude=35.0, longitude=0.0)


@pytest.fixture
def made(monkeypatch):
    """The latest model of each class to have learnt."""
    models = {}
    for kind in (Demand, Solar):

        def learn(self, *args, learn=kind.learn):
            models[type(self)] = self
            learn(self, *args)

        monkeypatch.setattr(kind, "learn", learn)
    return models


def solar_events(days, growth=0.0):
    """Simulated PV under a sky class that changes daily, and is the only weather."""

    times = MONDAY + HOUR * np.arange(24 * days)
    clear = Location(35, 0).get_clearsky(pd.to_datetime(times + 1800, unit="s", utc=True)).ghi
    skies = np.random.default_rng(0).integers(0, 3, days).repeat(24)
    pv = (
        clear.to_numpy() * np.array([1.0, 0.4, 0.1])[skies] * np.linspace(1, 1 + growth, len(times))
    )
    names = np.array(["sunny", "cloudy", "rainy"])[skies].tolist()
    weather = [Weather(time, sky=sky) for time, sky in zip(times.tolist(), names, strict=True)]
    readings = [Reading(time, pv=mw) for time, mw in zip(times.tolist(), pv.tolist(), strict=True)]
    pairs = zip(weather[96:], readings, strict=False)
    return weather[:96] + [event for pair in pairs for event in pair]


def test_its_surfaces_show_the_day_types(made):
    run(area_with(model="spline"), events_of(*simulate(60)[:2]))
    surfaces = made[Demand].surfaces(365)
    assert {surface.shape for surface in surfaces.values()} == {(365, 24)}
    assert abs(surfaces["weekday"][90].argmax() - 14) <= 1
    assert surfaces["sunday"][90].mean() == pytest.approx(-0.12, abs=0.04)
    assert surfaces["weekday"][0] == pytest.approx(surfaces["weekday"][-1], abs=0.01)


def test_the_latest_misses_correct_the_next_hour():
    times, load, _ = simulate(40)  # the weather is withheld, so the surfaces miss its fronts
    outputs = run(area_with(model="spline"), events_of(times, load))
    assert np.abs(errors(outputs, HAM1, 14)).mean() < np.abs(errors(outputs, DAM, 14)).mean() / 3


def test_pv_is_learnt_from_a_sky_class_while_capacity_grows(made):
    outputs = run(Area("a", SITE), solar_events(90, growth=0.5))
    recent = only(Outcome, outputs, target="pv")[-24 * 20 :]
    missed = sum(abs(o.standing[DAM, 0] - o.actual) for o in recent)
    assert missed < 0.08 * sum(o.actual for o in recent)
    assert sum(abs(o.standing[DAM, P50] - o.actual) for o in recent) < 1.2 * missed
    surfaces = made[Solar].surfaces(365)
    assert surfaces["sunny"][120, 12] > surfaces["rainy"][120, 12]


def test_saving_and_loading_change_no_pv_forecast():
    events, area, store, outputs = solar_events(42), Area("a", SITE), {}, []
    for number, event in enumerate(events):
        outputs += area.handle(event)
        keep_changes(area, store)
        if number % 171 == 0:
            area = Area("a", SITE, store)
    assert exactly(outputs) == exactly(run(Area("a", SITE), events))


def test_gcv_smooths_more_where_the_season_does_not_matter():
    def chosen(wave):
        fit, rng = smoother.Smoother([terms.Term("only", 12)], Memory(12)), np.random.default_rng(0)
        for hour in range(24):
            lessons = np.empty((100, 13))
            for lesson, season in zip(lessons, rng.random(100), strict=True):
                smoother.pspline.expand(np.ones(1), fit.knots, season, lesson)
                lesson[-1] = wave * np.sin(6 * np.pi * season) + rng.normal(0, 0.1)
            fit.teach(hour, lessons, 1.0, 0.0)
        for trial in list(range(len(smoother.TRIALS))) * 8:
            fit.try_smoothing(trial)
        return fit.smoothing[0]

    assert chosen(1.0) < smoother.FIRST_SMOOTHING[0] < chosen(0.0)


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ({frame.SKY: 2, frame.CLOUD_COVER: 0}, 2),
        ({frame.CLOUD_COVER: 5, frame.HUMIDITY: 99}, 0),
        ({frame.IRRADIANCE: 800 * SKY_CLEARNESS[1]}, 1),
        ({frame.HUMIDITY: 99}, 2),
        ({frame.HUMIDITY: 99, frame.TEMPERATURE: -3}, 3),
        ({frame.TEMPERATURE: np.linspace(5, 20, 24)}, 0),
        ({}, 1),
    ],
)
def test_the_sky_class_comes_from_the_best_input(inputs, expected):
    conditions = np.full((72, frame.SERIES), np.nan)
    conditions[:, frame.DAY], conditions[:, frame.CLEAR_SKY] = np.arange(72) // 24, 800
    for column, value in inputs.items():
        conditions[24:48, column] = value
    assert terms.sky_class(conditions, 36) == pytest.approx(expected)

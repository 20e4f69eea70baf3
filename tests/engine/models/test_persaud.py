import numpy as np
import pytest
from scipy.linalg import block_diag, solve_discrete_are

from gridahead.engine import AreaSettings
from gridahead.engine.core.memory import Memory
from gridahead.engine.filters import harmonic
from gridahead.engine.models.persaud import trackers, weather
from gridahead.engine.models.persaud.trackers import NOISE, ORDERS, SIZE, WALK, WEEK
from support.areas import area_with, errors, events_of, run, simulate

DAM = AreaSettings().ham_leads


def tracked(kind, loads):
    tracker = kind(Memory(0), 1)
    tracker.coefficients[0] = 1
    for features, load in zip(trackers.fitting(np.arange(len(loads))), loads, strict=True):
        tracker.learn(features, load)
    return tracker


def drifting(walk, noise, weeks=10):
    """Load that follows model D exactly."""
    rng, features = np.random.default_rng(0), trackers.fitting(np.arange(weeks * WEEK))
    coefficients = rng.normal(0, np.sqrt(walk), features.shape).cumsum(axis=0)
    return 1 + (features * coefficients).sum(axis=1) + rng.normal(0, np.sqrt(noise), len(features))


def riccati_gain(walk, noise):
    """The steady gain of the thesis's own form of the filter, whose state turns."""
    angles = 2 * np.pi * ORDERS / WEEK
    turn = block_diag(1, *([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]] for a in angles))
    seen = np.array([1.0] + [0.0, 1.0] * len(ORDERS))
    covariance = solve_discrete_are(turn.T, seen[:, None], walk / noise * np.eye(SIZE), 1)
    return covariance @ seen / (seen @ covariance @ seen + 1)


def test_with_known_variances_the_steady_gain_solves_the_riccati_equation(monkeypatch):
    monkeypatch.setattr(harmonic, "sage_husa", lambda walks, noise, *_: noise)
    gain = tracked(trackers.Kalman, np.ones(10 * WEEK)).gain
    assert gain == pytest.approx(riccati_gain(WALK * NOISE, NOISE), abs=1e-6)


def test_sage_husa_leads_towards_the_best_gain():
    walk, noise = WALK * NOISE, 9 * NOISE
    tracker, best = tracked(trackers.Kalman, drifting(walk, noise)), riccati_gain(walk, noise)
    start = riccati_gain(WALK * NOISE, NOISE)
    assert tracker.noise.item() == pytest.approx(noise, rel=0.4)
    assert np.linalg.norm(tracker.gain - best) < 0.5 * np.linalg.norm(start - best)


@pytest.mark.parametrize("kind", [trackers.Kalman, trackers.Wlav])
def test_the_gain_is_held_once_it_has_settled(kind):
    loads = drifting(WALK * NOISE, NOISE, weeks=11)
    assert (tracked(kind, loads).gain == tracked(kind, loads[: 10 * WEEK]).gain).all()


def test_the_gains_are_those_of_table_6_25():
    smoothing = trackers.Smoothing(Memory(0), 1).gain
    published = [0.00486, 0.00055, 0.00970, 0.00148, 0.00954, -0.00052, 0.00964, 0.00043, 0.00971]
    assert smoothing[:9] == pytest.approx(published, rel=0.015)
    wlav = tracked(trackers.Wlav, drifting(WALK * NOISE, NOISE)).gain
    assert wlav == pytest.approx([0.076] + [0, 0.076] * len(ORDERS), abs=0.0015)


def test_the_weather_factors():
    assert weather.wind_cooling(-2.0, 25 / 3.6) == pytest.approx(20 * 5)
    assert weather.humidity_factor(24.0, 90.0) == 0
    dew_point = 18.4  # of air at 30 °C and 50%
    expected = 0.55 * 30 + 0.2 * dew_point + 5.05
    assert weather.humidity_factor(30.0, 50.0) == pytest.approx(expected, abs=0.02)


def day_ahead_error(model, times, load, temperature, **settings):
    outputs = run(area_with(model=model, **settings), events_of(times, load, temperature))
    return np.abs(errors(outputs, DAM, 14)).mean()


@pytest.mark.parametrize("name", ["a", "a-lav", "c", "c-lav", "c-lp"])
def test_the_weather_models_learn_what_the_harmonics_cannot(name):
    series = simulate(50)
    assert day_ahead_error(f"persaud-{name}", *series) < 0.5 * day_ahead_error("persaud-b", *series)


def test_model_b_is_the_mean_of_four_like_days_when_nine_harmonics_hold_it():
    times, _, _ = simulate(50)
    days = np.arange(len(times)) // 24
    levels = np.random.default_rng(0).normal(1000, 5, 50)
    load = levels[days] + 100 * np.sin(2 * np.pi * times / 86_400 * 2)
    outputs = run(area_with(model="persaud-b"), events_of(times, load))
    expected = levels[[21, 28, 35, 42]].mean() - levels[49]
    assert errors(outputs, DAM, 1) == pytest.approx(expected, abs=0.2)


def test_the_linear_programme_ignores_an_odd_day():
    times, load, _ = simulate(56)
    hours = np.arange(len(times))
    load = 1000 + 100 * np.sin(2 * np.pi * hours / 24) + np.random.default_rng(0).normal(0, 5, 1344)
    load[24 * 35 : 24 * 36] += 100 * np.sin(np.pi * hours[:24] / 24) ** 2
    squares, absolute = (
        day_ahead_error(m, times, load, None) for m in ("persaud-c", "persaud-c-lp")
    )
    assert absolute < 0.9 * squares


@pytest.mark.parametrize("name", ["a", "c-lav", "d-smoothing"])
def test_the_day_follows_the_local_clock(name):
    times, _, _ = simulate(42)
    clock = times / 3600 + np.where(times >= 1_711_846_800, 2, 1)  # Paris changes on 31 March
    load = 1000 + 200 * np.sin(2 * np.pi * clock / 24)
    assert day_ahead_error(f"persaud-{name}", times, load, None, timezone="Europe/Paris") < 2

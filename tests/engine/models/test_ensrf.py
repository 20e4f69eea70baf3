"""The structural model on simulated load, whose components are known."""

import numpy as np
import pytest

from gridahead.engine import AreaSettings
from gridahead.engine.core import frame
from gridahead.engine.core.memory import Memory
from gridahead.engine.models.ensrf import Structural, structure
from gridahead.engine.models.protocol import DOUBT, MEAN, Request

HEATING_OFF, COOLING_OFF = 11.0, 22.0  # °C
HEATING, COOLING = 0.012, 0.025  # for each °C
RESPONSES = {frame.IRRADIANCE: -1e-4, frame.HUMIDITY: 1e-3, frame.WIND_SPEED: 4e-3, frame.PV: -1.0}
HOLIDAY_DIP = 0.15
MARGIN = 10  # days at the end that are not learnt


def wander(rng, count, hours, per_hour):
    """Noise of variance 1 that lasts about `hours`."""
    weights = np.exp(-np.arange(6 * hours * per_hour) / (hours * per_hour))
    return np.convolve(rng.normal(size=count), weights / np.linalg.norm(weights), "same")


def simulate(days, per_hour=1):
    """A frame, and its load without the noise."""
    rng, count = np.random.default_rng(0), days * 24 * per_hour
    day, hour = np.divmod(np.arange(count) / per_hour, 24)
    rows = np.zeros((count, frame.SERIES))
    rows[:, frame.DAY], rows[:, frame.HOUR], rows[:, frame.WEEKDAY] = day, hour, day % 7
    rows[:, frame.MONTH], rows[:, frame.MONTHDAY] = day % 365 // 31 + 1, day % 365 % 31 + 1
    rows[:, frame.SEASON], rows[:, frame.WEEKEND] = day % 365 / 365, day % 7 >= 5
    rows[:, frame.HOLIDAY] = day % 23 == 9
    sun = np.maximum(0, -np.cos(hour * np.pi / 12))
    weather = [wander(rng, count, 24, per_hour) for _ in range(5)]
    temperature = 16 - 10 * np.cos(day * 2 * np.pi / 365) + 4 * sun + 4 * weather[0]
    rows[:, frame.TEMPERATURE] = temperature
    rows[:, frame.IRRADIANCE] = sun * (500 + 300 * np.tanh(weather[1]))
    rows[:, frame.HUMIDITY] = 65 + 25 * np.tanh(weather[2])
    rows[:, frame.WIND_SPEED] = 5 + 5 * np.tanh(weather[3])
    rows[:, frame.PV] = sun * (0.1 + 0.1 * np.tanh(weather[4]))
    felt = np.convolve(temperature, np.full(2 * per_hour, 0.5 / per_hour))[:count]
    load = 0.9 + 0.2 * sun + 0.05 * (hour // 1 == 19) + 0.03 * (day % 7 == 2)
    load -= HOLIDAY_DIP * np.maximum(rows[:, frame.WEEKEND], rows[:, frame.HOLIDAY])
    load += HEATING * np.maximum(HEATING_OFF - felt, 0)
    load += COOLING * np.maximum(felt - COOLING_OFF, 0)
    load += sum(response * rows[:, column] for column, response in RESPONSES.items())
    values = load + 0.01 * wander(rng, count, 8, per_hour)
    return frame.Frame(rows, values, np.ones(count), 1.0, 2 * 24 * per_hour, per_hour), load


def learnt(view):
    """The model, and the frame as it stands after it."""
    per_hour = view.per_hour
    model = Structural(AreaSettings(interval=60 // per_hour), Memory(24), 1)
    for _ in range(view.now, len(view.values) - MARGIN * 24 * per_hour):
        model.learn(view, np.empty((0, model.width)))
        view = view._replace(now=view.now + 1)
    return model, view


def forecast(model, view, count, ahead=0):
    return model.forecast(view, Request(view.now, view.now + ahead, np.zeros(count, np.int64)))


def altered(view, column, value, rows=slice(None)):
    conditions = view.conditions.copy()
    conditions[rows, column] = value
    return view._replace(conditions=conditions)


def last_day(model, view):
    """The forecast for the seventh day from now, when the latest weather has worn off."""
    return forecast(model, view, 24, ahead=6 * 24)[:, MEAN]


@pytest.fixture(scope="module")
def trained():
    view, load = simulate(3 * 365 + 120)
    return *learnt(view), load


def test_forecasts_a_week_of_the_true_load(trained):
    model, view, load = trained
    answer = forecast(model, view, 168)
    assert np.abs(answer[:, MEAN] - load[view.now :][:168]).mean() < 0.01
    assert 0 < answer[0, DOUBT] < answer[1, DOUBT] < answer[-1, DOUBT] < 0.03


def test_recovers_heating_and_cooling_together(trained):
    model, view, _ = trained
    at = {t: last_day(model, altered(view, frame.TEMPERATURE, t)).mean() for t in (2, 16, 30)}
    assert at[2] - at[16] == pytest.approx(HEATING * (HEATING_OFF - 2), rel=0.2)
    assert at[30] - at[16] == pytest.approx(COOLING * (30 - COOLING_OFF), rel=0.2)


def test_recovers_the_switch_off_temperatures(trained):
    mean = trained[0].shared.mean(1, keepdims=True)
    assert structure.parameter(mean, structure.HEATING_OFF, 0) == pytest.approx(
        HEATING_OFF, abs=1.5
    )
    assert structure.parameter(mean, structure.COOLING_OFF, 0) == pytest.approx(
        COOLING_OFF, abs=1.5
    )


@pytest.mark.parametrize("column", RESPONSES)
def test_recovers_the_response_to_each_other_input(trained, column):
    model, view, _ = trained
    inputs = view.conditions[:, column]
    change = last_day(model, altered(view, column, 1.2 * inputs)) - last_day(model, view)
    cause = 0.2 * inputs[view.now + 6 * 24 :][:24]
    assert change.sum() / cause.sum() == pytest.approx(RESPONSES[column], rel=0.25)


def test_recovers_the_holiday_effect(trained):
    model, view, _ = trained
    view, day = altered(view, frame.HOLIDAY, 0), slice(view.now + 6 * 24, view.now + 7 * 24)
    assert not view.conditions[day, frame.WEEKEND].any()
    dip = last_day(model, view) - last_day(model, altered(view, frame.HOLIDAY, 1, day))
    assert dip.mean() == pytest.approx(HOLIDAY_DIP, rel=0.2)


@pytest.mark.parametrize("per_hour", [2, 4])
def test_follows_negative_load_at_shorter_intervals(per_hour):
    view, load = simulate(120, per_hour)
    view.values[:] -= 1
    assert view.values.min() < 0 < view.values.max()
    model, view = learnt(view)
    answer = forecast(model, view, 24 * per_hour)
    assert np.abs(answer[:, MEAN] + 1 - load[view.now :][: len(answer)]).mean() < 0.02


def test_follows_a_shift_of_level_within_days():
    view, load = simulate(200)
    view.values[-(MARGIN + 4) * 24 :] += 0.3
    model, view = learnt(view)
    answer = forecast(model, view, 72)
    assert np.mean(answer[:, MEAN] - load[view.now :][:72]) == pytest.approx(0.3, abs=0.06)


def test_starts_from_the_day_before():
    view, _ = simulate(MARGIN + 2)
    model, view = learnt(view)
    yesterday = view.values[view.now - 24 : view.now]
    assert np.array_equal(forecast(model, view, 24)[:, MEAN], yesterday)
    model.learn(view, np.empty((0, model.width)))
    view = view._replace(now=view.now + 1)
    assert np.abs(forecast(model, view, 23)[:, MEAN] - yesterday[1:]).mean() < 0.05


@pytest.mark.parametrize("kind", ["wild", "zero", "unobserved"])
def test_bounds_hold_and_spreads_stay_finite_on_load_that_it_cannot_explain(kind):
    view, _ = simulate(400)
    view.conditions[:, frame.PV : frame.TEMPERATURE] = np.nan
    if kind == "wild":
        view.values[48:] = 1000 * np.random.default_rng(1).standard_cauchy(len(view.values) - 48)
    elif kind == "zero":
        view.values[48:] = 0
    else:
        view.observed[48:] = 0
    model, view = learnt(view)
    assert np.isfinite(forecast(model, view, 168)).all()
    for which, (low, high) in enumerate(structure.BOUNDS):
        values = [structure.parameter(model.shared, which, m) for m in range(model.shared.shape[1])]
        assert low < min(values) < max(values) < high
    if kind != "wild":
        assert (model.shared.std(1) < 3 * structure.SHARED["spread"] + 0.1).all()
    if kind == "zero":
        assert np.abs(forecast(model, view, 24)[:, MEAN]).max() < 0.01

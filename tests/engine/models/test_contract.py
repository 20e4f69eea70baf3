"""What every model in the catalogue must do."""

import numpy as np
import pytest

from gridahead.engine import Area, AreaSettings, Outcome, Schedule, Weather
from gridahead.engine.area import RECORDS
from gridahead.engine.core.memory import part_of
from gridahead.engine.core.outputs import P05, P95, RISK_LONG, RISK_SHORT
from gridahead.engine.models.catalogue import model_class
from gridahead.engine.settings.models import MODELS
from support.areas import (
    DAY,
    area_with,
    as_received,
    errors,
    events_of,
    exactly,
    forecasts,
    in_batches,
    keep_changes,
    only,
    run,
    simulate,
    weather_of,
)

HAM1, DAM = 0, 2


@pytest.fixture(params=MODELS)
def model(request):
    return request.param


def assert_sound(outputs):
    for forecast in forecasts(outputs):
        assert "fallback" not in forecast.quality
        assert np.isfinite(forecast.points).all()
        assert (np.diff(forecast.points[:, P05 : P95 + 1]) >= 0).all()
        risks = forecast.points[:, [RISK_SHORT, RISK_LONG]]
        assert (risks >= 0).all()
        assert (risks.sum(axis=1) <= 1.0001).all()


def test_it_is_at_least_as_good_as_last_weeks_value(model):
    outputs = run(area_with(model=model), events_of(*simulate(70)))
    assert_sound(outputs)
    naive = np.mean([abs(o.naive - o.actual) for o in only(Outcome, outputs)[-24 * 28 :]])
    assert np.abs(errors(outputs, HAM1, 28)).mean() <= 1.001 * naive
    assert np.abs(errors(outputs, DAM, 28)).mean() <= 1.001 * naive


def test_it_is_usable_after_one_day(model):
    times, load, _ = simulate(4)
    outputs = run(area_with(model=model), events_of(times, load))
    assert np.abs(errors(outputs, HAM1, 3)).mean() < 70
    assert np.abs(errors(outputs, DAM, 2)).mean() < 100


def test_forecasting_changes_nothing(model, monkeypatch):
    events = events_of(*simulate(10))
    expected = run(area_with(model=model), events)
    kind = model_class(model)
    once = kind.forecast
    monkeypatch.setattr(kind, "forecast", lambda *args: (once(*args), once(*args))[1])
    assert exactly(run(area_with(model=model), events)) == exactly(expected)


def test_saving_and_loading_change_nothing(model):
    times, load, temperature = simulate(20)
    load[100:110] = temperature[200:260] = np.nan
    events, settings = events_of(times, load, temperature), AreaSettings(model=model)
    unbroken, area, store, outputs = Area("a", settings), Area("a", settings), {}, []
    for number, event in enumerate(events):
        outputs += area.handle(event)
        keep_changes(area, store)
        if number % 37 == 0:
            area = Area("a", settings, store)
    assert exactly(outputs) == exactly(run(unbroken, events))
    whole = unbroken.snapshot()
    assert store.keys() == whole.keys()
    assert [name for name in whole if store[name].tobytes() != whole[name].tobytes()] == []


def test_later_readings_change_no_earlier_forecast(model):
    times, load, temperature = simulate(14)
    cut = times[24 * 10 + 10]

    def issued(load):
        outputs = run(area_with(model=model), events_of(times, load, temperature))
        return exactly(f for f in forecasts(outputs) if f.issued_at <= cut)

    assert issued(np.where(times >= cut, 1.1 * load, load)) == issued(load)


def test_weather_that_comes_early_changes_nothing(model):
    series, settings = simulate(14), AreaSettings(model=model)
    series[2][150:154] = series[2][236:245] = np.nan
    just_in_time = run(Area("a", settings), events_of(*series, ahead=settings.lookahead))
    early = run(Area("a", settings), events_of(*series, ahead=99 * DAY))
    assert exactly(just_in_time) == exactly(early)


def test_it_survives_gaps(model):
    times, load, temperature = simulate(50)
    load[np.random.default_rng(1).random(len(load)) < 0.05] = np.nan
    load[24 * 20 : 24 * 26] = temperature[24 * 30 : 24 * 34] = np.nan
    outputs = run(area_with(model=model), events_of(times, load, temperature))
    assert_sound(outputs)
    assert np.abs(errors(outputs, DAM, 7)).mean() < 100


@pytest.mark.parametrize("scale", [2.0**-20, 2.0**7])
def test_any_scale_gives_the_same_forecast(model, scale):
    times, load, temperature = simulate(12)
    plain, scaled = (
        forecasts(run(area_with(model=model), events_of(times, k * load, temperature)))[-1]
        for k in (1, scale)
    )
    assert scaled.points[:, :8] == pytest.approx(scale * plain.points[:, :8], rel=1e-4)


def test_load_may_pass_through_zero(model):
    times, load, temperature = simulate(42)
    outputs = run(area_with(model=model), events_of(times, load - 900, temperature))
    assert_sound(outputs)
    assert min(f.points[:, 0].min() for f in forecasts(outputs)[-48:]) < 0
    assert np.abs(errors(outputs, DAM, 14)).mean() < 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"interval": 15},
        {"interval": 30, "days": 7, "gate": "00:00"},
        {"meter_delay": 48 * 60, "hours": 5},
    ],
    ids=str,
)
def test_it_serves_any_market(model, settings):
    area = area_with(model=model, **settings)
    outputs = run(area, events_of(*simulate(35, area.settings.interval)))
    assert_sound(outputs)
    for horizon in range(len(area.settings.horizons)):
        assert np.abs(errors(outputs, horizon, 14)).mean() < 100


def test_a_correction_leaves_no_trace_of_what_it_corrects(model):
    times, load, temperature = simulate(10)
    right, wrong = in_batches(times, load), in_batches(times[120:168], 1.3 * load[120:168])
    late = as_received(
        right[:120], wrong, right[168:], in_batches(times[120:168], load[120:168], 3)
    )
    last = [
        forecasts(run(area_with(model=model), weather_of(times, temperature) + readings))[-1]
        for readings in (right, late)
    ]
    assert np.array_equal(last[0].points[:, : P95 + 1], last[1].points[:, : P95 + 1])


def test_it_goes_on_at_another_interval_and_reach(model):
    times, load, temperature = simulate(12, interval=30)
    area = area_with(model=model)
    run(area, events_of(times[:480:2], load[:480].reshape(-1, 2).mean(axis=1), temperature[:480:2]))
    settings = AreaSettings(model=model, interval=30, hours=36)
    area, lost = Area.refitted("test", settings, area.snapshot(), area.settings)
    outputs = run(area, events_of(times[480:], load[480:], temperature[480:]))
    assert not lost
    assert_sound(outputs)
    assert np.abs(errors(outputs, 0, 1)).mean() < 100


def test_inputs_may_come_and_go(model):
    times, load, temperature = simulate(45)
    extras = [
        event
        for time, mw in zip(times[240:600].tolist(), load[240:600], strict=True)
        for event in (
            Weather(time, humidity=60 + time % 7, wind_speed=3, irradiance=0, cloud_cover=50),
            Schedule(time, base_forecast=mw * 1.02, series={"price": 40 + time % 11}),
        )
    ]
    area = area_with(model=model, series=("price",))
    outputs = run(area, extras + events_of(times, load, temperature))
    assert_sound(outputs)
    assert np.abs(errors(outputs, DAM, 30)).mean() < 100


def test_its_state_is_bounded(model):
    area, events = area_with(model=model), events_of(*simulate(90)[:2])
    sizes = []
    for third in (events[:720], events[720:1440], events[1440:]):
        run(area, third)
        state = area.snapshot()
        sizes.append(sum(v.nbytes for k, v in state.items() if part_of(k) not in RECORDS))
    assert sizes[2] <= 4_000_000
    assert sizes[2] - sizes[1] <= 0.02 * sizes[1]
    # The checkpoint from which revisions are learnt is a second copy.
    assert sum(chunk.nbytes for chunk in state.values()) <= 2 * sizes[2] + 300_000

import numpy as np
import pytest

from gridahead.engine import COMPONENTS, Area, Reading, Unexplained, Weather
from gridahead.engine.core.outputs import FORECAST
from gridahead.engine.models.blend.model import MIXED
from support.areas import (
    DAY,
    HOUR,
    MONDAY,
    area_with,
    events_of,
    exactly,
    forecasts,
    run,
    simulate,
)


def known_load(days):
    """Simulated parts in MW, and the weather that causes them."""
    rng, hours = np.random.default_rng(1), np.arange(24 * days)

    def wander(size, every):
        knots = np.arange(0, len(hours) + every, every)
        return np.interp(hours, knots, rng.normal(0, size, len(knots)))

    wave = -np.cos(2 * np.pi * hours / 24)
    temperature, humidity = 17 + wander(8, 48) + 3 * wave, (65 + wander(15, 20)).clip(5, 100)
    wind, sun = (4 + wander(2, 15)).clip(0), wave.clip(0) * (500 + wander(200, 24)).clip(50)
    parts = {
        "trend": np.full(len(hours), 1000.0),
        "weekly": np.where(hours // 24 % 7 >= 5, -100.0, 40.0),
        "daily": 150 * wave,
        "temperature": 12 * (13 - temperature).clip(0) + 20 * (temperature - 21).clip(0),
        "sun": -0.06 * sun,
        "humidity": 0.8 * (humidity - 65),
        "wind": 4 * (wind - 4),
    }
    weather = {"temperature": temperature, "humidity": humidity, "wind_speed": wind}
    return parts, weather | {"irradiance": sun}, sum(parts.values()) + rng.normal(0, 4, len(hours))


@pytest.fixture(scope="module")
def learnt():
    parts, weather, load = known_load(280)  # which ends before Christmas
    area = area_with(model="ensrf")
    for hour, mw in enumerate(load.tolist()):
        time = MONDAY + hour * HOUR
        area.handle(Weather(time, **{name: float(one[hour]) for name, one in weather.items()}))
        area.handle(Reading(time, mw))
    return area.explain(0, area.watermark), parts


@pytest.fixture(scope="module")
def blend():
    times, load, temperature = simulate(24)
    load[-20] = np.nan
    area = area_with(model="blend", days=2)
    return area, load[:-12], run(area, events_of(times, load, temperature)[:-12])


def test_the_parts_of_a_simulated_load_are_found(learnt):
    found, parts = learnt
    assert len(found.times) == 7 * 24
    for name, truth in parts.items():
        error = np.abs(found.components[name] - truth[-7 * 24 :]).mean()
        assert error < (20 if name in ("trend", "temperature") else 5), name  # of 1,000 MW
    assert not found.components["day_effect"].any()


@pytest.mark.parametrize(
    ("name", "truth", "within"),
    [
        ("heating", 12, 2.5),
        ("cooling", 20, 4),
        ("heating_off", 13, 1.5),
        ("cooling_off", 21, 1.5),
        ("sun", -0.06, 0.015),
        ("humidity", 0.8, 0.2),
        ("wind", 4, 1),
    ],
)
def test_the_responses_of_a_simulated_load_are_found(learnt, name, truth, within):
    response = learnt[0].responses[name]
    assert response.value == pytest.approx(truth, abs=within)
    assert 0 < response.spread < within


def test_the_parts_add_up_to_each_reading_and_to_the_latest_forecast(blend):
    area, load, outputs = blend
    found = area.explain(0)
    assert tuple(found.components) == COMPONENTS
    np.testing.assert_allclose(sum(found.components.values()), found.total, rtol=1e-12)
    past = found.times < area.watermark
    read = np.array(found.basis)[past] == "reading"
    assert (read == ~np.isnan(load[-7 * 24 :])).all()
    assert found.basis.count("estimate") == 1
    assert (found.total[past][read] == load[-7 * 24 :][read]).all()
    latest = {
        time: (one.market, mw)
        for one in forecasts(outputs)
        for time, mw in zip(one.times, one.points[:, FORECAST], strict=True)
        if time >= area.watermark
    }
    ahead = list(zip(found.basis, found.total, strict=True))[past.sum() :]
    assert ahead == [latest[time] for time in sorted(latest)]
    assert set(found.basis[past.sum() :]) == {"HAM", "DAM", "WEEK"}
    assert not found.components["adjustment"][past].any()
    assert found.components["adjustment"][~past].all()
    assert set(found.responses) >= {"heating"}
    assert "sun" not in found.responses


def test_the_weights_are_those_that_made_the_forecast(blend):
    area = blend[0]
    weights, track = area.explain().weights, area._stepper.tracks.by_target["load"]
    assert list(weights) == ["HAM1", "HAM2", "DAM", "WEEK2"]
    answer = track.answers[(area.watermark // HOUR) - area._stepper.timeline.start, 0]
    mixed = sum(w * answer[track.model.column_of(name)] for name, w in weights["HAM1"].items())
    assert mixed == pytest.approx(answer[MIXED], rel=1e-9)


def test_asking_changes_no_state_and_no_later_output(blend):
    saved = blend[0].snapshot()
    asked, left = (Area("test", blend[0].settings, saved) for _ in range(2))
    assert (asked.explain().total == blend[0].explain().total).all()
    for hour in range(30):
        asked.explain(0)
        asked.scenarios(3)
        reading = Reading(left.watermark, 1000.0 + hour)
        assert exactly(asked.handle(reading)) == exactly(left.handle(reading))
        assert asked.take_changes().keys() == left.take_changes().keys()
    ours, theirs = ({k: v.tobytes() for k, v in a.snapshot().items()} for a in (asked, left))
    assert ours == theirs


def test_a_holiday_is_a_day_effect_and_a_weekend_is_not():
    times, load, _ = simulate(29)  # up to Easter Monday
    load[-24:] *= 0.88
    area = area_with(model="ensrf", country="FR")
    run(area, events_of(times, load))
    parts = area.explain(area.watermark - 3 * DAY, area.watermark).components
    assert not parts["day_effect"][:24].any()
    assert parts["day_effect"][48:].mean() < -60
    assert parts["weekly"][:24].mean() < -50 < 0 < parts["weekly"][48:].mean()


def test_behind_a_net_meter_the_pv_is_a_part_of_what_it_reads():
    times, load, _ = simulate(12, interval=30)
    pv = 300 * (-np.cos(2 * np.pi * times / DAY)).clip(0)
    area = area_with(model="ensrf", meter="net", interval=30)
    run(area, map(Reading, times.tolist(), (load - pv).tolist(), pv.tolist()))
    found = area.explain(end=area.watermark)
    assert found.target == "net_load"
    assert (found.total == (load - pv)[-48:]).all()
    np.testing.assert_allclose(sum(found.components.values()), found.total)
    assert np.abs(found.components["pv"] + pv[-48:]).max() < 45
    np.testing.assert_allclose(area.explain(end=area.watermark, target="load").total, load[-48:])


def test_what_cannot_be_explained_is_refused_with_the_cause(blend):
    events = events_of(*simulate(3))
    with pytest.raises(Unexplained, match="no readings yet"):
        area_with().explain()
    run(young := area_with(model="ensrf"), events[:80])
    with pytest.raises(Unexplained, match="more than a day"):
        young.explain()
    run(naive := area_with(), events)
    with pytest.raises(Unexplained, match="'naive' does not split the load"):
        naive.explain()
    with pytest.raises(Unexplained, match="from 2024-03-20T12:00:00Z until 2024-03-30T00:00:00Z"):
        blend[0].explain(MONDAY, MONDAY + DAY)
    with pytest.raises(Unexplained, match="has no 'pv', only load"):
        blend[0].explain(target="pv")
    run(
        plants := area_with(),
        [Reading(MONDAY + HOUR * i, pv=1.0, wind_power=2.0) for i in range(3)],
    )
    with pytest.raises(Unexplained, match="has no load in it"):
        plants.explain(target="net_load")

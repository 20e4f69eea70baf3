"""What the default model of PV learns, and what every model of it must do."""

import numpy as np
import pytest

from gridahead.engine import Alert, Area, AreaSettings, Outcome, Schedule, Tariff
from gridahead.engine.core.outputs import P05, P10, P90, P95, RISK_LONG, RISK_SHORT
from gridahead.engine.settings.models import CLASSES
from support.areas import area_with, exactly, forecasts, keep_changes, only, run
from support.solar import PLACE, energy_error, pv_events, simulate_pv

HAM1, DAM = 0, 2


def outputs_of(table, *weather, **settings):
    area = area_with(**{"model": "blend", **PLACE, **settings})
    return run(area, pv_events(table, *weather)) + area.finish()


def error_of(table, *weather, days=slice(-20, None), horizon=DAM, **settings):
    outcomes = np.array(only(Outcome, outputs_of(table, *weather, **settings))).reshape(-1, 24)
    return energy_error(outcomes[days].ravel(), horizon)


@pytest.mark.parametrize("model", CLASSES["pv"])
@pytest.mark.parametrize(
    "settings", [{}, {"interval": 15, "days": 3}, {"latitude": None, "longitude": None}], ids=str
)
def test_every_model_is_zero_at_night_never_negative_and_no_worse_than_last_week(model, settings):
    table = simulate_pv(40, settings.get("interval", 60))
    table.loc[table["pv"] == 0, "pv"] = -0.002  # the inverter's own use
    outputs = outputs_of(table, model=model, **settings)
    for forecast in forecasts(outputs)[100:]:
        assert forecast.target == "pv"
        assert "fallback" not in forecast.quality
        assert (forecast.points >= 0).all()
        assert (np.diff(forecast.points[:, P05 : P95 + 1]) >= 0).all()
        assert not forecast.points[np.array(forecast.times) % 86_400 < 7200].any()
    outcomes = only(Outcome, outputs)
    assert not any(outcome.fault for outcome in outcomes)
    late = outcomes[len(outcomes) // 2 :]
    naive = sum(abs(o.naive - o.actual) for o in late) / sum(o.actual for o in late)
    assert energy_error(late, -1) <= 1.01 * naive


@pytest.mark.parametrize("model", CLASSES["pv"])
def test_saving_and_loading_change_nothing(model):
    events, settings = pv_events(simulate_pv(12)), AreaSettings(model=model, **PLACE)
    area, store, outputs = Area("a", settings), {}, []
    for number, event in enumerate(events):
        outputs += area.handle(event)
        keep_changes(area, store)
        if number % 41 == 0:
            area = Area("a", settings, store)
    assert exactly(outputs) == exactly(run(Area("a", settings), events))


@pytest.mark.parametrize(
    "array",
    [{"tilt": 5}, {"tilt": 60, "azimuth": 100}, {"azimuth": 250}, {"limit": 6.0}],
    ids=str,
)
def test_it_learns_orientation_and_clipping(array):
    table = simulate_pv(80, **array)
    assert error_of(table) < 0.05


def test_it_works_south_of_the_equator():
    place = {"latitude": -35.0, "longitude": 10.0}
    assert error_of(simulate_pv(60, azimuth=0, **place), **place) < 0.05


def test_better_news_of_the_sky_gives_a_better_forecast():
    table = simulate_pv(90)
    errors = [error_of(table, (name,)) for name in ("cloud_cover", "sky")] + [error_of(table, ())]
    assert errors[0] < 0.08
    assert errors[0] < errors[1] < 0.6 * errors[2]


def test_an_hour_ahead_it_corrects_itself_from_the_latest_readings():
    table = simulate_pv(60)
    assert error_of(table, (), horizon=HAM1) < 0.4 * error_of(table, ())


@pytest.mark.parametrize("told", [False, True])
def test_it_follows_growing_capacity(told):
    table = simulate_pv(100)
    day = np.arange(len(table)) / 24
    capacity = (1 + day / 300) * np.where(day < 70, 1, 1.8)
    table = table.assign(pv=table["pv"] * capacity, pv_capacity=capacity if told else np.nan)
    assert error_of(table, days=slice(50, 70)) < 0.05
    assert error_of(table, days=slice(70 if told else 80, 90)) < 0.07


@pytest.mark.parametrize("share", [0.0, 0.4])
def test_an_outage_or_curtailment_is_followed_and_leaves_no_mark(share):
    table = simulate_pv(75)
    table.loc[24 * 50 : 24 * 60, "pv"] *= share
    outcomes = only(Outcome, outputs_of(table))
    during = outcomes[24 * 53 : 24 * 60]
    assert not any(outcome.fault for outcome in during)
    for horizon in (HAM1, DAM):
        assert np.mean([abs(o.standing[horizon, 0] - o.actual) for o in during]) < 0.1
    assert energy_error(outcomes[24 * 62 : 24 * 68], DAM) < 0.05


def test_spikes_and_stuck_values_are_faults_but_a_sleeping_logger_is_not():
    table = simulate_pv(30)
    table.loc[table["pv"] == 0, "pv"] = np.nan
    table.loc[[24 * 20 + 12, 24 * 21 + 1], "pv"] = 500.0, 5.0
    table.loc[24 * 25 + 8 : 24 * 25 + 11, "pv"] = 1.0
    outcomes = only(Outcome, outputs_of(table))
    faults = [o.fault for o in outcomes if o.fault and 8 <= o.time // 3600 % 24 < 16]
    assert faults == ["spike", "stuck", "stuck"]
    assert [o.fault for o in outcomes if o.time // 3600 % 24 == 1 and o.fault] == ["spike"]


def test_its_quantiles_are_calibrated():
    outcomes = only(Outcome, outputs_of(simulate_pv(200), ("sky",)))[-24 * 120 :]
    day = [o for o in outcomes if o.standing[DAM, P90] > 0.2]
    for horizon in (HAM1, DAM):
        inside = [o.standing[horizon, P10] <= o.actual <= o.standing[horizon, P90] for o in day]
        assert np.mean(inside) == pytest.approx(0.8, abs=0.05)


def test_a_seller_is_short_when_it_makes_too_little():
    table = simulate_pv(50)
    table["position"] = table["pv"]
    table.loc[24 * 49 + 11, "position"] += 2.0
    outputs = outputs_of(table, tolerance_floor=1.0)
    (outcome,) = (o for o in only(Outcome, outputs) if o.breach)
    assert outcome.breach == "short"
    assert outcome.standing[1, RISK_SHORT] > 0.9 > 0.01 > outcome.standing[1, RISK_LONG]
    assert only(Alert, outputs, kind="risk", state="firing", time=outcome.time)[0].side == "short"
    bids = forecasts(outputs_of(table, tariff=Tariff(market=50, short=150, long=40)), "DAM")
    assert bids[-1].points[12, 8] < bids[-1].points[12, 4]


@pytest.mark.parametrize("capacity", [None, 6.0])
def test_no_quantile_passes_the_capacity_given_or_learnt(capacity):
    table = simulate_pv(90, limit=6.0, noise=0.3).assign(pv_capacity=capacity or np.nan)
    highest = max(f.points[:, P95].max() for f in forecasts(outputs_of(table))[-240:])
    assert 5.5 < highest <= (capacity or 1.3 * 6.0)


def test_a_series_of_the_users_own_is_learnt():
    table = simulate_pv(60)
    haze = np.random.default_rng(0).uniform(0, 1, 60).repeat(24)
    table["pv"] *= 1 - 0.5 * haze
    area = area_with(model="blend", series=("haze",), **PLACE)
    plans = zip(table["time"].tolist(), haze.tolist(), strict=True)
    run(area, [Schedule(time, series={"haze": value}) for time, value in plans])
    outcomes = only(Outcome, run(area, pv_events(table)))[-20 * 24 :]
    assert energy_error(outcomes, DAM) < 0.5 * error_of(table)

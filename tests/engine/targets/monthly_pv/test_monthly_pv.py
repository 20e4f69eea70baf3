"""Simulated sub-areas, whose PV follows the hourly model with known parameters."""

import json
from functools import cache

import jsonschema
import numpy as np
import pandas as pd
import pytest

from gridahead.batch import backtest, events, read_table
from gridahead.batch.errors import InvalidTable
from gridahead.engine import (
    Area,
    AreaSettings,
    Config,
    Forecast,
    InvalidEvent,
    MonthlyTotal,
    Outcome,
    Reading,
    Schedule,
    Weather,
)
from gridahead.engine.core import frame
from gridahead.engine.core.memory import Memory
from gridahead.engine.core.outputs import P10, P90, iso
from gridahead.engine.inputs.calendar import Calendar
from gridahead.engine.targets.monthly_pv import power
from gridahead.engine.targets.monthly_pv.capacity import Capacities
from gridahead.engine.targets.monthly_pv.estimator import Estimator
from gridahead.streams import schemas
from gridahead.streams.formats import wire
from gridahead.streams.formats.messages import Message
from gridahead.streams.settings import ServiceSettings
from gridahead.streams.worker.live_area import LiveArea
from support.areas import DAY, HOUR, at, forecasts, keep_changes, only, run

NAMES = ("coast", "hills", "plain")
PLACE = {"latitude": 36.0, "longitude": 0.0, "pv_meter": "monthly", "model": "naive"}
PLACE["sub_areas"] = {name: [f"{name}-mast"] for name in NAMES}
SETTINGS = AreaSettings.from_mapping(PLACE)
CAPACITY = np.array([100.0, 200.0, 300.0])
TRUTH = np.array([0.7, 1.06, -0.4, -3.47, -0.06, 0.4, 1.15, 0.85, 1.0])
START, FEBRUARY = at("2021-01-01T00:00Z"), at("2021-02-01T00:00Z")


@cache
def simulated(days):
    """Hourly times, and each sub-area's irradiance, drivers and PV."""
    rng, calendar = np.random.default_rng(0), Calendar(SETTINGS)
    times = START + HOUR * np.arange(24 * days)
    rows = np.full((len(times), frame.SERIES), np.nan)
    rows[:, : frame.GUESSED] = [calendar.describe(time // HOUR) for time in times.tolist()]
    rows[:, frame.GUESSED], lights, drivers = 0, [], []
    for _ in NAMES:
        lights.append(rows[:, frame.CLEAR_SKY] * rng.uniform(0.2, 1, days).repeat(24))
        rows[:, frame.IRRADIANCE] = lights[-1]
        drivers.append(power.drivers(rows, 36.0))
    drivers = np.stack(drivers, axis=1)
    pv = power.power(TRUTH[:, None], drivers, np.tile(CAPACITY, (len(times), 1)))[:, :, 0]
    return times, np.transpose(lights), drivers, pv


def totals(days, delay=5 * DAY):
    times, _, _, pv = simulated(days)
    sums = pd.DataFrame(pv, pd.to_datetime(times, unit="s"), NAMES).resample("MS").sum()
    starts = [int(month.timestamp()) for month in sums.index]
    return [
        MonthlyTotal(start, mwh, end + delay, name)
        for start, end, row in zip(starts, starts[1:], sums.to_numpy().tolist(), strict=False)
        for name, mwh in zip(NAMES, row, strict=True)
    ]


def capacities():
    pairs = zip(NAMES, CAPACITY.tolist(), strict=True)
    return [Schedule(START, pv_capacity=mw, sub_area=name) for name, mw in pairs]


def inputs(days):
    times, lights, _, _ = simulated(days)
    return capacities() + [
        Weather(time, irradiance=light, station=f"{name}-mast")
        for time, row in zip(times.tolist(), lights.tolist(), strict=True)
        for name, light in zip(NAMES, row, strict=True)
    ]


def ticks(days):
    return [Reading(time) for time in range(START, START + days * DAY, HOUR)]


def learnt(days, reports):
    estimator = Estimator(SETTINGS, Calendar(SETTINGS), Memory(12))
    for event in (*capacities(), *reports):
        estimator.add(estimator.report_of(event))
    times, _, drivers, _ = simulated(days)
    for time, weather in zip(times.tolist(), drivers, strict=True):
        estimator.record(time // HOUR, weather)
        estimator.catch_up(time + HOUR)
    return estimator


def sent(outputs):
    return [wire.encode_output(forecast).value for forecast in forecasts(outputs)]


@cache
def reference():
    return run(Area("a", SETTINGS), [*inputs(42), *totals(42), *ticks(39)])


def test_known_parameters_are_recovered_for_each_sub_area():
    estimator, (_, _, drivers, pv) = learnt(740, totals(740)), simulated(740)
    found = estimator.parameters[:, 0]
    assert found[0] * found[6:] == pytest.approx(TRUTH[0] * TRUTH[6:], rel=0.04)
    assert found[1] == pytest.approx(TRUTH[1], abs=0.05)
    assert found[5] == pytest.approx(TRUTH[5], abs=0.1)
    errors = np.abs(estimator.power(START // HOUR, drivers) - pv).sum(axis=0)
    assert (errors < 0.03 * pv.sum(axis=0)).all()
    assert len(estimator._weather.items) < 220


def test_totals_of_the_whole_area_are_enough_for_its_sum():
    parts, (_, _, drivers, pv) = totals(400), simulated(400)
    whole = [
        MonthlyTotal(parts[i].time, sum(part.pv_energy for part in parts[i : i + 3]))
        for i in range(0, len(parts), 3)
    ]
    estimate = learnt(400, whole).power(START // HOUR, drivers)
    assert np.abs((estimate - pv).sum(axis=1)).sum() < 0.06 * pv.sum()


def test_late_repeated_and_revised_totals_count_once():
    first, *others = totals(100)
    wrong = MonthlyTotal(first.time, 2 * first.pv_energy, first.issued_at, first.sub_area)
    revised = MonthlyTotal(first.time, first.pv_energy, START + 98 * DAY, first.sub_area)
    messy = learnt(100, [revised, wrong, *others, *others])
    assert (messy.parameters == learnt(100, [first, *others]).parameters).all()


def test_a_total_in_the_wrong_unit_does_little_harm():
    *good, last = totals(100)
    wrong = MonthlyTotal(last.time, 1000 * last.pv_energy, last.issued_at, last.sub_area)
    assert learnt(100, [*good, wrong]).parameters == pytest.approx(
        learnt(100, good).parameters, rel=0.03
    )


def test_capacity_is_joined_between_reports_and_follows_a_fading_trend():
    capacity = Capacities(1, Memory(12))
    for month in range(7):
        capacity.report(0, 30 * DAY * month, 100.0 + 10 * month, 0)
    between, soon, far = capacity.at(DAY * np.array([45.0, 210.0, 9000.0]))[:, 0]
    assert (between, far) == pytest.approx((115, 200))
    assert 167 < soon < 170


def test_a_total_is_not_seen_before_it_is_issued():
    blind = run(Area("a", SETTINGS), [*inputs(42), *ticks(39)])
    pairs = zip(forecasts(reference()), sent(reference()), sent(blind), strict=True)
    differing = [forecast.issued_at for forecast, ours, theirs in pairs if ours != theirs]
    assert FEBRUARY + 5 * DAY <= min(differing) < FEBRUARY + 5.5 * DAY


def test_each_sub_area_follows_its_own_station_and_they_add_up():
    day = forecasts(reference(), "DAM")[-1]
    truth = simulated(42)[3][(day.start - START) // HOUR :][:24]
    parts = np.transpose([day.sub_areas[name] for name in NAMES])
    assert parts.sum(axis=0) == pytest.approx(truth.sum(axis=0), rel=0.1)
    assert parts.sum(axis=1) == pytest.approx(day.points[:, 0], rel=1e-5)  # points are rounded
    message = json.loads(wire.encode_output(day).value)
    jsonschema.validate(message, schemas.schema("forecasts.dam"))
    assert message["sub_areas"]["hills"] == day.sub_areas["hills"].tolist()
    assert not day.points[0, : P90 + 1].any()
    assert day.points[12, P10] < truth[12].sum() < day.points[12, P90]


def test_saving_and_loading_change_nothing():
    area, store, outputs = Area("a", SETTINGS), {}, []
    run(area, [*inputs(42), *totals(42)])
    for first in range(0, 39 * 24, 111):
        outputs += run(area, ticks(39)[first : first + 111])
        keep_changes(area, store)
        area = Area("a", SETTINGS, store)
    assert sent(outputs) == sent(reference())
    other = AreaSettings.from_mapping(PLACE | {"sub_areas": {"all": []}})
    assert "pv.monthly" in Area.refitted("a", other, store, SETTINGS)[1]


def test_files_give_the_same_in_a_backtest_and_on_the_wire(tmp_path):
    rows = [json.loads(wire.encode_events("a", e)) for e in (*inputs(42), *totals(42))]
    pd.DataFrame(rows).to_csv(tmp_path / "in.csv", index=False)
    with pytest.raises(InvalidTable, match="--pv-meter monthly"):
        read_table([tmp_path / "in.csv"], Config({}, {}))
    config = Config({"defaults": PLACE}, {})
    table = read_table([tmp_path / "in.csv"], config)
    fed = [
        wire.decode_events(wire.topic_of(event), wire.encode_events("a", event)).events[0][1]
        for event in events(table.areas["a"], SETTINGS)
    ]
    assert sent(run(Area("a", SETTINGS), fed))[: len(sent(reference()))] == sent(reference())
    backtest(table, config, tmp_path, jobs=1)
    day = forecasts(reference(), "DAM")[-1]
    parts = pd.read_csv(tmp_path / "sub_area_forecasts.csv")
    own = parts.query(
        f"market == 'DAM' and sub_area == 'hills' and issued_at == '{iso(day.issued_at)}'"
    )
    assert own["forecast"].tolist() == pytest.approx(day.sub_areas["hills"])


@pytest.mark.parametrize("meter", ["gross", "net"])
def test_the_estimate_gives_net_load(meter):
    times, _, _, pv = simulated(42)
    pv, area = pv.sum(axis=1), Area("a", AreaSettings.from_mapping(PLACE | {"meter": meter}))
    loads = (1000 - pv * (meter == "net")).tolist()
    readings = map(Reading, times[: 39 * 24].tolist(), loads)
    outputs = run(area, [*inputs(42), *totals(42, delay=0), *readings])
    load, net = (only(Forecast, outputs, market="DAM", target=t)[-1] for t in ("load", "net_load"))
    truth = pv[(net.start - START) // HOUR :][:24]
    assert np.abs(load.points[:, 0] - 1000).max() < 0.15 * truth.max()
    assert np.abs(net.points[:, 0] - 1000 + truth).max() < 0.15 * truth.max()
    assert net.points[12, P90] - net.points[12, P10] > 0.05 * truth[12]
    assert bool(only(Outcome, outputs, target="net_load")) == (meter == "net")


def test_hourly_readings_take_precedence_while_they_last():
    times, _, _, pv = simulated(42)
    readings = [Reading(int(t), pv=float(mw)) for t, mw in zip(times, pv.sum(axis=1), strict=True)]
    area = Area("a", SETTINGS)
    stages = ([*inputs(42), *ticks(3)], readings[72:144], ticks(10)[144:])
    models = [forecasts(run(area, stage))[-1].model for stage in stages]
    assert models == ["pv-ensrf", "naive", "pv-ensrf"]


def test_the_wall_clock_drives_an_area_that_has_no_readings():
    live = LiveArea("a", SETTINGS, None, ServiceSettings(clock="wall"))
    now = 1000 * (START + 600)
    message = Message(wire.Origin("weather"), b"a", b"", now, now)
    assert not live.apply(message, [(None, event) for event in inputs(42)[: 3 + 3 * 24 * 7]])
    for hour in range(1, 5 * 24 + 1):
        live.tick(now + 1000 * HOUR * hour)
    days = forecasts(live.outbox.take_outputs(), "DAM")
    assert [day.start for day in days] == [START + DAY * i for i in range(1, 6)]
    assert all(day.points[12, 0] > 0 for day in days)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (MonthlyTotal(START + DAY, 1.0), "start of a month"),
        (MonthlyTotal(START, 1.0, START + DAY), "before the month's end"),
        (MonthlyTotal(START, -1.0), "pv_energy is -1"),
        (MonthlyTotal(START, 1.0, sub_area="moon"), "'moon' is not"),
        (Schedule(START, position=1.0, sub_area="coast"), "pv_capacity, and no more"),
    ],
)
def test_a_bad_report_is_refused_with_its_cause(event, cause):
    with pytest.raises(InvalidEvent, match=cause):
        Area("a", SETTINGS).handle(event)


def test_other_areas_refuse_totals_and_keep_no_state_for_them():
    area = Area("a", AreaSettings(model="naive"))
    with pytest.raises(InvalidEvent, match="pv_meter"):
        area.handle(MonthlyTotal(START, 1.0))
    assert not [name for name in area.snapshot() if name.startswith("pv.")]

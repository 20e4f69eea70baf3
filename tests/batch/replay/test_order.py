import numpy as np
import pandas as pd
import pytest

from gridahead.batch import events, read_table
from gridahead.engine import Area, AreaSettings, Config, Forecast, Reading, Schedule
from gridahead.streams.formats import wire
from support.tables import HOUR, START


def hourly(hours, **columns):
    return pd.DataFrame({"time": START + HOUR * np.asarray(hours), **columns})


def forecasts(stream, settings):
    area = Area("n", settings)
    outputs = [output for event in stream for output in area.handle(event)] + area.finish()
    return [(each.id, each.points.tolist()) for each in outputs if isinstance(each, Forecast)]


def test_readings_come_in_order_and_a_row_without_one_gives_none():
    table = hourly([2, 0, 1, 3], load=[3, 1, np.nan, np.nan], pv=[np.nan, np.nan, np.nan, 4])
    assert list(events(table, AreaSettings())) == [
        Reading(START, 1),
        Reading(START + 2 * HOUR, 3),
        Reading(START + 3 * HOUR, pv=4),
    ]


def test_undated_inputs_run_exactly_the_lookahead_ahead():
    settings, reach = AreaSettings(days=2, meter_delay=90), {}
    table = hourly(range(2000), load=1.0, temperature=5.0, holiday=0.0)
    for event in events(table, settings):
        if isinstance(event, Reading):
            expected = min(event.time + settings.lookahead, START + 1999 * HOUR)
            assert list(reach.values()) == [expected, expected]
        else:
            reach[type(event)] = event.time


@pytest.mark.parametrize(("meter_delay", "hour"), [(0, 9), (120, 7)])
def test_a_dated_row_waits_for_the_reading_that_may_use_it(meter_delay, hour):
    dated = hourly([30], temperature=5.0, issued_at=START + 10 * HOUR)
    table = pd.concat([hourly(range(48), load=1.0), dated])
    stream = list(events(table, AreaSettings(meter_delay=meter_delay)))
    assert stream[hour].issued_at == START + 10 * HOUR
    assert stream[hour + 1] == Reading(START + hour * HOUR, 1)


@pytest.mark.parametrize("meter_delay", [0, 150])
def test_forecasts_see_all_that_they_would_if_every_input_came_first(meter_delay):
    # Positions are published as they were known, so each vintage shows in the output.
    rng, settings = np.random.default_rng(1), AreaSettings(model="naive", meter_delay=meter_delay)
    kept = np.setdiff1d(np.arange(300), [*range(50, 53), 80, 82, *range(120, 250), 298])
    hours = rng.integers(0, 340, 3000)
    issued = START + HOUR * hours - 1800 * rng.integers(0, 240, len(hours))
    dated = hourly(hours, position=rng.uniform(90, 110, len(hours)), issued_at=issued)
    table = pd.concat([hourly(kept, load=rng.uniform(99, 101, len(kept))), dated])
    stream = list(events(table, settings))
    inputs_first = sorted(stream, key=lambda event: isinstance(event, Reading))
    assert sum(isinstance(event, Schedule) for event in stream) == len(dated)
    assert forecasts(stream, settings) == forecasts(inputs_first, settings) != []


def test_weather_long_before_any_reading_is_left_out_but_not_that_after_the_last():
    weather = hourly([-9000, -24, 0, 5000], temperature=5.0)
    stream = events(pd.concat([weather, hourly([0], load=1.0)]), AreaSettings())
    assert [(event.time - START) // HOUR for event in stream] == [-24, 0, 0, 5000]


def test_a_table_of_weather_alone_is_all_sent():
    assert len(list(events(hourly(range(5), temperature=5.0), AreaSettings()))) == 5


def test_the_sky_class_goes_from_a_file_to_the_wire_and_back(tmp_path):
    path = tmp_path / "sky.csv"
    path.write_text("time,sky\n2024-03-01T10:00Z, Rainy\n2024-03-01T11:00Z,\n")
    (event,) = events(read_table([path], Config({}, {})).areas["default"], AreaSettings())
    assert event.sky == "rainy"
    assert wire.decode_events("weather", wire.encode_events("a", event)).events == [(None, event)]

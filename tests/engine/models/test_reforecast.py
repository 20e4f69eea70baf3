import numpy as np
import pytest

from gridahead.engine import Schedule
from support.areas import area_with, errors, events_of, forecasts, run, simulate

HAM1, DAM = 0, 2
DAYS = 42


def operator(times, load):
    """A forecast that knows the weather, but is biased by hour and has an error that lingers."""
    knots = np.arange(0, len(load) + 24, 24)
    drift = np.random.default_rng(3).normal(0, 0.004, len(knots))
    hours = np.arange(len(load))
    return load * (0.96 + 0.02 * np.sin(2 * np.pi * hours / 24) + np.interp(hours, knots, drift))


def replay(model, times, load, base):
    known = [Schedule(int(t), base_forecast=mw) for t, mw in zip(times, base, strict=True)]
    known = [event for event in known if not np.isnan(event.base_forecast)]
    return run(area_with(model=model), known + events_of(times, load))


def miss(outputs, horizon, days=10):
    return np.abs(errors(outputs, horizon, days)).mean()


@pytest.mark.parametrize("kind", ["", "-arx", "-armax", "-box-jenkins", "-general", "-narx"])
def test_it_removes_most_of_the_operators_error(kind):
    times, load, _ = simulate(DAYS)
    base = operator(times, load)
    outputs = replay(f"reforecast{kind}", times, load, base)
    assert miss(outputs, DAM) < 0.25 * np.abs(base - load).mean()
    assert miss(outputs, HAM1) < miss(outputs, DAM)


@pytest.mark.parametrize("stand_in", [np.nan, 0.0, 1e6], ids=["stops", "zeros", "wrong unit"])
def test_without_the_operator_it_is_as_good_as_if_there_had_never_been_one(stand_in):
    times, load, _ = simulate(DAYS)
    base = operator(times, load)
    base[-24 * 10 :] = stand_in
    never = replay("reforecast", times, load, np.nan * base)
    stopped = replay("reforecast", times, load, base)
    for horizon in (HAM1, DAM):
        assert miss(stopped, horizon) < 1.15 * miss(never, horizon)


def test_members_and_ensembles_all_differ():
    times, load, _ = simulate(9)
    kinds = [
        "arx",
        "armax",
        "box-jenkins",
        "general",
        "narx",
        "global",
        "hourly",
        "weekday",
        "recursive",
    ]
    runs = (replay(f"reforecast-{kind}", times, load, operator(times, load)) for kind in kinds)
    assert len({forecasts(outputs)[-1].points.tobytes() for outputs in runs}) == len(kinds)

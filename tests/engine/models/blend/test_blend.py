import numpy as np
import pytest

from gridahead.engine import Outcome, Schedule
from gridahead.engine.models.ensrf import Structural
from support.areas import area_with, errors, events_of, forecasts, only, run, simulate

DAM = 2


def dam_error(outputs, days):
    return np.abs(errors(outputs, DAM, days)).mean()


@pytest.mark.slow
def test_it_uses_a_base_forecast_while_there_is_one():
    times, load, temperature = simulate(150)
    # Only the operator knows of these swings, and it runs 3% high.
    load *= np.repeat(1 + np.random.default_rng(3).normal(0, 0.04, 150), 24)
    events = events_of(times, load, temperature)
    span = slice(24 * 50, 24 * 130)
    base = [
        Schedule(time, base_forecast=1.03 * mw)
        for time, mw in zip(times[span].tolist(), load[span], strict=True)
    ]
    alone, helped = (
        only(Outcome, run(area_with(model="blend"), extra + events)) for extra in ([], base)
    )
    assert dam_error(helped[: span.stop], 30) < 0.4 * dam_error(alone[: span.stop], 30)
    assert dam_error(helped, 19) < 1.25 * dam_error(alone, 19)


def test_it_learns_each_special_day_by_name():
    times, load, temperature = simulate(100)
    days = {"fair": (24, 36, 53, 72, 86), "shutdown": (30, 46, 63, 77, 93)}
    for name, factor in (("fair", 1.1), ("shutdown", 0.9)):
        load[np.isin(np.arange(len(load)) // 24, days[name])] *= factor
    dates = {
        name: tuple(str(np.datetime64("2024-03-04") + day) for day in days[name]) for name in days
    }
    events = events_of(times, load, temperature)

    def last_error(**settings):
        misses = errors(run(area_with(model="blend", **settings), events), DAM, 14).reshape(14, 24)
        return np.abs(misses[[0, 7]]).mean()

    assert last_error(special_days=dates) < 0.35 * last_error()


def test_it_learns_from_a_series_of_the_users_own():
    times, load, temperature = simulate(90)
    shifts = np.repeat(np.random.default_rng(4).uniform(20_000, 40_000, 90), 24)
    own = [Schedule(t, series={"orders": v}) for t, v in zip(times.tolist(), shifts, strict=True)]
    events = events_of(times, load + shifts / 100, temperature)
    told = run(area_with(model="blend", series=("orders",)), own + events)
    assert dam_error(told, 20) < 0.4 * dam_error(run(area_with(model="blend"), events), 20)


@pytest.mark.slow
def test_an_expert_that_fails_is_left_out(monkeypatch):
    def broken(self, frame, request):
        return np.full((len(request.horizons), self.width), np.nan)

    monkeypatch.setattr(Structural, "forecast", broken)
    times, load, temperature = simulate(35)
    outputs = run(area_with(model="blend"), events_of(times, load, temperature))
    assert not any("fallback" in forecast.quality for forecast in forecasts(outputs))
    assert dam_error(outputs, 7) == pytest.approx(0, abs=20)

import numpy as np
import pytest

from gridahead.engine import Reading, Unexplained
from gridahead.engine.core.outputs import P05, P95, QUANTILES
from support.areas import DAY, MONDAY, area_with, at, events_of, forecasts, run, simulate


def fed(days, daily_noise=0.0, start=MONDAY, **settings):
    """An area at noon of its last day, and its latest DAM forecast."""
    times, rng = simulate(days, start=start)[0], np.random.default_rng(2)
    load = rng.normal(1000, 10, len(times)) + np.repeat(rng.normal(0, daily_noise, days), 24)
    area = area_with(**settings)
    return area, forecasts(run(area, events_of(times[:-12], load[:-12])), "DAM")[-1]


def test_the_paths_have_the_quantiles_that_were_issued():
    area, dam = fed(30)
    drawn = area.scenarios(1000)
    assert (drawn.issued_at, drawn.times.tolist()) == (dam.issued_at, list(dam.times))
    for level, issued in zip(QUANTILES, dam.points[:, P05 : P95 + 1].T, strict=True):
        np.testing.assert_allclose((drawn.paths < issued).mean(axis=0), level, atol=0.001)


def test_the_paths_are_as_correlated_in_time_as_the_errors_were():
    def correlation(area):
        return np.diag(np.corrcoef(area.scenarios(500).paths.T), 6).mean()

    assert correlation(fed(40)[0]) < 0.4 < 0.6 < correlation(fed(40, daily_noise=40)[0])


def test_a_seed_gives_the_same_paths_until_the_next_gate():
    area, _ = fed(30)
    first = area.scenarios(20).paths
    assert (area.scenarios(20, seed=1).paths != first).any()
    for _ in range(21):
        area.handle(Reading(area.watermark, 990.0))
        assert (area.scenarios(20).paths == first).all()


def test_a_short_day_has_short_paths():
    area, _ = fed(5, start=at("2024-03-26T00:00Z"), timezone="Europe/Paris")
    assert area.scenarios(4).paths.shape == (4, 23)


def test_pv_is_never_negative_and_is_zero_at_night():
    times, _, _ = simulate(10)
    clouds = np.repeat(np.random.default_rng(0).uniform(0.1, 1, 10), 24)
    pv = 50 * clouds * (-np.cos(2 * np.pi * times / DAY)).clip(0)
    area = area_with(latitude=0.0, longitude=0.0)
    run(area, [Reading(int(time), pv=float(mw)) for time, mw in zip(times, pv, strict=True)])
    paths = area.scenarios(200).paths
    assert paths.min() == 0
    assert not paths[:, :4].any()
    assert paths[:, 12].std() > 1


def test_bad_requests_are_refused():
    area, _ = fed(3)
    for count, seed in ((0, 0), (1001, 0), (1, -1)):
        with pytest.raises(Unexplained, match="must be from"):
            area.scenarios(count, seed)
    run(young := area_with(), events_of(*simulate(1))[:26])
    with pytest.raises(Unexplained, match="no DAM forecast"):
        young.scenarios()

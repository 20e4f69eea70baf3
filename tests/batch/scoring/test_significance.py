import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import acf

from gridahead.batch.scoring.significance import autocorrelation, diebold_mariano, holm, ljung_box


def persistent(rng, root, *shape):
    return lfilter([1], [1, -root], rng.normal(size=shape))


def rejections(days, root, ratio=1.0, trials=1000):
    """The share of tests at 5% that tell two forecasts apart, whose errors are in `ratio`."""
    one, other = np.abs(persistent(np.random.default_rng(0), root, 2, trials, 24 * days))
    on = np.arange(24 * days) // 24
    return np.mean([diebold_mariano(each, on)[1] < 0.05 for each in ratio * one - other])


def test_the_statistic_is_statsmodels_hac_t_value_on_daily_sums():
    rng = np.random.default_rng(0)
    kept = rng.random(2400) < 0.8
    difference, days = (persistent(rng, 0.9, 2400) + 0.3)[kept], (np.arange(2400) // 24)[kept]
    options = {"time": days, "maxlags": 12, "use_correction": False}
    fit = OLS(difference, np.ones(len(days))).fit(cov_type="hac-groupsum", cov_kwds=options)
    assert diebold_mariano(difference, days)[0] == pytest.approx(fit.tvalues[0])


@pytest.mark.parametrize(("days", "root"), [(10, 0.9), (30, 0.0), (30, 0.97), (120, 0.98)])
def test_equal_forecasts_are_told_apart_one_time_in_twenty(days, root):
    assert 0.025 <= rejections(days, root) <= 0.07


def test_a_worse_forecast_is_found():
    assert rejections(120, 0.9, ratio=1.3, trials=200) > 0.9


def test_identical_forecasts_do_not_differ_and_a_week_is_too_short():
    assert diebold_mariano(np.zeros(30), np.arange(30)) == (0, 1)
    assert np.isnan(diebold_mariano(np.arange(168.0), np.arange(168) // 24)).all()


def test_holm_matches_statsmodels_and_skips_missing_tests():
    p_values = np.random.default_rng(0).random(20) ** 4
    found = holm(np.concatenate([[np.nan], p_values]))
    assert np.isnan(found[0])
    assert found[1:] == pytest.approx(multipletests(p_values, method="holm")[1])


def test_whiteness_matches_statsmodels():
    errors, steps = persistent(np.random.default_rng(0), 0.1, 500), np.arange(500)
    assert autocorrelation(errors, steps, np.arange(25))[0] == pytest.approx(acf(errors, nlags=24))
    assert ljung_box(errors, steps, 24) == pytest.approx(acorr_ljungbox(errors, [24]).to_numpy()[0])


def test_white_errors_with_gaps_fail_one_time_in_twenty():
    rng = np.random.default_rng(0)
    steps = np.flatnonzero(rng.random(600) < 0.7)
    failed = [ljung_box(rng.normal(size=len(steps)), steps, 24)[1] < 0.05 for _ in range(600)]
    assert 0.03 <= np.mean(failed) <= 0.075

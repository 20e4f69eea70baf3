"""PCA-Kalman's parts against independent references, and the whole on simulated data."""

import numpy as np
import pytest
from pvlib import spectrum as pvlib_spectrum

from gridahead.engine import Outcome, Reading, Weather
from gridahead.engine.core.memory import Memory
from gridahead.engine.filters.grey import grey_forecast
from gridahead.engine.filters.pca import principal_components
from gridahead.engine.inputs.sun import Sun
from gridahead.engine.models.pca_kalman import Load, spectrum
from gridahead.engine.models.pca_kalman.arx import ridge
from gridahead.engine.models.pca_kalman.candidates import degree_days, enthalpy
from gridahead.engine.models.pca_kalman.days import stretched
from gridahead.engine.models.pca_kalman.tracking import TrackingFilter
from support.areas import MONDAY, area_with, events_of, forecasts, only, run, simulate


def test_the_grey_model_matches_one_worked_by_hand():
    # Sums 4, 10, 19 have backgrounds 2, 7, 14.5, so α = −0.4 and β = 3.2.
    assert grey_forecast(np.array([4.0, 6, 9])) == pytest.approx(8 * (np.exp(1.6) - np.exp(1.2)))


@pytest.mark.parametrize("value", [0.0, 3.0, -2.0])
def test_the_grey_model_continues_a_level_series(value):
    assert grey_forecast(np.full(7, value)) == pytest.approx(value)


def test_the_grey_model_survives_values_that_cancel():
    assert grey_forecast(np.array([1.0, -1, 1, -1])) == 0


def test_the_components_are_those_of_the_svd():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 8)) + rng.normal(5, 1e-3, (200, 8))
    centre, transform = principal_components(samples, np.ones(200), 0.999, 0.0)
    left, sizes, _ = np.linalg.svd((samples - samples.mean(0)) / samples.std(0))
    assert abs((samples - centre) @ transform) == pytest.approx(abs(left[:, :3] * sizes[:3]))


def test_a_variable_that_is_never_known_is_in_no_component():
    samples = np.column_stack([np.arange(9.0), np.full(9, np.nan)])
    assert not principal_components(samples, np.ones(9), 0.999, 0.1).transform[1].any()


def test_the_refit_is_weighted_ridge_regression():
    rng = np.random.default_rng(1)
    shared, own, outputs = (rng.normal(size=size) for size in [(30, 4), (2, 30, 3), (30, 2)])
    weights, penalties = rng.random(30), rng.random(7)
    common, separate = ridge(shared, own, outputs, weights, penalties[:4], penalties[4:])
    for i in range(2):
        rows = np.vstack(
            [np.hstack([shared, own[i]]) * weights[:, None] ** 0.5, np.diag(penalties**0.5)]
        )
        expected = np.linalg.lstsq(rows, np.r_[outputs[:, i] * weights**0.5, np.zeros(7)])[0]
        assert np.r_[common[:, i], separate[i]] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("temperature", "humidity", "tabulated"),  # ASHRAE Fundamentals, moist air at sea level
    [(0, 100, 9.47), (20, 100, 57.56), (30, 100, 100.01), (30, 0, 30.19)],
)
def test_enthalpy_matches_the_psychrometric_table(temperature, humidity, tabulated):
    assert enthalpy(float(temperature), float(humidity)) == pytest.approx(tabulated, rel=0.01)


@pytest.mark.parametrize(
    ("low", "high", "expected"), [(19, 25, 0), (16, 24, 0.5), (10, 20, 3.5), (4, 12, 10)]
)
def test_degree_days_follow_the_met_office(low, high, expected):
    assert degree_days(float(low), float(high), 18.0) == expected


def test_the_clear_spectrum_has_the_colour_of_the_standard_one():
    wavelengths, spectra = spectrum.clear_spectra()
    standard = pvlib_spectrum.get_reference_spectra()["global"]

    def visible(nm, power):
        return np.trapezoid(power * ((nm >= 400) & (nm <= 700)), nm) / np.trapezoid(power, nm)

    expected = visible(standard.index.to_numpy(), standard.to_numpy())
    assert visible(wavelengths, spectra[spectrum.REFERENCE[0]]) == pytest.approx(expected, rel=0.06)


def test_cloud_makes_a_watt_of_light_brighter():
    table = spectrum.efficacies()
    overcast, clear = (spectrum.efficacy(table, 0.65, k, spectrum.EYE) for k in (0.15, 0.75))
    assert clear == 1
    assert clear < overcast < 1.3


def test_the_filter_tracks_the_steps_and_so_infers_what_it_has_not_measured():
    rng, tracker, zeros = np.random.default_rng(2), TrackingFilter(Memory(12), 2), np.zeros(2)
    truth = np.array([[1.0, -0.8], [-0.8, 1.0]])
    for values in rng.multivariate_normal(zeros, truth, 600):
        tracker.update(zeros, 0 * truth, values, np.ones(2))
    assert tracker.steps == pytest.approx(truth, abs=0.2)
    outputs, _ = tracker.posterior(zeros, 0 * truth, np.array([1.0, 99]), np.array([1.0, 0]))
    assert outputs == pytest.approx([1, -0.8], abs=0.1)


@pytest.mark.parametrize("mean", [2.0, 5.0, 8.0])
def test_a_stretched_day_has_the_base_mean_and_peak_in_the_same_order(mean):
    shape = np.random.default_rng(3).random(24)
    day = stretched(shape, 1.0, mean, 9.0)
    assert (day.min(), day.mean(), day.max()) == pytest.approx((1, mean, 9))
    assert (np.diff(day[shape.argsort()]) >= 0).all()


def test_the_day_ahead_forecast_shows_the_base_mean_and_peak(monkeypatch):
    monkeypatch.setattr(Load, "_targets", lambda *_: np.array([0.5, 1.0, 1.25]))
    outputs = run(area_with(model="pca-kalman"), events_of(*simulate(4)))
    day = forecasts(outputs, "DAM")[-1].points[:, 0]
    assert np.array([day.min(), day.max()]) / day.mean() == pytest.approx([0.5, 1.25])


@pytest.mark.parametrize("place", [{"latitude": 48.0, "longitude": 2.0}, {}], ids=["sun", "guess"])
def test_pv_follows_the_irradiance_through_an_outage(place):
    sun, rng, first = Sun(48.0, 2.0, 3600, 0), np.random.default_rng(4), MONDAY // 3600
    steps = range(first, first + 24 * 40)
    light = np.array([sun.at(step)[3] for step in steps]) * rng.uniform(0.3, 1, 40).repeat(24)
    power = light / 100
    power[24 * 15 : 24 * 18] = 0
    events = [Weather(3600 * s, irradiance=w) for s, w in zip(steps, light.tolist(), strict=True)]
    events += [Reading(3600 * s, pv=mw) for s, mw in zip(steps, power.tolist(), strict=True)]
    outputs = run(area_with(model="pca-kalman", **place), events)
    assert not any("fallback" in forecast.quality for forecast in forecasts(outputs))
    last = only(Outcome, outputs, target="pv")[-24 * 10 :]
    misses = sum(abs(outcome.standing[:, 0] - outcome.actual) for outcome in last)
    assert (misses < 0.12 * sum(outcome.actual for outcome in last)).all()

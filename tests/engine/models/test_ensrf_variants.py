"""Each variant of the structural model does what its name says."""

import numpy as np
import pytest

from gridahead.engine import AreaSettings
from gridahead.engine.core import frame
from gridahead.engine.core.memory import Memory
from gridahead.engine.filters import analysis, particle
from gridahead.engine.models.catalogue import model_class
from gridahead.engine.models.ensrf.structure import OFFSET
from gridahead.engine.models.ensrf.variants import WEEKLY
from gridahead.engine.models.protocol import MEAN, Request


def learnt(name, days, noise=0.01):
    """The model after `days` of a noisy daily wave, and its forecast of the next day."""
    count = 24 * (days + 5)
    day, hour = np.divmod(np.arange(count), 24)
    rows = np.zeros((count, frame.SERIES))
    rows[:, frame.HOUR], rows[:, frame.WEEKDAY] = hour, day % 7
    load = 1 + 0.1 * np.sin(hour * np.pi / 12) + np.random.default_rng(0).normal(0, noise, count)
    view = frame.Frame(rows, load, np.ones(count), 1.0, 48, 1)
    model = model_class(name)(AreaSettings(), Memory(24), 1)
    for _ in range(24 * days):
        model.learn(view, np.empty((0, model.width)))
        view = view._replace(now=view.now + 1)
    return model, model.forecast(view, Request(view.now, view.now, np.zeros(24, np.int64)))[:, MEAN]


@pytest.mark.parametrize(
    ("name", "module", "function"),
    [
        ("enkf", analysis, "enkf"),
        ("eakf", analysis, "eakf"),
        ("enkf-sr", analysis, "enkf_sr"),
        ("etkf", analysis, "etkf"),
        ("particle", particle, "marginal"),
    ],
)
def test_the_named_filter_makes_every_analysis_and_no_other_does(
    name, module, function, monkeypatch
):
    calls = []
    monkeypatch.setattr(module, function, lambda *args: calls.append(args))
    model, _ = learnt(name, 1)
    assert len(calls) == 2 * 24
    assert np.abs(model.local.data[:, WEEKLY].mean(2)).max() < 1e-6


@pytest.mark.parametrize("name", ["eakf", "enkf-sr", "etkf"])
def test_the_square_root_filters_forecast_as_the_ensrf_does(name):
    assert learnt(name, 7)[1] == pytest.approx(learnt("ensrf", 7)[1], abs=1e-4)


@pytest.mark.parametrize("name", ["ensrf-exponential", "ensrf-friedman"])
def test_smoothing_calms_both_shapes(name):
    def roughness(model):
        shapes = model.local.data.mean(2)
        return np.array([np.diff(shapes[:, k], 2, axis=0).std() for k in (OFFSET, WEEKLY)])

    assert (roughness(learnt(name, 60)[0]) < 0.95 * roughness(learnt("ensrf", 60)[0])).all()


def test_the_likelihood_finds_more_noise_than_the_default_in_a_noisy_meter():
    model, _ = learnt("ensrf-likelihood", 30, noise=0.05)
    assert model.meter_noise > 4 * model_class("ensrf").meter_noise

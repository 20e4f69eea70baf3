import numpy as np
import pytest

from support.areas import area_with, errors, events_of, run, simulate

HAM1 = 0


@pytest.mark.parametrize("model", ["ensrf-lasso", "ensrf-mlr"])
def test_it_learns_what_the_filter_has_no_state_for(model):
    times, load, temperature = simulate(90, noise=0.002)
    # An evening load whose size wanders from day to day.
    sizes = 30 * np.sin(np.arange(90) / 3)
    load += np.repeat(sizes, 24) * np.isin(np.arange(len(load)) % 24, (18, 19, 20))
    events = events_of(times, load, temperature)
    plain, corrected = (
        np.abs(errors(run(area_with(model=name), events), HAM1, 30)).mean()
        for name in ("ensrf", model)
    )
    assert corrected < 0.9 * plain

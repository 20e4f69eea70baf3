"""The twin experiment reproduces the scores that it states, for three of its runs."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "twin_experiment.py"
VALUES = runpy.run_path(str(EXAMPLE))
twin = SimpleNamespace(**VALUES)
TRUTH, OBSERVED = twin.simulate()


def stated(row):
    line = next(line for line in VALUES["__doc__"].splitlines() if line.strip().startswith(row))
    return [float(score) for score in line.split()[-len(TRUTH) :]]


def scores(name, smooth=True):
    found = twin.estimate(OBSERVED, *twin.filters()[name], smooth)
    return list(twin.scores(TRUTH, found).values())


@pytest.mark.parametrize(
    ("row", "smooth"), [("each square-root filter", True), ("EnSRF, unsmoothed", False)]
)
def test_the_ensrf_has_the_stated_scores(row, smooth):
    assert scores("EnSRF", smooth) == pytest.approx(stated(row), abs=0.02)


def test_the_particle_filter_degenerates():
    assert scores("PF")[0] > 3 * stated("each square-root filter")[0]


def test_it_draws_its_picture(tmp_path):
    pytest.importorskip("matplotlib")
    twin.draw(TRUTH, OBSERVED, TRUTH, tmp_path / "twin.png")
    assert (tmp_path / "twin.png").read_bytes().startswith(b"\x89PNG")

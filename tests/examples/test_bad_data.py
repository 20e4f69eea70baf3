import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "bad_data.py"


@pytest.fixture
def printed(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", [str(EXAMPLE), *map(str, arguments)])
        runpy.run_path(str(EXAMPLE), run_name="__main__")
        rows = (line.rsplit(maxsplit=3) for line in capsys.readouterr().out.splitlines()[2:])
        return {name: [float(figure) for figure in figures] for name, *figures in rows}

    return run


def write(path, hours):
    load = runpy.run_path(str(EXAMPLE))["simulated_load"]()[:hours]
    times = pd.date_range("2024-01-01", periods=len(load), freq="h", tz="UTC")
    pd.DataFrame({"time": times, "area": "a", "load": load}).to_csv(path, index=False)
    return path


def test_it_reproduces_what_it_states_from_a_file_too(printed, tmp_path):
    table = printed()
    kalman, wlav, smoothing, robust = table.values()
    assert kalman[0] < min(wlav[0], smoothing[0])
    for _, small, large in (kalman, wlav, smoothing):
        assert large == pytest.approx(2 * small, rel=0.02)
    assert smoothing[1] < 20 < wlav[1] < kalman[1]
    assert robust[0] < 1.1 * kalman[0]
    assert robust[2] < 1.05 * robust[1] < 0.5 * wlav[1]
    assert printed(write(tmp_path / "load.csv", None)) == table


def test_a_short_file_is_refused(printed, tmp_path, capsys):
    with pytest.raises(SystemExit):
        printed(write(tmp_path / "load.csv", 500))
    assert "twenty weeks" in capsys.readouterr().err

import numpy as np
import pytest

from gridahead.batch import backtest, read_table
from gridahead.batch.terminal.summary import remarks
from gridahead.engine import Config
from support.tables import saved, simulated_table


def rates(folder, table, **flags):
    config = Config(flags={"model": "rls", **flags})
    scores = backtest(read_table([saved(folder / "in.csv", table)], config), config, folder)
    advice = [line for line in remarks(scores) if "about one a day" in line]
    return scores["areas"]["north"]["targets"]["load"]["alerts_per_day"], advice


@pytest.mark.parametrize("setting", ["tolerance", "tolerance_floor"])
def test_the_advised_band_gives_about_one_alert_a_day(tmp_path, setting):
    table, rng = simulated_table(90), np.random.default_rng(0)
    table["load"] *= rng.lognormal(0, 0.1, len(table))
    if setting == "tolerance_floor":  # a net load, whose position is often near zero
        table["load"] -= 900
    found, (advice,) = rates(tmp_path, table)
    assert found["risk"] + found["breach"] > 5
    assert advice.endswith(f"--{setting.replace('_', '-')} {found[setting]:g}.")
    found, advice = rates(tmp_path, table, **{setting: found[setting]})
    assert found["risk"] + found["breach"] == pytest.approx(1, abs=0.2)
    assert (found["tolerance"], found["tolerance_floor"], advice) == (None, None, [])

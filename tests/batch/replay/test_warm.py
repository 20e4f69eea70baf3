import pandas as pd
import pytest

from gridahead.batch import Table
from gridahead.batch.replay.warm import warm_ups
from gridahead.engine import Config

START = 1_709_510_400


@pytest.mark.parametrize(("minutes_on", "refused"), [(30, 1), (60, 0)])
def test_a_coarse_reading_is_refused_until_all_of_it_is_over(minutes_on, refused):
    rows = pd.DataFrame({"time": [START], "load": [5.0], "reading_minutes": [60.0]})
    config = Config(flags={"interval": 15, "model": "naive"})
    with warm_ups(Table({"north": rows}, [], {}), config, START + 60 * minutes_on) as (work,):
        assert work.run(lambda done: None).refused == refused

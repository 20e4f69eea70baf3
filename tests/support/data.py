"""Real data, which the repository does not hold. GRIDAHEAD_DATA names its folder."""

import os
from pathlib import Path

import pytest


def real_data(name):
    """The path of a file such as "hourly/au_victoria.csv.gz". Skips the test if it is not there."""
    folder = os.environ.get("GRIDAHEAD_DATA")
    if not folder:
        pytest.skip("needs real data: set GRIDAHEAD_DATA to the folder with hourly/ and exports/")
    path = Path(folder, name)
    if not path.is_file():
        pytest.skip(f"needs real data: GRIDAHEAD_DATA has no {name}")
    return path

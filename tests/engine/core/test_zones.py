"""Zone rules come from the tzdata package, unless the system's database says that it is newer."""

import copy
import os
import pickle
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from gridahead.engine import Config, InvalidSettings
from gridahead.engine.core.zones import time_zone

ROOT = Path(__file__).parents[3]
GATE = """
from datetime import date, datetime
from zoneinfo import ZoneInfo
from gridahead.engine import Config
from gridahead.engine.core.outputs import iso
from gridahead.engine.inputs.calendar import Calendar

for name in ("Europe/Paris", "Europe/Rome", "Only/Here"):
    calendar = Calendar(Config({}, {"timezone": name, "gate": "10:00"}).defaults)
    print(iso(calendar.time_of(calendar.gate_of(date(2024, 7, 1).toordinal()))))
print(datetime(2024, 7, 1, tzinfo=ZoneInfo("Europe/Paris")).utcoffset())
"""
TABLES = """
import pickle
import pandas as pd
import pyarrow as pa
from pyarrow import parquet
from gridahead.batch import read_table
from gridahead.batch.frames import local_times, seconds_of
from gridahead.batch.reading.formats.records import read_parquet
from gridahead.engine import Config

NOON = 1_719_828_000
print(seconds_of("2024-07-01 12:00", "Europe/Paris") - NOON)
with open("in.csv", "w") as file:
    file.write("time,load\\n2024-07-01 12:00,5\\n2024-07-01 13:00,6\\n2024-07-01 14:00,7\\n")
[rows] = read_table(["in.csv"], Config({}, {"timezone": "Europe/Paris"})).areas.values()
print(int(rows["time"].iloc[0]) - NOON)
times = pickle.loads(pickle.dumps(local_times([NOON], "Europe/Paris")))
print(times[0].isoformat(), times.hour[0], times.tz)
column = pa.array([NOON], pa.timestamp("s", "Europe/Paris"))
parquet.write_table(pa.table({"time": column}), "in.pq")
with open("in.pq", "rb") as file:
    print(*read_parquet("in.pq", file.read()).columns[0].texts)
"""


def output_under_wrong_rules(folder, script, versions):
    """Runs `script` on a system whose database has Tokyo's rules for Paris, and no Rome."""
    tokyo = files("tzdata.zoneinfo").joinpath("Asia/Tokyo").read_bytes()
    for name, content in {"Europe/Paris": tokyo, "Only/Here": tokyo, **versions}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    variables = os.environ | {"PYTHONTZPATH": str(folder), "TZDIR": str(folder)}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    ("versions", "paris"),
    [
        ({"tzdata.zi": b"# version 2019c\n"}, "08"),
        ({}, "08"),
        ({"tzdata.zi": b"# version 2999a\n"}, "01"),
        ({"+VERSION": b"2999a\n"}, "01"),
    ],
    ids=["stale", "undated", "newer", "newer on macOS"],
)
def test_a_gate_goes_by_the_newer_rules_and_the_host_keeps_its_own(tmp_path, versions, paris):
    gates = [f"2024-07-01T{hour}:00:00Z" for hour in (paris, "08", "01")]
    assert output_under_wrong_rules(tmp_path, GATE, versions) == [*gates, "9:00:00"]


def test_files_and_frames_ignore_stale_rules(tmp_path):
    found = output_under_wrong_rules(tmp_path, TABLES, {"tzdata.zi": b"# version 2019c\n"})
    frame = ["2024-07-01T12:00:00+02:00", "12", "Europe/Paris"]
    assert found == ["0", "0", *frame, "2024-07-01", "12:00:00.000+0200"]


def test_a_zone_is_pickled_and_copied_as_itself():
    zone = time_zone("Europe/Paris")
    assert pickle.loads(pickle.dumps(zone)) is copy.deepcopy(zone) is zone


@pytest.mark.parametrize("name", ["Mars/Olympus", "Europe", "../zones", "__init__.py", ""])
def test_what_is_no_zone_is_refused(name):
    with pytest.raises(InvalidSettings, match="is unknown"):
        Config({}, {"timezone": name})


@pytest.mark.parametrize("folder", ["engine", "batch", "cli", "streams"])
def test_nothing_else_looks_up_a_zone(folder):
    lookup = re.compile(r"ZoneInfo\(|\.tz_localize\((?!None)|\.tz_convert\(")
    users = {path for path in (ROOT / folder).rglob("*.py") if lookup.search(path.read_text())}
    assert users <= {ROOT / "engine/core/zones.py", ROOT / "batch/frames.py"}

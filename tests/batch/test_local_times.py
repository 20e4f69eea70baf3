"""Our own conversions between clocks, beside pandas', in years that all databases agree on."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from gridahead.batch.errors import InvalidTable
from gridahead.batch.frames import local_times, seconds_of, table_of
from gridahead.batch.reading.formats.records import read_parquet
from gridahead.batch.reading.times.clock_changes import both_readings
from gridahead.engine import Config
from gridahead.engine.core.zones import time_zone

# Changes at midnight, of half an hour, of a whole day, and with winter as the exception.
ZONES = ["UTC", "America/Sao_Paulo", "Australia/Lord_Howe", "Pacific/Apia", "Europe/Dublin"]
WALL = pd.date_range("2011-01-01", "2012-01-05", freq="30min", unit="s")


def seconds(times):
    return ((times - pd.Timestamp(0, tz=times.tz and "UTC")) / pd.Timedelta(seconds=1)).to_numpy()


@pytest.mark.parametrize("name", ZONES)
def test_both_readings_of_a_clock_are_those_of_pandas(name):
    either = [
        seconds(WALL.tz_localize(name, ambiguous=np.full(len(WALL), first), nonexistent="NaT"))
        for first in (True, False)
    ]
    found = both_readings(seconds(WALL), time_zone(name))
    np.testing.assert_array_equal(found, [np.minimum(*either), np.maximum(*either)])


@pytest.mark.parametrize("name", ZONES)
def test_local_times_are_those_of_pandas(name):
    found, expected = local_times(seconds(WALL), name), WALL.tz_localize("UTC").tz_convert(name)
    pd.testing.assert_index_equal(found.as_unit("s"), pd.DatetimeIndex(expected, freq=None))
    assert (found.hour == expected.hour).all()
    assert pa.array(found).type.tz == name


@pytest.mark.parametrize("name", [*ZONES, "-03:30"])
def test_a_parquet_column_of_times_reads_as_arrow_writes_it(name):
    instants = (1000 * seconds(WALL[::7])).astype(int).tolist()
    times = pa.array([None, *instants], pa.timestamp("ms", name))
    parquet.write_table(pa.table({"time": times}), file := pa.BufferOutputStream())
    [column] = read_parquet("in", file.getvalue().to_pybytes()).columns
    assert [column.texts[code] for code in column.codes] == [
        text or "" for text in times.cast(pa.string()).to_pylist()
    ]


def test_the_order_of_rows_says_which_pass_of_a_repeated_hour_they_are_in():
    times = pd.date_range("2024-10-27 01:00", periods=8, freq="30min", tz="Europe/Paris")
    frame = pd.DataFrame({"time": times.tz_localize(None), "load": 1.0})
    config = Config({}, {"timezone": "Europe/Paris", "interval": 30})
    [rows] = table_of(frame, config).areas.values()
    assert rows["time"].tolist() == seconds(times).tolist()


@pytest.mark.parametrize(
    ("time", "cause"), [("2024-03-31 02:30", "nonexistent"), ("2024-10-27 02:30", "comes twice")]
)
def test_a_time_that_the_clock_skips_or_repeats_is_refused(time, cause):
    with pytest.raises(InvalidTable, match=cause):
        seconds_of(time, "Europe/Paris")

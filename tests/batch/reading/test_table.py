import gzip
import re

import pytest

from gridahead.batch import InvalidTable, events, read_table
from gridahead.engine import AreaSettings, Config, Reading, Schedule, Weather
from support.tables import HOUR, START

T0, T1 = "2024-03-01T00:00Z", "2024-03-01T01:00Z"


@pytest.fixture
def read(tmp_path):
    def read(*contents, **flags):
        paths = [tmp_path / f"{name}.csv" for name in "abc"[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(paths, Config(flags=flags))

    return read


def events_of(table, area="n", **settings):
    return list(events(table.areas[area], AreaSettings(**settings)))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_reads_plain_or_gzipped_with_any_offset_and_exact_numbers(read, pack):
    text = "\ufefftime,area,load\r\n2024-03-01T09:00+09:00,n,0.30000000000000004\r\n\r\n,,\r\n"
    assert events_of(read(pack(text.encode()))) == [Reading(START, 0.1 + 0.2)]


def test_area_names_stay_text(read):
    rows = "".join(f"{T0},{name},1\n" for name in ("NA", "007", "7", "nan", '"a,""b"""'))
    assert set(read(f"time,area,load\n{rows}").areas) == {"NA", "007", "7", "nan", 'a,"b"'}


def test_files_are_joined_and_one_without_areas_serves_them_all(read):
    table = read(
        f"time,area,load\n{T0},n,5\n{T0},s,6\n",
        f"time,area,pv\n{T0},n,2\n",
        f"time,temperature\n{T0},11\n",
    )
    assert events_of(table) == [Weather(START, 11), Reading(START, 5, 2)]
    assert events_of(table, "s") == [Weather(START, 11), Reading(START, 6)]


def test_readings_without_an_area_need_there_to_be_only_one(read):
    unnamed = f"time,load\n{T0},5\n"
    assert list(read(unnamed).areas) == ["default"]
    with pytest.raises(InvalidTable, match="no column 'area', and there are 2 areas"):
        read(unnamed, f"time,area,load\n{T0},n,5\n{T0},s,6\n")


def test_vintages_stations_and_series_reach_their_events(read):
    table = read(
        f"time,area,issued_at,station,load,temperature,price\n{T1},n,{T0},007,5,11,40\n"
        f"{T1},n,,NA,5,12,\n",
        series=["price"],
    )
    assert table.notes == []
    assert events_of(table, series=("price",)) == [
        Weather(START + HOUR, 12, station="NA"),
        Weather(START + HOUR, 11, issued_at=START, station="007"),
        Schedule(START + HOUR, series={"price": 40}, issued_at=START),
        Reading(START + HOUR, 5),
    ]


def test_an_impossible_cell_is_counted_reported_and_missing(read):
    table = read(f"time,area,load,temperature\n{T0},n,5,-999\n{T1},n,inf,280\n")
    assert table.impossible == {"n": {"load": 1, "temperature": 2}}
    assert "a.csv, line 2, column temperature: -999 is outside" in table.notes[1]
    assert events_of(table) == [Reading(START, 5)]


def test_what_is_left_out_is_noted(read):
    table = read(f"time,area,load,temprature\n{T0},n,5,1\n{T0},n,6,1\n", series=["price"])
    ignored, absent, repeated = table.notes
    assert "'temprature' is ignored; did you mean 'temperature'?" in ignored
    assert "series 'price'" in absent
    assert "differing values of load" in repeated
    assert events_of(table) == [Reading(START, 6)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "a.csv is empty"),
        ("time,load\n", "no rows"),
        ("site;load\nn;1\n", "line 1: no column 'time'"),
        (f"time,cost\n{T0},1\n", "none of the columns load"),
        (f"time,load,load\n{T0},1,2\n", "'load' appears twice"),
        (f"time,load\n\n{T0},1\n{T1},1 MW\n", "a.csv, line 4, column load: '1 MW' is not a number"),
        (f'time,load,x\n{T0},1,"a\nb"\n{T1},?,\n', "line 4, column load"),
        (f"time,load\n{T0},1,5\n", "line 2: 3 cells, but the header has 2"),
        (f"time,load\n{T0}\n", "line 2: 1 cells"),
        (f'time,load\n{T0},"1\n', "line 2: not valid CSV"),
        ("time,load\n2024-03-01 00:00,1\n", "column time: '2024-03-01 00:00' has no UTC offset"),
        ("time,load\n01/03/2024,1\n", "'01/03/2024' may have the day or the month first"),
        ("time,load\n2024-02-30T00:00Z,1\n", "column time: '2024-02-30T00:00Z' is not a time"),
        ("time,load\n0001-01-01T00:00Z,1\n", "1970 to 2199"),
        (f"time,load\n{T0},1\n2024-03-01T01:30Z,1\n", "line 3, column time: time 2024-03-01T01:30"),
        (f"time,issued_at,load\n{T0},soon,1\n", "line 2, column issued_at"),
        (f"time,area,load\n{T0},,1\n", "line 2, column area: the area's name is empty"),
        ("time,load\n".encode("utf-16")[:-1], "not valid in encoding utf-16"),
        (gzip.compress(f"time,load\n{T0},1\n".encode())[:-9], "damaged gzip"),
        (gzip.compress(b"x" * 10**6), "line 1: over 65536 characters"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "bytes",
)
def test_an_error_names_the_place_and_the_cause(read, content, message):
    with pytest.raises(InvalidTable, match=re.escape(message)):
        read(content)


def test_a_station_without_a_weight_is_refused(read):
    with pytest.raises(InvalidTable, match="line 3, column station: 'pier' is not among"):
        read(f"time,station,temperature\n{T0},hill,1\n{T0},pier,2\n", stations={"hill": 1})


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InvalidTable, match=r"cannot read .*gone\.csv"):
        read_table([tmp_path / "gone.csv"], Config())


def test_prices_are_read_by_their_exact_names_and_leave_the_rest_as_it_was(read):
    table = read(f"time,area,price,price_short,price_long\n{T0},n,-5,80,\n")
    assert events_of(table) == [Schedule(START, price=-5, price_short=80)]
    foreign = f"Time,Site Demand (kW),NAME\n{T0},5000,7\n{T1},6000,8\n"
    for name, prices in (("price", [7, 8]), ("Price ($/kWh)", [])):
        rows = read(foreign.replace("NAME", name)).areas["default"]
        assert (list(rows["load"]), list(rows.get("price", []))) == ([5, 6], prices)

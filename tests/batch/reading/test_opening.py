"""A file that is read in pieces gives what it gives when read whole."""

import gzip
import json
import tempfile
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from gridahead.batch import CannotWrite, Hints, InvalidTable, open_table, read_table
from gridahead.batch.reading.formats import containers, delimited
from gridahead.batch.reading.large import pieces
from gridahead.batch.reading.large.stored import StoredAreas
from gridahead.engine import Config
from support.tables import saved, simulated_table

UTC, PARIS = Config(), Config(flags={"timezone": "Europe/Paris"})


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 8000)
    monkeypatch.setattr(pieces, "PIECE_CELLS", 600)


@pytest.fixture
def rows():
    areas = [simulated_table(8, name, seed) for seed, name in enumerate(["b", "a, é", "=c"])]
    return pd.concat(areas, ignore_index=True).round({"load": 2, "temperature": 1})


def is_in_pieces(*paths, config=UTC, hints=None):
    """After checking that the table is the same either way."""
    whole = read_table(paths, config, hints)
    with open_table(paths, config, hints) as table:
        assert list(table.areas) == list(whole.areas)
        for name, own in whole.areas.items():
            pd.testing.assert_frame_equal(table.areas[name], own, check_exact=True)
        assert vars(table) | {"areas": None} == vars(whole) | {"areas": None}
        return isinstance(table.areas, StoredAreas)


def with_cells(rows, column, cells):
    rows = rows.astype({column: object})
    rows.loc[list(cells), column] = list(cells.values())
    return rows


@pytest.mark.parametrize("order", ["area", "time"])
@pytest.mark.parametrize("name", ["in.csv", "in.csv.gz", "in.parquet"])
def test_a_tidy_file_is_read_in_pieces(tmp_path, rows, name, order):
    rows = rows.assign(time=rows["time"].dt.tz_convert("Asia/Tokyo")).sort_values([order, "time"])
    path = tmp_path / name
    rows.to_parquet(path, index=False) if "parquet" in name else saved(path, rows)
    assert is_in_pieces(path, config=PARIS)


def test_windows_line_ends_and_blank_lines_at_the_end_change_nothing(tmp_path, rows):
    text = rows.to_csv(index=False, lineterminator="\r\n") + "\r\n" * 5000
    (tmp_path / "in.csv").write_bytes(text.encode("utf-8-sig"))
    assert is_in_pieces(tmp_path / "in.csv")


def test_notes_count_across_pieces_and_name_the_first_line(tmp_path, rows):
    rows = with_cells(rows, "load", {3: "900s", 200: "oops", 400: "1e30", 450: "?", 500: "9e"})
    path = saved(tmp_path / "in.csv", with_cells(rows, "temperature", {0: "x", 300: "y"}))
    assert is_in_pieces(path)
    with open_table([path], UTC) as table:
        assert "line 202, column load: 'oops' is not a number" in table.notes[0]
        assert table.notes[0].endswith("like 1 more")


def test_labels_stamps_and_finer_rows_are_kept(tmp_path, rows):
    late = rows.index > 300
    rows = rows.assign(time=rows["time"].min() + (rows["time"] - rows["time"].min()) / 4)
    rows = rows.assign(
        sky=np.where(late, "sunny", ""),
        station=np.where(late, "hill", ""),
        issued_at=rows["time"].where(late),
    )
    assert is_in_pieces(saved(tmp_path / "in.csv", rows), hints=Hints(units={"load": "kW"}))


def test_it_is_joined_with_a_file_that_is_read_whole(tmp_path, rows):
    load = saved(tmp_path / "load.csv", rows.drop(columns="temperature"))
    weather = saved(tmp_path / "weather.csv", simulated_table(8)[["time", "temperature"]])
    assert is_in_pieces(weather, load)


def test_zipped_parts_of_smards_wind_are_added_beside_it(tmp_path, rows):
    start = 1_709_506_800_000
    with zipfile.ZipFile(wind := tmp_path / "wind.zip", "w") as packed:
        for number, value in ((4067, 30), (1225, 7)):
            week = {"meta_data": {}, "series": [[start, value], [start + 3_600_000, value]]}
            packed.writestr(f"{number}_DE_hour_{start}.json", json.dumps(week))
    assert is_in_pieces(wind, saved(tmp_path / "load.csv", rows))


def test_a_piece_that_ends_at_midnight_does_not_suggest_ends_of_intervals(tmp_path, rows):
    rows.sort_values("time", kind="stable").to_parquet(tmp_path / "in.parquet", index=False)
    assert is_in_pieces(tmp_path / "in.parquet")


DOUBTFUL = {
    "order of dates": lambda rows: rows.assign(
        time=(rows["time"] + pd.Timedelta(days=6)).dt.strftime("%m/%d/%Y %H:%M")
    ),
    "local times": lambda rows: rows.assign(time=rows["time"].dt.tz_localize(None)),
    "decimal mark": lambda rows: with_cells(rows.assign(load="1.234"), "load", {570: "1,5"}),
    "unit in names": lambda rows: rows.replace({"=c": "c (kW)"}),
    "other names": lambda rows: rows.rename(columns={"load": "Demand (kWh)"}),
    "one piece": lambda rows: rows.head(50),
    "faults together": lambda rows: with_cells(rows, "load", dict.fromkeys(range(20), "x")),
}


@pytest.mark.parametrize("change", DOUBTFUL)
def test_a_file_whose_pieces_could_differ_is_read_whole(tmp_path, rows, change):
    assert not is_in_pieces(saved(tmp_path / "in.csv", DOUBTFUL[change](rows)), config=PARIS)


def test_a_blank_line_between_two_pieces_is_counted(tmp_path, rows):
    data = with_cells(rows, "load", {500: "x"}).to_csv(index=False).encode()
    cut = data.rindex(b"\n", 0, 8000) + 1
    (tmp_path / "in.csv").write_bytes(data[:cut] + b"\n" * (8001 - cut) + data[cut:])
    assert not is_in_pieces(tmp_path / "in.csv")


FAULTY = {
    "line 402, column time": lambda rows: with_cells(rows, "time", {400: "2024-13-01T00:00Z"}),
    "line 502, column time": lambda rows: with_cells(rows, "time", {500: "2024-04-01T00:20Z"}),
    "line 302, column area": lambda rows: with_cells(rows, "area", {300: ""}),
    "ends of intervals": lambda rows: rows.assign(time=rows["time"] + pd.Timedelta(hours=1)),
}


@pytest.mark.parametrize("message", FAULTY)
def test_an_error_is_that_of_the_whole_file(tmp_path, rows, message):
    path = saved(tmp_path / "in.csv", FAULTY[message](rows))
    with pytest.raises(InvalidTable, match=message) as whole:
        read_table([path], UTC)
    with pytest.raises(InvalidTable) as opened, open_table([path], UTC):
        pass
    assert str(opened.value) == str(whole.value)


def test_a_file_that_is_cut_short_is_refused(tmp_path, rows):
    (path := tmp_path / "in.gz").write_bytes(gzip.compress(rows.to_csv(index=False).encode())[:-99])
    with pytest.raises(InvalidTable, match="damaged gzip"), open_table([path], UTC):
        pass


def test_the_limits_are_those_of_an_area_and_a_refusal_says_why(tmp_path, rows, monkeypatch):
    monkeypatch.setattr(containers, "LARGEST", 10_000)
    monkeypatch.setattr(delimited, "MOST_LINES", 200)
    with open_table([saved(tmp_path / "in.csv", rows)], UTC) as table:
        assert [len(own) for own in table.areas.values()] == [192] * 3
    for cause, faulty in {
        "line 302, column area": with_cells(rows, "area", {300: ""}),
        "one area has over 200 rows": rows.assign(area="a"),
    }.items():
        path = saved(tmp_path / "in.csv", faulty)
        with (
            pytest.raises(InvalidTable, match=f"not read in pieces.*{cause}"),
            open_table([path], UTC),
        ):
            pass


def test_the_scratch_folder_is_cleared_or_named(tmp_path, rows, monkeypatch):
    path, scratch = saved(tmp_path / "in.csv", rows), tmp_path / "scratch"
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with pytest.raises(CannotWrite, match="TMPDIR"), open_table([path], UTC):
        pass
    scratch.mkdir()
    with open_table([path], UTC):
        assert len(list(scratch.glob("*/*"))) == 3
    assert list(scratch.iterdir()) == []


@pytest.mark.slow
def test_memory_does_not_follow_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 2**17)
    area, peaks = simulated_table(100).drop(columns="temperature").round({"load": -1}), []
    area["time"] = area["time"].astype(str)
    for count in (4, 4, 24):  # the first fills the caches
        path = saved(tmp_path / "in.csv", *(area.assign(area=f"a{n}") for n in range(count)))
        tracemalloc.start()
        with open_table([path], UTC) as table:
            assert len(table.areas) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]

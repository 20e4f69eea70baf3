import gzip
import io
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from gridahead.batch import Hints, InvalidTable, read_table
from gridahead.engine import Config

PARIS, NEW_YORK, LONDON = "Europe/Paris", "America/New_York", "Europe/London"
TIDY = "time,area,load\n2024-03-13T00:00Z,Zürich,1200.5\n2024-03-13T01:00Z,Zürich,7\n"


@pytest.fixture
def read(tmp_path):
    def read(*contents, zone="UTC", interval=60, **hints):
        paths = [tmp_path / name for name in "abc"[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        config = Config(flags={"timezone": zone, "interval": interval})
        return read_table(paths, config, Hints(trust_utc=True, **hints))

    return read


def points(table, column="load"):
    (rows,) = table.areas.values()
    rows = rows.dropna(subset=column).sort_values("time")
    times = pd.to_datetime(rows["time"], unit="s").dt.strftime("%m-%d %H:%M")
    return list(zip(times, rows[column], strict=True))


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


FRAME = pd.read_csv(io.StringIO(TIDY), parse_dates=["time"])
CELLS = [["Report"], [], ["Time", "Area", "Load"]] + [
    [datetime(2024, 3, 13, hour), "Zürich", load] for hour, load in enumerate((1200.5, 7, None))
]
SAVED = {
    "utf-16": TIDY.replace(",", "\t").encode("utf-16"),
    "cp1252": TIDY.encode("cp1252"),
    "decimal comma": TIDY.replace(",", ";").replace("1200.5", "1.200,5"),
    "thousands": TIDY.replace("1200.5", '"1,200.5"'),
    "title and footer": f"Report\nMade,2024-05-01\n\n{TIDY}Total,,1207.5\nSource: us",
    "joined": TIDY.replace("5\n", "5\ntime,area,load\n"),
    "zip": zipped(readme="Hello", data=TIDY),
    "xlsx": workbook(notes=[["Hello"]], data=CELLS),
    "parquet": FRAME.to_parquet(),
    "json lines": FRAME.to_json(orient="records", lines=True, date_format="iso"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_alike_however_it_was_saved(read, form):
    table = read(SAVED[form])
    assert list(table.areas) == ["Zürich"]
    assert points(table) == [("03-13 00:00", 1200.5), ("03-13 01:00", 7)]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,Demand\n13/03/2024,00:00,5\n13/03/2024,01:00,6",
        "Date,Hour Ending,Demand\n03/13/2024,1,5\n03/13/2024,2,6",
        "Date,Time,Demand\n13-Mar-24,12:00 AM,5\n13-Mar-24,1:00 AM,6",
        'Timestamp,Demand\n"Mar 13, 2024 12:00 AM",5\n"Mar 13, 2024 1:00 AM",6',
        "Datum;Zeit;Verbrauch [kW]\n13.03.2024;00:00 - 01:00;5000\n13.03.2024;01:00 - 02:00;6000",
        "Year,Month,Day,Hour,Load\n2024,3,13,0,5\n2024,3,13,1,6",
        "date,load\n2024031300,5\n2024031301,6",
        "timestamp,load\n1710284400,5\n1710288000,6",
        "time,load\n45364,5\n45364.0416667,6",
        "MTU (UTC),Actual Load (GW)\n12/03/2024 23:00 - 13/03/2024 00:00,0.005\n"
        "13/03/2024 00:00 - 13/03/2024 01:00,0.006",
        "datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw,is_verified\n"
        "3/12/2024 11:00:00 PM,3/12/2024 7:00:00 PM,A,AB,5,True\n"
        "3/13/2024 12:00:00 AM,3/12/2024 8:00:00 PM,A,AB,6,True",
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,TAC_AREA_NAME,POS,MW\n"
        "2024-03-13T00:00:00-00:00,2024-03-13T01:00:00-00:00,0,2024-03-12,18,A,3.8,6\n"
        "2024-03-12T23:00:00-00:00,2024-03-13T00:00:00-00:00,0,2024-03-12,17,A,3.8,5",
        '"C","Hourly demand"\n"H","Date","Hour Ending","Total Load"\n"H","Date","HE","MWh"\n'
        '"D","03/13/2024","01",5\n"D","03/13/2024","02",6\n"T","2 lines"',
        "Périmètre\tDate\tHeures\tConsommation\tPrévision J-1\tPrévision J\n"
        "France\t2024-03-13\t00:00\t5\t1\t2\t\nFrance\t2024-03-13\t00:15\t\t1\t2\t\n"
        "France\t2024-03-13\t01:00\t6\t1\t2\t\nNo warranty is given".encode("cp1252"),
        "単位[万kW]\n日付,時刻,エリア需要\n2024年3月13日,0:00,0.5\n2024年3月13日,1:00,0.6".encode(
            "cp932"
        ),
        "startTime;endTime;Electricity consumption in Finland\n"
        "2024-03-12T23:00:00.000Z;2024-03-13T00:00:00.000Z;5\n"
        "2024-03-13T00:00:00.000Z;2024-03-13T01:00:00.000Z;6",
        "Date,Total Load [MW],Forecast Total Load [MW],Bidding Zone\n"
        "13/03/2024 00:00:00,5,1,North\n13/03/2024 01:00:00,6,1,North\nApplied filters: none",
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_the_usual_layouts_give_the_same_readings(read, content):
    assert points(read(content, zone=PARIS)) == [("03-12 23:00", 5), ("03-13 00:00", 6)]


@pytest.mark.parametrize(
    ("heading", "day", "labels", "first"),
    [
        ("Hour Ending", "2024-03-10", [1, 2, *range(4, 25)], "05:00"),
        ("Hour Ending", "2024-03-10", [1, *range(3, 25)], "05:00"),
        ("Hour Ending", "2024-11-03", [1, 2, "02X", *range(3, 25)], "04:00"),
        ("Hour", "2024-03-10", range(1, 24), "05:00"),
        ("Hour", "2024-11-03", range(1, 26), "04:00"),
        ("Time", "2024-11-03", ["0:00", "1:00", "1:00", "2:00"], "04:00"),
        ("End", "2024-11-03", ["1:00", "1:00", "2:00", "3:00"], "04:00"),
        ("End", "2024-11-03", ["1:00", "2:00", "2:00 DST", "3:00"], "04:00"),
        ("End", "2024-03-10", ["1:00", "3:00", "4:00"], "05:00"),
    ],
)
def test_a_clock_change_loses_and_doubles_nothing(read, heading, day, labels, first):
    rows = "".join(f"{day},{label},{load}\n" for load, label in enumerate(labels, 1))
    marks = "end" if heading == "Hour" else None
    table = read(f"Date,{heading},Load\n{rows}", zone=NEW_YORK, time_marks=marks)
    times = pd.date_range(f"{day} {first}", periods=len(labels), freq="h").strftime("%m-%d %H:%M")
    assert points(table) == [(time, load) for load, time in enumerate(times, 1)]


def test_settlement_periods_count_from_midnight(read):
    rows = "".join(f"27-OCT-2024,{period},{period}\n" for period in range(1, 51))
    content = f"SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n{rows}"
    found = points(read(content, zone=LONDON, interval=30))
    assert (found[0], found[-1], len(dict(found))) == (("10-26 23:00", 1), ("10-27 23:30", 50), 50)


def test_energy_becomes_power_and_finer_rows_are_averaged_once_each(read):
    rows = [f"2024-03-13 00:{15 * i:02},{250 * (i + 1)}\n" for i in (0, 1, 2, 3, 3)]
    table = read("Time,Consumption (kWh)\n" + "".join(rows))
    assert points(table) == [("03-13 00:00", 2.5)]
    assert "averaged to 60 minutes; for finer forecasts, use --interval 15" in table.notes[0]


def energy(start, minutes, count, area="a"):
    """Rows of a steady 4 MW."""
    times = pd.date_range(start, periods=count, freq=f"{minutes}min")
    return "".join(f"{time:%Y-%m-%d %H:%M},{area},{4 * minutes / 60}\n" for time in times)


ENERGY = "Time,area,Consumption (MWh)\n"


@pytest.mark.parametrize(
    ("quarters", "cause"), [(96, r"line 2\b.* 60 minutes apart"), (8, r"line 26\b.* 15 minutes")]
)
def test_energy_whose_resolution_changes_is_refused_and_reads_as_two_files(read, quarters, cause):
    hourly, finer = energy("2024-03-13", 60, 24), energy("2024-03-14", 15, quarters)
    with pytest.raises(InvalidTable, match=f"{cause}.*a file of its own"):
        read(ENERGY + hourly + finer)
    found = points(read(ENERGY + hourly, ENERGY + finer))
    assert [load for _, load in found] == [4] * (24 + quarters // 4)


def test_energy_of_areas_with_different_resolutions_is_refused(read):
    with pytest.raises(InvalidTable, match="60 minutes apart"):
        read(ENERGY + energy("2024-03-13", 60, 24) + energy("2024-03-13", 15, 96, "b"))


def test_lost_and_repeated_rows_are_no_change_of_resolution(read):
    rows = energy("2024-03-13", 15, 96).splitlines(keepends=True)
    kept = rows[:20] + rows[20:32:2] + rows[50:] + rows[90:]
    assert {load for _, load in points(read(ENERGY + "".join(kept)))} == {4}


def test_ends_of_intervals_that_grow_shorter_are_refused(read):
    rows = energy("2024-03-13 01:00", 60, 24) + energy("2024-03-14 00:15", 15, 8)
    with pytest.raises(InvalidTable, match="end 15 minutes apart"):
        read(f"Time,area,load\n{rows}", time_marks="end")


def test_weather_is_converted_and_keeps_its_instants_beside_interval_ends(read):
    weather = (
        "latitude,longitude,timezone\n48.8,2.3,GMT\n\n"
        "time,temperature_2m (°F),apparent_temperature (°F),wind_speed_10m (km/h)\n"
        "2024-03-13T01:00,50,1,36\n2024-03-13T02:00,32,1,18\n"
    )
    load = "time,load\n2024-03-13 01:00,5\n2024-03-13 02:00,6\n"
    table = read(load, weather, zone=PARIS, time_marks="end")
    assert points(table) == [("03-12 23:00", 5), ("03-13 00:00", 6)]
    assert points(table, "temperature") == [("03-13 01:00", 10), ("03-13 02:00", 0)]
    assert points(table, "wind_speed") == [("03-13 01:00", 10), ("03-13 02:00", 5)]


def test_a_unit_that_the_file_leaves_out_is_not_guessed(read):
    table = read("time,temp,wspd\n2024-03-13 00:00,10,36\n")
    assert "wind_speed" not in table.areas["default"]
    assert "--unit wind_speed=" in table.notes[0]
    with pytest.raises(InvalidTable, match="--unit temperature=F"):
        read("time,Dry_Bulb\n2024-03-13 00:00,70\n")


def test_a_workbooks_text_follows_its_decimal_mark_and_its_numbers_need_none(read):
    rows = [["time", "load", "pv", "temperature"], ["2024-03-13T00:00Z", "19.314", 1.234, "21,1"]]
    (found,) = read(workbook(data=rows)).areas["default"].itertuples()
    assert (found.load, found.pv, found.temperature) == (19314, 1.234, 21.1)


def test_areas_may_have_a_column_each(read):
    table = read("Time,North (kW),South (kW)\n2024-03-13 00:00,1000,2000\n")
    assert {name: list(rows["load"]) for name, rows in table.areas.items()} == {
        "North": [1],
        "South": [2],
    }


def test_hours_may_have_a_column_each(read):
    hours = ",".join(map(str, range(1, 25)))
    found = points(read(f"Date,{hours}\n2024-03-13,{hours}\n"))
    assert (found[0], found[-1]) == (("03-13 00:00", 1), ("03-13 23:00", 24))


@pytest.mark.parametrize(
    ("content", "flag", "hints", "first"),
    [
        ("time,load\n01/02/2024 01:00,5", "--date-order", {"date_order": "mdy"}, "01-02 00:00"),
        ("time;load\n2024-01-02 01:00;5,000", "--decimal", {"decimal": "comma"}, "01-02 00:00"),
        (
            "Time,Market Demand,Home Demand\n2024-01-02 01:00,4,5",
            "--column load=",
            {"columns": {"load": "home demand"}},
            "01-02 00:00",
        ),
        (
            "time,load\n2024-03-31 01:00,5\n2024-03-31 02:00,6\n2024-03-31 03:00,7",
            "--file-timezone",
            {"file_timezone": "UTC"},
            "03-31 01:00",
        ),
        (
            "time,load\n"
            + "".join(f"2024-01-0{2 + h // 24} {h % 24}:00,5\n" for h in range(1, 25)),
            "--time-marks",
            {"time_marks": "end"},
            "01-01 23:00",
        ),
        (
            "time,area,load\n2024-01-02T00:00Z,Москва,5".encode("cp1251"),
            "--encoding",
            {"encoding": "cp1251"},
            "01-02 00:00",
        ),
        (
            workbook(a=CELLS, b=[*CELLS[:3], ["2024-01-02T00:00Z", "Zürich", 5], *CELLS[3:]]),
            "--sheet",
            {"sheet": "b"},
            "01-02 00:00",
        ),
    ],
    ids=lambda value: value if str(value).startswith("--") else "",
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, content, flag, hints, first):
    with pytest.raises(InvalidTable, match=flag):
        read(content, zone=PARIS)
    assert points(read(content, zone=PARIS, **hints))[0] == (first, 5)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(data=data)])
def test_over_compressed_input_is_refused(read, pack):
    with pytest.raises(InvalidTable, match="over 200 times its size"):
        read(pack(b"0" * 2**25))


def test_a_large_file_has_exact_numbers_and_its_errors_have_lines(read):
    times = pd.date_range("2020-01-01", periods=30_000, freq="h", tz="UTC")
    loads = [number / 7 for number in range(len(times))]
    text = pd.DataFrame({"time": times, "load": loads}).to_csv(index=False)
    assert list(read(text).areas["default"]["load"]) == loads
    assert "line 30002, column load: 'x' is not" in read(f"{text}2024-01-01T00:00Z,x\n").notes[0]

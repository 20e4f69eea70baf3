"""Wind in files: where it is taken, where it is left, and how directions are averaged."""

import json

import pytest

from gridahead.batch import Hints, read_table
from gridahead.engine import Config

HOURS = ("2024-03-04T00:00Z", "2024-03-04T01:00Z")


@pytest.fixture
def read(tmp_path):
    def read(files, series=(), **hints):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        paths, config = [tmp_path / name for name in files], Config(flags={"series": series})
        (rows,) = read_table(paths, config, Hints(trust_utc=True, **hints)).areas.values()
        return rows.drop(columns="time").iloc[0].dropna().to_dict()

    return read


def csv(header, *rows, times=HOURS):
    lines = (f"{time},{row}\n" for time, row in zip(times, rows * 2, strict=False))
    return {"a.csv": f"time,{header}\n" + "".join(lines)}


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("load,Wind Power,Wind direction", "5,2,90", {"load": 5}),
        ("Total demand (MW),wind_power", "5,2", {"load": 5, "wind_power": 2}),
        ("Windleistung (kW),Windrichtung", "2000,NNE", {"wind_power": 2, "wind_direction": 22.5}),
        ("Éolien (MW),Wind speed 100 m (km/h)", "2,36", {"wind_power": 2, "wind_speed_100m": 10}),
        ("Wind (MW),Installed wind capacity (GW)", "2,1", {"wind_power": 2, "wind_capacity": 1e3}),
        ("Wind Power (kW)", "2000", {"wind_power": 2}),
        ("wind_power,u100,v100", "2,3,4", {"wind_power": 2}),
        ("temperature,Wind", "9,4", {"temperature": 9}),
    ],
)
def test_beside_a_load_only_the_exact_name_is_wind(read, header, row, expected):
    assert read(csv(header, row)) == expected


def test_open_meteos_direction_is_that_at_100_m(read):
    header = "wind_direction_10m (°),wind_direction_100m (°),wind_speed_100m (km/h)"
    text = "latitude,utc_offset_seconds\n52,0\n\n" + csv(header, "80,90,36")["a.csv"]
    assert read({"a.csv": text}) == {"wind_speed_100m": 10, "wind_direction": 90}


@pytest.mark.parametrize(
    ("series", "rows", "mean"),
    [((), ("5,350", "5,10"), 0), (["wind_direction"], ("5,-3", "5,901"), 449)],
)
def test_a_direction_is_averaged_as_a_vector_unless_it_is_a_series(read, series, rows, mean):
    files = csv("load,wind_direction", *rows, times=(HOURS[0], "2024-03-04T00:30Z"))
    assert read(files, series) == {"load": 5, "wind_direction": mean}


def test_a_series_called_wind_power_is_not_converted(read):
    files = csv("load,wind_power", "5000,2e12")
    assert read(files, ["wind_power"], units={"": "kW"}) == {"load": 5, "wind_power": 2e12}


@pytest.mark.parametrize(
    ("plants", "columns", "expected"),
    [
        (("B18", "B19"), {}, {"wind_power": 37}),
        (("B16", "B19"), {}, {"pv": 16}),
        (("B16", "B19"), {"wind_power": "wind_power"}, {"pv": 16, "wind_power": 19}),
    ],
)
def test_entsoes_wind_is_added_up_and_beside_pv_needs_the_flag(read, plants, columns, expected):
    series = "".join(
        f"<TimeSeries><MktPSRType><psrType>{plant}</psrType></MktPSRType><Period><timeInterval>"
        f"<start>{HOURS[0]}</start><end>{HOURS[1]}</end></timeInterval>"
        "<resolution>PT60M</resolution>"
        f"<Point><position>1</position><quantity>{plant[1:]}</quantity></Point>"
        "</Period></TimeSeries>"
        for plant in plants
    )
    text = f"<GL_MarketDocument><type>A75</type>{series}</GL_MarketDocument>"
    assert read({"a.xml": text}, columns=columns) == expected


def test_smards_onshore_and_offshore_are_added(read):
    start = 1_709_506_800_000
    files = {
        f"{number}_DE_hour_{start}.json": json.dumps(
            {"meta_data": {}, "series": [[start, value], [start + 3_600_000, value]]}
        )
        for number, value in ((4067, 30), (1225, 7))
    }
    assert read(files) == {"wind_power": 37}

import io
import os

import pandas as pd
import pytest
from click.testing import CliRunner

from gridahead.cli import main
from support.data import real_data


def read(*arguments):
    return CliRunner().invoke(main, ["read", *map(str, arguments)])


def test_prints_one_table_that_reads_back_and_holds_no_formula(tmp_path):
    load, weather, tidy = (tmp_path / name for name in ("load", "weather", "tidy"))
    load.write_text("Time;Region;Meter 7\n13.03.2024 01:00;=A1;1234,5\n")
    weather.write_text("time,Temp\n2024-03-13T00:00Z,50\n")
    flags = ["--column=load=Meter 7", "--unit=kW", "--unit=temperature=F"]
    result = read(load, weather, "--timezone=Europe/Paris", *flags)
    assert result.stdout == "time,area,load,temperature\n2024-03-13T00:00:00Z,'=A1,1.2345,10\n"
    assert "load from 'Meter 7' in kW" in result.stderr
    tidy.write_text(result.stdout)
    assert read(tidy).stdout == result.stdout


def test_local_times_need_a_time_zone(tmp_path):
    (path := tmp_path / "load").write_text("time,load\n2024-03-13 01:00,5\n")
    assert "--timezone" in read(path).stderr
    assert "2024-03-13T01:00:00Z,default,5" in read(path, "--timezone=UTC").stdout


@pytest.mark.parametrize(
    ("name", "flags", "areas", "hours"),
    [
        ("tepco-juyo-2016.csv", "--timezone=Asia/Tokyo", 1, 6600),
        ("tepco-area-2019.csv", "--timezone=Asia/Tokyo", 1, 8784),
        ("jma-temperature-2016.csv", "--timezone=Asia/Tokyo", 1, 8784),
        ("entsoe-spain-2018.csv", "--timezone=Europe/Madrid", 1, 8760),
        ("ercot-2021.csv", "--timezone=America/Chicago", 9, 8760),
        ("ercot-2025.xlsx", "--timezone=America/Chicago", 9, 744),
        ("aemo-nsw-2015-01.csv", "--file-timezone=+10:00 --time-marks=end", 1, 744),
        ("smard-2025.csv", "--timezone=Europe/Berlin", 1, 3623),
        ("nyiso-2017-11-22.csv", "", 11, 24),
    ],
)
def test_a_real_export_has_every_hour_once(name, flags, areas, hours):
    result = read(real_data(f"exports/{name}"), *flags.split())
    table = pd.read_csv(io.StringIO(result.stdout), parse_dates=["time"])
    assert table.groupby("area").size().tolist() == [hours] * areas
    assert set(table.groupby("area")["time"].diff().dropna()) == {pd.Timedelta(hours=1)}


def test_the_country_settles_the_code_page(tmp_path):
    (path := tmp_path / "load").write_bytes(
        "time,area,load\n2024-03-13T00:00Z,関西,5".encode("cp932")
    )
    assert ",関西,5" in read(path, "--country=JP").stdout


def test_areas_that_look_alike_are_reported(tmp_path):
    (path := tmp_path / "load").write_text(
        "time,area,load\n2024-03-13T00:00Z,N,5\n2024-03-13T01:00Z,n,5"
    )
    assert "'N' and 'n' are read as two areas" in read(path).stderr


def test_a_config_from_a_pipe_is_not_lost(tmp_path):
    (path := tmp_path / "load").write_text("time,load\n2024-03-13 01:00,5\n")
    out, into = os.pipe()
    os.write(into, b'[areas.north]\ntimezone = "UTC"')
    os.close(into)
    result = read(path, f"--config=/dev/fd/{out}")
    os.close(out)
    assert "2024-03-13T01:00:00Z,north,5" in result.stdout

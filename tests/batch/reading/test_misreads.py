"""Files that could be read wrongly by an hour, a unit or a role. All values are simulated."""

import numpy as np
import pandas as pd
import pytest

from gridahead.batch import Hints, InvalidTable, read_table
from gridahead.engine import Config

PARIS, NEW_YORK = "Europe/Paris", "America/New_York"


@pytest.fixture
def read(tmp_path):
    def read(content, zone="UTC", settings=None, **hints):
        (path := tmp_path / "file").write_text(content)
        config = Config(flags={"timezone": zone, **(settings or {})})
        return read_table([path], config, Hints(trust_utc=True, **hints))

    return read


def values(table, column="load", area=None):
    """By UTC time."""
    (rows,) = [table.areas[area]] if area else table.areas.values()
    rows = rows.dropna(subset=column).sort_values("time")
    times = pd.to_datetime(rows["time"], unit="s").dt.strftime("%m-%d %H:%M")
    return dict(zip(times, rows[column].round(9), strict=True))


def lines(header, cells, start="2024-05-14", step="h", form="%Y-%m-%d %H:%M"):
    times = pd.date_range(start, periods=len(cells), freq=step).strftime(form)
    return "\n".join([header, *(f"{time},{cell}" for time, cell in zip(times, cells, strict=True))])


def daily_shape(hours):
    return (
        100 + 30 * np.exp(-((hours % 24 - 7) ** 2) / 4) + 40 * np.exp(-((hours % 24 - 20) ** 2) / 6)
    )


USED = np.round(daily_shape(np.arange(72)))  # kWh in each hour
IN_MW = list(USED / 1000)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Time,Usage,Units", "250,kWh"),
        ("Time,Quantity,UOM", "1000,KW"),
        ("Time,Usage (kilowatt-hours)", "250"),
        ("Time,Verbrauch in Kilowattstunden", "250"),
        ("Time,Usage (kW·h)", "250"),
        ("Time,Usage (MWh/h)", "1"),
        ("Time,Usage in watts", "1000000"),
        ("Time,Usage", "250 kWh"),
        ("Time,Value,Read Type", "1000,Active Import Interval (kW)"),
        ("Unit: W\nTime,Usage", "1000000"),
        ("Meter,Einheit,Kunde\n7,W,A\nTime,Usage", "1000000"),
    ],
)
def test_a_unit_counts_wherever_it_is_stated(read, header, cell):
    assert values(read(lines(header, [cell] * 4, step="15min"))) == {"05-14 00:00": 1}


def test_each_row_has_its_own_unit_and_others_are_no_load(read):
    content = lines("Time,Usage,Unit", ["1000,kWh", "2,MWh", "7,kVArh", "3000,kWh"])
    assert list(values(read(content)).values()) == [1, 2, 3]
    with pytest.raises(InvalidTable, match="therms"):
        read(lines("Time,Usage,Unit", ["1,therms"] * 3))


def test_an_american_winter_is_not_taken_for_celsius(read):
    content = lines("Time,Temp", [23, 32, 41] * 10, start="2024-01-10")
    with pytest.raises(InvalidTable, match="--unit temperature=F"):
        read(content, NEW_YORK)
    with pytest.raises(InvalidTable, match="too hot for °C in winter"):
        read(content.replace("Time,Temp", "time,temperature"), NEW_YORK)
    found = values(read(content, NEW_YORK, units={"temperature": "F"}), "temperature")
    assert set(found.values()) == {-5, 0, 5}
    summer = read(lines("Time,Temp", [18, 24, 31] * 10, start="2024-07-10"), NEW_YORK)
    assert max(values(summer, "temperature").values()) == 31


@pytest.mark.parametrize(
    "content",
    [
        "Date,Start Time,End Time,Usage (kWh)\n"
        + "".join(f"2024-05-14,00:{m:02},00:{m + 14},250\n" for m in range(0, 60, 15)),
        "End,Usage (kWh)\n" + "".join(f"2024-05-14 00:{m + 14},250\n" for m in range(0, 60, 15)),
    ],
)
def test_an_interval_that_ends_a_minute_early_is_whole(read, content):
    assert values(read(content)) == {"05-14 00:00": 1}


@pytest.mark.parametrize(
    ("start", "step", "hours"),
    [
        ("2025-03-29", "D", [24, 23, 24]),
        ("2025-10-24", "D", [24, 24, 25]),
        ("2025-01-01", "MS", [744, 672, 743, 720, 744, 720]),
    ],
)
def test_energy_is_divided_by_its_own_day_or_month(read, start, step, hours):
    table = read(lines("Date,Usage (MWh)", hours, start, step, "%Y-%m-%d"), PARIS)
    assert list(values(table).values()) == [1] * len(hours)


def test_a_running_total_is_read_through_a_dropout_a_rollover_and_a_new_meter(read):
    total = (996_000 + np.concatenate([[0], USED.cumsum()])) % 1_000_000
    total[10:12], total[60:] = 0, total[60:] + 500_000
    found = values(read(lines("Time,Usage (kWh)", total)))
    assert list(found.values()) == [
        mw for hour, mw in enumerate(IN_MW) if hour not in (9, 10, 11, 59)
    ]


@pytest.mark.parametrize("midnight", ["first hour", "whole day", "zero"])
def test_a_total_that_is_reset_daily_is_read_however_midnight_is_written(read, midnight):
    total, wanted = USED.reshape(3, 24).cumsum(axis=1).ravel(), IN_MW
    if midnight != "first hour":
        total = np.concatenate([[0], total])
    if midnight == "zero":
        total[::24], wanted = 0, [mw for hour, mw in enumerate(IN_MW) if hour % 24 != 23]
    found = values(read(lines("Time,Usage today (kWh)", total)))
    assert (min(found), list(found.values())) == ("05-14 00:00", wanted)


def test_a_running_total_needs_a_unit_of_energy_and_can_be_denied(read):
    content = lines("Time,Usage", 5000 + USED.cumsum())
    with pytest.raises(InvalidTable, match=r"running total.*--unit load=kWh.*--values interval"):
        read(content)
    assert list(values(read(content, units={"": "kWh"})).values()) == IN_MW[1:]
    assert min(values(read(content, values="interval")).values()) > 5000
    short = read(lines("Time,Usage (MWh)", [5, 7, 8]), values="total")
    assert list(values(short).values()) == [2, 1]


def test_a_total_logged_at_uneven_times_is_shared_out_by_time(read):
    seconds = np.concatenate([[0], np.random.default_rng(1).integers(20, 900, 60).cumsum()])
    rows = "".join(f"{1715644800 + at},{5000 + at / 1800}\n" for at in seconds)
    found = values(read(f"Time,Usage (MWh)\n{rows}"))
    assert list(found.values()) == pytest.approx([2] * (seconds[-1] // 3600 + 1))


def test_a_sensor_logged_on_change_is_averaged_by_time(read):
    changes = {"00:00": 1, "00:45": 5, "00:50": 9, "00:55": 1, "02:30": "unavailable", "04:00": 2}
    rows = "".join(f"sensor.power,{state},2024-05-14T{at}:00Z\n" for at, state in changes.items())
    content, named = f"entity_id,state,last_changed\n{rows}", {"load": "state"}
    with pytest.raises(InvalidTable, match="--unit load="):
        read(content, columns=named)
    found = values(read(content, columns=named, units={"": "MW"}))
    assert found == {"05-14 00:00": 2, "05-14 01:00": 1, "05-14 02:00": 1, "05-14 04:00": 2}


def twice(header, first, second):
    rows = (lines("", [cells] * 12) for cells in (first, second))
    return header + "".join(rows)


def test_offtake_is_load_and_injection_is_not(read):
    content = twice("Time,Register,Volume,Unit", "Offtake,2,MWh", "Injection,0.5,MWh")
    assert set(values(table := read(content)).values()) == {2}
    assert "'Injection' are not load" in table.accounts[0]
    table = read(content, columns={"pv": "Volume"}, where={"Register": "injection"})
    assert set(values(table, "pv").values()) == {0.5}


def test_rows_that_share_times_stop_unless_their_labels_are_understood(read):
    content = twice("Time,Channel,Usage (MW)", "A,2", "B,3")
    with pytest.raises(InvalidTable, match=r"told apart by 'Channel'.*--where 'Channel=A'"):
        read(content)
    assert set(values(read(content, where={"Channel": "A"})).values()) == {2}
    assert list(read(content, columns={"area": "Channel"}).areas) == ["A", "B"]
    assert list(read(content.replace("Channel", "Meter ID")).areas) == ["A", "B"]
    with pytest.raises(InvalidTable, match="leaves no row"):
        read(content, where={"Channel": "C"})


def test_vintages_that_share_times_name_the_column_of_their_issue(read):
    content = twice("Time,Published,Load forecast", "2024-05-12 09:00,2", "2024-05-13 09:00,3")
    with pytest.raises(InvalidTable, match="--column 'issued_at=Published'"):
        read(content)
    assert len(read(content, columns={"issued_at": "Published"}).areas["default"]) == 24


def test_the_note_of_differing_values_survives_averaging(read):
    content = lines("time,load", [1] * 12, step="15min") + "\n2024-05-14 00:15,9"
    assert any("differing values of load" in note for note in read(content).notes)


def test_a_long_table_gives_each_label_its_role(read):
    content = twice("Time,Type,Value", "Demand,2", "Day-ahead demand forecast,3")
    content += lines("", ["Total interchange,4"] * 12) + lines("", ["Solar,1"] * 12)
    table = read(content)
    found = [set(values(table, role).values()) for role in ("load", "base_forecast", "pv")]
    assert found == [{2}, {3}, {1}]


def test_rows_labelled_as_a_forecast_are_no_readings(read):
    content = lines("Time,Label,MW", ["Actual,1", "Actual,2", "Forecast,3"])
    assert list(values(read(content)).values()) == [1, 2]
    assert values(read(content), "base_forecast") == {"05-14 02:00": 3}


def test_columns_of_unknown_names_are_loads_only_if_they_behave_so(read):
    assert len(read(lines("Time,A,B", [f"{x},{2 * x}" for x in USED])).areas) == 2
    unlike = lines("Time,A,B", [f"{x},{200 - x}" for x in USED])
    with pytest.raises(InvalidTable, match=r"--column 'load=\*'"):
        read(unlike)
    assert len(read(unlike, columns={"load": "*"}).areas) == 2
    with pytest.raises(InvalidTable, match="--column"):
        read(lines("Time,Exposure (W/m2)", USED))


def test_solar_that_a_demand_is_net_of_is_read_only_for_a_net_meter(read):
    content = (
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD,EMBEDDED_SOLAR_GENERATION\n"
        "2024-01-14,25,30,31,4\n2024-01-14,26,30,31,4"
    )
    assert "pv" not in read(content).areas["default"]
    table = read(content, settings={"meter": "net"})
    assert (values(table), values(table, "pv")) == ({"01-14 12:00": 30}, {"01-14 12:00": 4})


OPEN_METEO = "latitude,longitude,utc_offset_seconds,timezone\n48,2,7200,Europe/Paris\n\n"


@pytest.mark.parametrize(
    ("content", "column", "first"),
    [
        (f"{OPEN_METEO}time,temperature_2m (°C)\n2024-01-14T12:00,5", "temperature", ("10:00", 5)),
        (
            f"{OPEN_METEO}time,shortwave_radiation (W/m²)\n2024-01-14T12:00,5\n2024-01-14T13:00,6",
            "irradiance",
            ("09:00", 5),
        ),
        (
            "STATIONS_ID;MESS_DATUM;TT_TU\n1;2024011411;-999\n1;2024011412;5",
            "temperature",
            ("12:00", 5),
        ),
        (
            "time,P,H_sun,T2m,WS10m\n20240114:1210,5e6,9,1,1\n20240114:1310,0,9,1,1",
            "pv",
            ("12:00", 5),
        ),
        (
            "REGION,SETTLEMENTDATE,TOTALDEMAND\nA,2024/01/14 12:30:00,4\nA,2024/01/14 13:00:00,6",
            "load",
            ("02:00", 5),
        ),
        ("DATE,HourlyDryBulbTemperature\n2024-07-14T12:00:00,41", "temperature", ("11:00", 5)),
        ("DATE,HourlyDryBulbTemperature\n2024-07-14T12:00:00,5.0", "temperature", ("11:00", 5)),
        (
            "# STN,YYYYMMDD,HH,T,Q\n1,20240114,12,50,36\n1,20240114,13,50,9",
            "temperature",
            ("12:00", 5),
        ),
        (
            "# STN,YYYYMMDD,HH,T,Q\n1,20240114,12,50,36\n1,20240114,13,50,9",
            "irradiance",
            ("11:00", 100),
        ),
        ("Date/Time (LST),Temp (°C)\n2024-07-14 12:00,5", "temperature", ("11:00", 5)),
    ],
)
def test_a_publishers_clock_and_units_are_kept(read, content, column, first):
    time, value = next(iter(values(read(content, PARIS), column).items()))
    assert (time[6:], value) == first


def test_each_place_of_open_meteo_is_a_station_with_its_own_offset(read):
    content = "location_id,latitude,utc_offset_seconds,timezone\n0,48,7200,A\n1,51,3600,B\n\n"
    rows = [f"{n},2024-05-14T{hour}:00,{n}" for n in (0, 1) for hour in (12, 13)]
    table = read(content + "\n".join(["location_id,time,temperature_2m (°C)", *rows]), PARIS)
    firsts = table.areas["default"].groupby("station")["time"].min() % 86_400 / 3600
    assert dict(firsts) == {"0": 10, "1": 11}


def spring(zone):
    """Two weeks of 24 rows a day on the clock of `zone`, of a load that keeps to New York's."""
    wall = pd.date_range("2024-03-03", periods=14 * 24, freq="h")
    hours = wall.tz_localize(zone, nonexistent="shift_forward").tz_convert(NEW_YORK).hour
    noise = np.random.default_rng(0).normal(0, 0.5, len(wall))
    return lines("Time,Demand", daily_shape(np.array(hours)) + noise, "2024-03-03")


def test_the_shape_of_load_tells_a_filler_row_from_a_fixed_offset(read):
    assert len(values(read(spring(NEW_YORK), NEW_YORK))) == 14 * 24 - 1
    with pytest.raises(InvalidTable, match=r"keeps one offset.*--file-timezone=-05:00"):
        read(spring("Etc/GMT+5"), NEW_YORK)
    short = lines("Time,Demand", [5, 9, 7], "2024-03-10 01:00")
    with pytest.raises(InvalidTable, match="--skipped-hour drop"):
        read(short, NEW_YORK)
    assert list(values(read(short, NEW_YORK, skipped_hour="drop")).values()) == [5, 7]


def test_advice_on_readings_between_an_areas_intervals_works(read):
    content = lines("time,load", USED, form="%Y-%m-%dT%H:%MZ")
    with pytest.raises(InvalidTable, match=r"use --interval 30$"):
        read(content, "Australia/Adelaide")
    assert "--interval" not in "".join(read(content, "Australia/Adelaide", {"interval": 30}).notes)
    late = content.replace(":00Z", ":10Z")
    with pytest.raises(InvalidTable, match="--time-marks within"):
        read(late)
    assert values(read(late, time_marks="within")) == values(read(content))


def test_a_few_odd_cells_get_a_note_and_many_stop_the_file(read):
    table = read(lines("Time,Usage (MW)", ["77s", "unavailable", "err", *[1] * 30]))
    assert list(values(table).values()) == [77, *[1] * 30]
    assert "line 4, column Usage (MW): 'err' is not a number" in table.notes[0]
    with pytest.raises(InvalidTable, match="'1k' is not a number, like 9 more"):
        read(lines("time,load", ["1k"] * 10 + [1] * 30))


@pytest.mark.parametrize("named", [{}, {"time": ["V", "K", "P", "Klo"]}])
def test_date_parts_may_have_any_names(read, named):
    table = read(
        "V,K,P,Klo,Z,Temp (°C)\n2024,6,14,00:00,UTC,1\n2024,6,14,01:00,UTC,2", PARIS, columns=named
    )
    assert values(table, "temperature") == {"06-14 00:00": 1, "06-14 01:00": 2}


def test_the_account_puts_first_what_was_assumed(read):
    (account,) = read(lines("Time,Demand", [1, 2]), PARIS).accounts
    assumed = account.partition(": ")[2].partition(". 2 rows")[0]
    assert assumed.startswith("assumed that times are in Europe/Paris")
    assert "load is in MW (--unit)" in assumed


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Time,MPRN,Serial Number,Read Value,Read Type", "17,4,{},Active Import Interval (kW)"),
        ("Time,Point,Amount,Unit", "643001,{},kWh"),
        ("Time,Active energy Wh,Returned energy Wh", "{}000,3"),
        ("Time,Energy Produced (kWh),Energy Consumed (kWh)", "3,{}"),
        ("Time,Plug (kWatts)", "{}"),
        ("Time,Plug (kWhs)", "{}"),
        ("Time,KWH/hh (per hour)", "{}"),
        ("Time,1.8.0 [kWh],2.8.0 [kWh]", "{},3"),
        ("Time,Import T1 kWh,Import T2 kWh,Export T1 kWh", "{},0,3"),
        ("Time,Consumption day (kWh),Consumption night (kWh)", ",{}"),
        ("Time,Home (kW),Powerwall (kW),Grid (kW)", "{},1,2"),
        ("Time,kWh,Tariff", "{},Day Ahead"),
        ("Time,kWh,Rate", "{},Solar"),
        ("Time,kWh,Remark", "{},Vila da Ponte"),
        ("Time,kWh,Item", "{},SYS_FCST_ACT"),
    ],
)
def test_one_load_is_found_among_what_else_a_meter_writes(read, header, cell):
    table = read(lines(header, [cell.format(int(used)) for used in USED]))
    assert list(values(table).values()) == IN_MW


@pytest.mark.parametrize("decimal", [None, "comma"])
def test_running_totals_of_two_tariffs_are_added(read, decimal):
    cells = [f"{100 + min(hour, 20)},{500 + 2 * max(hour - 20, 0)}" for hour in range(41)]
    table = read(lines("Time,Import T1 kWh,Import T2 kWh", cells), decimal=decimal)
    assert list(values(table).values()) == [0.001] * 20 + [0.002] * 20


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Time,Energy Produced (kWh)", "{0}"),
        ("Time,Wind Power Forecast (kW)", "{0}"),
        ("Time,Value (kW),Type", "{0},Generation"),
        ("Time,Value (kW),Meter", "{0},Export"),
        ("Time,Power (kW),Energy (kWh)", "{0},{0}"),
        ("Time,Mains_A (kW),Mains_B (kW)", "{0},{0}"),
        ("Time,Power,Voltage", "{0},{0}"),
    ],
)
def test_what_may_not_be_load_needs_the_flag(read, header, cell):
    content = lines(header, [cell.format(used) for used in USED])
    with pytest.raises(InvalidTable, match="--column"):
        read(content)
    table = read(content, columns={"load": "#2"}, units={"": "kW"})
    assert list(values(table).values()) == IN_MW


def test_names_of_sites_give_no_roles(read):
    sites = ["Da Nang", "Solar Park", "Import Terminal"]
    rows = [f"2024-05-14 0{h}:00,{site},{h + len(site)}" for h in range(4) for site in sites]
    assert set(read("\n".join(["Timestamp,Site,Load", *rows])).areas) == set(sites)


def test_the_letter_of_a_zone_is_no_unit(read):
    assert list(values(read(lines("Time,Load Zone W", [5, 6]))).values()) == [5, 6]


def test_sensors_that_log_at_their_own_times_are_not_mixed(read):
    content = lines("last_changed,entity_id,state", ["mains,500", "kettle,20"] * 9, step="433s")
    flags = {"columns": {"load": "state"}, "units": {"": "kW"}}
    with pytest.raises(InvalidTable, match="--where 'entity_id=mains'"):
        read(content, **flags)
    assert set(values(read(content, where={"entity_id": "mains"}, **flags)).values()) == {0.5}


@pytest.mark.parametrize(
    "content",
    [
        "Interval,GMTIntervalEnd,Load\n05/14/2024 13:00,05/14/2024 11:00,5\n"
        "05/14/2024 14:00,05/14/2024 12:00,6",
        "Date,Revision Date,Start Time,Load\n2024-05-14,2024-05-15 07:01,12:00,5\n"
        "2024-05-14,2024-05-15 07:01,13:00,6",
        "dt,timezone,Load\n1715680800,7200,5\n1715684400,7200,6",
        "Date;Time (UTC);Load;;Remarks\n2024-05-14;10:00;5;;checked\n2024-05-14;11:00;6",
    ],
)
def test_times_among_other_columns(read, content):
    assert values(read(content, PARIS)) == {"05-14 10:00": 5, "05-14 11:00": 6}


def test_kelvin_is_advised_where_it_fits(read):
    with pytest.raises(InvalidTable, match="--unit temperature=K"):
        read(lines("Timestamp,t2m", [284, 285]))


def test_a_number_is_taken_from_a_cell_with_quality_codes(read):
    cells = ['1,FM-15,"160,1,N,0046,1","-0015,5"', '1,FM-15,"999,9,9,9999,9","+9999,9"']
    table = read(lines("DATE,STATION,REPORT_TYPE,WND,TMP", cells), NEW_YORK)
    assert values(table, "temperature") == {"05-14 00:00": -1.5}
    assert values(table, "wind_speed") == {"05-14 00:00": 4.6}


def test_a_legend_gives_the_clock_and_the_unit(read):
    content = (
        "NASA/POWER Hourly Data\nDates (month/day/year): 05/14/2024 through 05/14/2024 in UTC\n"
        "ALLSKY_SFC_SW_DWN   Downward Irradiance (MJ/hr)\n"
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n2024,5,14,10,1.8\n2024,5,14,11,0.9"
    )
    assert values(read(content, PARIS), "irradiance") == {"05-14 10:00": 500, "05-14 11:00": 250}


@pytest.mark.parametrize(
    ("header", "cell"),
    [("time,temp,dwpt,rhum,wspd", "10,3,60,18"), ("valid,station,tmpf", "ABC,50")],
)
def test_a_service_that_writes_any_clock_needs_the_flag(read, header, cell):
    with pytest.raises(InvalidTable, match="--file-timezone"):
        read(lines(header, [cell]), PARIS)
    table = read(lines(header, [cell]), PARIS, file_timezone="UTC")
    assert values(table, "temperature") == {"05-14 00:00": 10}

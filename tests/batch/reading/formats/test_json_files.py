import json

import pytest

from gridahead.batch import InvalidTable

T0 = 1_710_288_000
A, B = "2024-03-13T00:00Z", "2024-03-13T01:00Z"
RECORDS = [{"time": A, "load": 5}, {"time": B, "load": 6}]
WANTED = {"03-13 00:00": 5, "03-13 01:00": 6}
SHAPES = {
    "array": RECORDS,
    "deep records": {"result": {"made": A, "pages": [{"rows": RECORDS}]}},
    "nested fields": {"records": [{"id": "x", "fields": record} for record in RECORDS]},
    "nested values": [{"dt": T0 + 3600 * n, "main": {"load": 5 + n}} for n in (0, 1)],
    "arrays": {"data": {"time": [A, B], "load": [5, 6], "notes": ["x"]}},
    "named arrays": {"unix_seconds": [T0, T0 + 3600], "types": [{"name": "Load", "data": [5, 6]}]},
    "rows": {"columns": ["time", "load"], "data": [[A, 5], [B, 6]]},
    "rows under a header": [["time", "load"], [A, 5], [B, 6]],
    "rows with an index": {"columns": ["load"], "index": [A, B], "data": [[5], [6]]},
    "keyed by time": {"load": {A: 5, B: 6}},
    "records keyed by time": {A: {"load": 5}, B: {"load": 6}},
    "one unit": {"unit": "kW", "values": [{"date": A, "load": 5000}, {"date": B, "load": 6000}]},
    "units": {"units": {"load": "GW"}, "time": [A, B], "load": [0.005, 0.006]},
    "ends": {"intervals": [{"end_at": T0 + 3600 * n, "load": 4 + n} for n in (1, 2)]},
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_table_is_found_in_json_of_any_shape(read, shape, indent):
    assert read(json.dumps(SHAPES[shape], indent=indent)).points() == WANTED


def test_one_line_of_json_lines_is_a_row(read):
    assert read(json.dumps(RECORDS[0] | {"tags": ["a"]})).points() == {"03-13 00:00": 5}


def test_what_tells_a_lists_tables_apart_becomes_a_column(read):
    found = read(json.dumps([{"region": name, "rows": RECORDS} for name in ("North", "South")]))
    assert found.points(area="North") == found.points(area="South") == WANTED


def test_of_two_tables_one_must_be_named(read):
    content = json.dumps({"actual": RECORDS, "planned": [r | {"load": 9} for r in RECORDS]})
    with pytest.raises(InvalidTable, match=r"'actual' .* 'planned' .*--sheet"):
        read(content)
    assert read(content, sheet="actual").points() == WANTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"a":\n{"b": [1, 2]}}', "JSON with no table"),
        ('{"a":' * 20 + json.dumps(RECORDS) + "}" * 20, "first 12 levels"),
        ('{"a":' * 100_000, "nested too deeply"),
        ('{\n"a": [1,\n', "line 3: not valid JSON"),
        ('{"error": true, "reason": "No such run"}', "Open-Meteo reports an error: No such run"),
        ('{"response": {"frequency": "hourly", "data": []}}', "EIA, but it holds no values"),
    ],
    ids=lambda text: text[:20],
)
def test_json_without_a_table_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InvalidTable, match=cause):
        read(content)


def open_meteo(**variables):
    times = ["2024-03-13T02:00", "2024-03-13T03:00"]
    units = {name: "W/m²" if "radiation" in name else "°F" for name in variables}
    return {
        "utc_offset_seconds": 7200,
        "hourly_units": units,
        "hourly": {"time": times} | variables,
    }


def test_open_meteos_reply_is_read_by_its_conventions_whatever_the_flags(read):
    site = open_meteo(temperature_2m=[41, 50], shortwave_radiation=[1, 2], dew_point_2m=[32, 32])
    found = read(json.dumps([site, site]), "Europe/Berlin", time_marks="end")
    assert found.points("temperature", station="1") == {"03-13 00:00": 5, "03-13 01:00": 10}
    assert found.points("irradiance", station="0") == {"03-12 23:00": 1, "03-13 00:00": 2}
    assert "recognised as a reply of Open-Meteo" in found.account
    found = read(json.dumps(site), columns={"temperature": "dew_point_2m"})
    assert set(found.points("temperature").values()) == {0}


def test_earlier_runs_get_issue_times_and_the_latest_is_not_known_ahead(read):
    site = open_meteo(temperature_2m=[41, 41], temperature_2m_previous_day1=[50, 50])
    rows = read(json.dumps(site)).rows
    assert {*zip(rows["temperature"], rows["time"] - rows["issued_at"], strict=True)} == {
        (5, 0),
        (10, 18 * 3600),
    }


def test_eias_reply_has_an_area_for_each_respondent(read):
    rows = [
        {"period": f"2024-03-13T0{hour}", "respondent": name, "type": "D", "value": str(4 + hour)}
        for name in ("AA", "BB")
        for hour in (1, 2)
    ]
    found = read(json.dumps({"response": {"data": rows}}), "America/Chicago")
    assert found.points(area="AA") == found.points(area="BB") == WANTED


def test_austrias_price_is_known_by_its_number(read):
    week = '{"meta_data": {}, "series": [[1709506800000, 61], [1709507700000, 62]]}'
    found = read(week, name="4170_AT_quarterhour_1709506800000.json")
    assert found.points("price", area="AT") == {"03-03 23:00": 61, "03-03 23:15": 62}


def test_smards_series_is_told_by_its_files_name_or_a_flag(read):
    content = json.dumps({"meta_data": {}, "series": [[1000 * T0, 5], [1000 * (T0 + 3600), 6]]})
    named = read(content, name=f"411_DE_hour_{1000 * T0}.json")
    assert named.points("base_forecast", area="DE") == WANTED
    with pytest.raises(InvalidTable, match="--column load=value"):
        read(content)
    assert read(content, columns={"load": "value"}).points() == WANTED
    assert read(content, columns={"price": "value"}).points("price") == WANTED

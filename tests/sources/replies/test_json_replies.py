import json
from math import nan

import numpy as np
import pytest

from gridahead.sources.replies import (
    BadReply,
    ErrorReply,
    eia,
    elexon,
    met_norway,
    nws,
    open_meteo,
    smard,
)

T0 = 1_710_288_000  # 2024-03-13T00:00Z
HOUR = 3600
KEY = "k3yK3yk3yK3yk3yK3yk3yK3yk3yK3yk3yK3y0000"


def body(document):
    return json.dumps(document).encode()


def holds(series, starts, values, seconds):
    assert (series.starts.dtype, series.values.dtype) == (np.int64, np.float64)
    assert ((series.starts - T0).tolist(), series.seconds) == (starts, seconds)
    assert series.values.tolist() == pytest.approx(values, nan_ok=True)


def site(times=(T0, T0 + HOUR), offset=0, block="hourly", **variables):
    return {
        "utc_offset_seconds": offset,
        f"{block}_units": {name: unit for name, (unit, _) in variables.items()},
        block: {"time": times} | {name: values for name, (_, values) in variables.items()},
    }


@pytest.mark.parametrize("times", [["2024-03-13T02:00", "2024-03-13T03:00"], [T0, T0 + HOUR]])
def test_open_meteo_keeps_one_offset_converts_units_and_moves_radiation_back(times):
    reply = site(
        times,
        2 * HOUR,
        temperature_2m=("°F", [50, None]),
        wind_speed_10m=("km/h", [36, 18]),
        shortwave_radiation=("W/m²", [100, 200]),
        cloud_cover_low=("%", [1, 2]),
    )
    found = {series.field: series for series in open_meteo.parse(body(reply))}
    holds(found["temperature"], [0, HOUR], [10, nan], 0)
    holds(found["wind_speed"], [0, HOUR], [10, 5], 0)
    holds(found["irradiance"], [-HOUR, 0], [100, 200], HOUR)
    assert "cloud_cover" not in found


def test_open_meteo_tells_locations_models_and_earlier_runs_apart():
    one = site(
        temperature_2m_icon_seamless=("°C", [1, 2]),
        temperature_2m_previous_day2_ecmwf_ifs025=("°C", [3, 4]),
    )
    found = open_meteo.parse(body([one, one | {"location_id": 1}]))
    assert [(each.field, each.place, each.days_before) for each in found] == [
        ("temperature", f"{number}/{model}", days)
        for number in (0, 1)
        for model, days in (("icon_seamless", 0), ("ecmwf_ifs025", 2))
    ]


def test_open_meteos_quarter_hours_take_the_place_of_the_hours_that_they_cover():
    quarters = [T0 + 900 * step for step in range(1, 5)]
    reply = site([T0 + HOUR, T0 + 2 * HOUR], shortwave_radiation=("W/m²", [7, 8]))
    reply |= site(quarters, block="minutely_15", shortwave_radiation=("W/m²", [1, 2, 3, 4]))
    fine, coarse = open_meteo.parse(body(reply))
    holds(fine, [0, 900, 1800, 2700], [1, 2, 3, 4], 900)
    holds(coarse, [HOUR], [8], HOUR)


def test_met_norway_gives_instants_with_their_issue_time():
    steps = [
        {"time": f"2024-03-13T0{h}:00:00Z", "data": {"instant": {"details": {"wind_speed": h}}}}
        for h in (0, 6)
    ]
    reply = {"properties": {"meta": {"updated_at": "2024-03-12T23:00:00Z"}, "timeseries": steps}}
    (series,) = met_norway.parse(body(reply))
    holds(series, [0, 6 * HOUR], [0, 6], 0)
    assert (series.field, series.issued_at) == ("wind_speed", T0 - HOUR)


def test_a_value_of_the_nws_holds_through_its_span():
    values = [{"validTime": "2024-03-13T00:00:00+00:00/PT2H", "value": 36}]
    wind = {"uom": "wmoUnit:km_h-1", "values": values}
    (series,) = nws.parse(body({"updateTime": "2024-03-13T00:00:00+00:00", "windSpeed": wind}))
    holds(series, [0, HOUR], [10, 10], 0)


@pytest.mark.parametrize(("field", "value"), [("load", 40), ("price", 10)])
def test_smards_energy_becomes_power_and_its_prices_stay(field, value):
    reply = {"series": [[1000 * T0, 10], [1000 * (T0 + 900), None]]}
    (series,) = smard.parse(body(reply), field=field)
    holds(series, [0, 900], [value, nan], 900)


def eia_reply(**values):
    rows = [
        {"period": f"2024-03-13T{hour:02}", "respondent": name[0], "type": name[1:], "value": each}
        for name, column in values.items()
        for hour, each in enumerate(column, 1)
    ]
    return body({"response": {"frequency": "hourly", "data": rows[::-1]}})


def test_eias_hours_end_in_utc_and_its_placeholders_are_withheld():
    reply = eia_reply(AD=["5", "6", "7", "0"], ADF=["5", "9", "7", "8"], BD=[1, None])
    found = {(series.place, series.field): series for series in eia.parse(reply)}
    holds(found["A", "load"], [0, HOUR, 2 * HOUR, 3 * HOUR], [5, 6, nan, nan], HOUR)
    holds(found["A", "base_forecast"], [0, HOUR, 2 * HOUR, 3 * HOUR], [5, 9, 7, 8], HOUR)
    holds(found["B", "load"], [0, HOUR], [1, nan], HOUR)


def test_elexons_dataset_tells_a_forecast_from_a_reading():
    row = {"startTime": "2024-03-13T00:00:00Z", "publishTime": "2024-03-12T23:00:00Z", "demand": 5}
    found = elexon.parse(body({"data": [row | {"dataset": name} for name in ("INDO", "NDF")]}))
    assert [(s.field, s.issued_at) for s in found] == [("load", None), ("base_forecast", T0 - HOUR)]
    holds(found[0], [0], [5], 1800)


@pytest.mark.parametrize(
    ("service", "content"),
    [(open_meteo, body(site([]))), (eia, eia_reply()), (smard, b'{"series": []}'), (elexon, b"[]")],
)
def test_an_empty_reply_has_no_series(service, content):
    assert service.parse(content) == []


@pytest.mark.parametrize(
    ("service", "content", "text"),
    [
        (open_meteo, body({"error": True, "reason": "Hourly limit, apikey=secret"}), "Hourly"),
        (open_meteo, b'{"hourly": {"time": [1,Unexpected error while streaming data: x', "stream"),
        (eia, body({"error": {"code": "API_KEY_INVALID", "message": f"No {KEY}"}}), "API_KEY_INV"),
        (eia, body({"error": "Invalid facet in ?api_key=secret&x=1", "code": 400}), "facet"),
        (nws, body({"status": 404, "title": "Not Found"}), "Not Found"),
    ],
)
def test_a_services_own_error_keeps_its_text_and_loses_the_key(service, content, text):
    with pytest.raises(ErrorReply, match=text) as caught:
        service.parse(content)
    assert text in caught.value.text
    assert not any(key in f"{caught.value} {caught.value!r}" for key in (KEY, "secret"))


@pytest.mark.parametrize("service", [eia, elexon, met_norway, nws, open_meteo, smard])
@pytest.mark.parametrize(
    "content",
    [b"<html>Bad gateway", b'{"a": [1', b"[" * 100_000, b"\xff\x00\xff", b"5", body({"x": KEY})],
    ids=lambda content: ascii(content[:8]),
)
def test_what_is_no_reply_is_refused_without_being_quoted(service, content):
    with pytest.raises(BadReply) as caught:
        service.parse(content)
    assert KEY not in str(caught.value)


@pytest.mark.parametrize(
    ("service", "content", "cause"),
    [
        (open_meteo, body(site(temperature_2m=("K", [1, 2]))), "unit of temperature"),
        (open_meteo, body(site(temperature_2m=("°C", [1]))), "1 values for 2 times"),
        (open_meteo, body(site([1e300])), "outside the years"),
        (smard, body({"series": [[1000 * T0, 1], [1000 * (T0 + 86_400), 1]]}), "an hour apart"),
        (eia, eia_reply(AD=[1]).replace(b"hourly", b"daily"), "not hourly"),
    ],
)
def test_a_reply_that_could_be_misread_is_refused(service, content, cause):
    with pytest.raises(BadReply, match=cause):
        service.parse(content)

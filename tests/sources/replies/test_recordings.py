"""The parsers on replies that the services really gave."""

import numpy as np
import pytest

from gridahead.sources.replies import (
    ErrorReply,
    eia,
    elexon,
    entsoe,
    met_norway,
    nws,
    open_meteo,
    smard,
)
from support.data import real_data

SERVICES = {
    "eia": eia,
    "elexon": elexon,
    "entsoe": entsoe,
    "met-norway": met_norway,
    "nws": nws,
    "open-meteo": open_meteo,
    "smard": smard,
}


def parse(name):
    return SERVICES[name.partition("/")[0]].parse(real_data(f"responses/{name}").read_bytes())


@pytest.mark.parametrize(
    ("name", "field", "count", "start", "value"),
    [
        ("eia/demand_all_2023_numbers.json", "load", 25, "2022-12-31T23", 2814),
        ("elexon/indo.json", "load", 3, "2026-08-19T09:30", None),
        ("entsoe/generation_per_type_NL.xml", "pv", 96, "2024-09-01T22", 0),
        ("entsoe/imbalance_prices_AT.zip", "price_long", 384, "2024-01-01T00", 45.93),
        ("entsoe/load_actual_CZ_60min.xml", "load", 72, "2023-03-03T00", 7146.17),
        ("entsoe/load_day_ahead_NL_week.xml", "base_forecast", 672, "2024-09-01T22", 11120.58),
        ("entsoe/prices_DE_LU_two_auctions.xml", "price", 48, "2020-12-31T23", 50.87),
        ("entsoe/prices_PT_omitted_points.xml", "price", 24, "2024-12-28T23", 146.28),
        ("met-norway/compact_new_york.json", "temperature", 82, "2020-07-20T11", 26.5),
        ("open-meteo/forecast_local_time.json", "irradiance", 72, "2026-03-01T22", 0),
        ("open-meteo/previous_runs_two_models.json", "temperature", 48, "2026-06-12T07", -110 / 9),
        ("smard/411_DE_hour_1729461600000.json", "load", 169, "2024-10-20T22", 41017.5),
    ],
)
def test_a_recording_gives_its_series(name, field, count, start, value):
    series = next(each for each in parse(name) if each.field == field)
    assert (len(series.starts), np.isfinite(series.values).sum()) == (count, count)
    assert np.datetime64(int(series.starts[0]), "s") == np.datetime64(start)
    assert value is None or series.values[0] == pytest.approx(value)


def test_prices_that_turn_quarter_hourly_lose_no_interval():
    found = parse("entsoe/prices_ES_60_to_15min.xml")
    assert [(s.seconds, np.isfinite(s.values).sum()) for s in found] == [(3600, 48), (900, 192)]


def test_eias_placeholders_are_withheld():
    found = parse("eia/demand_and_forecast_2026_placeholders.json")
    withheld = {s.place: np.isnan(s.values).sum() for s in found if s.field == "load"}
    assert [withheld[name] for name in ("CISO", "LGEE", "PJM", "PSCO")] == [1, 3, 0, 2]


def test_an_empty_reply_and_an_error_are_told_apart():
    assert parse("entsoe/no_data_200.xml") == []
    with pytest.raises(ErrorReply, match="API_KEY_INVALID"):
        parse("eia/error_403_bad_key.json")

"""Each connector on replies that its service really gave, once its request has been checked."""

import pytest

from gridahead.sources import fetching
from gridahead.sources.errors import SourceRefused
from support.data import real_data
from support.source_mocks import HOUR, Reply
from support.source_rig import at, table


def replay(mock, choose, status=200):
    """`choose` names the recording for a request, or none if there is no such file."""
    check = mock.answer

    def answer(asked):
        check(asked)
        name = choose(asked)
        return Reply(status, name.read_bytes()) if name else Reply(404)

    mock.answer = answer


def recorded(name):
    return real_data(f"responses/{name}")


def test_smard_revises_a_day(rig):
    rig.now, loads = at("2026-11-14T11:00"), []
    for version in "ab":
        week = recorded(f"smard/410_DE_quarterhour_1794178800000.{version}.json")
        replay(rig.smard, lambda asked, week=week: "/410/" in asked.path and week)
        rows = table(rig, "smard:DE", "2026-11-13T23:00", "2026-11-15T00:00", interval=15)
        loads.append(rows["load"])
    assert [len(load) for load in loads] == [44, 45]
    assert (loads[1] / loads[0] - 1).dropna().abs().between(1e-9, 0.002).all()
    assert loads[0].between(30_000, 80_000).all()


def test_entsoe_gives_a_day_of_every_field(rig):
    files = {
        ("A65", "A16"): recorded("entsoe/load_actual_NL_15min.xml"),
        ("A65", "A01"): recorded("entsoe/load_day_ahead_NL_15min.xml"),
        ("A75", "A16"): recorded("entsoe/generation_per_type_NL.xml"),
        ("A44",): recorded("entsoe/prices_NL.xml"),
    }
    replay(
        rig.entsoe, lambda one: files[one.one("documentType"), *one.query.get("processType", ())]
    )
    rows = table(rig, "entsoe:NL", "2024-09-01T22:00", "2024-09-02T22:00", interval=15)
    assert rows.drop(columns="issued_at").count().to_dict() == dict.fromkeys(
        ("base_forecast", "load", "price", "pv", "wind_power"), 96
    )
    assert rows["base_forecast"].dropna().iloc[0] == 11120.58


def test_entsoe_has_no_data(rig):
    empty = recorded("entsoe/no_data_200.xml")
    replay(rig.entsoe, lambda asked: empty)
    assert table(rig, "entsoe:FR", "2025-06-17T00:00", "2025-06-18T00:00").empty


@pytest.mark.parametrize(("code", "hours", "last"), [("ERCO", 6, 50825), ("PJM", 7, 91951)])
def test_eia_gives_only_the_reported_hours_of_its_own_place(rig, code, hours, last):
    rig.now, reply = (
        at("2026-11-18T18:51"),
        recorded("eia/demand_and_forecast_2026_placeholders.json"),
    )
    replay(rig.eia, lambda asked: reply)
    load = table(rig, f"eia:{code}", "2026-11-18T00:00", "2026-11-19T00:00")["load"].dropna()
    assert (load.index[0], len(load), load.iloc[-1]) == (at("2026-11-18T11:00"), hours, last)


def test_eia_refuses_a_key(rig):
    refusal = recorded("eia/error_403_bad_key.json")
    replay(rig.eia, lambda asked: refusal, 403)
    with pytest.raises(SourceRefused, match="API_KEY_INVALID"):
        table(rig, "eia:PJM", "2025-06-17T00:00", "2025-06-18T00:00")


def test_met_norway_gives_a_week_by_the_hour(rig):
    rig.now, reply = at("2020-07-20T11:50"), recorded("met-norway/compact_new_york.json")
    replay(rig.met_norway, lambda asked: reply)
    span = ("2020-07-20T11:00", "2020-07-27T11:00")
    rows = table(rig, "met-norway:40.7,-74", *span, read=fetching.present)
    assert rows.index.tolist() == list(range(*map(at, span), HOUR))
    assert rows["temperature"].iloc[0] == 26.5


def test_open_meteo_gives_the_fields_that_it_was_asked_for(rig):
    rig.now, reply = at("2026-03-02T09:00"), recorded("open-meteo/forecast_local_time.json")
    replay(rig.open_meteo, lambda asked: reply)
    span = ("2026-03-03T00:00", "2026-03-04T00:00")
    rows = table(rig, "open-meteo:50,10", *span, read=fetching.present)
    assert rows.count().tolist() == [24] * 7
    assert 9 <= rows["irradiance"].idxmax() % 86_400 / HOUR <= 13

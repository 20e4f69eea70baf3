"""The sources of load, against mocks that check each request."""

import numpy as np
import pytest

from gridahead.engine import InvalidSettings
from gridahead.sources import fetching
from gridahead.sources.catalogue import SOURCES, configured
from gridahead.sources.errors import SourceRefused, SourceUnavailable
from support.source_mocks import HOUR, Reply, acknowledgement, breeze, demand, sunshine
from support.source_rig import at, table

RECENT = ("2025-06-17T00:00", "2025-06-22T00:00")


@pytest.mark.parametrize("entry", ["smard:DE", "entsoe:DE-LU"])
@pytest.mark.parametrize(
    ("start", "end", "hours", "out"),
    [
        ("2025-03-29T23:00", "2025-03-30T22:00", 23, "2025-03-29T09:30"),
        ("2024-10-26T22:00", "2024-10-27T23:00", 25, "2024-10-26T08:30"),
    ],
)
def test_the_day_of_a_clock_change_is_whole(rig, entry, start, end, hours, out):
    rows, times = table(rig, entry, start, end, interval=15), range(at(start), at(end), 900)
    assert rows.drop(columns="issued_at").count().to_dict() == dict.fromkeys(
        ("base_forecast", "load", "price", "pv", "wind_power"), 4 * hours
    )
    assert rows["load"].dropna().to_dict() == pytest.approx({t: demand(t) for t in times}, abs=0.1)
    assert rows["pv"].dropna().tolist() == pytest.approx(
        [40 * sunshine(time // HOUR * HOUR) for time in times]
    )
    assert rows["wind_power"].dropna().tolist() == [4 * breeze(time) for time in times]
    assert set(rows.dropna(subset="base_forecast")["issued_at"]) == {at(out)}
    assert set(rows.dropna(subset="price")["issued_at"]) == {at(out) + 3.5 * HOUR}


@pytest.mark.parametrize("entry", ["smard:DE", "entsoe:FR"])
def test_a_poll_has_whole_hours_of_load_and_tomorrows_forecast(rig, entry):
    rows = table(rig, entry, *RECENT, read=fetching.present)
    assert rows["load"].last_valid_index() == at("2025-06-18T10:00")
    assert rows["base_forecast"].last_valid_index() == at("2025-06-19T21:00")
    assert set(rows["issued_at"].dropna()) == {rig.now}


@pytest.mark.parametrize("entry", ["smard:DE", "entsoe:FR", "eia:PJM"])
def test_the_far_future_is_not_asked_for(rig, entry):
    assert table(rig, entry, "2026-01-01T00:00", "2027-01-01T00:00").empty
    assert rig.smard.asked + rig.entsoe.asked + rig.eia.asked == []


def test_every_place_gives_valid_settings():
    for name, kind in SOURCES.items():
        for code, place in getattr(kind, "places", {}).items():
            area = configured({"areas": {"a": {"sources": [f"{name}:{code}"]}}}).areas["a"]
            assert (area.timezone, area.country) == (place.timezone, place.country)


@pytest.mark.parametrize(("name", "code"), [("entsoe", "FR"), ("eia", "PJM")])
def test_a_missing_or_wrong_key_is_named_but_not_shown(rig, monkeypatch, name, code):
    monkeypatch.delenv(variable := f"GRIDAHEAD_{name.upper()}_KEY")
    with pytest.raises(InvalidSettings, match=f"needs a key in {variable}"):
        table(rig, f"{name}:{code}", *RECENT)
    monkeypatch.setenv(variable, "mistyped-key")
    with pytest.raises(SourceRefused, match=f"reports an error.*check {variable}") as caught:
        table(rig, f"{name}:{code}", *RECENT)
    assert "mistyped" not in str(caught.value)
    assert len(getattr(rig, name).asked) == 1


def test_entsoes_prices_are_read_across_pages(rig):
    span = ("2025-06-08T22:00", "2025-06-14T22:00")
    whole = table(rig, "entsoe:NL", *span)
    rig.entsoe.price_span, rig.entsoe.asked = HOUR, []
    assert table(rig, "entsoe:NL", *span).equals(whole)
    assert [one.one("offset") for one in rig.entsoe.asked if "offset" in one.query] == ["0", "100"]


def test_entsoes_empty_reply_is_no_data_and_its_other_200_is_an_error(rig):
    rig.entsoe.outage = acknowledgement("No matching data found for Data item")
    assert table(rig, "entsoe:FR", *RECENT).empty
    rig.entsoe.outage = acknowledgement(f"Trouble with {rig.entsoe.KEY}")
    with pytest.raises(SourceUnavailable, match="Trouble with") as caught:
        table(rig, "entsoe:FR", *RECENT)
    assert rig.entsoe.KEY not in str(caught.value)


def test_entsoes_ban_is_sat_out(rig):
    rig.entsoe.outage = Reply(429)
    with pytest.raises(SourceUnavailable, match="for 10 minutes"):
        table(rig, "entsoe:FR", *RECENT)
    assert len(rig.entsoe.asked) == 1


@pytest.mark.parametrize("page", [5000, 77])  # the second parts the newest load from its forecast
def test_eias_placeholders_are_withheld(rig, page):
    rig.eia.page, rig.now = page, at("2025-06-18T15:20")
    load = table(rig, "eia:PJM", *RECENT)["load"].dropna()
    hours = range(at(RECENT[0]), at("2025-06-18T13:00"), HOUR)
    assert load.to_dict() == {start: round(demand(start)) for start in hours}
    assert len(rig.eia.asked) == (1 if page == 5000 else 2)


def test_eias_forecast_is_dated_on_its_own_day_across_a_clock_change(rig):
    rows = table(rig, "eia:PJM", "2024-11-03T04:00", "2024-11-04T05:00")
    assert rows[["load", "base_forecast"]].count().tolist() == [25, 25]
    assert set(rows["issued_at"].dropna()) == {at("2024-11-03T16:00")}


def test_eias_months_join_without_a_gap(rig):
    load = table(rig, "eia:CISO", "2025-05-31T00:00", "2025-06-02T00:00")["load"].dropna()
    assert np.diff(load.index).tolist() == [HOUR] * 47


def test_eias_empty_reply_is_no_data_unless_it_promised_rows(rig):
    rig.eia.outage = Reply(200, {"response": {"total": "0", "data": []}})
    assert table(rig, "eia:PJM", *RECENT).empty
    rig.eia.outage = Reply(200, {"response": {"total": "9", "data": []}})
    with pytest.raises(SourceUnavailable, match="ends after 0 of 9 rows"):
        table(rig, "eia:PJM", *RECENT)


def test_paging_that_never_ends_is_given_up(rig):
    row = {"period": "2025-06-17T05", "respondent": "PJM", "type": "D", "value": "1"}
    rig.eia.outage = Reply(200, {"response": {"total": "9999", "data": [row]}})
    with pytest.raises(SourceUnavailable, match="over 20 pages"):
        table(rig, "eia:PJM", *RECENT)

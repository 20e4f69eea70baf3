"""The sources of weather, against mocks that check each request."""

import numpy as np
import pytest

from gridahead.sources import fetching
from gridahead.sources.catalogue import Connections, configured
from gridahead.sources.errors import SourceUnavailable
from support.source_mocks import DAY, HOUR, Reply, sunshine, warmth
from support.source_rig import at, table, with_source

COMING = ("2025-06-18T00:00", "2025-06-22T00:00")


def test_several_points_give_their_weighted_mean_and_radiation_its_own_hour(rig):
    rows = table(rig, "open-meteo:52,13,3;48,11,1", "2025-03-29T00:00", "2025-04-02T00:00")
    observed = rows[rows["issued_at"].isna()]
    assert observed.index.tolist() == list(
        range(at("2025-03-29T00:00"), at("2025-04-02T00:00"), HOUR)
    )
    assert observed["temperature"].tolist() == pytest.approx(
        [warmth(t) + 0.25 for t in observed.index]
    )
    assert observed["irradiance"].tolist() == pytest.approx([sunshine(t) for t in observed.index])


@pytest.mark.parametrize(("entry", "furthest"), [("open-meteo", 0), ("met-norway", 10)])
def test_directions_are_blended_as_vectors(rig, entry, furthest):
    rows = table(rig, f"{entry}:52,13;48,11", *COMING, read=fetching.present)
    assert ((rows["wind_direction"] + 180) % 360 - 180).abs().max() == furthest


def test_a_gate_sees_only_runs_that_were_out_by_then(rig):
    rows = table(rig, "open-meteo:52,13", "2025-06-10T00:00", "2025-06-11T00:00")
    seen = rows[rows["issued_at"] <= at("2025-06-09T08:00")].dropna(subset="temperature")
    latest = seen.sort_values("issued_at").groupby("time")["temperature"].last()
    days_before = [round(10 * (value - warmth(time))) for time, value in latest.items()]
    assert days_before == [1] * 3 + [2] * 21


def test_a_run_that_is_not_yet_out_is_left_out(rig):
    rows = table(rig, "open-meteo:52,13", *COMING)
    assert rig.now - HOUR < rows["issued_at"].max() <= rig.now


def test_an_error_at_the_end_of_a_200_is_asked_again(rig):
    rig.open_meteo.scripted = [Reply(200, b'{"hourly":Unexpected error while streaming data')]
    rows = table(rig, "open-meteo:52,13", *COMING, read=fetching.present)
    assert (rows["temperature"].count(), len(rig.open_meteo.asked)) == (96, 2)


def test_open_meteos_refusal_says_how_long_to_pause(rig):
    rig.open_meteo.outage = Reply(429, {"error": True, "reason": "Hourly API request limit"})
    with pytest.raises(SourceUnavailable, match="for 60 minutes"):
        table(rig, "open-meteo:52,13", *COMING)
    assert len(rig.open_meteo.asked) == 1


def test_the_terms_are_told_to_those_whom_they_concern(rig, monkeypatch):
    def notices():
        connections, entries = Connections(), ["open-meteo:52,13", "met-norway:52,13"]
        connections.open(configured({"defaults": {"sources": entries}}).defaults)  # asks nothing
        return connections.notices

    assert notices() == []
    monkeypatch.delenv(rig.open_meteo.VARIABLE)
    monkeypatch.delenv(rig.met_norway.VARIABLE)
    free, contact = notices()
    assert "non-commercial" in free
    assert "GRIDAHEAD_CONTACT" in contact
    monkeypatch.setenv("GRIDAHEAD_OPEN_METEO_KEY", "a-customers-key")
    monkeypatch.setenv("GRIDAHEAD_CONTACT", "desk@example.org")
    assert notices() == []


def test_met_norway_gives_every_hour_of_the_mean_of_its_points(rig, monkeypatch):
    monkeypatch.setenv("GRIDAHEAD_CONTACT", "desk@example.org")
    rows = table(rig, "met-norway:52.000001,13.123456;54,-9", *COMING, read=fetching.present)
    assert set(rows) == {
        "issued_at",
        "temperature",
        "humidity",
        "wind_speed",
        "wind_direction",
        "cloud_cover",
    }
    assert rows.index.tolist() == list(range(at("2025-06-18T12:00"), at(COMING[1]), HOUR))
    given = [rows.index[0] + HOUR * hours for hours in (*range(48), *range(48, 91, 6))]
    expected = np.interp(rows.index, given, [warmth(time) + 3 for time in given])
    assert rows["temperature"].tolist() == pytest.approx(expected, abs=1e-3)
    assert rig.met_norway.asked[0].headers["user-agent"].endswith(" desk@example.org")


def test_met_norway_is_asked_only_once_its_reply_expires_and_then_for_changes(rig):
    async def story(source, settings):
        seen = []
        for wait, updated in ((0, 0), (600, 0), (1300, 0), (600, 0), (1300, HOUR)):
            rig.now += wait
            rig.met_norway.updated += updated
            rows = await fetching.present(source, settings, range(rig.now + DAY), rig.now)
            seen.append((len(rig.met_norway.asked), rows["time"].min() % DAY // HOUR))
        return seen

    assert with_source("met-norway:52,13", story) == [(1, 12), (1, 12), (2, 12), (2, 12), (3, 13)]


def test_met_norway_has_no_history(rig):
    assert table(rig, "met-norway:52,13", "2025-06-01T00:00", "2025-06-20T00:00").empty
    assert rig.met_norway.asked == []

"""From an empty folder, through mock SMARD and Open-Meteo, to tomorrow's bid on the live page."""

import csv
import io
import sys
import time
from datetime import datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from gridahead.engine.core.outputs import iso
from support.browser import PATIENCE_MS, chromium, visit
from support.servers import Worker
from support.source_mocks import BERLIN, HOUR, OpenMeteoMock, Reply, SmardMock, demand

NOON = int(datetime(2025, 10, 25, 12, tzinfo=BERLIN).timestamp())  # tomorrow has 25 hours
OUT_OF_TURN = "gridahead_readings_out_of_turn_total"
API = "/api/v1/areas/DE"
CREDITS = [
    {"text": "Bundesnetzagentur | SMARD.de (CC BY 4.0)", "link": "https://www.smard.de"},
    {"text": "Weather data by Open-Meteo.com (CC BY 4.0)", "link": "https://open-meteo.com"},
]

expect.set_options(timeout=PATIENCE_MS)


class Scene:
    def __init__(self, folder):
        self.folder = folder
        self.set_clock(NOON + 50 * 60)
        self.smard, self.weather = SmardMock(self.now), OpenMeteoMock(self.now)

    def now(self):
        return time.time() + self._offset

    def set_clock(self, now):
        self._offset = now - int(time.time())
        (self.folder / "clock.new").write_text(str(self._offset))
        (self.folder / "clock.new").replace(self.folder / "clock")

    def live(self):
        rigged = Path(__file__).parents[2] / "support" / "rigged.py"
        variables = self.smard.variables | self.weather.variables
        variables["GRIDAHEAD_CACHE"] = str(self.folder / "cache")
        return Worker(
            *(self.folder, "--weather", "open-meteo", "--backfill-days", 40, "--poll-seconds", 0.5),
            command=[sys.executable, "-P", rigged, self.folder / "clock", "-"],
            variables=variables,
            subcommand="live",
        )


def history(worker, day):
    status, text = worker.request(
        f"{API}/history?market=DAM&target=load&from={day}&to={day}&format=csv"
    )
    return {row["time"]: row for row in csv.DictReader(io.StringIO(text))} if status == 200 else {}


def last_reading(worker):
    return worker.metric("gridahead_last_reading_timestamp_seconds", target="load")


def stale(worker):
    return [one["input"] for one in worker.request("/api/v1/alerts")[1]["alerts"] if one["input"]]


def await_poll(worker):
    def answered():
        return worker.metric("gridahead_source_answered_timestamp_seconds", source="smard:DE")

    last = answered()
    worker.until(lambda: answered() > last, "another poll")


def hourly(start):
    return sum(demand(start + 900 * quarter) for quarter in range(4)) / 4


def check_the_wait(page):
    """The grid has not answered yet."""
    expect(page.locator("#doing")).to_contain_text("Fetching the history of DE")
    expect(page.locator("#away")).to_contain_text("DE: the source smard:DE is away")
    expect(page.locator("#empty")).to_be_hidden()


def check_the_page(page, bid):
    starts = [int(datetime.fromisoformat(point["time"]).timestamp()) for point in bid["points"]]
    ours, theirs = sum(one["bid"] for one in bid["points"]), 1.02 * sum(map(hourly, starts))
    expect(page.locator("#bid-about")).to_contain_text(f"26 Oct: {ours:,.0f} MWh")
    expect(page.locator("#bid-title")).to_have_text("Tomorrow\u2019s bid")
    told = page.locator("#bid-operator").inner_text()
    assert float("".join(filter(str.isdigit, told))) == pytest.approx(theirs, abs=1)
    for chart in ("#bid", "#chart"):
        expect(page.locator(chart).get_by_text("Operator")).to_be_visible()
    expect(page.locator("#tiles")).to_contain_text("operator 2.0%")
    expect(page.locator("#stage")).to_be_hidden()
    expect(page.locator("#away")).to_be_hidden()
    for credit in CREDITS:
        link = page.get_by_role("link", name=credit["text"])
        expect(link).to_have_attribute("href", credit["link"])


@pytest.mark.slow
def test_a_new_user_gets_tomorrows_bid_and_it_goes_on_through_faults(tmp_path):
    scene = Scene(tmp_path)
    smard, up = scene.smard, "gridahead_source_up"
    with smard, scene.weather:
        smard.outage = Reply(403)
        with chromium() as browser, scene.live() as worker:
            with visit(browser, worker.url) as seen:
                check_the_wait(seen.page)
                smard.outage = None
                worker.until(lambda: last_reading(worker) == NOON - HOUR, "the history")
                status, bid = worker.request(f"{API}/bid?day=tomorrow")
                check_the_page(seen.page, bid)
            assert seen.errors == []
            assert all(address.startswith(worker.url) for address in seen.requests)
            assert (status, bid["target"], bid["quality"]) == (200, "load", [])
            for route in ("bid", "outlook", "forecasts", "history?from=today"):
                assert worker.request(f"{API}/{route}")[1]["credits"] == CREDITS
            assert worker.metric("gridahead_source_credit_info", area="DE") == len(CREDITS)
            assert (len(bid["points"]), bid["issued_at"]) == (25, "2025-10-25T11:00:00+02:00")
            for point in bid["points"]:
                start = int(datetime.fromisoformat(point["time"]).timestamp())
                assert point["bid"] == pytest.approx(hourly(start), rel=0.05)

            # SMARD is away for hours, and asks for a pause as it comes back. The gates are kept.
            smard.outage = Reply(503)
            worker.until(lambda: worker.metric(up, source="smard:DE") == 0, "word of the outage")
            scene.set_clock(NOON + 4 * HOUR + 50 * 60)
            worker.until(lambda: "meter" in stale(worker), "a stale alert")
            hams = worker.request(f"{API}/forecasts")[1]["forecasts"]
            assert iso(NOON + 4 * HOUR) in {ham["issued_at"] for ham in hams}
            assert worker.metric(up, source="open-meteo") == 1
            smard.revised = dict.fromkeys(range(NOON - 3 * HOUR, NOON - 2 * HOUR, 900), 1.01)
            smard.scripted, smard.outage = [Reply(429, b"", (("Retry-After", 2),))], None
            worker.until(lambda: not smard.scripted, "a request")
            refused = len(smard.asked) - 1
            worker.until(lambda: worker.metric(OUT_OF_TURN, kind="revised"), "the poll")
            assert smard.asked[refused + 1].at - smard.asked[refused].at >= 2
            # That poll may have begun before the clock was moved, and so have asked for too little.
            await_poll(worker)
            await_poll(worker)  # by which the one before it has been saved

            # The missing readings and the revision are learnt from before the next forecast.
            scene.set_clock(NOON + 5 * HOUR + 50 * 60)
            worker.until(lambda: last_reading(worker) >= NOON + 3 * HOUR, "the missing readings")
            revised = pytest.approx(1.01 * hourly(NOON - 3 * HOUR))
            worker.until(
                lambda: float(history(worker, "today")[iso(NOON - 3 * HOUR)]["actual"]) == revised,
                "the revision",
            )
            worker.until(lambda: not stale(worker), "the end of the alert")
            assert worker.metric("gridahead_dead_letters_total") == 0
            assert worker.terminate() == 0
        assert "SMARD.de" in worker.log

        asked = len(scene.weather.asked)
        with scene.live() as worker:
            worker.until(lambda: worker.metric(up, source="smard:DE") == 1, "a poll")
            assert worker.request(f"{API}/bid?day=tomorrow")[1] == bid
        assert {one.path for one in scene.weather.asked[asked:]} == {"/v1/forecast"}

"""From an empty folder, through mock SMARD and Open-Meteo, to tomorrow's bid on the live page."""

import csv
import io
import sys
import time
from datetime import datetime
from pathlib import Path

import pytest

from gridahead.engine.core.outputs import iso
from support.servers import Worker
from support.source_mocks import BERLIN, HOUR, OpenMeteoMock, Reply, SmardMock, demand

NOON = int(datetime(2025, 10, 25, 12, tzinfo=BERLIN).timestamp())  # tomorrow has 25 hours
OUT_OF_TURN = "gridahead_readings_out_of_turn_total"
API = "/api/v1/areas/DE"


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


def hourly(start):
    return sum(demand(start + 900 * quarter) for quarter in range(4)) / 4


def test_a_new_user_gets_tomorrows_bid_and_it_goes_on_through_faults(tmp_path):
    scene = Scene(tmp_path)
    smard, up = scene.smard, "gridahead_source_up"
    with smard, scene.weather:
        with scene.live() as worker:
            worker.until(lambda: last_reading(worker) == NOON - HOUR, "the history")
            status, bid = worker.request(f"{API}/bid?day=tomorrow")
            assert (status, bid["target"], bid["quality"]) == (200, "load", [])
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

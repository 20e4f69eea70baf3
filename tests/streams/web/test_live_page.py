"""The live page, in Chromium and by its routes, against a service on loopback."""

import asyncio
import csv
import json
import re
import threading
from contextlib import AsyncExitStack, contextmanager
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import urlopen

import msgspec
import numpy as np
import pytest
from playwright.sync_api import expect

from gridahead.batch.live_report import live_report
from gridahead.engine import Alert, Config, Forecast, Outcome, Reading
from gridahead.engine.core.outputs import BID, FORECAST, RISK_LONG, RISK_SHORT, iso
from gridahead.state.archive import ArchiveReader, ArchiveUnavailable
from gridahead.streams import Service, ServiceSettings, listening
from gridahead.streams.client.publish import publish
from gridahead.streams.demo.areas import WIND_FARM, feeds
from gridahead.streams.demo.simulation import HOUR, PLACES, Simulation
from gridahead.streams.queries import outlooks
from gridahead.streams.web import live_page, nesting
from gridahead.streams.web.live_page import Stage
from support.browser import PATIENCE_MS, chromium, visit
from support.cluster import AREAS, running_trial

START = 1_750_032_000  # 2025-06-16, 08:00 in Perth
MARKUP = '=1+1;"<img src=x onerror=alert(1)>/../#&é'
PERTH = PLACES[3]
HOURS = 9 * 24 + 4  # to noon, which is past the gate
AREA_SETTINGS = {
    MARKUP: msgspec.to_builtins(PERTH.settings()),
    "berlin": {"timezone": "Europe/Berlin"},
    "sunless": {"trades": "pv"},
}

expect.set_options(timeout=PATIENCE_MS)


class Site:
    """The service's loop has a thread of its own, since the browser's driver blocks this one."""

    def __init__(self, loop, service, url):
        self.loop, self.service, self.url = loop, service, url
        self.outputs = []
        self._hours = Simulation(PERTH).hours(START)
        service.subscribe(lambda published: self.outputs.extend(published.outputs))

    def send(self, *areas):
        sending = publish(areas, lambda topic, area, value: self.service.submit(topic, value))
        asyncio.run_coroutine_threadsafe(sending, self.loop).result()

    def play(self, hours):
        self.send((MARKUP, list(chain.from_iterable(islice(self._hours, hours)))))

    def get(self, route, **query):
        with urlopen(f"{self.url}/live/{route}?{urlencode(query)}") as answer:
            return json.load(answer)

    def latest(self, market, target):
        forecasts = (it for it in reversed(self.outputs) if isinstance(it, Forecast))
        return next(it for it in forecasts if (it.market, it.target) == (market, target))


@contextmanager
def running(database=":memory:", stage=None, areas=AREA_SETTINGS, **options):
    config = Config({"areas": areas}, {"model": "naive"})
    loop, stack = asyncio.new_event_loop(), AsyncExitStack()

    async def start():
        settings = ServiceSettings(database=str(database), clock="event", port=0, **options)
        service = await stack.enter_async_context(Service(config, settings))
        return Site(loop, service, await stack.enter_async_context(listening(service, stage=stage)))

    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield asyncio.run_coroutine_threadsafe(start(), loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(stack.aclose(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.fixture
def browser():
    with chromium() as started:
        yield started


def test_it_fills_in_by_itself_keeps_names_as_text_and_gives_the_bid(browser):
    stage = Stage(simulated=True, doing="Learning", share=0.5)
    with running(stage=stage) as site, visit(browser, site.url) as seen:
        page = seen.page
        expect(page.get_by_role("heading", name="Learning")).to_be_visible()
        expect(page.get_by_text("simulated data")).to_be_visible()
        site.play(HOURS)
        stage.doing = None
        expect(page.locator("#name")).to_have_text(MARKUP)
        expect(page.locator("#areas strong")).to_have_text(MARKUP)
        expect(page.locator("#about")).to_contain_text("25 Jun 2025, 12:00")
        expect(page.locator("#stage")).to_be_hidden()
        expect(page.locator("#chart-title")).to_contain_text("Net load")
        expect(page.locator("#bid-title")).to_have_text("Tomorrow\u2019s bid")
        expect(page.locator("#alerts")).to_contain_text("breach")
        expect(page.locator("#quality")).to_contain_text("Still learning")
        forecast = site.latest("HAM", "net_load").points[1, FORECAST]
        label, size = page.locator("#areas :is(.label, .foot > :first-child)").all_inner_texts()
        assert label == "Net load forecast, 13:00\u201314:00"
        assert size == f"{forecast:.1f} MW".replace("-", "\u2212")
        expect(page.locator("#tiles")).to_contain_text("Within 3% or 4.20 MW")
        assert page.locator("canvas").count() == 3
        assert page.locator("img").count() == 0

        page.get_by_role("button", name="PV").click()
        site.play(1)
        expect(page.locator("#about")).to_contain_text("13:00")
        pv = Simulation(PERTH).reading(START + HOURS * HOUR).pv
        reading = page.locator(".tile .value").first.inner_text()
        assert float(reading.removesuffix(" MW")) == pytest.approx(pv, abs=0.51)

        with page.expect_download() as download:
            page.get_by_role("link", name="Download CSV").click()
        name = download.value.suggested_filename
        assert name == "bid-1-1-img-src-x-onerror-alert-1-pv-2025-06-26.csv"
        rows = list(csv.DictReader(download.value.path().read_text("utf-8").splitlines()))
        assert [float(row["bid"]) for row in rows] == [*site.latest("DAM", "pv").points[:, BID]]
        assert (rows[0]["area"], rows[0]["time"]) == (f"'{MARKUP}", "2025-06-26T00:00:00+08:00")
        assert rows[0]["quality"].split() == [*site.latest("DAM", "pv").quality] != []
        with urlopen(
            f"{site.url}/api/v1/areas/{quote(MARKUP, '')}/bid?target=pv&format=csv"
        ) as api:
            assert api.read() == download.value.path().read_bytes()

        documented = (Path(__file__).parents[3] / "docs/reference/forecasts.md").read_text("utf-8")
        table = documented.split("| Mark | Meaning |")[1].split("\n\n")[0]
        marks = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]+", table, re.MULTILINE)))
        words = page.evaluate("marks => marks.map(Words.quality)", [*marks, "unknown"])
        assert len(set(words)) > 10
        assert [text for text in words if text.startswith("Marked")] == []
        risk = {"kind": "risk", "state": "firing", "side": "short", "probability": 0.8, "mw": 9}
        risk |= dict.fromkeys(("time", "since"), iso(START))
        area = {"zone": "UTC", "firing": [], "alerts": [risk]}
        draw = "area => (AlertList.draw(area), document.getElementById('alerts').textContent)"
        assert "buy 9.00 MW" in page.evaluate(draw, area | {"now": START - HOUR})
        assert "Likely shortOpen since" in page.evaluate(draw, area | {"now": START})
        assert seen.errors == []
        assert all(url.startswith(f"{site.url}/") for url in seen.requests)

        inline = "document.head.appendChild(document.createElement('script')).append('ran = 1')"
        assert page.evaluate(f"{inline}, window.ran") is None


def test_with_a_token_it_says_how_to_begin_and_then_finds_one_area_among_many(browser, monkeypatch):
    monkeypatch.setenv("GRIDAHEAD_TOKEN", "s3cret")
    monkeypatch.setattr(live_page, "MOST_ROWS", 5)
    with running() as site:
        for route in (*live_page.FILES, "/live/areas", "/live/area", "/live/day", "/live/bid"):
            with pytest.raises(HTTPError, match="401"):
                urlopen(site.url + route)
        with visit(browser, site.url.replace("//", "//any:s3cret@")) as seen:
            page = seen.page
            expect(page.locator("#empty")).to_contain_text(f"feed history.csv --url {site.url}")
            expect(page.get_by_text("simulated data")).to_be_hidden()
            site.send(*((f"area {n:02}", [Reading(START, 100.0 + n)]) for n in range(12)))
            expect(page.locator("#more")).to_contain_text("7 more")
            page.get_by_role("searchbox").fill("AREA 11")
            page.get_by_role("link", name="area 11").click()
            expect(page.locator("#tiles")).to_contain_text("111 MW")
            expect(page.locator("#bid-about")).to_contain_text("The first comes at the gate")
            assert seen.errors == []


def test_its_figures_are_those_that_were_issued_and_outlive_a_restart(tmp_path):
    with running(tmp_path / "state.db") as site:
        site.play(HOURS)
        before = site.get("area", area=MARKUP)
    load = before["targets"]["load"]
    week = [it for it in site.outputs if isinstance(it, Outcome) and it.target == "load"][-168:]
    rows = slice(load["closed"] - 168, load["closed"])
    assert load["times"][rows] == [it.time for it in week]
    assert load["actual"][rows] == [it.actual for it in week]
    assert load["position"][rows] == [it.position for it in week]
    assert load["breaches"] == sum(bool(it.breach) for it in week) > 0
    for market, horizon in (("ham", 1), ("dam", 2)):
        assert load[market][rows] == [it.standing[horizon, FORECAST] for it in week]
        miss = sum(abs(it.standing[horizon, FORECAST] - it.actual) for it in week)
        assert load["errors"][market] == pytest.approx(100 * miss / sum(load["actual"][rows]))
    risks = site.latest("HAM", "load").points[1, [RISK_SHORT, RISK_LONG]]
    assert load["risk"]["chance"] == risks.max()

    with running(tmp_path / "state.db") as site:
        assert site.get("area", area=MARKUP) == before


@pytest.mark.parametrize("archive", [":memory:", "off"])
@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_hour_ahead_is_issued_an_hour_before_at_any_interval(minutes, archive):
    areas = {"a": {"interval": minutes, "hours": 4, "model": "blend"}}
    times = range(START, START + 60 * HOUR, 60 * minutes)
    with running(areas=areas, archive=archive) as site:
        site.send(("a", [Reading(time, 100.0 + time // 900 % 37) for time in times]))
        now = site.get("area", area="a")["targets"]["load"]
        day = site.get("day", area="a", day="2025-06-17")["targets"]["load"]
    hams = [it for it in site.outputs if isinstance(it, Forecast) and it.market == "HAM"]
    issued = {it.issued_at + HOUR: it.points[60 // minutes, FORECAST] for it in hams}
    assert day["ham"] == [issued[time] for time in day["times"]]
    drawn = dict(zip(now["times"], now["ham"], strict=True))
    assert {time: drawn[time] for time in issued} == issued
    assert drawn[hams[-1].times[-1]] == hams[-1].points[-1, FORECAST]


@pytest.mark.slow
def test_a_kafka_worker_shows_areas_for_which_it_has_sent_nothing(tmp_path):
    with running_trial(tmp_path) as trial:
        trial.send_hours(0, 40)
        with trial.worker() as worker:
            trial.await_output(worker)
            assert all(row["issued_at"] for row in worker.request("/live/areas")[1]["areas"])
            assert worker.terminate() == 0
        with (
            trial.worker(ready=False) as worker,
            chromium() as browser,
            visit(browser, worker.url) as seen,
        ):
            expect(seen.page.locator("#areas strong")).to_have_text(AREAS)
            expect(seen.page.locator("#areas")).to_contain_text("No news at this worker")
            expect(seen.page.get_by_role("link", name="Download CSV")).to_be_visible()
            assert worker.request("/live/area?area=area-0")[1]["targets"]["load"]["closed"] == 40
            seen.page.get_by_role("button", name="Previous day").click()
            expect(seen.page.locator("#archive")).to_contain_text("keeps no archive")
            expect(seen.page.locator("#tiles")).to_contain_text("24 of 24 intervals")
            expect(seen.page.locator("#alerts")).to_have_text("Past alerts need an archive.")
            assert seen.errors == []


def test_a_past_day_is_kept_in_the_url_and_the_title_counts_alerts(browser, monkeypatch):
    first = int(datetime.fromisoformat("2025-09-24T00:00+02:00").timestamp())
    long_day = range(first + 32 * 24 * HOUR, first + (33 * 24 + 1) * HOUR, HOUR)  # 26 October

    def send(hours, scale=1.0):
        times = [first + HOUR * hour for hour in hours]
        loads = [100.0 + time // HOUR % 24 + 6 * (time in long_day[3:6]) for time in times]
        site.send(("berlin", [Reading(t, scale * mw) for t, mw in zip(times, loads, strict=True)]))

    def away(*_):
        raise ArchiveUnavailable("the archive is away")

    with running() as site:
        send(range(end := 52 * 24 + 13))  # so that the state no longer has that day
        bid = next(
            it
            for it in site.outputs
            if isinstance(it, Forecast) and (it.market, it.start) == ("DAM", long_day[0])
        )
        came = [it for it in site.outputs if isinstance(it, Outcome) and it.time in long_day]
        alerts = [it for it in site.outputs if isinstance(it, Alert) and it.time in long_day]
        load = site.get("day", area="berlin", day="2025-10-26")["targets"]["load"]
        assert (load["times"], load["bid"]) == ([*long_day], [*bid.points[:, BID]])
        assert load["actual"] == [it.actual for it in came]
        assert load["ham"] == [it.standing[1, FORECAST] for it in came]
        assert load["breaches"] == sum(bool(it.breach) for it in came) > 0
        assert (
            len(site.get("day", area="berlin", day="2025-03-30")["targets"]["load"]["times"]) == 23
        )

        with visit(browser, f"{site.url}/#area=berlin&day=2025-10-27") as seen:
            page, about = seen.page, seen.page.locator("#about")
            page.get_by_role("button", name="Previous day").click()
            expect(about).to_contain_text("26 Oct 2025 · Europe/Berlin · 25 hours")
            page.reload()
            expect(page.locator("#bid-about")).to_contain_text(f"{sum(load['bid']):,.0f} MWh")
            expect(page.locator("#quality")).to_have_text("Quality: all is well.")
            expect(page.locator("#alerts li")).to_have_count(len(alerts))
            expect(page.locator("#alerts")).to_contain_text("Raised · 02:00 GMT+1")
            with page.expect_download() as download:
                page.get_by_role("link", name="Download CSV").click()
            assert download.value.suggested_filename == "bid-berlin-load-2025-10-26.csv"
            assert len(download.value.path().read_text("utf-8").splitlines()) == 1 + 25

            # A headless tab is never hidden, and the clock is moved to spare the test its waits.
            expect(page).to_have_title("berlin · gridahead")
            page.clock.install()
            page.evaluate("Object.defineProperty(document, 'hidden', {get: () => window.away})")
            page.evaluate("window.away = true")
            for hours, scale in ((range(end, end + 2), 1.1), (range(end + 2, end + 9), 1.0)):
                send(hours, scale)
                with urlopen(f"{site.url}/api/v1/alerts") as answer:
                    count = len(json.load(answer)["alerts"])
                assert bool(count) == (scale > 1)
                page.clock.fast_forward(5000)
                expect(page).to_have_title(f"{f'({count}) ' if count else ''}berlin · gridahead")
            with page.expect_response(re.compile("live/day")):
                page.evaluate("away = false, document.dispatchEvent(new Event('visibilitychange'))")
            expect(about).to_contain_text("26 Oct 2025")

            field = page.get_by_label("Day", exact=True)
            field.fill("2025-03-30")
            expect(about).to_contain_text("23 hours")
            expect(page.locator("#bid-about")).to_contain_text("No bid for this day: none was")
            expect(page.locator("#no-chart")).to_be_visible()

            kept = site.get("day", area="berlin", day="2025-11-10")["targets"]
            monkeypatch.setattr(ArchiveReader, "subjects", away)
            assert site.get("day", area="berlin", day="2025-11-10")["targets"] == kept
            field.fill("2025-10-26")
            expect(page.locator("#archive")).to_contain_text("The archive does not answer")
            expect(page.locator("#bid-about")).to_contain_text("while the archive is away")
            monkeypatch.undo()
            page.clock.fast_forward(5000)
            expect(page.locator("#archive")).to_be_hidden()

            page.get_by_role("button", name="Now").click()
            expect(page.locator("#tiles")).to_contain_text("Latest reading")
            page.get_by_role("button", name="Next day").click()
            expect(page.get_by_role("button", name="Next day")).to_be_disabled()
            expect(page.locator("#bid-title")).to_have_text("Tomorrow\u2019s bid")
            assert page.url == f"{site.url}/#area=berlin&day=2025-11-16"
            assert seen.errors == []


def test_a_total_has_its_members_beneath_it_here_and_in_the_report(browser, tmp_path, monkeypatch):
    areas = {"all": {"members": ["plants", "town"]}, "plants": {"members": [MARKUP]}}
    sources = {MARKUP: feeds(START)[WIND_FARM], "town": feeds(START)["sim-lyon"]}
    archive, hours = str(tmp_path / "archive.db"), 9 * 24

    def api(route):
        with urlopen(f"{site.url}/api/v1/{route}") as answer:
            return json.load(answer)

    def outlook(area, target):
        points = api(f"areas/{quote(area, '')}/outlook?target={target}")["points"]
        return np.array([point["forecast"] for point in points])

    with running(areas=areas, archive=archive) as site, visit(browser, site.url) as seen:
        page = seen.page
        site.send(*((name, [*chain(*islice(own, hours))]) for name, own in sources.items()))
        page.goto(f"{site.url}/#area=all")
        expect(page.locator("#about")).to_contain_text(
            "25 Jun 2025, 00:00 · UTC · sum of 2 members"
        )
        expect(page.locator("#targets button")).to_have_text(["Load", "Wind", "Net load"])
        listed = [(*row["within"], row["area"]) for row in site.get("areas")["areas"]]
        assert listed[0] == ("all",)
        assert listed[listed.index(("all", "plants")) + 1] == ("all", "plants", MARKUP)
        expect(page.locator("#areas strong")).to_have_text([path[-1] for path in listed])
        expect(page.locator("#areas .member")).to_have_count(3)
        monkeypatch.setattr(nesting, "MOST_MEMBERS", 1)
        expect(page.locator("#areas")).to_contain_text("2 members; the 1 least at risk")

        page.goto(f"{site.url}/#area=plants&day=2025-06-24")
        expect(page.locator("#alerts .members a").first).to_have_text(MARKUP)
        assert page.locator("img").count() == 0
        assert seen.errors == []
        sent = {it.id: it.members for it in site.outputs if isinstance(it, Alert)}
        kept = api("alerts?area=all&from=2025-06-16&to=2025-06-25")["alerts"]
        assert [it["members"] for it in kept] == [sent[it["id"]] for it in kept]
        assert any(it["members"] for it in kept)

        net = outlook("town", "load") - outlook(MARKUP, "wind_power")
        assert outlook("all", "net_load") == pytest.approx(net)
        monkeypatch.setattr(outlooks, "MOST_MEMBERS", 2)
        with pytest.raises(HTTPError, match="409"):
            outlook("all", "net_load")
        with pytest.raises(HTTPError, match="Error 4"):
            api("areas/all/explanation")
        with urlopen(f"{site.url}/metrics") as answer:
            assert b'total="all",via="plants / "} 1.0' in answer.read()

    live_report(archive, tmp_path / "out", jobs=1)
    with visit(browser, (tmp_path / "out/report.html").as_uri()) as seen:
        page, names = seen.page, seen.page.locator("#overview tr:visible .link:not(.fold)")
        expect(page.locator("#area")).to_contain_text("sum of 2 members")
        assert names.all_text_contents() in (
            ["all", "plants", MARKUP, "town"],
            ["all", "town", "plants", MARKUP],
        )
        page.get_by_role("button", name="Wind", exact=True).click()
        expect(page.locator("#area .bar p").first).to_contain_text("Wind ·")
        page.get_by_role("button", name="2 members").click()
        expect(names).to_have_text(["all"])
        page.get_by_label("Find an area").fill("TOWN")
        expect(names).to_have_text(["town"])
        assert seen.errors == []


def test_an_area_that_leaves_its_bid_rises_to_the_top():
    def readings(hours, scale=1.0):
        return [Reading(START + HOUR * hour, scale * (100 + hour % 24)) for hour in hours]

    with running() as site:
        site.send(*((name, readings(range(240))) for name in "abc"))
        assert [row["area"] for row in site.get("areas")["areas"]] == ["a", "b", "c"]
        site.send(("b", readings(range(240, 244), 1.1)))
        listed = site.get("areas")

        site.send(("sunless", readings(range(2))), ("..", readings(range(40))))
        (sunless,) = site.get("areas", search="sunless")["areas"]
        assert (sunless["target"], sunless["forecast"]) == ("pv", None)
        with urlopen(f"{site.url}/live/bid?area=..&target=load") as answer:
            assert answer.read().splitlines()[1].startswith(b'"..","load"')
    first, *others = listed["areas"]
    assert (first["area"], listed["alerting"]) == ("b", 1)
    assert "breach" in first["alerts"]
    assert all(first["risk"] > row["risk"] for row in others)


@pytest.mark.parametrize(
    ("route", "query", "status"),
    [
        ("area", {}, "404"),
        ("area", {"area": "elsewhere"}, "404"),
        ("day", {"area": "elsewhere"}, "404"),
        ("day", {"area": "new", "day": "2025-02-30"}, "400"),
        ("bid", {"area": "new", "target": "load"}, "404"),
        ("bid", {"area": "new", "target": "pv"}, "404"),
        ("bid", {"area": "new", "target": "wind"}, "400"),
    ],
)
def test_what_is_not_there_is_refused(route, query, status):
    with running() as site:
        site.send(("new", [Reading(START, 100.0)]))
        with pytest.raises(HTTPError, match=status):
            site.get(route, **query)

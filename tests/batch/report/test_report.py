"""The report as a user meets it: written by a backtest, and opened from the disk in Chromium."""

import json

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from gridahead.batch import backtest, read_table
from gridahead.batch.report import write_page
from gridahead.batch.report.packing import Series, pack
from gridahead.engine import Config
from support.browser import chromium, visit
from support.tables import saved, simulated_table

MARKUP = '</script><!--<img src=x onerror="document.title=1">$style &amp; 東京'
SETTINGS = {"timezone": "Asia/Tokyo", "country": "JP", "latitude": 35.7, "longitude": 139.7}
AREAS = {
    MARKUP: {"model": "blend", "tariff": "takeda"},
    "sunny": {"model": "spline"},
    "young": {"model": "naive", "sources": ["open-meteo"]},
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Simulated areas: one with all the trimmings, one with PV, and one too young to score."""
    folder = tmp_path_factory.mktemp("report")
    full, sunny = simulated_table(50, MARKUP), simulated_table(36, "sunny", 1)
    full["base_forecast"] = full["load"] * 1.05
    full.loc[900:902, "load"], full.loc[910, "temperature"] = np.nan, -999
    hours = np.arange(len(sunny))
    sunny["pv"] = 300 * np.sin(2 * np.pi * (hours + 3) / 24).clip(0) * (2 + np.sin(hours / 17)) / 3
    sunny["load"] += np.random.default_rng(0).normal(0, 30, len(sunny))
    source = saved(folder / "in.csv", full, sunny, simulated_table(5, "young"))
    config = Config({"defaults": SETTINGS, "areas": AREAS})
    backtest(read_table([source], config), config, folder, jobs=1)
    return folder


@pytest.fixture(scope="module")
def scores(out):
    return json.loads((out / "scores.json").read_text())


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser, out):
    """The report at the area named MARKUP. No test may cause an error, or any other request."""
    address = (out / "report.html").as_uri()
    with visit(browser, f"{address}#area-0") as seen:
        seen.page.wait_for_selector("#forecast canvas")
        yield seen.page
    assert seen.errors == []
    assert seen.requests == [address]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_the_areas_sources_are_given_their_credit(page):
    link = page.locator("#footer").get_by_role("link")
    expect(link).to_have_text("Weather data by Open-Meteo.com (CC BY 4.0)")
    expect(link).to_have_attribute("href", "https://open-meteo.com")


def test_a_name_that_holds_markup_stays_text(page):
    assert page.locator("h1").text_content() == MARKUP
    assert page.locator("#overview tr[aria-current=true] button").text_content() == MARKUP
    assert page.title().startswith(MARKUP)
    assert page.locator("img").count() == 0


def test_it_shows_the_scores_with_their_caveat_and_the_problems(page, scores):
    dam = scores["areas"][MARKUP]["targets"]["load"]["horizons"]["DAM"]
    for label, found in (("Day-ahead error", dam), ("Operator error", dam["operator"])):
        expect(page.locator(".tile", has_text=label)).to_contain_text(f"{found['mape']:.2f}%")
    saving = 100 * (1 - dam["mape"] / dam["operator"]["mape"])
    expect(page.locator(".verdict")).to_contain_text(f"{saving:.0f}% below that of the operator")
    expect(page.locator(".note").first).to_contain_text("observed rather than forecast")
    expect(page.locator("#data tr", has_text="Readings missing")).to_contain_text("3")
    expect(page.locator("#data tr", has_text="Impossible values of temperature")).to_be_visible()
    account, *notes = page.locator("#data li").all_text_contents()
    assert "separated by commas" in account
    assert notes == scores["notes"] != []
    for section, charts in (("errors", 3), ("calibration", 2), ("breaches", 2)):
        assert page.locator(f"#{section} canvas").count() == charts
    expect(page.locator("#decomposition")).to_contain_text("Heating and cooling")
    assert page.locator("#surfaces").count() == 0


def test_what_it_draws_agrees_with_the_sheets(page, out, scores):
    data = page.evaluate("Data.area(0)")
    series, analysis = (data["targets"]["load"][name] for name in ("series", "analysis"))
    sheet = pd.read_csv(out / "forecasts.csv").query("area == @MARKUP and market == 'DAM'")
    times = pd.to_datetime(series["times"], unit="s", utc=True)
    sheet = sheet.set_index(pd.to_datetime(sheet["time"])).loc[times]
    forecast, actual = np.array(series["dam"]["forecast"]), np.array(series["actual"])
    assert forecast == pytest.approx(sheet["forecast"].to_numpy(), abs=0.5)
    assert forecast - series["dam"]["below"] == pytest.approx(sheet["p10"].to_numpy(), abs=1)

    errors = 100 * abs(sheet["forecast"] / actual - 1)
    local = times.tz_convert("Asia/Tokyo")
    by_hour = errors.groupby(local.hour).mean().tolist()
    assert analysis["errors"]["hour"]["dam"] == pytest.approx(by_hour, abs=0.03)
    weekend = errors[local.day_of_week >= 5].mean()
    assert analysis["errors"]["day_type"]["dam"][1] == pytest.approx(weekend, abs=0.02)

    target = scores["areas"][MARKUP]["targets"]["load"]
    dam, under = target["horizons"]["DAM"], analysis["quantiles"]["dam"]
    assert under[5] - under[1] == pytest.approx(dam["coverage"])
    assert series["breach"].count(1) == target["breaches"]["short"]
    for name, total in (("position", target), ("dam", dam), ("naive", dam["naive"])):
        assert sum(month["cost"][name] for month in analysis["months"]) == pytest.approx(
            total["cost"]
        )

    parts = pd.DataFrame(data["parts"]["components"], data["parts"]["times"]).sum(axis=1)
    assert np.nanmax(abs(parts.loc[series["times"]] - actual)) < 6


def test_the_chart_zooms_and_tells_the_time_in_the_areas_zone(page):
    period, chart = page.locator("#period"), page.locator("#forecast .u-over").first
    expect(period).to_have_text("13 Apr 2024 to 20 Apr 2024")
    press(page, "All")
    expect(period).to_have_text("30 Mar 2024 to 20 Apr 2024")
    chart.hover(position={"x": 1, "y": 50})
    expect(page.locator("#forecast .u-legend")).to_contain_text("30 Mar 2024, 00:00")
    box = chart.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50, steps=3)
    page.mouse.up()
    expect(period).to_have_text("30 Mar 2024 to 9 Apr 2024")
    press(page, "Hour ahead")
    expect(page.locator("#forecast .u-legend")).to_contain_text("Hour ahead")
    chart.dblclick()
    expect(period).to_have_text("30 Mar 2024 to 20 Apr 2024")


def test_areas_are_ranked_searched_and_shown_with_each_target(page, scores):
    names = page.locator("#overview tbody tr:visible button")
    expect(names).to_have_text(["sunny", MARKUP, "young"])
    page.get_by_label("Find an area").fill("SUN")
    expect(names).to_have_text(["sunny"])
    press(page, "sunny")
    expect(page.locator("#surfaces")).to_contain_text("A cloudy weekday")
    for label, target in (("Net load", "net_load"), ("PV", "pv")):
        press(page, label)
        error = scores["areas"]["sunny"]["targets"][target]["horizons"]["DAM"]["nmae"]
        expect(page.locator(".tile").first).to_contain_text(f"{error:.2f}%nMAE")
    expect(page.locator("#surfaces")).to_contain_text("Light on the panel")


def test_an_area_too_young_to_score_says_so_and_is_still_drawn(page):
    press(page, "young")
    expect(page.locator(".note")).to_contain_text("Nothing was scored")
    expect(page.locator("#period")).to_have_text("1 Mar 2024 to 6 Mar 2024")


def test_it_fits_a_phone_and_a_sheet_of_paper(page):
    fits = "() => document.documentElement.scrollWidth <= innerWidth"
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    assert page.evaluate(fits)
    expect(page.get_by_label("Find an area")).to_be_hidden()
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function(fits)


def test_packed_numbers_come_back_to_the_nearest_step(browser, scores, tmp_path):
    values = np.array([np.nan, -3.26, 0, 4e7, -4e7, np.inf, 0.04, 1e300])
    areas = [pack({"values": Series(values, 0.1)})]
    write_page(tmp_path / "report.html", scores, [], areas)
    with visit(browser, (tmp_path / "report.html").as_uri()) as seen:
        found = seen.page.evaluate("Data.area(0)")["values"]
        expect(seen.page.locator(".note")).to_contain_text("cannot be shown")
    expected = [np.nan, -3.3, 0, 4e7, -4e7, np.nan, 0, 0.1 * (2**29 - 1)]
    assert found == pytest.approx(expected, nan_ok=True)

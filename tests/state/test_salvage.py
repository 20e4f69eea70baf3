import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import AreaSettings, IncompatibleState, Schedule
from gridahead.engine.core import frame
from gridahead.engine.core.memory import part_of
from gridahead.state import NewerFormat, Record, StoredArea, encoding
from gridahead.state.salvage import salvage
from support.areas import DAY, HOUR, MONDAY, errors, events_of, forecasts, run, simulate

SETTINGS = AreaSettings(series=("orders",), days=2, meter_delay=60)
EVENTS = events_of(*simulate(46))
BEFORE, AFTER = EVENTS[: -24 * 8], EVENTS[-24 * 8 :]
DAM = 2


def save(stored, record=None):
    write = stored.prepare()
    assert write.expected_version == (record.version if record else 0)
    chunks = {**(record.chunks if record else {}), **write.chunks}
    stored.committed()
    return Record(stored.version, {name: chunk for name, chunk in chunks.items() if chunk})


@pytest.fixture(scope="module")
def record():
    stored = StoredArea("a", SETTINGS)
    stored.area.handle(Schedule(MONDAY + 40 * DAY, series={"orders": 3.0}))
    run(stored.area, BEFORE)
    stored.marks["offset"] = 7
    return save(stored)


def goes_on(stored, record):
    """Checks that the record is replaced cleanly, and that good forecasts follow every hour."""
    first = stored.area.next_issue
    outputs = run(stored.area, AFTER)
    reopened = StoredArea("a", stored.area.settings, save(stored, record))
    np.testing.assert_equal(reopened.area.snapshot(), stored.area.snapshot())
    issued = [forecast.issued_at for forecast in forecasts(outputs, "HAM")]
    assert issued == list(range(first, stored.area.next_issue, HOUR))
    assert all(np.isfinite(forecast.points).all() for forecast in forecasts(outputs))
    assert np.abs(errors(outputs, DAM, 3)).mean() < 30
    return outputs


def cut(record, name):
    return Record(record.version, record.chunks | {name: record.chunks[name][:-1]})


@pytest.mark.slow
def test_damage_to_any_array_is_survived(record):
    by_owner = {name.partition("/")[0]: name for name in sorted(record.chunks, reverse=True)}
    for name in by_owner.values():
        stored, lost = salvage("a", SETTINGS, cut(record, name))
        assert len(lost) == 1, name
        goes_on(stored, cut(record, name))


def test_only_the_damaged_expert_is_lost(record):
    stored, lost = salvage("a", SETTINGS, cut(record, "load.blend.slow.cells/3"))
    assert lost == ["what the slow part of the blend model has learnt about load"]
    assert stored.marks == {"offset": 7}
    kept = stored.area.snapshot()
    for name, chunk in StoredArea("a", SETTINGS, record).area.snapshot().items():
        if part_of(name) != "load.blend.slow":
            np.testing.assert_equal(kept[name], chunk, name)


def test_a_newer_format_is_never_salvaged(record, monkeypatch):
    monkeypatch.setattr(encoding, "FORMAT", 0)
    with pytest.raises(NewerFormat):
        salvage("a", SETTINGS, record)


@pytest.mark.parametrize(
    "change",
    [
        {"gate": "12:00", "tolerance": 0.05, "latitude": 1.0, "longitude": 2.0},
        {"country": "FR"},
        {"days": 1},
        {"days": 7},
        {"meter_delay": 0},
        {"meter_delay": 1800},
        {"model": "rls"},
    ],
)
def test_most_changes_of_settings_lose_nothing(record, change):
    stored = StoredArea("a", replace(SETTINGS, **change), record)
    before, now = StoredArea("a", SETTINGS, record).area.snapshot(), stored.area.snapshot()
    np.testing.assert_equal(now["load.blend.slow.cells/3"], before["load.blend.slow.cells/3"])
    goes_on(stored, record)


def test_a_former_model_goes_on_from_what_it_had_learnt(record):
    stored = StoredArea("a", replace(SETTINGS, model="naive"), record)
    later = save(stored, record)
    back = StoredArea("a", SETTINGS, later)
    goes = back.area.snapshot()["load.blend.weights"]
    np.testing.assert_equal(
        goes, StoredArea("a", SETTINGS, record).area.snapshot()["load.blend.weights"]
    )
    goes_on(back, later)


def test_a_model_can_be_salvaged_alone(record):
    stored, _ = salvage("a", replace(SETTINGS, model="naive"), record, alone=True)
    assert not any("blend" in name for name in save(stored, record).chunks)


def test_a_new_special_day_enters_the_calendar_already_laid_out(record):
    area = StoredArea("a", replace(SETTINGS, special_days={"fair": "2024-04-12"}), record).area
    page = area.snapshot()[f"conditions/{(MONDAY + 39 * DAY) // HOUR // 12}"]
    assert (page[:, frame.OCCASION] > 0).all()


@pytest.mark.parametrize(
    "change", [{"series": ()}, {"series": ("x", "orders")}, {"timezone": "CET"}]
)
def test_a_loss_is_named_and_must_be_accepted(record, change):
    settings = replace(SETTINGS, **change)
    words = f"{next(iter(change))} was .* the blend model has learnt .* `gridahead state reset a`"
    with pytest.raises(IncompatibleState, match=words):
        StoredArea("a", settings, record)
    outputs = goes_on(salvage("a", settings, record)[0], record)
    assert "warming_up" in forecasts(outputs)[0].quality


def test_intervals_that_start_at_other_times_start_afresh(record):
    stored, lost = salvage("a", replace(SETTINGS, timezone="Asia/Kolkata"), record)
    assert lost == ["the history and all that has been learnt"]
    assert StoredArea("a", stored.area.settings, save(stored, record)).area.watermark is None


@pytest.mark.parametrize(
    ("name", "fallbacks"),
    [
        ("load.blend.weights", 1),
        ("load.blend.ensrf.shared", 0),
        ("load.uncertainty.regression", 0),
        ("load.uncertainty.cdfs", 0),
    ],
)
def test_a_part_that_is_not_finite_restarts_by_itself(record, name, fallbacks):
    stored = StoredArea("a", SETTINGS, record)
    stored.area.take_changes()[name][:] = np.nan
    outputs = goes_on(stored, record)
    assert sum("fallback" in forecast.quality for forecast in forecasts(outputs)) == fallbacks
    assert np.isfinite(stored.area.snapshot()[name]).all()

"""A known change in the customer book scales the forecast from its first interval."""

import numpy as np
import pytest

from gridahead.engine import InvalidEvent, Outcome, Schedule
from gridahead.engine.inputs import book
from support.areas import DAY, HOUR, area_with, events_of, forecasts, only, run, simulate

TIMES, LOAD, _ = simulate(30)
AT = 24 * 23 + 8
SHARE = np.where(np.arange(len(LOAD)) < AT, 1, 0.7)
BEFORE, AFTER = Schedule(int(TIMES[0]), book_size=5000), Schedule(int(TIMES[AT]), book_size=3500)
CHANGED = events_of(TIMES, SHARE * LOAD)


def issued(events):
    """Intervals × horizons × forecast and quantiles."""
    outcomes = only(Outcome, run(area_with(model="blend"), events))
    return np.array([outcome.standing[:, :8] for outcome in outcomes])


@pytest.fixture(scope="module")
def scaled():
    return issued(events_of(TIMES, LOAD)) * SHARE[:, None, None]


def test_a_change_known_ahead_scales_every_forecast_from_its_first_interval(scaled):
    np.testing.assert_allclose(issued([BEFORE, AFTER, *CHANGED])[48:], scaled[48:], rtol=1e-4)


def test_a_change_counts_only_once_it_is_issued(scaled):
    dated = Schedule(AFTER.time, book_size=3500, issued_at=AFTER.time - 5 * HOUR)
    ratios = issued([BEFORE, dated, *CHANGED])[AT, :, 0] / scaled[AT, :, 0]
    assert ratios == pytest.approx([1, 1, 1 / 0.7], rel=1e-4)


@pytest.mark.parametrize("dated", [False, True])
def test_a_change_that_is_declared_late_is_not_counted_twice(scaled, dated):
    late = Schedule(AFTER.time, book_size=3500, issued_at=AFTER.time + 2 * DAY if dated else None)
    found = issued([BEFORE, *CHANGED[: AT + 48], late, *CHANGED[AT + 48 :]])
    np.testing.assert_allclose(found[-48:], scaled[-48:], rtol=1e-4)


def test_a_book_in_another_unit_changes_no_forecast():
    readings = events_of(TIMES, LOAD)
    found = issued([BEFORE, Schedule(AFTER.time, book_size=5e6), *readings])
    np.testing.assert_equal(found, issued(readings))


def test_the_last_size_outlives_the_revision_days():
    times, load, _ = simulate(60)
    area = area_with(revision_days=1)
    run(area, [BEFORE, *events_of(times, load), Schedule(int(times[-1]) + HOUR, book_size=10_000)])
    (ham,) = forecasts(area.advance(area.next_issue))
    assert ham.points[0, 0] == pytest.approx(2 * load[-167])


def test_sizes_are_positive_and_limited_in_number(monkeypatch):
    area = area_with()
    with pytest.raises(InvalidEvent, match="book_size is 0"):
        area.handle(Schedule(BEFORE.time, book_size=0))
    monkeypatch.setattr(book, "MOST_SIZES", 1)
    area.handle(BEFORE)
    with pytest.raises(InvalidEvent, match="1 values of book_size"):
        area.handle(AFTER)

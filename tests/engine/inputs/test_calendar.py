import numpy as np
import pytest
from msgspec.structs import replace

from gridahead.engine import AreaSettings, InvalidEvent, Reading
from gridahead.engine.core import frame
from gridahead.engine.inputs.calendar import Calendar
from support.areas import HOUR, area_with, at, events_of, forecasts, run, simulate


def issued(start, days=6, **settings):
    area = area_with(**settings)
    return forecasts(run(area, events_of(*simulate(days, area.settings.interval, at(start))[:2])))


@pytest.mark.parametrize("interval", [60, 30, 15])
@pytest.mark.parametrize(("start", "hours"), [("2024-03-28T00:00Z", 23), ("2024-10-24T00:00Z", 25)])
def test_a_day_ahead_forecast_covers_the_local_day(interval, start, hours):
    days = [
        f for f in issued(start, timezone="Europe/Paris", interval=interval) if f.market == "DAM"
    ]
    assert [len(f.points) * interval / 60 for f in days] == [24, 24, hours, 24, 24, 24]
    assert [f.start for f in days[1:]] == [f.times.stop for f in days[:-1]]


@pytest.mark.parametrize(
    ("gate", "expected"),
    [
        ("10:00", "2024-03-30T10:00+01:00"),
        ("00:00", "2024-03-30T00:00+01:00"),
        ("24:00", "2024-03-31T00:00+01:00"),
    ],
)
def test_the_gate_is_local(gate, expected):
    every = issued("2024-03-28T00:00Z", timezone="Europe/Paris", gate=gate)
    (day,) = (f for f in every if f.market == "DAM" and f.start == at("2024-03-31T00:00+01:00"))
    assert day.issued_at == at(expected)
    assert day.leads[0] == (day.start - day.issued_at) // HOUR + 1


@pytest.mark.parametrize(
    ("timezone", "start", "gate"),
    [
        ("Europe/Paris", "2024-03-28T12:00Z", "02:00"),  # skipped
        ("Europe/Paris", "2024-10-24T12:00Z", "02:00"),  # repeated
        ("America/Santiago", "2024-09-05T12:00Z", "24:00"),  # a skipped midnight
        ("America/Havana", "2024-10-31T12:00Z", "24:00"),  # a repeated one
    ],
)
def test_a_gate_at_a_clock_change_comes_once(timezone, start, gate):
    days = [f for f in issued(start, timezone=timezone, gate=gate) if f.market == "DAM"]
    assert len(days) == 6
    assert [f.start for f in days[1:]] == [f.times.stop for f in days[:-1]]


def test_later_days_follow_as_week():
    outputs = run(area_with(days=3), events_of(*simulate(1)[:2]))
    assert [f.market for f in forecasts(outputs) if f.market != "HAM"] == ["DAM", "WEEK", "WEEK"]


def test_intervals_start_on_the_local_hour():
    area = area_with(timezone="Asia/Kolkata")
    (ham,) = forecasts(area.handle(Reading(at("2024-01-01T05:00+05:30"), 1.0)))
    assert ham.start == at("2024-01-01T06:00+05:30")
    with pytest.raises(InvalidEvent, match="not the start of a 60-minute interval in Asia/Kolkata"):
        area.handle(Reading(at("2024-01-01T05:00Z"), 1.0))


def test_holidays_and_weekends_follow_the_place():
    def described(day, **settings):
        calendar = Calendar(AreaSettings(**settings))
        return np.array(calendar.describe(calendar.step_at(at(f"{day}T12:00Z"))))

    cup_day = described("2024-11-05", country="AU", subdivision="VIC")
    assert cup_day[frame.HOLIDAY] == 1
    assert described("2024-11-05", country="AU", subdivision="NSW")[frame.HOLIDAY] == 0
    next_year = described("2025-11-04", country="AU", subdivision="VIC")
    assert cup_day[frame.OCCASION] == next_year[frame.OCCASION]
    assert described("2024-11-08", country="SA")[frame.WEEKEND] == 1


def test_special_days_are_occasions_and_not_holidays():
    special = {"shutdown": "12-30..01-03", "fair": ("2024-05-08..2024-05-09", "02-29", "01-03")}
    plain = AreaSettings(timezone="Asia/Tokyo", country="JP")
    calendar = Calendar(replace(plain, special_days=special))

    def occasion(day, hour="00"):
        step = calendar.step_at(at(f"{day}T{hour}:00+09:00"))
        found, usual = calendar.describe(step), Calendar(plain).describe(step)
        assert found[frame.PUBLIC :] == usual[frame.PUBLIC :]
        return found[frame.OCCASION]

    shutdown, fair = occasion("2024-12-30"), occasion("2024-05-08")
    assert 0 < shutdown != fair > 0
    assert occasion("2031-01-02") == shutdown
    assert occasion("2024-05-09", "23") == occasion("2028-02-29") == occasion("2025-01-03") == fair
    assert occasion("2024-05-10") == occasion("2025-05-08") == occasion("2024-12-29", "23") == 0
    assert occasion("2025-01-01") not in (0, shutdown)

import zlib
from datetime import date

import holidays
import numpy as np
import pytest

from gridahead.engine import Area, AreaSettings
from gridahead.engine.core import frame
from gridahead.engine.inputs import public_days as module
from gridahead.engine.inputs.calendar import Calendar
from gridahead.engine.inputs.public_days import public_days
from gridahead.engine.migration.holidays import renumber
from support.areas import events_of, run, simulate


def number(country, day):
    return public_days(country, None, day.year).holidays[day.toordinal()]


def test_an_observed_holiday_is_the_holiday():
    assert number("US", date(2026, 7, 3)) == number("US", date(2025, 7, 4))
    assert number("US", date(2026, 7, 3)) != number("US", date(2026, 12, 25))


@pytest.mark.parametrize(("country", "year"), [("AE", 2027), ("AE", 2030), ("ID", 2030)])
def test_a_holiday_whose_date_is_an_estimate_is_not_new(country, year):
    known = {n for past in (2023, 2024) for n in public_days(country, None, past).holidays.values()}
    assert set(public_days(country, None, year).holidays.values()) <= known


def test_a_renamed_holiday_keeps_its_number(monkeypatch):
    def renamed(region, year):
        found = holidays.country_holidays("FR", years=year)
        for day, name in list(found.items()):
            dict.__setitem__(found, day, name.upper())
        return found

    before = public_days("FR", None, 2027).holidays
    monkeypatch.setattr(module, "listed", renamed)
    assert public_days("a later version", None, 2027).holidays == before


def test_a_working_weekend_is_a_working_day():
    calendar = Calendar(AreaSettings(timezone="Asia/Shanghai", country="CN"))
    sundays = (date(2024, 2, 4), date(2024, 3, 3))
    rows = [calendar.describe(calendar.steps_of(day.toordinal()).start) for day in sundays]
    assert [row[frame.WEEKEND] for row in rows] == [0, 1]


def test_what_format_1_learnt_of_a_holiday_moves_to_its_lasting_number():
    times, load, _ = simulate(30, start=1_702_857_600)  # from 18 December 2023
    area = Area("test", AreaSettings(country="US"))
    run(area, events_of(times, load))
    new, old = number("US", date(2023, 12, 25)), 1 + zlib.crc32(b"Christmas Day")
    effects = area.snapshot()[key := f"load.blend.occasions/{8 * new}"]
    saved = area.snapshot() | {f"load.blend.occasions/{8 * old}": effects}
    del saved[key]
    area = Area("test", area.settings, saved)
    renumber(area._stepper.memory, area.settings)
    np.testing.assert_equal(area.snapshot()[key], effects)
    assert f"load.blend.occasions/{8 * old}" not in area.snapshot()

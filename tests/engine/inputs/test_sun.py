import numpy as np
import pandas as pd
import pvlib
import pytest

from gridahead.engine import AreaSettings, Reading
from gridahead.engine.core import frame
from gridahead.engine.inputs.calendar import Calendar
from gridahead.engine.models import sunlight
from support.areas import area_with, at, forecasts


def rows_of(day, **settings):
    calendar = Calendar(AreaSettings(interval=15, **settings))
    first = calendar.step_at(at(day))
    return np.array([calendar.describe(first + step) for step in range(96)])


def test_a_panel_catches_what_pvlib_says():
    rows = rows_of("2024-05-01T00:00Z", latitude=-33.9, longitude=18.4)
    middles = pd.date_range("2024-05-01T00:07:30Z", periods=96, freq="15min")
    sun = pvlib.solarposition.get_solarposition(middles, -33.9, 18.4)
    high = np.flatnonzero(sun["apparent_elevation"] > 3)
    expected = pvlib.irradiance.aoi_projection(40, 300, sun["apparent_zenith"], sun["azimuth"])
    caught = [sunlight.incidence(rows, row, np.radians(40), np.radians(300)) for row in high]
    assert caught == pytest.approx(expected.to_numpy()[high].clip(0), abs=0.01)
    assert not rows[sun["apparent_elevation"] < -5, frame.CLEAR_SKY].any()


@pytest.mark.parametrize("irradiance", [50, 300, 600, 750])
def test_the_split_is_erbss(irradiance):
    day = 94  # at the mean distance from the sun
    expected = pvlib.irradiance.erbs(irradiance, 50.0, day)
    beam, diffuse = sunlight.split(irradiance / 1000, np.cos(np.radians(50)))
    assert [1000 * beam, 1000 * diffuse] == pytest.approx(
        [float(expected[part]) for part in ("dni", "dhi")], abs=3
    )


def test_the_midnight_sun_and_the_polar_night():
    summer, winter = (
        rows_of(f"2024-{m}-21T00:00Z", latitude=78, longitude=15) for m in ("06", "12")
    )
    assert summer[:, frame.CLEAR_SKY].all()
    assert not winter[:, frame.CLEAR_SKY].any()


def test_an_area_with_coordinates_takes_a_first_reading_stamped_1970():
    area = area_with(latitude=45.0, longitude=5.0)
    assert forecasts(area.handle(Reading(0, 100.0)))

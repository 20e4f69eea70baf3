"""Where the sun is, and how bright a clear sky would be: the frame's SUN_UP to CLEAR_SKY."""

import numpy as np

from ..core.frame import CLEAR_SKY, PV, SUN_EAST, SUN_NORTH, SUN_UP
from ..core.kernel import Matrix, kernel

BLOCK = 1024  # intervals worked out at one time
SAMPLE_SECONDS = 300  # an interval's values are means over samples this far apart
TWILIGHT = 92.0  # degrees from the zenith, up to which a panel can still see light,
TWILIGHT_SKY = 1.0  # in W/m²
GUESS_DAYS = 14
GUESSED_NOON = 800.0  # W/m²


class Sun:
    """pvlib's sun at one place, worked out a block of intervals at a time."""

    def __init__(self, latitude: float, longitude: float, seconds: int, phase: int) -> None:
        self._place = latitude, longitude
        self._seconds, self._phase = seconds, phase
        self._number: int | None = None  # of the block in hand; those before 1970 are negative
        self._block = np.empty((0, 4))

    def at(self, step: int) -> list[float]:
        number, row = divmod(step, BLOCK)
        if number != self._number:
            self._number, self._block = number, self._work_out(number * BLOCK)
        return self._block[row].tolist()

    def _work_out(self, first: int) -> Matrix:
        import pandas as pd
        from pvlib import clearsky, solarposition

        offsets = np.arange(SAMPLE_SECONDS // 2, BLOCK * self._seconds, SAMPLE_SECONDS)
        times = pd.to_datetime(first * self._seconds + self._phase + offsets, unit="s", utc=True)
        position = solarposition.ephemeris(times, *self._place)
        degrees = position["apparent_zenith"]
        zenith, azimuth = np.radians(np.asarray([degrees, position["azimuth"]]))
        direction = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth)
        sky = np.asarray(clearsky.haurwitz(degrees)["ghi"]) + TWILIGHT_SKY * (degrees < TWILIGHT)
        samples = np.array([*(np.array([np.cos(zenith), *direction]) * (zenith < np.pi / 2)), sky])
        return samples.reshape(4, BLOCK, -1).mean(axis=2).T


@kernel
def guess(conditions: Matrix, now: int, first: int, end: int, per_day: int) -> None:
    """Without coordinates, let the PV before row `now` stand for the sun of rows `first` to `end`.

    Each time of day gets its second highest value of two weeks, since the highest may be a spike.
    """
    shape, peak = np.zeros(per_day), 0.0
    for slot in range(per_day):
        top, days = 0.0, 0
        for row in range(
            now - 1 - (now - 1 - slot) % per_day, now - GUESS_DAYS * per_day, -per_day
        ):
            value = conditions[row, PV]
            if not np.isnan(value):
                shape[slot] = max(shape[slot], min(top, value))
                top, days = max(top, value), days + 1
        if days < 4 or shape[slot] == 0:
            shape[slot] = top
        peak = max(peak, shape[slot])
    for row in range(first, end):
        share = shape[row % per_day] / peak if peak else 0.0
        conditions[row, CLEAR_SKY], conditions[row, SUN_UP] = GUESSED_NOON * share, 0.8 * share
        conditions[row, SUN_EAST] = conditions[row, SUN_NORTH] = 0.0

"""Brings numba's disk cache up to date, so that test workers do not each compile the kernels."""

import math

from gridahead.engine import Area, AreaSettings, Reading, Weather
from gridahead.engine.catalogue import MODELS

DAYS = 10  # enough for every model to learn and to forecast


def compile_all():
    for model in MODELS:
        area = Area("warm-up", AreaSettings(model=model))
        for hour in range(24 * DAYS):
            time = 1_700_006_400 + 3600 * hour
            area.handle(Weather(time + 48 * 3600, temperature=10 + 5 * math.sin(hour / 7)))
            area.handle(Reading(time, load=100 + 20 * math.sin(hour / 4)))


if __name__ == "__main__":
    compile_all()

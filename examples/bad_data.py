"""Persaud's (1991) bad-data experiment (§6.3), with the robust WLAV filter beside his three.

    python examples/bad_data.py                    # on simulated load
    python examples/bad_data.py FILE [--area NAME] # on the last twenty weeks of a tidy table

Each filter tracks model D for twelve weeks, and is scored on the next hour over eight more. The
last two days are then run again with one reading far too high and one far too low. The filters are
called directly, since an area would screen such readings out before a model saw them.

It should reproduce §6.3.3. On clean load the Kalman filter is the most accurate of his three. The
published WLAV filter rejects nothing: like the others it moves in proportion to a gross error, and
passes nearly all of it into its next forecast. Exponential smoothing moves least. The robust filter
should be about as accurate as Kalman's, move less than either, and no further for a larger error.

One finding differs. His Kalman filter moved less than his WLAV filter. Here it moves more, because
the Sage-Husa equations find smooth load nearly free of noise, and settle on a larger gain than his.
"""

import argparse
from typing import NamedTuple

import numpy as np

from gridahead.batch import InvalidTable, read_table
from gridahead.engine import Config
from gridahead.engine.core.kernel import Vector
from gridahead.engine.core.memory import Memory
from gridahead.engine.filters.static import least_squares
from gridahead.engine.models.persaud import trackers
from gridahead.engine.models.persaud.trackers import START_HOURS, WEEK

FILTERS = {
    "Kalman": trackers.Kalman,
    "published WLAV": trackers.Wlav,
    "smoothing": trackers.Smoothing,
    "robust WLAV": trackers.Robust,
}
HOURS, SCORED = 20 * WEEK, 8 * WEEK
BAD_HOURS, BAD_SIGNS = np.array([HOURS - 36, HOURS - 12]), np.array([1, -1])
GROSS_ERRORS = (0.25, 0.5)  # of the true reading


class Result(NamedTuple):
    error: float  # mean absolute, of the next hour on clean load, in % of the load
    upsets: list[float]  # how far each size of gross error moves the next forecast, in % of it


def experiment(load: Vector) -> dict[str, Result]:
    """`load` is twenty weeks of hours, NaN where there is no reading."""
    load = load / np.nanmean(np.abs(load))
    features = trackers.fitting(np.arange(HOURS, dtype=float))
    known = np.flatnonzero(~np.isnan(load[:START_HOURS]))

    def track(tracker: trackers.Tracker, readings: Vector) -> Vector:
        forecasts = np.full(HOURS, np.nan)
        for hour in range(START_HOURS, HOURS):
            forecasts[hour] = features[hour] @ tracker.coefficients
            if not np.isnan(readings[hour]):
                tracker.learn(features[hour], readings[hour])
        return forecasts

    results = {}
    for name, kind in FILTERS.items():
        runs = []
        for size in (0, *GROSS_ERRORS):
            tracker, readings = kind(Memory(0), 1), load.copy()
            tracker.coefficients[:] = least_squares(features[known], load[known])
            readings[BAD_HOURS] *= 1 + size * BAD_SIGNS
            runs.append(track(tracker, readings))
        clean, after = runs[0], BAD_HOURS + 1
        error = np.nanmean(np.abs(clean - load)[-SCORED:]) / np.nanmean(np.abs(load[-SCORED:]))
        upsets = [100 * np.abs(run[after] / clean[after] - 1).mean() for run in runs[1:]]
        results[name] = Result(100 * error, upsets)
    return results


def simulated_load() -> Vector:
    """Daily and weekly shapes, weather that lasts a day or two, and a meter's noise."""
    rng, hours = np.random.default_rng(0), np.arange(HOURS)
    day = 2 * np.pi * hours / 24
    shape = 1 - 0.18 * np.cos(day - 0.8) - 0.06 * np.cos(2 * day - 1.5)
    weekend = 0.12 * (hours % WEEK >= 120)
    weather = np.convolve(rng.normal(0, 0.008, HOURS), 0.97 ** np.arange(WEEK))[:HOURS]
    return 650 * (shape - weekend + weather + rng.normal(0, 0.005, HOURS))


def load_of(path: str, area: str | None) -> Vector:
    """The hourly means of an area's last twenty weeks."""
    areas = read_table([path], Config()).areas
    name = area or next(iter(areas), "")
    if name not in areas or "load" not in areas[name]:
        raise InvalidTable(f"{path} has no load for area {name!r}")
    rows = areas[name].dropna(subset="load")
    means = rows["load"].groupby(rows["time"] // 3600).mean()
    end = int(means.index.max()) + 1 if len(means) else 0
    load = means.reindex(range(end - HOURS, end)).to_numpy(float)
    if np.isnan(load[:START_HOURS]).mean() > 0.1 or np.isnan(load[BAD_HOURS]).any():
        raise InvalidTable(f"{path} must end in twenty weeks of load, with few gaps")
    return load


def main() -> None:
    parser = argparse.ArgumentParser(description="Persaud's bad-data experiment.")
    parser.add_argument("file", nargs="?", help="an hourly tidy table; by default, simulated load")
    parser.add_argument("--area", help="by default, the file's first")
    options = parser.parse_args()
    try:
        load = load_of(options.file, options.area) if options.file else simulated_load()
    except InvalidTable as error:
        parser.error(str(error))
    print(f"{options.file or 'Simulated load'}: error, and the next forecast's move, in %")
    print(f"{'':16}{'clean':>8}", *(f"{size:.0%} wrong".rjust(11) for size in GROSS_ERRORS))
    for name, result in experiment(load).items():
        print(f"{name:16}{result.error:8.2f}", *(f"{upset:11.2f}" for upset in result.upsets))


if __name__ == "__main__":
    main()

"""Drives an `Area` with simulated load, and compares what comes out."""

from datetime import datetime

import msgspec
import numpy as np

from gridahead.engine import Area, AreaSettings, Forecast, Outcome, Reading, Weather
from gridahead.engine.inputs.readings import FIRST, VERSION

HOUR, DAY = 3600, 86_400
MONDAY = 1_709_510_400  # 2024-03-04T00:00Z


def at(text):
    return int(datetime.fromisoformat(text).timestamp())


def simulate(days, interval=60, start=MONDAY, seed=0, noise=0.005):
    """Times, loads near 1000 MW and temperatures. The load has daily and weekly shapes."""
    rng, hours = np.random.default_rng(seed), np.arange(0, 24 * days, interval / 60)
    knots = np.arange(0, 24 * days + 48, 48)
    fronts = np.interp(hours, knots, rng.normal(0, 4, len(knots)))
    temperature = 8 + fronts - 3 * np.cos(2 * np.pi * (hours - 3) / 24)
    shape = 1 - 0.18 * np.cos(2 * np.pi * (hours - 2) / 24) - 0.12 * (hours // 24 % 7 >= 5)
    load = 1000 * shape * (1 + 0.015 * (8 - temperature)) * (1 + rng.normal(0, noise, len(hours)))
    return (start + hours * HOUR).astype(int), load, temperature


def events_of(times, load, temperature=None, ahead=12 * DAY):
    """Readings, with the weather well ahead of them. A NaN is left out."""
    timed = [
        (t, 1, Reading(int(t), float(mw))) for t, mw in zip(times, load, strict=True) if mw == mw
    ]
    if temperature is not None:
        known = zip(times, temperature, strict=True)
        timed += [(t - ahead, 0, Weather(int(t), float(c))) for t, c in known if c == c]
    return [event for _, _, event in sorted(timed, key=lambda item: item[:2])]


def area_with(**settings):
    return Area("test", AreaSettings(**{"model": "naive", **settings}))


def run(area, events):
    return [output for event in events for output in area.handle(event)]


def only(kind, outputs, /, **fields):
    found = (output for output in outputs if isinstance(output, kind))
    return [o for o in found if all(getattr(o, name) == value for name, value in fields.items())]


def exactly(outputs):
    """Outputs in a form that compares bit for bit."""

    def plain(value):
        return value.tobytes() if isinstance(value, np.ndarray) else repr(value)

    return [tuple(map(plain, msgspec.structs.astuple(output))) for output in outputs]


def forecasts(outputs, market=None):
    return [f for f in only(Forecast, outputs) if market in (None, f.market)]


def errors(outputs, horizon, days):
    """Forecast minus actual at one horizon, over the last `days`."""
    outcomes = only(Outcome, outputs, fault=None)
    recent = [o for o in outcomes if o.time > outcomes[-1].time - days * DAY]
    return np.array([o.standing[horizon, 0] - o.actual for o in recent])


def keep_changes(area, store):
    """Bring the dict `store` up to date, as a state store would."""
    for name, chunk in area.take_changes().items():
        if chunk is None:
            del store[name]
        else:
            store[name] = chunk.copy()


def assert_same_state(one, other):
    """They may have been sent their inputs in another order and at other times, but no more."""
    for _ in range(2):
        states = [
            {
                name: np.delete(chunk, range(VERSION, FIRST), 1)
                if "readings.days" in name
                else chunk
                for name, chunk in area.snapshot().items()
                if not name.startswith("journal.")
            }
            for area in (one, other)
        ]
        np.testing.assert_equal(*states)
        for area in (one, other):
            area.handle(Reading(area.watermark - 3 * DAY, 1234.5), sent_at=2_000_000_000)
            area.finish()


def in_batches(times, load, days_later=1, hour=8):
    """Readings that are received a UTC day at a time, at `hour` o'clock."""
    return [
        Reading(t, mw, received_at=(t // DAY + days_later) * DAY + hour * HOUR)
        for t, mw in zip(times.tolist(), load.tolist(), strict=True)
    ]


def as_received(*deliveries):
    readings = (reading for delivery in deliveries for reading in delivery)
    return sorted(readings, key=lambda reading: (reading.received_at, reading.time))


def weather_of(times, temperature):
    return [Weather(t, c) for t, c in zip(times.tolist(), temperature.tolist(), strict=True)]


def dam_error(outputs, times, truth, days):
    """Of the DAM forecasts for the last `days` of `times`, as a share of the `truth`."""
    dams = (
        zip(f.times, f.points[:, 0], strict=True)
        for f in only(Forecast, outputs, market="DAM", target="load")
    )
    issued, last = dict(pair for pairs in dams for pair in pairs), times > times[-1] - days * DAY
    misses = [issued[time] for time in times[last].tolist()] - truth[last]
    return np.abs(misses).mean() / np.abs(truth[last]).mean()

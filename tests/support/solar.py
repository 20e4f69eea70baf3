"""A simulated array, from pvlib's own models, which the engine's know nothing of."""

from functools import cache

import numpy as np
import pandas as pd
import pvlib

from gridahead.engine import Reading, Schedule, Weather

from .areas import DAY, MONDAY

PLACE = {"latitude": 45.0, "longitude": 5.0}


@cache
def _sky(days, interval, latitude, longitude):
    times = MONDAY + 60 * interval * np.arange(days * 1440 // interval)
    middles = pd.to_datetime(times + 30 * interval, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(middles, latitude, longitude)
    rng, knots = np.random.default_rng(5), np.arange(0, days + 1, 0.5)
    cloud = np.interp((times - MONDAY) / DAY, knots, rng.uniform(-0.3, 1.2, len(knots))).clip(0, 1)
    clear = pvlib.clearsky.simplified_solis(sun["apparent_elevation"])["ghi"]
    return times, sun, cloud, clear * (1 - 0.8 * cloud**2), rng.normal(0, 1, len(times))


def simulate_pv(days, interval=60, tilt=30, azimuth=180, limit=np.inf, noise=0.03, **place):
    """A table of `time`, `pv` near 10 MW at its peak, and the weather behind it."""
    times, sun, cloud, ghi, draws = _sky(days, interval, **PLACE | place)
    parts = pvlib.irradiance.erbs(ghi, sun["zenith"], sun.index)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun["apparent_zenith"], sun["azimuth"], parts["dni"], ghi, parts["dhi"]
    )["poa_global"]
    air = 10 + ghi.rolling(4, min_periods=1).mean() / 100
    power = pvlib.pvsystem.pvwatts_dc(plane, pvlib.temperature.faiman(plane, air), 10, -0.004)
    return pd.DataFrame(
        {
            "time": times,
            "pv": np.minimum(power.to_numpy() * (1 + noise * draws), limit),
            "irradiance": ghi.to_numpy(),
            "temperature": air.to_numpy(),
            "cloud_cover": 100 * cloud,
            "sky": np.array(["sunny", "cloudy", "rainy"])[np.digitize(cloud, [0.45, 0.85])],
        }
    )


def pv_events(table, weather=("irradiance", "temperature")):
    """All inputs, and then the readings. A NaN is left out."""
    rows = [{k: v for k, v in row.items() if v == v} for row in table.to_dict("records")]
    inputs = [Weather(row["time"], **{name: row.get(name) for name in weather}) for row in rows]
    plans = [
        Schedule(row["time"], pv_capacity=row.get("pv_capacity"), position=row.get("position"))
        for row in rows
    ]
    metered = (row for row in rows if "pv" in row or "load" in row)
    return (
        inputs + plans + [Reading(row["time"], row.get("load"), row.get("pv")) for row in metered]
    )


def energy_error(outcomes, horizon):
    """The absolute error as a share of the energy."""
    good = [outcome for outcome in outcomes if not outcome.fault]
    misses = sum(abs(outcome.standing[horizon, 0] - outcome.actual) for outcome in good)
    return misses / sum(abs(outcome.actual) for outcome in good)

"""Simulated members and wind farms, and a portfolio stepped as a backtest does it."""

import numpy as np

from gridahead.batch.replay.portfolio import NO_ROWS, Relay, total_calls
from gridahead.batch.replay.run import made
from gridahead.engine import Area, Config, Reading, Weather

from .areas import DAY, HOUR, MONDAY


def config_of(totals, **defaults):
    areas = {name: {"members": list(members)} for name, members in totals.items()}
    return Config({"defaults": {"model": "naive", **defaults}, "areas": areas})


def loads(days, count, shared=0.5, seed=0):
    """Readings of `count` areas near 100 MW, whose noise has this `shared` part of its variance."""
    rng, hours = np.random.default_rng(seed), np.arange(24 * days)
    common = np.sqrt(shared) * rng.normal(size=len(hours))
    noise = common + np.sqrt(1 - shared) * rng.normal(size=(count, len(hours)))
    values = (100 - 20 * np.cos(2 * np.pi * hours / 24) + 3 * noise).round(3).tolist()
    return [[Reading(MONDAY + HOUR * hour, mw) for hour, mw in enumerate(own)] for own in values]


def stepped(config, events):
    """Each area's outputs, and the areas. `events` has those of the areas that are no totals."""
    relay, outputs, areas = Relay(), {}, {}
    for name in sorted([*events, *config.portfolio.members], key=config.portfolio.depth):
        area = areas[name] = Area(name, config.for_area(name))
        if name in events:
            calls = [lambda event=event, area=area: area.handle(event) for event in events[name]]
        else:
            calls = list(total_calls(area, NO_ROWS, relay.read))
        outputs[name] = list(made(area, [*calls, area.finish], None, relay))
    return outputs, areas


def breeze(days, seed=0, per_hour=1):
    """Times, forecast speeds at 100 m and directions, and a farm's share of its capacity."""
    rng, hours = np.random.default_rng(seed), np.arange(24 * days * per_hour) / per_hour

    def wander(apart):
        knots = np.arange(0, 24 * days + 2 * apart, apart)
        return np.interp(hours, knots, rng.normal(size=len(knots)))

    speed, direction = np.abs(8 + 4.5 * wander(12)), (250 + 90 * wander(24)) % 360
    felt = (speed + 1.1 * wander(4)) * (1 + 0.12 * np.sin(np.radians(direction)))
    share = np.clip((felt - 3) / 9, 0, 1) ** 2
    return (MONDAY + HOUR * hours).astype(int), speed, direction, share


def farm_events(times, speed, direction, power, field="wind_speed_100m", every=1):
    """Readings, each after the forecast for three days later. Only `every` so many have one."""
    events = []
    for row, (time, mw) in enumerate(zip(times.tolist(), power.tolist(), strict=True)):
        if row % every == 0 and not np.isnan(speed[row]):
            wind = {field: float(speed[row]), "wind_direction": float(direction[row])}
            events.append((time - 3 * DAY, Weather(time, issued_at=time - 3 * DAY, **wind)))
        events.append((time + 1, Reading(time, wind_power=mw)))
    return [event for _, event in sorted(events, key=lambda pair: pair[0])]

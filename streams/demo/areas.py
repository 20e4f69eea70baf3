"""Every simulated area: the places, a wind farm, and the total of that and Lyon."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice

from msgspec.structs import replace

from ...engine import AreaSettings, Event
from .simulation import PLACES, Simulation
from .wind_farm import CAPACITY, WindFarmSimulation

WIND_FARM, TOTAL = "sim-wind", "sim-total"
_LYON = PLACES[1]  # whose interval, clock and gate the other two share

SETTINGS: dict[str, AreaSettings] = {
    **{place.name: place.settings() for place in PLACES},
    WIND_FARM: replace(_LYON.settings(), tolerance_floor=CAPACITY / 10),
    TOTAL: replace(_LYON.settings(), members=(_LYON.name, WIND_FARM)),
}


def feeds(start: int, seed: int = 0) -> dict[str, Iterator[list[Event]]]:
    """The events of each hour from `start`, by area. The total has none of its own."""
    places = {place.name: Simulation(place, seed).hours(start) for place in PLACES}
    return places | {WIND_FARM: WindFarmSimulation(seed).hours(start)}


def next_hours(
    areas: Mapping[str, Iterator[list[Event]]], hours: int
) -> list[tuple[str, Iterator[Event]]]:
    """Each area with its events of the next `hours`, as `publish` takes them."""
    return [(name, chain.from_iterable(islice(own, hours))) for name, own in areas.items()]

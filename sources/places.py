"""What a source knows of its places, so that their areas need no settings."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Point(NamedTuple):
    """Where weather is taken, in degrees. `weight` is roughly the millions who live around it."""

    latitude: float
    longitude: float
    weight: float = 1.0


class Place(NamedTuple):
    title: str
    timezone: str
    country: str
    points: tuple[Point, ...]

    @property
    def settings(self) -> dict[str, Any]:
        """The sun is taken at the weighted middle of the points."""
        total = sum(point.weight for point in self.points)
        latitude, longitude = (
            round(sum(point[axis] * point.weight for point in self.points) / total, 2)
            for axis in (0, 1)
        )
        found = {"timezone": self.timezone, "country": self.country}
        return found | {"latitude": latitude, "longitude": longitude}


def place(title: str, timezone: str, country: str, *points: tuple[float, float, float]) -> Place:
    return Place(title, timezone, country, tuple(Point(*point) for point in points))


_BERLIN, _HAMBURG, _LEIPZIG = (52.52, 13.40, 8), (53.55, 9.99, 7), (51.34, 12.37, 7)
_RUHR, _FRANKFURT, _HANOVER = (51.30, 7.00, 18), (50.11, 8.68, 11), (52.37, 9.73, 9)
_STUTTGART, _MUNICH, _NUREMBERG = (48.78, 9.18, 11), (48.14, 11.58, 8), (49.45, 11.08, 5)
_GERMANY = (_BERLIN, _HAMBURG, _LEIPZIG, _RUHR, _FRANKFURT, _HANOVER, _STUTTGART, _MUNICH)


def _german(title: str, *points: tuple[float, float, float]) -> Place:
    return place(title, "Europe/Berlin", "DE", *points)


# Those that more than one source has.
PLACES: Mapping[str, Place] = {
    "DE": _german("Germany", *_GERMANY),
    "DE-LU": _german("Germany and Luxembourg", *_GERMANY),
    "AT": place(
        "Austria",
        "Europe/Vienna",
        "AT",
        (48.21, 16.37, 4),
        (47.07, 15.44, 2),
        (48.31, 14.29, 2),
        (47.27, 11.39, 1),
    ),
    "50Hertz": _german("50Hertz's control area", _BERLIN, _LEIPZIG, (53.55, 9.99, 3)),
    "Amprion": _german("Amprion's control area", _RUHR, (50.00, 8.27, 7), (48.37, 10.90, 2)),
    "TenneT": _german(
        "TenneT's German control area", _HANOVER, _MUNICH, _NUREMBERG, (54.32, 10.13, 3)
    ),
    "TransnetBW": _german("TransnetBW's control area", _STUTTGART, (48.00, 7.85, 3)),
}

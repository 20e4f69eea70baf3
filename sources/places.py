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

EUROPE: Mapping[str, Place] = {
    "AT": PLACES["AT"],
    "BE": place("Belgium", "Europe/Brussels", "BE", (51.00, 4.20, 8), (50.55, 5.30, 3)),
    "CH": place("Switzerland", "Europe/Zurich", "CH", (47.38, 8.54, 6), (46.52, 6.63, 3)),
    "CZ": place("Czechia", "Europe/Prague", "CZ", (50.08, 14.44, 7), (49.20, 16.61, 4)),
    "DE-LU": PLACES["DE-LU"],
    "DK1": place("West Denmark", "Europe/Copenhagen", "DK", (56.16, 10.20, 2), (55.49, 9.47, 1)),
    "DK2": place("East Denmark", "Europe/Copenhagen", "DK", (55.68, 12.50, 3)),
    "ES": place(
        "Mainland Spain",
        "Europe/Madrid",
        "ES",
        (40.42, -3.70, 12),
        (41.39, 2.17, 9),
        (37.39, -5.98, 9),
        (39.47, -0.38, 7),
        (43.26, -2.93, 7),
    ),
    "FR": place(
        "France",
        "Europe/Paris",
        "FR",
        (48.86, 2.35, 18),
        (45.76, 4.84, 10),
        (43.30, 5.37, 8),
        (43.60, 1.44, 10),
        (47.22, -1.55, 8),
        (50.63, 3.06, 6),
        (48.57, 7.75, 6),
    ),
    "HU": place("Hungary", "Europe/Budapest", "HU", (47.50, 19.04, 7), (47.53, 21.63, 3)),
    "IT-NORD": place(
        "North Italy", "Europe/Rome", "IT", (45.46, 9.19, 11), (45.07, 7.69, 6), (45.41, 11.88, 10)
    ),
    "NL": place(
        "The Netherlands",
        "Europe/Amsterdam",
        "NL",
        (52.16, 4.70, 9),
        (51.44, 5.47, 4),
        (52.51, 6.09, 5),
    ),
    "NO1": place("South-east Norway", "Europe/Oslo", "NO", (59.91, 10.75, 2)),
    "PL": place(
        "Poland",
        "Europe/Warsaw",
        "PL",
        (52.23, 21.01, 12),
        (50.26, 19.02, 11),
        (52.41, 16.93, 9),
        (54.35, 18.65, 5),
    ),
    "SE3": place(
        "South-central Sweden", "Europe/Stockholm", "SE", (59.33, 18.07, 4), (57.71, 11.97, 3)
    ),
}


def _american(title: str, city: str, *points: tuple[float, float, float]) -> Place:
    return place(title, f"America/{city}", "US", *points)


# By the EIA's codes of balancing authorities.
UNITED_STATES: Mapping[str, Place] = {
    "CISO": _american(
        "California ISO",
        "Los_Angeles",
        (34.00, -117.90, 15),
        (37.55, -122.05, 8),
        (36.74, -119.79, 5),
        (32.72, -117.16, 3),
    ),
    "ERCO": _american(
        "ERCOT", "Chicago", (32.78, -96.80, 10), (29.76, -95.37, 8), (29.42, -98.49, 8)
    ),
    "ISNE": _american("ISO New England", "New_York", (42.36, -71.06, 10), (41.77, -72.67, 5)),
    "MISO": _american(
        "Midcontinent ISO",
        "Chicago",
        (44.98, -93.27, 12),
        (42.33, -83.05, 10),
        (39.77, -86.16, 7),
        (38.63, -90.20, 7),
        (30.45, -91.19, 9),
    ),
    "NYIS": _american(
        "New York ISO", "New_York", (40.71, -74.01, 13), (42.65, -73.76, 3), (42.89, -78.88, 4)
    ),
    "PJM": _american(
        "PJM Interconnection",
        "New_York",
        (39.95, -75.17, 20),
        (38.91, -77.04, 16),
        (40.44, -80.00, 8),
        (39.96, -83.00, 13),
        (41.88, -87.63, 9),
    ),
    "SWPP": _american(
        "Southwest Power Pool",
        "Chicago",
        (35.47, -97.52, 8),
        (39.10, -94.58, 6),
        (41.26, -95.93, 4),
    ),
}

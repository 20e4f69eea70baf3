"""The sources by name, and an area's `sources` setting as objects."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from ..engine import AreaSettings, Config, InvalidSettings
from ..engine.settings.area import require_one_of
from .client import Client, Provider
from .eia import Eia
from .entsoe import Entsoe
from .met_norway import MetNorway
from .open_meteo import OpenMeteo
from .places import Place, Point
from .smard import Smard
from .source import GridSource, Source, WeatherSource

MOST_POINTS = 50

SOURCES: Mapping[str, type[Source]] = {
    kind.provider.name: kind for kind in (Smard, Entsoe, Eia, OpenMeteo, MetNorway)
}


class Named(NamedTuple):
    """One entry of `sources`, such as "smard:DE" or "open-meteo:52.5,13.4;48.1,11.6"."""

    kind: type[Source]
    code: str = ""  # of a grid's place
    place: Place | None = None
    points: tuple[Point, ...] = ()


def parse(text: str) -> Named:
    name, _, where = (part.strip() for part in text.partition(":"))
    require_one_of("source", name.lower(), tuple(SOURCES))
    kind = SOURCES[name.lower()]
    if issubclass(kind, GridSource):
        code = _code(f"{name}'s place", where, kind.places)
        return Named(kind, code, kind.places[code], kind.places[code].points)
    if not where or "," in where:
        return Named(kind, points=_points(text, where) if where else ())
    grids = (grid for grid in SOURCES.values() if issubclass(grid, GridSource))
    places = {code: place for grid in grids for code, place in grid.places.items()}
    place = places[_code("place", where, places)]
    return Named(kind, place=place, points=place.points)


def place_settings(sources: Sequence[str]) -> dict[str, Any]:
    """What the first of `sources` to have a place knows of it, and what suits that source."""
    for named in sorted(map(parse, sources), key=lambda one: not one.code):
        if named.place:
            return named.place.settings | dict(named.kind.settings)
    return {}


def configured(
    document: Mapping[str, Any] | None = None, flags: Mapping[str, Any] | None = None
) -> Config:
    """As `Config`, with what the sources know in place of each setting that is not given."""
    config, document = Config(document, flags), dict(document or {})
    shared = {*document.get("defaults", {}), *(flags or {})}

    def known(settings: AreaSettings, given: set[str]) -> dict[str, Any]:
        return {k: v for k, v in place_settings(settings.sources).items() if k not in given}

    areas = {
        name: known(config.areas[name], shared | own.keys()) | own
        for name, own in document.get("areas", {}).items()
    }
    defaults = known(config.defaults, shared) | document.get("defaults", {})
    return Config(document | {"areas": areas, "defaults": defaults}, flags)


def weather_of(settings: AreaSettings) -> tuple[str, ...]:
    """The area's entries that give weather."""
    return tuple(text for text in settings.sources if issubclass(parse(text).kind, WeatherSource))


def credits(settings: AreaSettings) -> list[Provider]:
    """The services whose credit is due wherever the area's data is shown."""
    kinds, month = dict.fromkeys(one.kind for one in map(parse, settings.sources)), date.today()
    return [
        replace(kind.provider, credit=kind.provider.credit.format(month=f"{month:%B %Y}"))
        for kind in kinds
    ]


class Connections:
    """Opens sources. Those of one service share a client, and so its limits."""

    def __init__(self) -> None:
        self._clients: dict[type[Source], Client] = {}

    @property
    def notices(self) -> list[str]:
        """The terms that the user must hear of."""
        return [client.notice for client in self._clients.values() if client.notice]

    async def close(self) -> None:
        for client in self._clients.values():
            await client.close()

    def open(self, settings: AreaSettings) -> dict[str, Source]:
        """The area's sources, each under its entry. Raises InvalidSettings."""
        entries = {text: parse(text) for text in settings.sources}
        grids = [one for one in entries.values() if one.code]
        if len(grids) > 1:
            raise InvalidSettings("an area takes its load from one source, and this one has two")
        own = grids[0].points if grids else ()
        if not own and settings.latitude is not None and settings.longitude is not None:
            own = (Point(settings.latitude, settings.longitude),)
        sources: dict[str, Source] = {}
        for text, (kind, code, _, points) in entries.items():
            if kind not in self._clients:
                self._clients[kind] = Client(kind.provider)
            if issubclass(kind, GridSource):
                sources[text] = kind(self._clients[kind], code)
            elif issubclass(kind, WeatherSource):
                sources[text] = kind(self._clients[kind], points or own, settings)
        return sources


def _code(what: str, text: str, places: Mapping[str, Place]) -> str:
    code = next((code for code in places if code.casefold() == text.casefold()), text)
    require_one_of(what, code, tuple(places))
    return code


def _points(entry: str, text: str) -> tuple[Point, ...]:
    try:
        points = tuple(Point(*map(float, part.split(","))) for part in text.split(";"))
    except (TypeError, ValueError):
        points = ()
    if not 0 < len(points) <= MOST_POINTS or not all(
        abs(p.latitude) <= 90 and abs(p.longitude) <= 180 and 0 < p.weight < math.inf
        for p in points
    ):
        raise InvalidSettings(
            f"source {entry[:60]!r} must give 1 to {MOST_POINTS} points as "
            "LATITUDE,LONGITUDE[,WEIGHT], with semicolons between them"
        )
    return points

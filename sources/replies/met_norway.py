"""MET Norway's Locationforecast 2.0, compact or complete."""

import msgspec

from .errors import BadReply, ErrorReply
from .json_body import decode, shaped
from .series import Series, ordered, unix_time
from .wind import with_direction

SERVICE = "MET Norway"
# Each variable's field, and the unit in which it is documented.
FIELDS = {
    "air_temperature": ("temperature", "celsius"),
    "relative_humidity": ("humidity", "%"),
    "wind_speed": ("wind_speed", "m/s"),
    "cloud_area_fraction": ("cloud_cover", "%"),
}


class _Instant(msgspec.Struct):
    details: dict[str, float | None] = {}


class _Data(msgspec.Struct):
    instant: _Instant


class _Step(msgspec.Struct):
    time: str
    data: _Data


class _Meta(msgspec.Struct):
    updated_at: str
    units: dict[str, str] = {}


class _Properties(msgspec.Struct):
    meta: _Meta
    timeseries: list[_Step]


class _Reply(msgspec.Struct):
    properties: _Properties


def parse(content: bytes) -> list[Series]:
    """The values at each instant: hourly at first, and later six hours apart."""
    if (document := decode(content)) is None:
        return []
    if isinstance(document, dict) and document.get("error"):
        raise ErrorReply(SERVICE, document["error"])
    forecast = shaped(document, _Reply, SERVICE).properties
    issued_at = unix_time(forecast.meta.updated_at, "`updated_at`")
    times = [unix_time(step.time, "`time`") for step in forecast.timeseries]
    by_variable: dict[str, dict[int, float | None]] = {}
    for time, step in zip(times, forecast.timeseries, strict=True):
        for variable, value in step.data.instant.details.items():
            by_variable.setdefault(variable, {})[time] = value
    found = []
    for variable, given in by_variable.items():
        field, unit = FIELDS.get(variable, (variable, None))
        if unit and forecast.meta.units.get(variable, unit) != unit:
            raise BadReply(f"the unit of {variable} is not {unit}")
        starts, values = ordered("the forecast", list(given), list(given.values()))
        found.append(Series(field, starts, values, 0, issued_at=issued_at))
    return with_direction(found, ["wind_from_direction"])

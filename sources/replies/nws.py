"""The US National Weather Service's forecast for a grid point."""

import re

import msgspec
import numpy as np

from .errors import BadReply, ErrorReply
from .json_body import decode, shaped
from .series import Series, ordered, unix_time

SERVICE = "the National Weather Service"
HOUR = 3600
MOST_HOURS = 24 * 366  # of one layer; a forecast has about 200
# Each layer's field, and by unit the zero and the factor that give the tidy table's.
LAYERS = {
    "temperature": ("temperature", {"degC": (0, 1), "degF": (32, 5 / 9)}),
    "relativeHumidity": ("humidity", {"percent": (0, 1)}),
    "windSpeed": ("wind_speed", {"km_h-1": (0, 1 / 3.6), "m_s-1": (0, 1)}),
    "skyCover": ("cloud_cover", {"percent": (0, 1)}),
}
_SPAN = re.compile(r"(.+)/P(?=.)(?:(\d{1,3})D)?(?:T(\d{1,4})H)?")


class _Value(msgspec.Struct, rename="camel"):
    valid_time: str
    value: float | None


class _Layer(msgspec.Struct):
    values: list[_Value] = []
    uom: str = ""


def parse(content: bytes) -> list[Series]:
    """The four layers that have a column. A value is given at each hour through which it holds."""
    if (document := decode(content)) is None:
        return []
    reply = shaped(document, dict, SERVICE)
    if "status" in reply and "title" in reply:
        raise ErrorReply(SERVICE, reply.get("detail") or reply["title"])
    layers = shaped(reply.get("properties", reply), dict, SERVICE)
    issued_at = unix_time(str(layers.get("updateTime")), "`updateTime`")
    found = []
    for name, (field, units) in LAYERS.items():
        layer = shaped(layers.get(name, {}), _Layer, SERVICE)
        if not layer.values:
            continue
        if (unit := layer.uom.rpartition(":")[2]) not in units:
            raise BadReply(f"the unit of {name} is not one of {', '.join(units)}")
        hours = [_hours(each.valid_time) for each in layer.values]
        if sum(map(len, hours)) > MOST_HOURS:
            raise BadReply(f"{name} covers over {MOST_HOURS:,} hours")
        held = np.repeat(np.array([each.value for each in layer.values], float), [*map(len, hours)])
        starts, values = ordered(name, [time for span in hours for time in span], held)
        zero, factor = units[unit]
        found.append(Series(field, starts, (values - zero) * factor, 0, issued_at=issued_at))
    return found


def _hours(span: str) -> range:
    if not (parts := _SPAN.fullmatch(span)):
        raise BadReply("`validTime` is not a span such as 2024-03-01T10:00:00+00:00/PT3H")
    start = unix_time(parts[1], "`validTime`")
    return range(start, start + HOUR * (24 * int(parts[2] or 0) + int(parts[3] or 0)), HOUR)

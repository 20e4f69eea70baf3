"""An event's fields as plain JSON values, whatever kinds of number and text it was made from."""

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import msgspec
import numpy as np

from ...engine import Event, InvalidEvent, MonthlyTotal, Report
from ...engine.core.outputs import iso

STAMPS = ("issued_at", "received_at")  # when an input became known
_TIMES = ("time", *STAMPS)


def event_fields(area: str, event: Event) -> dict[str, Any]:
    """None and NaN are missing values, and are left out. Raises InvalidEvent."""
    check_is_event(event)
    fields: dict[str, Any] = {"area": area if type(area) is str else _plain("area", area)}
    for name, value in msgspec.structs.asdict(event).items():
        if value is None:
            continue
        if name in _TIMES:
            fields[name] = _time(name, value)
        elif (type(value) is float and math.isfinite(value)) or isinstance(event, Report):
            fields[name] = value
        elif name == "series" and isinstance(value, Mapping):
            own = {_series_name(key): _plain(f"series {key!r}", one) for key, one in value.items()}
            fields[name] = {key: one for key, one in own.items() if one is not None}
        elif (value := _plain(name, value)) is not None:
            fields[name] = value
    if isinstance(event, MonthlyTotal) and "pv_energy" not in fields:  # it would pass for a reading
        raise InvalidEvent(f"pv_energy is {event.pv_energy}, but a monthly total needs a number")
    return fields


def check_is_event(event: Any) -> None:
    if not isinstance(event, Event):
        kind = type(event).__name__
        raise InvalidEvent(f"an event is a Reading, Weather, Schedule or MonthlyTotal, not {kind}")


def _plain(name: str, value: Any) -> Any:
    if type(value) is not float:
        if value is None or type(value) in (int, str, bool):
            return value
        if isinstance(value, str):
            return str.__str__(value)  # an enum's own `__str__` gives its name
        if isinstance(value, np.bool_):
            return bool(value)
        # numpy counts a duration among its integers.
        if not isinstance(value, Real | Decimal) or isinstance(value, np.timedelta64):
            raise InvalidEvent(f"{name} must be a number or text, not {type(value).__name__}")
        try:
            value = int(value) if isinstance(value, Integral) else float(value)
        except (ValueError, OverflowError) as error:
            raise InvalidEvent(f"{name} is not a number that can be sent: {error}") from None
    if math.isinf(value):  # JSON would hold null
        raise InvalidEvent(f"{name} is {value}; give None for a missing value")
    return None if math.isnan(value) else value


def _series_name(key: Any) -> str:
    return str(_plain("a name in series", key))


def _time(name: str, value: Any) -> str:
    try:
        return iso(value if type(value) is int else _plain(name, value))
    except (TypeError, ValueError, OverflowError, OSError):
        raise InvalidEvent(f"{name} is {value!r}, but must be seconds since 1970 in UTC") from None

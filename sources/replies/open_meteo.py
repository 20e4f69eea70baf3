"""Open-Meteo's forecasts, archives and previous runs."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated, Any

import msgspec
import numpy as np

from ...engine.core.kernel import Indices
from .errors import BadReply, ErrorReply
from .json_body import decode, shaped
from .series import Series, ordered, unix_time, without_overlaps
from .wind import with_direction

SERVICE = "Open-Meteo"
RUN_DELAY = 6 * 3600  # seconds from a global run's start until it is out, at the most
FIELDS = {
    "temperature_2m": "temperature",
    "relative_humidity_2m": "humidity",
    "wind_speed_10m": "wind_speed",
    "wind_speed_100m": "wind_speed_100m",
    "cloud_cover": "cloud_cover",
    "shortwave_radiation": "irradiance",
    # As they were spelled until 2023.
    "relativehumidity_2m": "humidity",
    "windspeed_10m": "wind_speed",
    "cloudcover": "cloud_cover",
}
# The first of these that a reply has is also its `wind_direction`.
DIRECTIONS = [f"wind{gap}direction_{height}m" for height in (100, 10) for gap in ("_", "")]
# By field and unit: the zero and the factor that give the tidy table's unit.
_UNITS = {
    "temperature": {"°C": (0, 1), "°F": (32, 5 / 9)},
    "humidity": {"%": (0, 1)},
    "wind_speed": {
        "m/s": (0, 1),
        "km/h": (0, 1 / 3.6),
        "mp/h": (0, 0.44704),
        "mph": (0, 0.44704),
        "kn": (0, 1852 / 3600),
    },
    "cloud_cover": {"%": (0, 1)},
    "irradiance": {"W/m²": (0, 1)},
}
_UNITS["wind_speed_100m"] = _UNITS["wind_speed"]
_CONVERSIONS = {unit: pair for units in _UNITS.values() for unit, pair in units.items()}
# Models are named after their makers. Any other suffix, such as `_low`, makes another variable.
_MODELS = (
    "best_match|ecmwf|era5|cerra|gfs|ncep|icon|dwd|gem|cmc|meteofrance|arpege|arome|jma|kma|metno"
    "|ukmo|bom|cma|knmi|dmi|italia|meteoswiss|geosphere|satellite|eumetsat"
)
_KEY = re.compile(rf"(.*?)(?:_previous_day(\d))?(?:_((?:{_MODELS})(?:_\w+)?))?", re.DOTALL)
# Means, sums and maxima over the step that ends at their time.
_OF_PRECEDING_STEP = re.compile(
    r"(?!.*_instant).*(radiation|irradiance|precipitation|rain|showers|snowfall|gusts|sunshine|evapo)"
)
_STREAM_ERROR = b"Unexpected error while streaming data"


class _Location(msgspec.Struct):
    utc_offset_seconds: Annotated[int, msgspec.Meta(ge=-86_400, le=86_400)]
    location_id: int | None = None
    hourly: dict[str, list[Any]] = {}
    hourly_units: dict[str, str] = {}
    minutely_15: dict[str, list[Any]] = {}
    minutely_15_units: dict[str, str] = {}


def parse(content: bytes) -> list[Series]:
    """The `minutely_15` values, and the `hourly` ones where there are no finer.

    `place` is empty for one location and one model. Otherwise it is the location's number from 0,
    the model, or both, as in "1/icon_seamless".
    """
    if (broken := content.find(_STREAM_ERROR)) >= 0:
        raise ErrorReply(SERVICE, content[broken:].decode(errors="replace"))
    # Where it has no elevation it writes a bare nan, which is not JSON.
    document = decode(re.sub(rb"(?<=[:,\[]) ?nan\b", b"null", content))
    if isinstance(document, dict) and document.get("error"):
        raise ErrorReply(SERVICE, document.get("reason", "no reason is given"))
    if document is None:
        return []
    listed = document if isinstance(document, list) else [document]
    found: dict[tuple[str, str, int], list[Series]] = defaultdict(list)
    for index, site in enumerate(shaped(listed, list[_Location], SERVICE)):
        place = str(site.location_id or index) if len(listed) > 1 else ""
        for block, units, step in (
            (site.minutely_15, site.minutely_15_units, 900),
            (site.hourly, site.hourly_units, 3600),
        ):
            for series in _variables(block, units, step, site.utc_offset_seconds, place):
                found[series.field, series.place, series.days_before].append(series)
    kept = [series for ranked in found.values() for series in without_overlaps(ranked)]
    return with_direction(kept, DIRECTIONS)


def run_published(series: Series) -> Indices:
    """When each value was out. A run of `previous_dayN` began at least N days before its time."""
    return series.starts + series.seconds - series.days_before * 86_400 + RUN_DELAY


def _variables(
    block: dict[str, list[Any]], units: dict[str, str], step: int, offset: int, place: str
) -> Iterator[Series]:
    if block and "time" not in block:
        raise BadReply(f"the values of {SERVICE} come without `time`")
    # One offset holds for the whole reply, across clock changes too. Unix times are UTC already.
    times = [
        unix_time(time, "`time`", offset) if isinstance(time, str) else time
        for time in shaped(block.get("time", []), list[float | str], SERVICE)
    ]
    distinct, _ = ordered("`time`", times, np.zeros(len(times)))
    if len(distinct) > 1:
        step = int(np.diff(distinct).min())  # `temporal_resolution` can widen it
    for key, cells in block.items():
        if key == "time" or not (parts := _KEY.fullmatch(key)):
            continue
        variable, days_before, model = parts.groups("")
        field = FIELDS.get(variable, variable)
        name = field if variable in FIELDS else "a variable"
        starts, values = ordered(name, times, shaped(cells, list[float | None], SERVICE))
        if field in _UNITS and units.get(key) not in _UNITS[field] and np.isfinite(values).any():
            raise BadReply(f"the unit of {field} is not one of {', '.join(_UNITS[field])}")
        # Other temperatures and speeds are converted too, since a user may choose one of them.
        zero, factor = _CONVERSIONS.get(units.get(key, ""), (0, 1))
        values = (values - zero) * factor
        seconds = step if _OF_PRECEDING_STEP.match(variable) else 0
        where = "/".join(filter(None, (place, model)))
        yield Series(field, starts - seconds, values, seconds, where, None, int(days_before or 0))

"""The hourly routes of the US EIA's API, version 2, under electricity/rto."""

from collections import defaultdict
from collections.abc import Sequence

import msgspec
import numpy as np

from .errors import BadReply, ErrorReply
from .json_body import decode, shaped
from .series import Series, ordered, unix_time

SERVICE = "EIA"
FIELDS = {"D": "load", "DF": "base_forecast", "SUN": "pv"}
HOUR = 3600


class _Row(msgspec.Struct, rename="kebab"):
    period: str
    value: float | None = None
    value_units: str = "megawatthours"
    respondent: str = ""
    type: str = ""
    fueltype: str = ""
    subba: str = ""
    fromba: str = ""
    toba: str = ""

    def series(self) -> tuple[str, str]:
        """The field and the place."""
        if self.fromba:
            return "interchange", f"{self.fromba}-{self.toba}"
        if self.subba:
            return "load", self.subba
        if not (kind := self.type or self.fueltype):
            raise BadReply(f"a row of {SERVICE} has no `type`")
        return FIELDS.get(kind, kind), self.respondent


class _Response(msgspec.Struct):
    data: list[_Row]
    frequency: str = "hourly"
    total: int = 0  # rows on all pages


class _Reply(msgspec.Struct):
    response: _Response


def parse(content: bytes) -> list[Series]:
    """A series for each respondent and type. Hours that are not yet reported are NaN."""
    return parse_pages([content])


def next_offset(page: bytes, offset: int) -> int | None:
    """Where the page after the one at `offset` begins, if there is one."""
    response = _response(page)
    if (reached := offset + len(response.data)) >= response.total:
        return None
    if not response.data:
        raise BadReply(f"its reply ends after {reached:,} of {response.total:,} rows")
    return reached


def _response(content: bytes) -> _Response:
    if (document := decode(content)) is None:
        return _Response([])
    if isinstance(document, dict) and (error := document.get("error")):
        if isinstance(error, dict):
            error = ": ".join(str(error[part]) for part in ("code", "message") if part in error)
        raise ErrorReply(SERVICE, error)
    response = shaped(document, _Reply, SERVICE).response
    if response.frequency not in ("hourly", "local-hourly"):
        raise BadReply(f"the values of {SERVICE} are not hourly; ask with frequency=hourly")
    return response


def parse_pages(pages: Sequence[bytes]) -> list[Series]:
    """As `parse`. An hour's load and its forecast may be on different pages."""
    groups: dict[tuple[str, str], list[_Row]] = defaultdict(list)
    for row in (row for page in pages for row in _response(page).data):
        if row.value_units != "megawatthours":
            raise BadReply(f"the values of {SERVICE} are not in megawatthours")
        if "T" not in row.period:
            raise BadReply("`period` is not an hour such as 2024-03-01T10")
        groups[row.series()].append(row)
    found = {}
    for (field, place), rows in sorted(groups.items()):
        times = [unix_time(row.period, "`period`") - HOUR for row in rows]  # it is the hour's end
        starts, values = ordered("a series", times, [row.value for row in rows])
        if field in ("load", "base_forecast"):
            values[values == 0] = np.nan
        found[field, place] = Series(field, starts, values, HOUR, place)
    for (field, place), series in found.items():
        if field == "load" and (forecast := found.get(("base_forecast", place))):
            _withhold_copies(series, forecast)
    return list(found.values())


def _withhold_copies(load: Series, forecast: Series) -> None:
    """The newest hours hold the forecast until they are reported. Earlier matches are chance."""
    expected = dict(zip(forecast.starts.tolist(), forecast.values.tolist(), strict=True))
    for index in np.flatnonzero(np.isfinite(load.values))[::-1]:
        if load.values[index] != expected.get(int(load.starts[index])):
            return
        load.values[index] = np.nan

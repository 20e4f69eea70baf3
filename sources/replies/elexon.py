"""Elexon's national demand, its forecasts, and the system prices of Great Britain."""

from collections import defaultdict
from typing import Any

import msgspec

from .errors import BadReply, ErrorReply
from .json_body import decode, shaped
from .series import Series, ordered, unix_time

SERVICE = "Elexon"
HALF_HOUR = 1800
# Readings and forecasts alike are called `demand`: only the dataset tells them apart.
DATASETS = {"INDO": "load", "ITSDO": "load", "NDF": "base_forecast", "TSDF": "base_forecast"}
FIELDS = {
    "initialDemandOutturn": "load",
    "systemBuyPrice": "price_short",
    "systemSellPrice": "price_long",
}


class _Row(msgspec.Struct, rename="camel"):
    start_time: str
    publish_time: str = ""
    dataset: str = ""
    boundary: str = "N"  # national


def parse(content: bytes) -> list[Series]:
    """A series for each field, and for each vintage of a forecast."""
    if (document := decode(content)) is None:
        return []
    if isinstance(document, dict) and "data" not in document and "title" in document:
        raise ErrorReply(SERVICE, f"{document['title']} {document.get('errors', '')}")
    rows = document.get("data") if isinstance(document, dict) else document
    groups: dict[tuple[str, str, int | None], list[tuple[int, float | None]]] = defaultdict(list)
    for cells in shaped(rows, list[dict[str, Any]], SERVICE):
        row = shaped(cells, _Row, SERVICE)
        fields = {"demand": DATASETS[row.dataset]} if row.dataset in DATASETS else FIELDS
        if not (keys := [key for key in fields if key in cells]):
            raise BadReply(f"only {', '.join(DATASETS)}, demand outturn and system prices are read")
        start, place = unix_time(row.start_time, "`startTime`"), row.boundary.removeprefix("N")
        for key in keys:
            is_forecast = fields[key] == "base_forecast"
            issued_at = unix_time(row.publish_time, "`publishTime`") if is_forecast else None
            (value,) = shaped([cells[key]], list[float | None], SERVICE)
            groups[fields[key], place, issued_at].append((start, value))
    found = []
    for (field, place, issued_at), points in groups.items():
        starts, values = ordered(field, [time for time, _ in points], [each for _, each in points])
        found.append(Series(field, starts, values, HALF_HOUR, place, issued_at))
    return found

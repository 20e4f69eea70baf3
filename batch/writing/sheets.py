"""The lines of forecasts.csv and alerts.csv. Every number reads back exactly as it was."""

import re
from functools import lru_cache

import msgspec

from ...engine import POINT_FIELDS, Alert, Forecast
from ...engine.core.names import defused
from ...engine.core.outputs import ALERT_TIMES, iso

FORECASTS = "forecasts.csv"
ALERTS = "alerts.csv"
SUB_AREAS = "sub_area_forecasts.csv"  # only where there are any
COLUMNS = {
    FORECASTS: ("area", "target", "market", "issued_at", "time", "lead", *POINT_FIELDS),
    ALERTS: ("id", *Alert.__struct_fields__),
    SUB_AREAS: ("area", "sub_area", "market", "issued_at", "time", "lead", "forecast"),
}

_NEEDS_QUOTES = re.compile(r'[",;\r\n]')
_encode = msgspec.json.Encoder().encode


def header(sheet: str) -> bytes:
    return f"{','.join(COLUMNS[sheet])}\n".encode()


def forecast_lines(forecast: Forecast) -> bytes:
    start = _subject(forecast.area, forecast.target, forecast.market)
    issued = _time(forecast.issued_at)
    # A JSON matrix is nearly CSV already, and msgspec writes floats far faster than `repr`.
    rows = _encode(forecast.points.tolist())[2:-2].replace(b"null", b"").split(b"],[")
    points = zip(forecast.times, forecast.leads, rows, strict=True)
    return b"".join(
        [b"%b,%b,%b,%d,%b\n" % (start, issued, _time(at), lead, row) for at, lead, row in points]
    )


def sub_area_lines(forecast: Forecast) -> bytes:
    issued, lines = _time(forecast.issued_at), []
    for name, part in forecast.sub_areas.items():
        start = _subject(forecast.area, name, forecast.market)
        for at, lead, mw in zip(forecast.times, forecast.leads, part.tolist(), strict=True):
            lines.append(b"%b,%b,%b,%d,%b\n" % (start, issued, _time(at), lead, _encode(mw)))
    return b"".join(lines)


def alert_line(alert: Alert) -> bytes:
    return b",".join([_cell(name, getattr(alert, name)) for name in COLUMNS[ALERTS]]) + b"\n"


def text_cell(text: str) -> bytes:
    """`text` as one CSV cell, which no spreadsheet takes for a formula."""
    text = defused(text)
    if _NEEDS_QUOTES.search(text):
        text = '"{}"'.format(text.replace('"', '""'))
    return text.encode()


def _cell(name: str, value: str | float | dict[str, float] | None) -> bytes:
    if value is None:
        return b""
    if isinstance(value, dict):
        return text_cell(_encode(value).decode()) if value else b""
    if isinstance(value, str):
        return text_cell(value)
    if name == "revision":
        return _encode(value)
    return _time(int(value)) if name in ALERT_TIMES else _encode(float(value))


@lru_cache(maxsize=64)
def _subject(*labels: str) -> bytes:
    return b",".join(map(text_cell, labels))


@lru_cache(maxsize=1024)
def _time(seconds: int) -> bytes:
    return iso(seconds).encode()

"""The API's replies: JSON, and files to save."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
from aiohttp import web

from ...engine.core.names import defused

LONGEST_STEM = 60  # characters of an area's name in a file's
_SAFE = {"X-Content-Type-Options": "nosniff"}


def json(body: Any, status: int = 200, headers: dict[str, str] | None = None) -> web.Response:
    """NaN becomes null."""
    encoded, headers = msgspec.json.encode(body), _SAFE | (headers or {})
    return web.Response(
        body=encoded, status=status, content_type="application/json", headers=headers
    )


def file(content: bytes, media_type: str, kind: str, area: str, ending: str) -> web.Response:
    """To be saved as KIND-AREA-ENDING."""
    stem = "-".join(re.findall(r"[A-Za-z0-9]+", area))[:LONGEST_STEM] or "area"
    headers = _SAFE | {"Content-Disposition": f'attachment; filename="{kind}-{stem}-{ending}"'}
    return web.Response(body=content, content_type=media_type, charset="utf-8", headers=headers)


def sheet(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """CSV in which no text is taken for a formula, and a missing number is empty."""
    text = io.StringIO()
    # Quoted, since a spreadsheet that splits at semicolons would start a new cell within a name.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    return defused(value) if isinstance(value, str) else value if value == value else None

"""The columns of text: names of areas and stations, and the state of the sky."""

import re
import unicodedata
from functools import partial
from typing import Any

from numpy.typing import NDArray

from ....engine import check_area_name
from ....engine.core.events import SKIES
from ..cells.numbers import MISSING
from ..cells.sheet import Column, Sheet, quoted


def labels(sheet: Sheet, role: str, column: Column) -> NDArray[Any]:
    return sheet.each(column, _sky if role == "sky" else partial(name, sheet, role), object)


def name(sheet: Sheet, role: str, text: str) -> str:
    if sheet.doubtful_encoding and not text.isascii():
        raise ValueError(
            "the file is not UTF-8, and does not show its code page. If this name is "
            f"{quoted(text)}, give --encoding {sheet.doubtful_encoding}; if not, another encoding"
        )
    # The apostrophe that keeps a name from being a formula is no part of it.
    text = re.sub("^'(?=[-=+@＝＋－＠])", "", unicodedata.normalize("NFC", text))
    if role == "area":
        check_area_name(text)
    return text


def _sky(text: str) -> str | None:
    sky = text.lower()
    if sky not in SKIES and sky not in MISSING:
        raise ValueError(f"{quoted(text)} is not one of {', '.join(SKIES)}")
    return sky if sky in SKIES else None

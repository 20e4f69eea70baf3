"""Wind's columns. Many files of load hold some, which must not change what is forecast."""

import re
from collections.abc import Collection
from dataclasses import replace

from ...columns import WIND
from ..cells import vocabulary as words
from ..cells.numbers import is_numeric
from ..cells.sheet import Column
from ..cells.vocabulary import plain
from .units import unit_in, without_units

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
COMPASS = {point: 22.5 * place for place, point in enumerate(_POINTS.split())}
_HUB = re.compile(r"(?<!\d)100 ?m?(?![\da-z])|\bhub(?: height)?\b|\bnabenhohe\b")
_FILLER = re.compile(r"\b(?:at|in|deg|degrees?|grad|on ?shore|off ?shore|farm|park)\b")


def aliases(series: Collection[str]) -> dict[str, str]:
    """Names under which a user's own `series` are read, so that none is taken for wind."""
    return {name: f"{name} (series)" for name in WIND if name in series}


def meaning(column: Column) -> tuple[str | None, int]:
    """The tidy column that it holds, and a rank: the higher, the surer."""
    if column.role is not None:
        return (column.role, 3) if column.role in WIND else (None, 0)
    text, unit = plain(without_units(column.name)), unit_in(column.name)
    is_high, numeric = bool(_HUB.search(text)), is_numeric(column)

    def is_only(*patterns: re.Pattern[str]) -> bool:
        rest = text
        for pattern in (*patterns, _HUB, _FILLER, words.PLAIN):
            rest = pattern.sub(" ", rest)
        return all(pattern.search(text) for pattern in patterns) and not rest.strip()

    if is_only(words.WIND_DIRECTION) and (numeric or is_compass(column)):
        return "wind_direction", 1 + is_high
    if numeric and is_high and is_only(words.QUANTITIES["wind_speed"]):
        return "wind_speed_100m", 1
    if not numeric or is_high or (unit and unit.kind != "power"):
        return None, 0
    if is_only(words.WIND_POWER, words.CAPACITY) or is_only(words.WIND, words.CAPACITY):
        return "wind_capacity", 1
    # A bare "Wind" is as often a speed.
    is_power = is_only(words.WIND_POWER) or (unit and is_only(words.WIND))
    return ("wind_power", 1) if is_power else (None, 0)


def is_compass(column: Column) -> bool:
    return any(text.upper() in COMPASS for text in column.sample())


def degrees(text: str) -> str:
    """A point of the compass as a number. Any other word, such as calm or VRB, is no direction."""
    if text.upper() in COMPASS:
        return f"{COMPASS[text.upper()]:g}"
    return text.removesuffix("°").strip() if any(map(str.isdigit, text)) else ""


def in_degrees(column: Column, mark: str | None) -> Column:
    """`mark` is the decimal mark that was given, if any."""
    texts = list(map(degrees, column.texts))
    if mark == "comma" and is_compass(column):
        texts = [text.replace(".", ",") for text in texts]
    return replace(column, texts=texts)

"""The tidy column that a heading, or a row's label, suggests."""

from ...columns import PRICES, READING, VALUES, WIND
from ..cells import vocabulary as words
from ..cells.vocabulary import plain
from .units import unit_in, without_units


def meaning(name: str) -> tuple[str | None, int]:
    """The tidy column that a name suggests, and 2 if it says nothing more, or else 1."""
    text, unit = plain(without_units(name)), unit_in(name)
    for role in VALUES:
        if name == role if role in WIND else text == plain(role) and role not in PRICES:
            return role, 2
    if words.OTHER.search(text):
        return None, 0
    role = next((r for r in reversed(words.QUANTITIES) if words.QUANTITIES[r].search(text)), None)
    rest = words.QUANTITIES[role].sub(" ", text) if role else text
    if words.FED_IN.search(text) and role == "load":
        return None, 0
    if role in READING and unit and unit.kind in ("share", "flux"):
        return ("irradiance", 1) if role == "pv" and unit.kind == "flux" else (None, 0)
    if words.CAPACITY.search(text):
        role, rest = "pv_capacity" if role == "pv" else None, words.CAPACITY.sub(" ", rest)
    elif words.FORECAST.search(text) and role in (None, *READING):
        rest = words.FORECAST.sub(" ", rest)
        bare = not words.PLAIN.sub("", rest).strip(" j1")  # J-1 is French for day-ahead
        role = "base_forecast" if role == "load" or (role is None and bare) else None
    return role, 1 if words.PLAIN.sub("", rest).strip() else 2


def is_bare(name: str) -> bool:
    """Whether a name, such as "Value (kWh)", leaves open what is measured."""
    return not words.PLAIN.sub("", plain(without_units(name))).strip()

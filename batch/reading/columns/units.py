"""Units, and how each becomes the tidy table's."""

import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ....engine.core.targets import METERED, TRAITS
from ...errors import InvalidTable


class Unit(NamedTuple):
    """A unit as a file names it, and its conversion."""

    name: str
    kind: str
    times: float = 1  # apart from `over`, so that 1234 kW is exactly 1.234 MW
    over: float = 1
    zero: float = 0
    summed: bool = False  # an amount in each interval, and the factors give it per hour

    def convert(self, values: NDArray[Any], hours: Any) -> NDArray[Any]:
        values = (values - self.zero) * self.times / self.over
        return values / hours if self.summed else values


CAPACITIES = tuple(traits.capacity for traits in TRAITS.values() if traits.capacity)
POWERS = (*METERED, "base_forecast", "position", *CAPACITIES, "pv_energy")
KINDS = dict.fromkeys(POWERS, "power") | {
    "temperature": "temperature",
    "wind_speed": "speed",
    "wind_speed_100m": "speed",
    "irradiance": "flux",
    "humidity": "share",
    "cloud_cover": "share",
}
_PREFIXES = {"": (1, 1e6), "k": (1, 1e3), "M": (1, 1), "G": (1e3, 1), "万k": (10, 1), "千k": (1, 1)}
_IN_WORDS = {
    "": "watt|вт",
    "k": "k(?:ilo)?-? ?watt|квт",
    "M": "mega-? ?watt|мвт",
    "G": "giga-? ?watt",
}
_HOURS = r"(?:[-·⋅*. ]?(?:hr?s?|ч)|[- ]?(?:hours?|stunden?|heures?|uur))"
# Of what is not active electrical power or energy.
FOREIGN = re.compile(
    r"(?i)[km]?va(r|h|rh)?|therms?|[cm]cf|cf|[sn]?m[3³]|gal(lons?)?|l|lit(er|re)s?"
)


def _watts(prefix: str) -> str:
    words = f"|(?:{_IN_WORDS[prefix]})s?" if prefix in _IN_WORDS else ""
    return f"(?:{prefix.lower()}w{words})"


_UNITS = {
    r"w ?/ ?m\^?2|w m-2": Unit("W/m²", "flux"),
    r"kw ?/ ?m\^?2": Unit("kW/m²", "flux", 1000),
    r"wh ?/ ?m\^?2": Unit("Wh/m²", "flux", summed=True),
    r"kwh ?/ ?m\^?2": Unit("kWh/m²", "flux", 1000, summed=True),
    r"mj ?/ ?m\^?2": Unit("MJ/m²", "flux", 1e6, 3600, summed=True),
    r"mj ?/ ?hr": Unit("MJ/hr", "flux", 1e6, 3600),  # on a square metre
    r"j ?/ ?cm\^?2": Unit("J/cm²", "flux", 1e4, 3600, summed=True),
    r"j ?/ ?m\^?2": Unit("J/m²", "flux", 1, 3600, summed=True),
    r"万千瓦": Unit("万kW", "power", 10),
    r"mwmed": Unit("MW", "power"),
    **{
        rf"{_watts(p)}{_HOURS} ?/ ?h|{_watts(p)}p?": Unit(f"{p}W", "power", *f)
        for p, f in _PREFIXES.items()
    },
    **{_watts(p) + _HOURS: Unit(f"{p}Wh", "power", *f, summed=True) for p, f in _PREFIXES.items()},
    r"0\.1 ?°?c": Unit("0.1 °C", "temperature", 1, 10),
    r"0\.1 ?m/s": Unit("0.1 m/s", "speed", 1, 10),
    r"(?:[°o]|deg(?:rees)? ?)?(?<!\.)c|celsius": Unit("°C", "temperature"),
    r"(?:°|deg(?:rees)? ?)?f|fahrenheit": Unit("°F", "temperature", 5, 9, 32),
    r"k|kelvin": Unit("K", "temperature", zero=273.15),
    r"m ?/ ?s|ms|mps": Unit("m/s", "speed"),
    r"km ?/? ?h|kph": Unit("km/h", "speed", 1, 3.6),
    r"mp/?h": Unit("mph", "speed", 0.44704),
    r"kn|kts?|knots?": Unit("knots", "speed", 1852, 3600),
    r"%|percent|pct": Unit("%", "share"),
    r"oktas?": Unit("oktas", "share", 12.5),
    r"tenths|10分比": Unit("tenths", "share", 10),
    r"fraction|0-1": Unit("fraction", "share", 100),
}
_PATTERNS = [(re.compile(rf"(?<![a-zа-я])(?:{p})(?![a-zа-я])"), unit) for p, unit in _UNITS.items()]


def _normal(text: str) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=[kMG]W)", " ", unicodedata.normalize("NFKC", text))
    text = re.sub(r"(?<=[万千]) ", "", text.lower().replace("_", " "))
    return re.sub(r"\b(zone|area|region|building|block|station) ([cfkw])\b", r"\1", text)


@lru_cache(maxsize=4096)
def unit_in(text: str, kind: str | None = None) -> Unit | None:
    """The longest unit that `text` mentions."""
    text = _normal(text)
    matches = [(match, unit) for pattern, unit in _PATTERNS for match in pattern.finditer(text)]

    def is_part(match: re.Match[str]) -> bool:  # as the W of W/m²
        others = (other for other, _ in matches if len(other[0]) > len(match[0]))
        return any(o.start() <= match.start() and match.end() <= o.end() for o in others)

    found = [
        (len(m[0]), unit) for m, unit in matches if kind in (None, unit.kind) and not is_part(m)
    ]
    return max(found, key=lambda pair: pair[0])[1] if found else None


def without_units(name: str) -> str:
    text = _normal(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))
    for pattern, _ in sorted(_PATTERNS, key=lambda pair: -len(pair[1].name)):
        text = pattern.sub(" ", text)
    return text


def as_unit(text: str) -> Unit | None:
    """The unit that is the whole of `text`."""
    text = _normal(text.strip(" ()[]"))
    return next((unit for pattern, unit in _PATTERNS if pattern.fullmatch(text)), None)


def unit_named(name: str) -> Unit:
    if unit := as_unit(name):
        return unit
    known = ", ".join(dict.fromkeys(unit.name for unit in _UNITS.values()))
    raise InvalidTable(f"--unit {name!r} is not one of {known}")

"""The columns of the tidy table, by the event that each becomes part of."""

from ..engine import Reading, Schedule, Weather
from ..engine.events import RANGES

READING = tuple(name for name in Reading.__struct_fields__ if name in RANGES)
WEATHER = (*(name for name in Weather.__struct_fields__ if name in RANGES), "sky")
SCHEDULE = tuple(name for name in Schedule.__struct_fields__ if name in RANGES)
VALUES = (*READING, *WEATHER, *SCHEDULE)
LABELS = ("time", "area", "issued_at", "station")
TEXTS = ("area", "station", "sky")

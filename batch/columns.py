"""The columns of the tidy table, by the event that each becomes part of."""

from ..engine import Schedule, Weather
from ..engine.core.events import PRICES as PRICES
from ..engine.core.events import RANGES
from ..engine.core.targets import METERED

READING: tuple[str, ...] = METERED
WEATHER = (*(name for name in Weather.__struct_fields__ if name in RANGES), "sky")
SCHEDULE = tuple(name for name in Schedule.__struct_fields__ if name in RANGES)
WIND = ("wind_power", "wind_capacity", "wind_speed_100m", "wind_direction")
TOTAL = ("pv_energy",)
VALUES = (*READING, *WEATHER, *SCHEDULE, *TOTAL, "reading_minutes")
STAMPS = ("issued_at", "received_at")  # when a row became known
LABELS = ("time", "area", *STAMPS, "station", "sub_area")
TEXTS = ("area", "station", "sub_area", "sky")
FLAGS = ("holiday", "unit_confirmed")  # 0 or 1

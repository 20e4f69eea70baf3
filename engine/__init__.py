"""Forecasting, free of I/O and clocks: events go into an `Area`, forecasts and alerts come out."""

from .area import Area
from .config import Config
from .errors import GridaheadError, IncompatibleState, InvalidEvent, InvalidSettings
from .events import Event, MonthlyTotal, Reading, Schedule, Weather
from .names import check_area_name
from .outputs import POINT_FIELDS, Alert, Forecast, Notice, Outcome, Output
from .rehearsal import compile_kernels
from .settings import AreaSettings
from .tariff import Period, Tariff

__all__ = [
    "POINT_FIELDS",
    "Alert",
    "Area",
    "AreaSettings",
    "Config",
    "Event",
    "Forecast",
    "GridaheadError",
    "IncompatibleState",
    "InvalidEvent",
    "InvalidSettings",
    "MonthlyTotal",
    "Notice",
    "Outcome",
    "Output",
    "Period",
    "Reading",
    "Schedule",
    "Tariff",
    "Weather",
    "check_area_name",
    "compile_kernels",
]

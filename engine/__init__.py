"""Forecasting, free of I/O and clocks: events go into an `Area`, forecasts and alerts come out."""

from .area import Area
from .config import Config
from .errors import GridaheadError, IncompatibleState, InvalidEvent, InvalidSettings, Unexplained
from .events import Event, MonthlyTotal, Reading, Schedule, Weather
from .explanation import COMPONENTS, Explanation, Response
from .names import check_area_name
from .outputs import POINT_FIELDS, Alert, Forecast, Notice, Outcome, Output
from .rehearsal import compile_kernels
from .scenarios import Scenarios
from .settings import AreaSettings
from .tariff import Period, Tariff

__all__ = [
    "COMPONENTS",
    "POINT_FIELDS",
    "Alert",
    "Area",
    "AreaSettings",
    "Config",
    "Event",
    "Explanation",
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
    "Response",
    "Scenarios",
    "Schedule",
    "Tariff",
    "Unexplained",
    "Weather",
    "check_area_name",
    "compile_kernels",
]

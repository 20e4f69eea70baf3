"""Forecasting, free of I/O and clocks: events go into an `Area`, forecasts and alerts come out."""

from .area import Area
from .compilation import compile_kernels
from .core.errors import (
    GridaheadError,
    IncompatibleState,
    InvalidEvent,
    InvalidSettings,
    Unexplained,
)
from .core.events import Event, MonthlyTotal, Reading, Report, Schedule, Weather
from .core.names import check_area_name
from .core.outputs import POINT_FIELDS, Alert, Forecast, Notice, Outcome, Output, Revision
from .settings import AreaSettings
from .settings.config import Config
from .settings.tariff import Period, Tariff
from .totals.reporting import reports
from .views.explanation import COMPONENTS, Explanation, Response
from .views.scenarios import Scenarios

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
    "Report",
    "Response",
    "Revision",
    "Scenarios",
    "Schedule",
    "Tariff",
    "Unexplained",
    "Weather",
    "check_area_name",
    "compile_kernels",
    "reports",
]

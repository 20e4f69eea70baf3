"""Users' files in; their events, a replay and its scores out."""

from .compare import Comparison, compare
from .errors import CannotWrite, InvalidTable
from .forecaster import Forecaster
from .order import events
from .reading import Hints
from .results import backtest
from .table import Table, read_table

__all__ = [
    "CannotWrite",
    "Comparison",
    "Forecaster",
    "Hints",
    "InvalidTable",
    "Table",
    "backtest",
    "compare",
    "events",
    "read_table",
]

"""Users' files in; their events, a replay and its scores out."""

from .compare import Comparison, compare
from .errors import CannotWrite, InvalidTable
from .forecaster import Forecaster
from .reading import Hints
from .reading.table import Table, read_table
from .replay.order import events
from .results import backtest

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

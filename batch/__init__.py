"""Users' files in; their events, a replay and its scores out."""

from .compare import Comparison, compare
from .errors import CannotWrite, ClusterError, InvalidTable
from .forecaster import Forecaster
from .reading import Hints
from .reading.opening import open_table
from .reading.table import Table, read_table
from .replay.order import events
from .results import backtest

__all__ = [
    "CannotWrite",
    "ClusterError",
    "Comparison",
    "Forecaster",
    "Hints",
    "InvalidTable",
    "Table",
    "backtest",
    "compare",
    "events",
    "open_table",
    "read_table",
]

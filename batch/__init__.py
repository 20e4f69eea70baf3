"""Users' files in; their events, a replay and its scores out."""

from .errors import CannotWrite, InvalidTable
from .order import events
from .results import backtest
from .table import Table, read_table

__all__ = ["CannotWrite", "InvalidTable", "Table", "backtest", "events", "read_table"]

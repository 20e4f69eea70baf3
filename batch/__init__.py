"""Users' files in; their events, a replay and its scores out."""

from .errors import InvalidTable
from .order import events
from .table import Table, read_table

__all__ = ["InvalidTable", "Table", "events", "read_table"]

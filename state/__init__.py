"""An area's state as bytes, and the stores that keep it: Redis, or SQLite when embedded."""

from .errors import CorruptState, NewerFormat, StoreUnavailable
from .store import Record, Store, Write
from .stored_area import StoredArea
from .urls import open_store

__all__ = [
    "CorruptState",
    "NewerFormat",
    "Record",
    "Store",
    "StoreUnavailable",
    "StoredArea",
    "Write",
    "open_store",
]

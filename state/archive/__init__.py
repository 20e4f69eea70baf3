"""Every forecast, reading, position and alert of a service, in SQLite or PostgreSQL."""

from .database import ArchiveUnavailable, Database, check_address
from .entries import Entry, Given, Revised
from .reading import ArchiveReader, Subject
from .tables import MARKETS
from .writing import ArchiveWriter

__all__ = [
    "MARKETS",
    "ArchiveReader",
    "ArchiveUnavailable",
    "ArchiveWriter",
    "Database",
    "Entry",
    "Given",
    "Revised",
    "Subject",
    "check_address",
]

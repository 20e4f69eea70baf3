"""The errors that a user's files can cause."""

from ..engine import GridaheadError


class InvalidTable(GridaheadError, ValueError):
    """A file cannot be read, or its rows cannot be used."""


class CannotWrite(GridaheadError):
    """The results cannot be written where they were asked for."""

"""The errors that a user's files can cause."""

from ..engine import GridaheadError


class InvalidTable(GridaheadError, ValueError):
    """A file cannot be read, or its rows cannot be used."""


class TooLarge(InvalidTable):
    """A file holds more than is read at once."""


class CannotWrite(GridaheadError):
    """The results cannot be written where they were asked for."""


class ClusterError(GridaheadError):
    """A Dask cluster cannot be reached, or cannot do the work."""

"""What can go wrong with saved state. No message holds a password."""

from ..engine import GridaheadError


class StoreUnavailable(GridaheadError):
    """The store did not answer, or refused. A commit that raises this may have been applied."""


class CorruptState(GridaheadError):
    """An area's record is not what was written."""


class NewerFormat(GridaheadError):
    """A later release wrote this state. It must be neither used nor overwritten."""

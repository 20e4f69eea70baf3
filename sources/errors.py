"""What can go wrong with a source. No message holds a key."""

from ..engine import GridaheadError


class SourceUnavailable(GridaheadError):
    """The service did not answer, or asked for a pause. Asking again later may help."""


class SourceRefused(GridaheadError):
    """The service refused the request or the key. Asking again will not help."""

"""The errors that a user's input can cause. Each message names the cause."""


class GridaheadError(Exception):
    """The base of every error that is the input's fault rather than a bug."""


class InvalidSettings(GridaheadError, ValueError):
    """A setting is unknown, or has a value that cannot be used."""


class InvalidEvent(GridaheadError, ValueError):
    """An event was refused, and changed nothing."""


class IncompatibleState(GridaheadError):
    """Saved state does not fit the settings that it was opened with."""


class Unexplained(GridaheadError, ValueError):
    """An explanation, scenarios or an outlook were asked for that the area cannot give."""

"""What an archive is given. Times are whole seconds since the Unix epoch."""

from msgspec import Struct

from ...engine import Alert, Forecast, Outcome, Revision

# The fields of a Schedule that bear on what an interval costs.
TERMS = ("position", "price", "price_short", "price_long")


class Revised(Struct, frozen=True):
    """Of several revisions of one reading, that with the latest `as_of` stands."""

    area: str
    revision: Revision
    as_of: int


class Given(Struct, frozen=True):
    """The TERMS of one interval, as they became known at `known_at`. None leaves one as it was."""

    area: str
    time: int
    known_at: int
    terms: tuple[float | None, ...]
    # As in the engine, those that came ahead with no `issued_at` give way to any that have one.
    is_firm: bool = True


Entry = Forecast | Alert | Outcome | Revised | Given

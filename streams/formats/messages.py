"""What passes between the parts of the service. Its own times are milliseconds since the epoch."""

import time

from msgspec import Struct, field

from ...engine import GridaheadError, Output
from ...engine.core.targets import Target
from .wire import Origin, Outgoing, Refusal


class ServiceUnavailable(GridaheadError):
    """The service could not start, or could not take a message. It may be tried again."""


class NoSuchArea(GridaheadError):
    """The store holds no area of that name."""


class Message(Struct, eq=False):
    """One input message. Processing fills in `accepted`, `refusals` and `warnings`."""

    origin: Origin
    key: bytes | None
    value: bytes
    timestamp: int  # when its producer says that it was sent
    arrived: int
    accepted: int = 0  # events
    refusals: list[Refusal] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def sent(self) -> int:
        """`timestamp`, as far as it can be believed."""
        return min(self.timestamp, self.arrived) if self.timestamp > 0 else self.arrived


class Published(Struct, frozen=True):
    """What has been saved and sent: the messages, and the engine's outputs behind them."""

    messages: list[Outgoing]
    outputs: list[Output]
    traded: dict[str, Target | None] = {}  # by area: the target that its position is for


class Unsent(Struct, frozen=True):
    """The messages that the broker has not taken, in their order, and why not."""

    messages: list[Outgoing] = field(default_factory=list)
    cause: str = ""
    is_refused: bool = False  # so that only an operator can help
    is_under_way: bool = False  # nothing is wrong: the next try will find them safe


def wall_clock() -> int:
    return time.time_ns() // 1_000_000

"""An area's outlook from the saved state. That of a total is the sum of its members'."""

from collections.abc import Awaitable, Callable
from contextlib import suppress

from ...engine import Area, Forecast, Unexplained
from ...engine.core.targets import Target
from ...engine.settings.portfolio import Portfolio
from ..formats.messages import NoSuchArea

# Under one total, at all levels. Each is read and stepped while the caller waits.
MOST_MEMBERS = 100

Outlook = tuple[Target | None, list[Forecast]]  # what the area trades, and each of its targets
View = Callable[[str, Callable[[Area], Outlook]], Awaitable[Outlook]]


def count_members(portfolio: Portfolio, area: str) -> int:
    """How many areas lie under `area`, at all levels."""
    return sum(1 + count_members(portfolio, one) for one in portfolio.members.get(area, ()))


async def outlook_of(view: View, portfolio: Portfolio, area: str, now: int | None) -> Outlook:
    """A member that has no outlook is left out of the sum, whose `quality` says so."""
    members: dict[str, list[Forecast]] = {}
    for member in portfolio.members.get(area, ()):  # in turn, so that other questions get theirs
        with suppress(NoSuchArea, Unexplained):
            _, members[member] = await outlook_of(view, portfolio, member, now)
    return await view(area, lambda it: (it.traded, it.outlook(now, members)))

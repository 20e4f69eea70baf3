"""Notices slips in names: a new area that is another's but for its case, or an unknown member."""

import math
import time
from collections.abc import Awaitable, Callable, Iterable

from ...engine import Config, InvalidSettings

LISTING_SECONDS = 30.0  # at least, between two lists of the store's areas


def twin_warning(name: str, others: Iterable[str]) -> str | None:
    for other in others:
        if other != name and other.casefold() == name.casefold():
            return f"area {name!r} is new, and differs from area {other!r} only in case"
    return None


def unknown_members(config: Config, stored: Iterable[str]) -> list[str]:
    """A warning for each total with a member that has neither settings nor state."""
    known, warnings = {*config.areas, *stored}, []
    for total in config.portfolio.members:
        try:
            config.portfolio.check_known(total, known, "in the settings or the saved state")
        except InvalidSettings as error:
            warnings.append(f"{error} (it is left out of the total until it has readings)")
    return warnings


class Names:
    """`listed` gives the areas in the store. Those `configured` count before they have state."""

    def __init__(
        self, configured: Iterable[str], listed: Callable[[], Awaitable[list[str]]]
    ) -> None:
        self._listed, self._listed_at = listed, -math.inf
        self._known: dict[str, set[str]] = {}
        self._note(configured)

    async def welcome(self, name: str) -> str | None:
        """Note a new area. Returns a warning if it has a twin."""
        if time.monotonic() - self._listed_at > LISTING_SECONDS:
            self._listed_at = time.monotonic()
            self._note(await self._listed())
        self._note([name])
        return twin_warning(name, sorted(self._known[name.casefold()]))

    def _note(self, names: Iterable[str]) -> None:
        for name in names:
            self._known.setdefault(name.casefold(), set()).add(name)

"""How totals and their members fit together."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from difflib import get_close_matches
from functools import cache
from graphlib import CycleError, TopologicalSorter

from ..core.errors import InvalidSettings
from ..core.zones import time_zone
from .area import AreaSettings

MOST_DEPTH = 10  # totals within totals


class Portfolio:
    """Raises InvalidSettings unless the forecasts of each total's members can be added up."""

    def __init__(self, areas: Mapping[str, AreaSettings], defaults: AreaSettings) -> None:
        self.members = {name: own.members for name, own in areas.items() if own.members}
        self._totals: dict[str, list[str]] = defaultdict(list)
        self._depths: dict[str, int] = {}
        try:
            order = list(TopologicalSorter(self.members).static_order())
        except CycleError as error:
            circle = " has the member ".join(map(repr, reversed(error.args[1])))
            raise InvalidSettings(f"totals go in a circle: {circle}") from None
        self.leaves: dict[str, set[str]] = {}  # by total: the areas under it that are no totals
        leaves = self.leaves
        for total in filter(self.members.__contains__, order):
            self._depths[total] = depth = 1 + max(map(self.depth, self.members[total]))
            if depth > MOST_DEPTH:
                raise InvalidSettings(f"total {total!r} has over {MOST_DEPTH} levels of members")
            leaves[total] = set()
            for member in self.members[total]:
                _check_fit(total, areas[total], member, areas.get(member, defaults))
                if twice := leaves[total] & (own := leaves.get(member, {member})):
                    raise InvalidSettings(f"total {total!r} would count {min(twice)!r} twice")
                leaves[total] |= own
                self._totals[member].append(total)

    def totals_of(self, member: str) -> list[str]:
        """Those that name it."""
        return self._totals.get(member, [])

    def depth(self, area: str) -> int:
        """0 for an area that is no total, and for a total one more than for any of its members."""
        return self._depths.get(area, 0)

    def check_known(self, total: str, known: Collection[str], where: str) -> None:
        """Raises InvalidSettings if a member is not among the `known` areas."""
        for member in self.members[total]:
            if member not in known:
                close = get_close_matches(member, list(known), n=1)
                hint = f"; did you mean {close[0]!r}?" if close else ""
                raise InvalidSettings(
                    f"total {total!r}: its member {member!r} is not {where}{hint}"
                )


def _check_fit(total: str, whole: AreaSettings, member: str, part: AreaSettings) -> None:
    misfits = {
        "interval": part.interval != whole.interval,
        "timezone": _offsets(part.timezone) != _offsets(whole.timezone),
        "gate": part.gate_minutes != whole.gate_minutes,
        "days": part.days < whole.days,
        "hours": part.hours < whole.hours,
    }
    for name, is_misfit in misfits.items():
        if is_misfit:
            raise InvalidSettings(
                f"total {total!r} has the {name} {getattr(whole, name)!r}, but its member "
                f"{member!r} has {getattr(part, name)!r}, so their forecasts cannot be added up"
            )


@cache
def _offsets(timezone: str) -> list[timedelta | None]:
    """At each midnight of one year, by which Paris and Berlin keep the same clock."""
    first = datetime(2025, 1, 1, tzinfo=time_zone(timezone))
    return [(first + timedelta(days)).utcoffset() for days in range(365)]

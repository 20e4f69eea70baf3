"""A total's outlook is the sum of its members'."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..core.errors import Unexplained
from ..core.outputs import Forecast
from ..core.targets import Target
from ..inputs.calendar import Calendar
from ..settings import AreaSettings
from ..targets.sums import Sums
from .forecasts import Share, add_share, sums_of
from .reporting import points_of


def outlook_sums(
    settings: AreaSettings, members: Mapping[str, Sequence[Forecast]], spans: list[range]
) -> Sums:
    """For `spans` of steps, from the outlook of each of the `members` that has one."""
    time_of, shares = Calendar(settings).time_of, []
    for span in spans:
        shares.append(found := defaultdict[Target, list[Share]](list))
        for member in settings.members:
            for own in (outlooks := members.get(member, ())):
                points, first = points_of(own), (time_of(span.start) - own.start) // own.interval
                rows = (min(max(first + row, 0), len(points) - 1) for row in range(len(span)))
                share = Share(member, own.quality, [points[row] for row in rows])
                add_share(found, own.target, share, is_alone=len(outlooks) == 1)
    if not shares[0]:
        raise Unexplained("a total's outlook is the sum of its members', and none was given")
    return sums_of([time_of(span.start) for span in spans], shares, len(settings.members))

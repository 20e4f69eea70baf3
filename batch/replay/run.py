"""Replays one area's history through the engine."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

import pandas as pd
from msgspec.structs import replace

from ...engine import Area, AreaSettings, Event, InvalidEvent, Output, Reading
from ..errors import InvalidTable
from .order import events, may_revise, readings
from .portfolio import Relay, total_calls
from .settlement import with_latest_schedules

PROGRESS_EVERY = 256  # readings

Call = Callable[[], list[Output]]  # to an area


def area_for(name: str, rows: pd.DataFrame, settings: AreaSettings) -> Area:
    """A new area for `rows` alone. It keeps no journal if they revise nothing, which is quicker."""
    is_revised = settings.members or may_revise(rows)
    return Area(name, settings if is_revised else replace(settings, revision_days=0))


def outputs(
    name: str, rows: pd.DataFrame, settings: AreaSettings, advance: Callable[[int], None]
) -> Iterator[Output]:
    """All that a new area answers to `rows`."""
    return answers(area_for(name, rows, settings), rows, advance)


def answers(
    area: Area,
    rows: pd.DataFrame,
    advance: Callable[[int], None],
    refuse: Callable[[str], None] | None = None,
    relay: Relay | None = None,
) -> Iterator[Output]:
    """All that `area` answers to `rows`. `refuse` is told why an event was not taken.

    Outcomes have the latest position and prices in `rows`, even those issued long afterwards.
    """
    calls = chain(calls_of(area, events(rows, area.settings), rows, advance, relay), [area.finish])
    return with_latest_schedules(made(area, calls, refuse, relay), rows, area)


def calls_of(
    area: Area,
    own: Iterable[Event],
    rows: pd.DataFrame,
    advance: Callable[[int], None],
    relay: Relay | None,
) -> Iterator[Call]:
    """Those that give `area` its `own` events or, if it is a total, its members' reports."""
    if area.settings.members:
        if relay is None:
            raise InvalidTable(f"{area.name!r} is a total, which this command does not replay")
        yield from total_calls(area, rows, relay.read)
        advance(len(readings(rows)))
        return
    done = 0
    for event in own:
        yield partial(area.handle, event)
        if isinstance(event, Reading) and (done := done + 1) == PROGRESS_EVERY:
            advance(done)
            done = 0
    advance(done)


def made(
    area: Area, calls: Iterable[Call], refuse: Callable[[str], None] | None, relay: Relay | None
) -> Iterator[Output]:
    """What `area` answers to `calls`. The `relay` keeps it for its totals."""

    def each() -> Iterator[list[Output]]:
        for call in calls:
            try:
                yield call()
            except InvalidEvent as error:  # the service would send it to dead-letters
                if refuse:
                    refuse(str(error))

    return chain.from_iterable(relay.recorded(area, each()) if relay else each())

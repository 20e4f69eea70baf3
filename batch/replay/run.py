"""Replays one area's history through the engine."""

from collections.abc import Callable, Iterator

import pandas as pd
from msgspec.structs import replace

from ...engine import Area, AreaSettings, InvalidEvent, Output, Reading
from .order import events, may_revise
from .settlement import with_latest_schedules

PROGRESS_EVERY = 256  # readings


def area_for(name: str, rows: pd.DataFrame, settings: AreaSettings) -> Area:
    """A new area for `rows` alone. It keeps no journal if they revise nothing, which is quicker."""
    return Area(name, settings if may_revise(rows) else replace(settings, revision_days=0))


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
) -> Iterator[Output]:
    """All that `area` answers to `rows`. `refuse` is told why an event was not taken.

    Outcomes have the latest position and prices in `rows`, even those issued long afterwards.
    """
    return with_latest_schedules(_stepped(area, rows, advance, refuse), rows, area)


def _stepped(
    area: Area,
    rows: pd.DataFrame,
    advance: Callable[[int], None],
    refuse: Callable[[str], None] | None,
) -> Iterator[Output]:
    done = 0
    for event in events(rows, area.settings):
        try:
            yield from area.handle(event)
        except InvalidEvent as error:  # the service would send it to dead-letters
            if refuse:
                refuse(str(error))
        if isinstance(event, Reading) and (done := done + 1) == PROGRESS_EVERY:
            advance(done)
            done = 0
    yield from area.finish()
    advance(done)

"""Replays one area's history through the engine."""

from collections.abc import Callable, Iterator

import pandas as pd

from ...engine import Area, AreaSettings, InvalidEvent, Output, Reading
from .order import events

PROGRESS_EVERY = 256  # readings


def outputs(
    name: str, rows: pd.DataFrame, settings: AreaSettings, advance: Callable[[int], None]
) -> Iterator[Output]:
    """All that a new area answers to `rows`."""
    return answers(Area(name, settings), rows, advance)


def answers(
    area: Area,
    rows: pd.DataFrame,
    advance: Callable[[int], None],
    refuse: Callable[[str], None] | None = None,
) -> Iterator[Output]:
    """All that `area` answers to `rows`. `refuse` is told why an event was not taken."""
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

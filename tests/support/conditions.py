"""Looks at an area's conditions, through its saved state."""

from gridahead.engine.core.memory import PAGE


def seen(area, column, time):
    """What the models now see in a column of the frame for the interval at `time` (in UTC)."""
    page, row = divmod(time // area.settings.interval_seconds, PAGE)
    return area.snapshot()[f"conditions/{page}"][row, column]

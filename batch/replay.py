"""Replays one area's history through the engine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ..engine import Alert, Area, AreaSettings, Forecast, InvalidEvent, Output, Reading
from . import sheets
from .order import events
from .scores import Scorecard

PROGRESS_EVERY = 256  # readings


@dataclass(frozen=True)
class Replay:
    """One area's part of a backtest, which can be sent to another process to run."""

    area: str
    rows: pd.DataFrame
    settings: AreaSettings
    score_from: date | None
    folder: Path  # of its own, for its lines of each sheet

    def run(self, advance: Callable[[int], None]) -> dict[str, Any]:
        """Write the area's lines and return its scores. `advance` is told of readings done."""
        card = Scorecard(self.rows, self.settings, self.score_from)
        self.folder.mkdir()
        with (
            open(self.folder / sheets.FORECASTS, "wb") as forecasts,
            open(self.folder / sheets.ALERTS, "wb") as alerts,
            open(self.folder / sheets.SUB_AREAS, "wb") as sub_areas,
        ):
            for output in outputs(self.area, self.rows, self.settings, advance, card.refuse):
                if isinstance(output, Forecast):
                    forecasts.write(sheets.forecast_lines(output))
                    if output.sub_areas:
                        sub_areas.write(sheets.sub_area_lines(output))
                elif isinstance(output, Alert):
                    alerts.write(sheets.alert_line(output))
                card.add(output)
        return card.report()


def outputs(
    name: str,
    rows: pd.DataFrame,
    settings: AreaSettings,
    advance: Callable[[int], None],
    refuse: Callable[[str], None] | None = None,
) -> Iterator[Output]:
    """All that a new area answers to `rows`. `refuse` is told why an event was not taken."""
    area, done = Area(name, settings), 0
    for event in events(rows, settings):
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

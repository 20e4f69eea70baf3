"""Replays one area's history through the engine."""

from collections.abc import Callable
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
        area = Area(self.area, self.settings)
        card = Scorecard(self.rows, self.settings, self.score_from)
        self.folder.mkdir()
        with (
            open(self.folder / sheets.FORECASTS, "wb") as forecasts,
            open(self.folder / sheets.ALERTS, "wb") as alerts,
            open(self.folder / sheets.SUB_AREAS, "wb") as sub_areas,
        ):

            def record(outputs: list[Output]) -> None:
                for output in outputs:
                    if isinstance(output, Forecast):
                        forecasts.write(sheets.forecast_lines(output))
                        if output.sub_areas:
                            sub_areas.write(sheets.sub_area_lines(output))
                    elif isinstance(output, Alert):
                        alerts.write(sheets.alert_line(output))
                    card.add(output)

            done = 0
            for event in events(self.rows, self.settings):
                try:
                    record(area.handle(event))
                except InvalidEvent as error:  # the service would send it to dead-letters
                    card.refuse(str(error))
                if isinstance(event, Reading) and (done := done + 1) == PROGRESS_EVERY:
                    advance(done)
                    done = 0
            record(area.finish())
            advance(done)
        return card.report()

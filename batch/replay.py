"""Replays one area's history through the engine."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ..engine import Alert, Area, AreaSettings, Forecast, InvalidEvent, Outcome, Output, Reading
from . import sheets
from .order import events
from .report import Recorder
from .scores import Scorecard

PROGRESS_EVERY = 256  # readings
PACKED = "report.packed"


@dataclass(frozen=True)
class Replay:
    """One area's part of a backtest, which can be sent to another process to run."""

    area: str
    rows: pd.DataFrame
    settings: AreaSettings
    score_from: date | None
    folder: Path  # of its own, for its lines of each sheet and its PACKED part of the report

    def run(self, advance: Callable[[int], None]) -> dict[str, Any]:
        """Write the area's lines and return its scores. `advance` is told of readings done."""
        card = Scorecard(self.rows, self.settings, self.score_from)
        area = Area(self.area, self.settings)
        recorder = Recorder(area, self.rows, card.start)
        self.folder.mkdir()
        with (
            open(self.folder / sheets.FORECASTS, "wb") as forecasts,
            open(self.folder / sheets.ALERTS, "wb") as alerts,
            open(self.folder / sheets.SUB_AREAS, "wb") as sub_areas,
        ):
            for output in _answers(area, self.rows, advance, card.refuse):
                if isinstance(output, Forecast):
                    forecasts.write(sheets.forecast_lines(output))
                    if output.sub_areas:
                        sub_areas.write(sheets.sub_area_lines(output))
                elif isinstance(output, Alert):
                    alerts.write(sheets.alert_line(output))
                elif isinstance(output, Outcome):
                    recorder.add(output)
                card.add(output)
        scores = card.report()
        (self.folder / PACKED).write_bytes(recorder.packed(scores))
        return scores


def outputs(
    name: str, rows: pd.DataFrame, settings: AreaSettings, advance: Callable[[int], None]
) -> Iterator[Output]:
    """All that a new area answers to `rows`."""
    return _answers(Area(name, settings), rows, advance)


def _answers(
    area: Area,
    rows: pd.DataFrame,
    advance: Callable[[int], None],
    refuse: Callable[[str], None] | None = None,
) -> Iterator[Output]:
    """`refuse` is told why an event was not taken."""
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

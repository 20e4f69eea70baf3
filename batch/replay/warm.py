"""Steps a new area through its history, for a service to go on from."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

from ...engine import Area, AreaSettings, Config, Event, Reading
from ...engine.core.labels import Chunk
from ..reading.table import Table
from .order import events
from .portfolio import Spool, with_totals
from .run import calls_of, made


class Warmed(NamedTuple):
    """An area's state after its history. `reason` is that of the first event refused."""

    snapshot: dict[str, Chunk]
    refused: int
    reason: str


@dataclass(frozen=True)
class WarmUp:
    """One area's history, which can be sent to another process to run."""

    area: str
    rows: pd.DataFrame
    settings: AreaSettings
    until: int | None  # a reading whose interval ends later is refused
    spool: Spool
    depth: int

    def run(self, advance: Callable[[int], None]) -> Warmed:
        area, reasons = Area(self.area, self.settings), []
        calls = calls_of(area, self._past(reasons.append), self.rows, advance, self.spool)
        # No `finish`: a reading held back after a gap awaits the stream's next, as if it were fed.
        for _ in made(area, calls, reasons.append, self.spool):
            pass
        return Warmed(area.snapshot(), len(reasons), reasons[0] if reasons else "")

    def _past(self, refuse: Callable[[str], None]) -> Iterator[Event]:
        for event in events(self.rows, self.settings):
            if not (self.until and isinstance(event, Reading)):
                yield event
            elif event.time + 60 * (event.reading_minutes or self.settings.interval) > self.until:
                refuse("a reading's interval has not ended yet")
            elif (event.received_at or 0) > self.until:
                refuse("a reading's received_at lies in the future")
            else:
                yield event


@contextmanager
def warm_ups(table: Table, config: Config, until: int | None) -> Iterator[list[WarmUp]]:
    """One for each area in `table`, and for each total that has all its members there."""
    areas = with_totals(table, config, partly=True).areas
    with TemporaryDirectory(prefix="gridahead-") as folder:
        spool, depth = Spool(Path(folder), config), config.portfolio.depth
        yield [
            WarmUp(name, rows, config.for_area(name), until, spool, depth(name))
            for name, rows in areas.items()
        ]

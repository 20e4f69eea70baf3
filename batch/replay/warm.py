"""Steps a new area through its history, for a service to go on from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...engine import Area, AreaSettings, InvalidEvent, Reading
from .order import events
from .run import PROGRESS_EVERY


@dataclass(frozen=True)
class WarmUp:
    """One area's history, which can be sent to another process to run."""

    area: str
    rows: pd.DataFrame
    settings: AreaSettings
    until: int | None  # a reading whose interval ends later is refused

    def run(self, advance: Callable[[int], None]) -> dict[str, Any]:
        """The area's `snapshot`, how many events were `refused`, and the first `reason`."""
        area, done, refused, reason = Area(self.area, self.settings), 0, 0, ""
        for event in events(self.rows, self.settings):
            try:
                if isinstance(event, Reading):
                    if (done := done + 1) % PROGRESS_EVERY == 0:
                        advance(PROGRESS_EVERY)
                    if self.until and event.time + self.settings.interval_seconds > self.until:
                        raise InvalidEvent("a reading's interval has not ended yet")
                    if self.until and (event.received_at or 0) > self.until:
                        raise InvalidEvent("a reading's received_at lies in the future")
                area.handle(event)
            except InvalidEvent as error:
                refused, reason = refused + 1, reason or str(error)
        # No `finish`: a reading held back after a gap awaits the stream's next, as if it were fed.
        return {"snapshot": area.snapshot(), "refused": refused, "reason": reason}

"""Replays one area's history to explain it: at one time, or the whole of it a day at a time."""

from contextlib import suppress

import pandas as pd

from ...engine import Area, AreaSettings, Explanation, InvalidEvent, Reading, Unexplained
from ...engine.core.events import DAY
from ...engine.core.targets import Target
from .order import events
from .run import area_for


def replayed(name: str, rows: pd.DataFrame, settings: AreaSettings, until: int | None) -> Area:
    """The area with all its readings, or as it stands when those before `until` are promised."""
    area, delay = area_for(name, rows, settings), settings.delay * settings.interval_seconds
    for event in events(rows, settings):
        if until is not None and isinstance(event, Reading):
            received = event.received_at
            if event.time >= until if received is None else received > until + delay:
                area.advance(until + delay)  # through a gap
                return area
        with suppress(InvalidEvent):  # as the service would go on without it
            area.handle(event)
    area.finish()
    return area


class ExplanationLog:
    """Collects the explanation of each interval of a replay, within about a day of its reading.

    Call `follow` after each reading, and `finish` at the end. Under a model that explains nothing,
    `days` stays empty.
    """

    def __init__(
        self, area: Area, target: Target | None = None, with_responses: bool = True
    ) -> None:
        self.days: list[Explanation] = []
        self._area, self._with_responses = area, with_responses
        self._target: Target | None = target
        self._done: int | None = None

    def follow(self) -> None:
        if (now := self._area.watermark) is None:
            return
        if self._done is None or now < self._done:  # the first reading had a wrong timestamp
            self._done = now - self._area.settings.interval_seconds
        if now - self._done >= DAY:
            self.finish()

    def finish(self) -> None:
        now = self._area.watermark
        if now is not None and self._done is not None and now > self._done:
            with suppress(Unexplained):
                self.days.append(
                    self._area.explain(
                        self._done, now, self._target, with_responses=self._with_responses
                    )
                )
            self._done = now


def explain_history(
    name: str, rows: pd.DataFrame, settings: AreaSettings, target: Target | None = None
) -> list[Explanation]:
    """The explanations of a whole history, in order. Raises Unexplained if there are none."""
    area = area_for(name, rows, settings)
    kept = ExplanationLog(area, target)
    for event in events(rows, settings):
        with suppress(InvalidEvent):
            area.handle(event)
        if isinstance(event, Reading):
            kept.follow()
    area.finish()
    kept.finish()
    return kept.days or [area.explain(target=target)]

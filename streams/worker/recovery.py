"""Opens an area from whatever is saved: whole, salvaged, or with the naive forecast standing in."""

import logging
from typing import TypeVar

from ...engine import Config, GridaheadError, IncompatibleState
from ...state import CorruptState, NewerFormat, Record, StoredArea
from ...state.records import head_of
from ...state.salvage import salvage
from ..formats.messages import wall_clock
from ..monitoring.metrics import Metrics
from ..settings import ServiceSettings
from .fallback import FallbackArea, naive, split
from .live_area import LiveArea
from .records import Saved

# For how much of its readings' time an area may fail before its model is started afresh.
LONGEST_FAILURE = 86_400  # seconds

log = logging.getLogger(__name__)
Kind = TypeVar("Kind", bound=LiveArea)


class Recovery:
    """It writes nothing: an area carries what opening it has changed into its next commit."""

    def __init__(
        self, config: Config, service: ServiceSettings, metrics: Metrics, clock_starts: int
    ) -> None:
        self._config, self._service, self._clock_starts = config, service, clock_starts
        self._metrics = metrics

    def open(self, name: str, saved: Saved) -> LiveArea:
        """The area itself if that can be had, and else its stand-in."""
        try:
            if saved.unreadable:
                raise saved.unreadable
            area = self._own(name, saved.own)
        except Exception as error:
            stand_in = self.stand_in(name, saved)
            head = None if isinstance(error, GridaheadError) else head_of(name, saved.own)
            # Opening makes the saved calls again, so it can fail as any step can.
            if saved.stand_in and head and head.calls and _has_outlasted(stand_in, head.watermark):
                return self._afresh(name, saved, error)
            self.report(name, "the naive forecast stands in", error)
            return stand_in
        if saved.stand_in is None:
            return area
        stand_in, reached = self.stand_in(name, saved), area.stored.area.watermark
        try:
            stand_in.hand_back(area)
        except Exception as error:
            if _has_outlasted(stand_in, reached):
                return self._afresh(name, saved, error)
            self.report(name, "the naive forecast still stands in", error)
            return stand_in
        log.info("area %r takes over from its stand-in", name)
        area.ends_stand_in = True
        return area

    def stand_in(self, name: str, saved: Saved) -> FallbackArea:
        if saved.stand_in:
            try:
                return self._make(FallbackArea, name, saved.stand_in)
            except (CorruptState, IncompatibleState):
                state, kept = split(saved.stand_in)
                return self._salvaged(FallbackArea, name, state, over=saved.stand_in, kept=kept)
        try:
            if saved.own:
                stand_in = self._salvaged(FallbackArea, name, saved.own, over=None)
                stand_in.changed = False  # it is saved only once it has had something to do
                return stand_in
        except NewerFormat:
            pass  # not even its history can be read
        return self._make(FallbackArea, name, None)

    def report(self, name: str, outcome: str, error: Exception | str) -> None:
        self._metrics.area_failures.inc()
        bug = (
            error
            if isinstance(error, Exception) and not isinstance(error, GridaheadError)
            else None
        )
        log.error("area %r: %s: %s", name, outcome, repr(bug) if bug else error, exc_info=bug)

    def _afresh(self, name: str, saved: Saved, error: Exception) -> LiveArea:
        """The area as its stand-in's history starts it. Its own record is set aside."""
        assert saved.stand_in is not None
        self.report(name, "after a day of failing, its model starts afresh", error)
        area = self._salvaged(LiveArea, name, split(saved.stand_in)[0], over=saved.own)
        area.damaged, area.ends_stand_in = saved.own, True
        return area

    def _own(self, name: str, record: Record | None) -> LiveArea:
        try:
            if record and not record.version:
                raise CorruptState("the record has no version")
            return self._make(LiveArea, name, record)
        except CorruptState as error:
            assert record is not None
            area = self._salvaged(LiveArea, name, record, over=record)
            area.damaged = record
            self.report(name, "its record is set aside, and salvaged", error)
            return area

    def _salvaged(
        self,
        kind: type[Kind],
        name: str,
        source: Record,
        over: Record | None,
        kept: dict[str, bytes] | None = None,
    ) -> Kind:
        """What can be kept of `source`, as an area whose next commit replaces the record `over`."""
        settings = self._config.for_area(name)
        settings = naive(settings) if kind.stands_in else settings
        stored, lost = salvage(name, settings, source, alone=kind is FallbackArea)
        if lost and not kind.stands_in:
            log.warning("area %r has lost: %s", name, "; ".join(lost))
        chunks = _whole(source, stored) | (kept or {})
        area = self._make(kind, name, Record(over.version if over else 0, chunks))
        area.beside = dict.fromkeys(over.chunks if over else ()) | chunks
        area.changed = True
        area.resume_clock(wall_clock())
        return area

    def _make(self, kind: type[Kind], name: str, record: Record | None) -> Kind:
        settings = self._config.for_area(name)
        totals = self._config.portfolio.totals_of(name)
        return kind(name, settings, record, self._service, self._clock_starts, totals)


def _has_outlasted(stand_in: FallbackArea, reached: int | None) -> bool:
    """Whether it has gone too far past the watermark that its area has `reached`."""
    now = stand_in.stored.area.watermark
    return reached is not None and now is not None and now - reached > LONGEST_FAILURE


def _whole(source: Record, stored: StoredArea) -> dict[str, bytes]:
    """Every chunk of `stored`, which was opened from `source`."""
    chunks = source.chunks | stored.prepare().chunks
    return {name: chunk for name, chunk in chunks.items() if chunk is not None}

"""The backtest's results for a past period of the live service, from its archive."""

from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..engine import Outcome
from ..engine.core.targets import METERED
from ..engine.inputs.calendar import Calendar
from ..state.archive import ArchiveReader, Database, Subject
from .errors import InvalidTable
from .replay import workers
from .report import Recorder
from .results import write_area, write_results
from .scoring.scores import Scorecard

NOTE = "These are the live service's own forecasts, from its archive."


def live_report(
    archive: str,
    out: str | PathLike[str],
    *,
    first: date | None = None,
    last: date | None = None,
    areas: Collection[str] = (),
    jobs: int | None = None,
) -> dict[str, Any]:
    """Write what `backtest` does, for the local days from `first` to `last`, of `areas` or all."""
    with closing(Database(archive, creates=False)) as database:
        reader = ArchiveReader(database)
        subjects = [one for one in reader.subjects() if not areas or one.area in areas]
        if missing := sorted(set(areas) - {one.area for one in subjects}):
            raise InvalidTable(f"the archive has nothing of area {missing[0]!r}")
        spans = [_span(one, reader.span(one.area), first, last) for one in subjects]
    if not any(spans):
        raise InvalidTable("the archive has no readings from those days")

    def parts(stage: Path) -> list[_AreaReport]:
        chosen = enumerate(zip(subjects, spans, strict=True))
        return [
            _AreaReport(archive, one, span, stage / str(n)) for n, (one, span) in chosen if span
        ]

    run = partial(workers.run_all, jobs=jobs)
    return write_results(Path(out), parts, run, notes=[NOTE])


def _span(subject: Subject, held: range, first: date | None, last: date | None) -> range:
    calendar = Calendar(subject.settings)
    start = calendar.time_of(calendar.steps_of(first.toordinal()).start) if first else held.start
    stop = calendar.time_of(calendar.steps_of(last.toordinal()).stop) if last else held.stop
    return range(max(start, held.start), min(stop, held.stop))


@dataclass(frozen=True)
class _AreaReport:
    """One area's part, which can be sent to another process to run."""

    archive: str
    subject: Subject
    span: range
    folder: Path

    @property
    def area(self) -> str:
        return self.subject.area

    def run(self, advance: Callable[[int], None]) -> dict[str, Any]:
        settings, span = self.subject.settings, self.span
        with closing(Database(self.archive, creates=False)) as database:
            reader = ArchiveReader(database)
            outcomes = reader.outcomes(self.subject, span)
            # A spell that began earlier may last into the period.
            alerts = reader.alerts(self.area, range(span.stop + 86_400 * settings.revision_days))
            forecasts = reader.forecasts(self.subject, span)
        calendar, rows = Calendar(settings), _rows(outcomes)
        card = Scorecard(
            rows, settings, date.fromordinal(calendar.day_of(calendar.step_at(span.start)))
        )
        for alert in alerts:
            if alert.time < span.start:
                card.add(alert)
        within = [alert for alert in alerts if alert.time in span]
        recorder = Recorder(settings, rows, card.start)
        return write_area(self.folder, [*forecasts, *within, *outcomes], card, recorder)


def _rows(outcomes: list[Outcome]) -> pd.DataFrame:
    """The readings as a tidy table."""
    columns = {
        target: pd.Series({o.time: o.actual for o in outcomes if o.target == target}, dtype=float)
        for target in METERED
    }
    return pd.DataFrame(columns).dropna(how="all").sort_index().rename_axis("time").reset_index()

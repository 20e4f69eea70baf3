"""A backtest: every area replayed, and the results put in a folder, whole or not at all."""

import json
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

import pandas as pd

from ..engine import Alert, AreaSettings, Config, Forecast, Outcome, Output
from .errors import CannotWrite, InvalidTable
from .reading.table import Table
from .replay import workers
from .replay.order import deliveries
from .replay.portfolio import Spool, with_totals
from .replay.run import answers, area_for
from .report import Recorder, write_page
from .report.packing import finite
from .scoring import warnings
from .scoring.latest import with_latest_readings
from .scoring.scores import Scorecard
from .writing import sheets

SCORES = "scores.json"
REPORT = "report.html"
FILES = (REPORT, sheets.FORECASTS, sheets.ALERTS, SCORES, sheets.SUB_AREAS)  # the last, if any
SCHEMA = 1
PACKED = "report.packed"


def backtest(
    table: Table,
    config: Config,
    out: str | PathLike[str],
    *,
    score_from: date | None = None,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Replay `table`, write FILES into the folder `out`, and return the content of scores.json.

    `jobs` processes share the areas; by default, one for each core. `progress` is called with the
    readings done so far and their total.
    """
    table = with_totals(table, config)
    total = sum(len(deliveries(rows, config.for_area(name))) for name, rows in table.areas.items())
    if not total:
        raise InvalidTable(
            "there is nothing to replay: no row has a value of load or pv, nor of wind_power"
        )

    def parts(stage: Path) -> list[_AreaBacktest]:
        spool = Spool(stage, config)
        return [
            _AreaBacktest(
                area,
                rows,
                config.for_area(area),
                table.has_offsets,
                score_from,
                stage / str(number),
                spool,
                config.portfolio.depth(area),
            )
            for number, (area, rows) in enumerate(table.areas.items())
        ]

    advance = workers.counter(total, progress)
    return write_results(Path(out), parts, jobs, advance, table.notes, table)


class Part(Protocol):
    """One area's share of the results. `run` fills `folder` by `write_area`, in any process."""

    @property
    def area(self) -> str: ...

    @property
    def folder(self) -> Path: ...

    def run(self, advance: Callable[[int], None]) -> dict[str, Any]: ...


def write_results(
    out: Path,
    parts: Callable[[Path], Sequence[Part]],
    jobs: int | None,
    advance: Callable[[int], None],
    notes: list[str],
    table: Table | None = None,
) -> dict[str, Any]:
    """`parts` is given a scratch folder. `table` is what they were read from, if any."""
    with _staged(out) as stage:
        for sheet in sheets.COLUMNS:
            (stage / sheet).write_bytes(sheets.header(sheet))
        work, areas, impossible = parts(stage), {}, table.impossible if table else {}
        with closing(workers.run_all(work, jobs or workers.cores(), advance)) as reports:
            for part, report in zip(work, reports, strict=True):
                _gather(part.folder, stage)
                areas[part.area] = report | {"impossible": impossible.get(part.area, {})}
        scores = {
            "schema": SCHEMA,
            "version": version("gridahead"),
            "notes": notes,
            "areas": finite(areas),
        }
        text = json.dumps(scores, indent=2, allow_nan=False)
        (stage / SCORES).write_text(f"{text}\n", encoding="utf-8")
        packed = ((part.folder / PACKED).read_bytes() for part in work)
        write_page(stage / REPORT, scores, table.accounts if table else [], packed)
    return scores


def write_area(
    folder: Path, outputs: Iterable[Output], card: Scorecard, recorder: Recorder
) -> dict[str, Any]:
    """Write one area's lines of each sheet and its PACKED report, and return its scores."""
    folder.mkdir()
    with (
        open(folder / sheets.FORECASTS, "wb") as forecasts,
        open(folder / sheets.ALERTS, "wb") as alerts,
        open(folder / sheets.SUB_AREAS, "wb") as sub_areas,
    ):
        for output in outputs:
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
    (folder / PACKED).write_bytes(recorder.packed(scores))
    return scores


@dataclass(frozen=True)
class _AreaBacktest:
    """One area's part of a backtest, which can be sent to another process to run."""

    area: str
    rows: pd.DataFrame
    settings: AreaSettings
    has_offsets: bool
    score_from: date | None
    folder: Path
    spool: Spool
    depth: int

    def run(self, advance: Callable[[int], None]) -> dict[str, Any]:
        """Write the area's lines and return its scores. `advance` is told of readings done."""
        card = Scorecard(self.rows, self.settings, self.score_from)
        if not self.depth:
            card.warnings += warnings.of_inputs(self.rows, self.settings, self.has_offsets)
        area = area_for(self.area, self.rows, self.settings)
        recorder = Recorder(area.settings, self.rows, card.start, area)
        outputs = recorder.following(answers(area, self.rows, advance, card.refuse, self.spool))
        return write_area(self.folder, with_latest_readings(outputs, area.settings), card, recorder)


def written(out: Path) -> list[str]:
    """Those of FILES that the last backtest into `out` wrote."""
    return [name for name in FILES if (out / name).exists()]


def _gather(folder: Path, stage: Path) -> None:
    """Move one area's lines to the end of each sheet."""
    for sheet in sheets.COLUMNS:
        with open(folder / sheet, "rb") as part, open(stage / sheet, "ab") as whole:
            shutil.copyfileobj(part, whole)
        (folder / sheet).unlink()


@contextmanager
def _staged(out: Path) -> Iterator[Path]:
    """A scratch folder, whose FILES replace those in `out` only if all goes well."""
    is_new = False
    try:
        is_new = not out.exists()
        out.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            if (out / name).is_dir():
                raise CannotWrite(f"cannot write {out / name}: it is a folder")
        # Inside `out`, because only a rename within one file system is atomic.
        with TemporaryDirectory(prefix=".partial-", dir=out) as stage:
            yield Path(stage)
            parts = Path(stage, sheets.SUB_AREAS)
            if parts.stat().st_size == len(sheets.header(parts.name)):
                parts.unlink()
                (out / parts.name).unlink(missing_ok=True)  # it would pass for this run's
            for name in written(Path(stage)):
                Path(stage, name).replace(out / name)
    except OSError as error:
        raise CannotWrite(f"cannot write to {out}: {error.strerror or error}") from error
    finally:
        if is_new:
            with suppress(OSError):
                out.rmdir()  # succeeds only after a failure, which leaves it empty

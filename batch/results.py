"""A backtest: every area replayed, and the results put in a folder, whole or not at all."""

import json
import shutil
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, Self, TypeVar

from ..engine import Alert, AreaSettings, Config, Forecast, Outcome, Output
from .errors import CannotWrite
from .reading.large.stored import Rows, loaded, rows_at
from .reading.table import Table
from .replay import cluster, workers
from .replay.order import count_deliveries
from .replay.portfolio import Spool, with_totals
from .replay.run import answers, area_for
from .report import Recorder, write_page
from .report.packing import finite
from .scoring import warnings
from .scoring.latest import with_latest_readings
from .scoring.scores import Scorecard
from .writing import sheets
from .writing.parquet import PARQUET, ForecastsParquet

SCORES = "scores.json"
REPORT = "report.html"
OPTIONAL = (sheets.SUB_AREAS, PARQUET)
FILES = (REPORT, sheets.FORECASTS, sheets.ALERTS, SCORES, *OPTIONAL)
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
    parquet: bool = False,
    dask: str | None = None,
) -> dict[str, Any]:
    """Replay `table`, write FILES into the folder `out`, and return the content of scores.json.

    `jobs` processes share the areas; by default, one for each core. `dask` is the address of a
    Dask scheduler, whose workers share them instead. `progress` is called with the readings done so
    far and their total. forecasts.parquet is written only if `parquet`.
    """
    table = with_totals(table, config)
    total = count_deliveries((rows, config.for_area(name)) for name, rows in table.areas.items())

    def parts(stage: Path) -> list[_AreaBacktest]:
        spool = Spool(stage, config)
        return [
            _AreaBacktest(
                area,
                rows_at(table.areas, area),
                config.for_area(area),
                table.has_offsets,
                score_from,
                stage / str(number),
                spool,
                config.portfolio.depth(area),
            )
            for number, area in enumerate(table.areas)
        ]

    advance = workers.counter(total, progress)
    with ExitStack() as stack:
        client = None if dask is None else stack.enter_context(cluster.connected(dask))

        def run(work: Sequence[_AreaBacktest]) -> Generator[dict[str, Any]]:
            if client is None:
                return workers.run_all(work, jobs, advance)
            return cluster.run_all(work, client, advance)

        return write_results(Path(out), parts, run, table.notes, table, parquet)


class Part(Protocol):
    """One area's share of the results. `run` fills `folder` by `write_area`, in any process."""

    @property
    def area(self) -> str: ...

    @property
    def folder(self) -> Path: ...

    def run(self, advance: Callable[[int], None]) -> dict[str, Any]: ...


SomePart = TypeVar("SomePart", bound=Part)


def write_results(
    out: Path,
    parts: Callable[[Path], Sequence[SomePart]],
    run: Callable[[Sequence[SomePart]], Generator[dict[str, Any]]],
    notes: list[str],
    table: Table | None = None,
    parquet: bool = False,
) -> dict[str, Any]:
    """`parts` is given a scratch folder, and `run` gives their scores in order.

    `table` is what they were read from, if any.
    """
    with _staged(out) as stage:
        for sheet in sheets.COLUMNS:
            (stage / sheet).write_bytes(sheets.header(sheet))
        work, areas, impossible = parts(stage), {}, table.impossible if table else {}
        with closing(run(work)) as reports, ExitStack() as stack:
            typed = parquet and stack.enter_context(closing(ForecastsParquet(stage / PARQUET)))
            for part, report in zip(work, reports, strict=True):
                if typed:
                    typed.add(part.area, part.folder / sheets.FORECASTS)
                _gather(part.folder, stage)
                areas[part.area] = finite(report | {"impossible": impossible.get(part.area, {})})
        scores = {
            "schema": SCHEMA,
            "version": version("gridahead"),
            "notes": notes,
            "areas": areas,
        }
        with open(stage / SCORES, "w", encoding="utf-8") as file:
            json.dump(scores, file, indent=2, allow_nan=False)
            file.write("\n")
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
    rows: Rows
    settings: AreaSettings
    has_offsets: bool
    score_from: date | None
    folder: Path
    spool: Spool
    depth: int

    def run(self, advance: Callable[[int], None]) -> dict[str, Any]:
        """Write the area's lines and return its scores. `advance` is told of readings done."""
        rows = loaded(self.rows)
        card = Scorecard(rows, self.settings, self.score_from)
        if not self.depth:
            card.warnings += warnings.of_inputs(rows, self.settings, self.has_offsets)
        area = area_for(self.area, rows, self.settings)
        recorder = Recorder(area.settings, rows, card.start, area)
        outputs = recorder.following(answers(area, rows, advance, card.refuse, self.spool))
        return write_area(self.folder, with_latest_readings(outputs, area.settings), card, recorder)

    @property
    def stage(self) -> Path:
        return self.folder.parent

    def inputs(self) -> list[Path]:
        return [self.spool.path(member) for member in self.settings.members]

    def detached(self) -> Self:
        return replace(self, rows=loaded(self.rows))

    def moved(self, stage: Path) -> Self:
        spool = copy(self.spool)
        spool.folder = stage
        return replace(self, folder=stage / self.folder.name, spool=spool)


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
            for name in OPTIONAL:
                if not Path(stage, name).exists():
                    (out / name).unlink(missing_ok=True)  # it would pass for this run's
            for name in written(Path(stage)):
                Path(stage, name).replace(out / name)
    except OSError as error:
        raise CannotWrite(f"cannot write to {out}: {error.strerror or error}") from error
    finally:
        if is_new:
            with suppress(OSError):
                out.rmdir()  # succeeds only after a failure, which leaves it empty

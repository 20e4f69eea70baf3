"""A backtest: every area replayed, and the results put in a folder, whole or not at all."""

import json
import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import date
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..engine import Config
from . import sheets, workers
from .errors import CannotWrite, InvalidTable
from .order import readings
from .replay import Replay
from .table import Table

SCORES = "scores.json"
FILES = (sheets.FORECASTS, sheets.ALERTS, SCORES)
SCHEMA = 1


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
    done, total = (
        0,
        sum(len(readings(rows, config.for_area(name))) for name, rows in table.areas.items()),
    )
    if not total:
        raise InvalidTable("there is nothing to replay: no row has a value of load or pv")

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, total)

    with _staged(Path(out)) as stage:
        for sheet in sheets.COLUMNS:
            (stage / sheet).write_bytes(sheets.header(sheet))
        replays = [
            Replay(area, rows, config.for_area(area), score_from, stage / str(number))
            for number, (area, rows) in enumerate(table.areas.items())
        ]
        areas = {}
        with closing(workers.run_all(replays, jobs or workers.cores(), advance)) as reports:
            for replay, report in zip(replays, reports, strict=True):
                _gather(replay.folder, stage)
                areas[replay.area] = report | {"impossible": table.impossible.get(replay.area, {})}
        scores = {
            "schema": SCHEMA,
            "version": version("gridahead"),
            "notes": table.notes,
            "areas": _finite(areas),
        }
        text = json.dumps(scores, indent=2, allow_nan=False)
        (stage / SCORES).write_text(f"{text}\n", encoding="utf-8")
    return scores


def _finite(value: Any) -> Any:
    """`value` with None for each NaN or infinity within it, since JSON has neither."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _gather(folder: Path, stage: Path) -> None:
    """Move one area's lines to the end of each sheet."""
    for sheet in sheets.COLUMNS:
        with open(folder / sheet, "rb") as part, open(stage / sheet, "ab") as whole:
            shutil.copyfileobj(part, whole)
    shutil.rmtree(folder)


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
            for name in FILES:
                Path(stage, name).replace(out / name)
            parts = Path(stage, sheets.SUB_AREAS)
            if parts.stat().st_size > len(sheets.header(parts.name)):
                parts.replace(out / parts.name)
    except OSError as error:
        raise CannotWrite(f"cannot write to {out}: {error.strerror or error}") from error
    finally:
        if is_new:
            with suppress(OSError):
                out.rmdir()  # succeeds only after a failure, which leaves it empty

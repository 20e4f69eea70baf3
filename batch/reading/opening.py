"""A table whose areas wait on disk, so that memory follows the largest area and not the file."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import pandas as pd

from ...engine import Config
from ..errors import CannotWrite, TooLarge
from .hints import Hints
from .large.pieces import NotInPieces
from .large.spilling import spill
from .large.stored import Spill, StoredAreas
from .source import Parsed, check_hints, parse, series_of
from .table import Table, from_files, read_table


@contextmanager
def open_table(
    paths: Iterable[str | PathLike[str]], config: Config, hints: Hints | None = None
) -> Iterator[Table]:
    """The table that `read_table` gives, for use within the `with` block.

    A large CSV or Parquet file in the tidy table's own terms is read in pieces. The areas then wait
    in a temporary folder, and each is loaded when it is asked for. Other files are read whole.
    """
    with ExitStack() as stack:
        try:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="gridahead-")))
            table = _read([Path(path) for path in paths], config, hints or Hints(), folder)
        except OSError as error:
            raise CannotWrite(
                f"cannot write to the temporary folder (TMPDIR): {error.strerror or error}"
            ) from error
        yield table


def _read(paths: list[Path], config: Config, hints: Hints, folder: Path) -> Table:
    check_hints(hints, series_of(config))
    (raw := folder / "parsed").mkdir()
    spilled: dict[Path, Parsed[Spill]] = {}
    reasons: dict[Path, str] = {}
    for path in paths:
        own = Path(mkdtemp(dir=raw))
        try:
            spilled[path] = spill(path, config, hints, len(paths) == 1, own)
        except NotInPieces as reason:
            reasons[path] = str(reason)
            shutil.rmtree(own)
    files: list[Parsed[pd.DataFrame | Spill]] = []
    try:
        if not spilled:
            return read_table(paths, config, hints)
        for path in paths:
            files += [spilled[path]] if path in spilled else parse([path], config, hints, True)
    except TooLarge as error:
        for path, reason in reasons.items():
            if reason and str(error).startswith(f"{path} "):
                raise TooLarge(f"{error}. It is not read in pieces, because {reason}") from None
        raise
    table = from_files(files, config, StoredAreas(folder))
    shutil.rmtree(raw)
    return table

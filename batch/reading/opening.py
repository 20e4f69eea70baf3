"""A table whose areas wait on disk, so that memory follows the largest area and not the file."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from ...engine import Config
from ..columns import LABELS, VALUES
from ..errors import CannotWrite, TooLarge
from .formats.replies import smard_wind
from .hints import Hints
from .large.pieces import NotInPieces
from .large.spilling import Spilled, spill
from .large.stored import StoredAreas
from .source import Parsed, check_hints, parse, series_of
from .table import Table, join, read_table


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
    check_hints(hints, (*LABELS, *VALUES, *series_of(config)))
    if any(smard_wind(str(path)) for path in paths):  # these are added up across files
        return read_table(paths, config, hints)
    (raw := folder / "parsed").mkdir()
    spilled: dict[Path, Spilled] = {}
    reasons: dict[Path, str] = {}
    for path in paths:
        own = Path(mkdtemp(dir=raw))
        try:
            spilled[path] = spill(path, config, hints, len(paths) == 1, own)
        except NotInPieces as reason:
            reasons[path] = str(reason)
            shutil.rmtree(own)
    files: list[Parsed | Spilled] = []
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
    notes = [note for file in files for note in file.notes]
    sources = [(file.source, file.rows) for file in files]
    table = join(sources, config, notes, average=True, into=StoredAreas(folder))
    shutil.rmtree(raw)
    accounts = [file.account for file in files]
    return replace(table, accounts=accounts, has_offsets=any(file.has_offsets for file in files))

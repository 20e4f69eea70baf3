"""Parses a large file piece by piece, into a file for each area."""

from dataclasses import replace
from pathlib import Path

from ....engine import Config
from ...errors import InvalidTable
from ..cells.numbers import WITHOUT_MARK
from ..cells.sheet import OddCells
from ..formats import delimited
from ..hints import Hints
from ..source import Parsed, account_of, parse_sheet, series_of
from . import agreement, pieces
from .pieces import NotInPieces
from .stored import Spill


def spill(path: Path, config: Config, hints: Hints, alone: bool, folder: Path) -> Parsed[Spill]:
    """What `parse` would make of the file. Raises NotInPieces unless that is certain."""
    try:
        return _spill(path, config, hints, alone, Spill(folder))
    except InvalidTable as error:  # a piece may be refused where the whole is not
        raise NotInPieces(f"of this: {error}") from None


def _spill(path: Path, config: Config, hints: Hints, alone: bool, rows: Spill) -> Parsed[Spill]:
    agreement.check_flags(hints)
    series, first, count, has_offsets = series_of(config), None, 0, False
    # Where a piece starts and ends says nothing of what its times mark.
    of_piece = replace(hints, time_marks="start")
    odd: dict[tuple[int, bool], OddCells] = {}  # keyed in the order of a whole file's notes
    extremes: list[str] = []
    for sheet in pieces.sheets(path):
        agreement.check_cells(sheet, config, hints)
        parsed, first = parse_sheet(sheet, config, of_piece, series, alone), first or sheet
        agreement.check_parsed(sheet, parsed, first)
        rows.add(parsed.rows)
        if rows.largest > delimited.MOST_LINES:
            raise NotInPieces(f"one area has over {delimited.MOST_LINES:,} rows")
        for cells in sheet.odd_cells:
            key = list(parsed.rows).index(cells.column), cells.cause == WITHOUT_MARK
            odd[key] = odd[key]._replace(rows=odd[key].rows + cells.rows) if key in odd else cells
        times = sorted([*extremes, *agreement.times_of(sheet)], key=lambda t: (t[:10], t[11:]))
        extremes = [times[0], times[-1]]
        count, has_offsets = count + len(sheet.lines), has_offsets or parsed.has_offsets
    if first is None:
        raise NotInPieces
    agreement.check_span(agreement.times_of(first)[0], extremes[0], extremes[1], hints)
    notes = [odd[key].note(first.source) for key in sorted(odd)]
    return Parsed(first.source, rows, account_of(first, count), notes, has_offsets)

"""Which of a file's tables is meant."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InvalidTable
from ..cells.sheet import quoted
from ..cells.stamps import DAY, UNIX_TIME, is_dated
from ..cells.vocabulary import PARTS, TIME, ZONE, plain

FEWEST_SERIES_ROWS = 6  # a shorter table beside a longer one is a summary, or a list of meters
TIME_COLUMNS = 30  # the first so many of a table are searched for its times
DAY_COLUMNS = 24  # a table as wide may have a day in each row
_TIME_OF_DAY = re.compile(r"[T ,_:]+\d\d?[:h]?\d\d.*|T\d\d.*")


class NoSeries(InvalidTable):
    """A file is sound, but holds no time series that is read. In a zip file it is passed over."""


class Choice(NamedTuple):
    """What the flags say of the table that is wanted."""

    sheet: str | None = None
    columns: tuple[str, ...] = ()  # as named by --column and --series
    prefix: str = ""  # what --sheet needs before the name of a table, as in "Sheet1:2"

    def within(self, name: str) -> "Choice | None":
        """The choice among the tables of the worksheet or member `name`, if --sheet names it."""
        if self.sheet is None or not f"{self.sheet}:".startswith(f"{name}:"):
            return None
        return Choice(self.sheet[len(name) + 1 :] or None, self.columns, f"{self.prefix}{name}:")

    def count_in(self, names: Sequence[str]) -> int:
        """How many of the wanted columns are among `names`, with or without their units."""
        known = {plain(form) for name in names for form in (name, re.split(r"[(\[]", name)[0])}
        return sum(plain(name) in known for name in self.columns)


class Candidate(NamedTuple):
    """One of a file's tables."""

    name: str  # for --sheet
    columns: Sequence[str]
    times: Sequence[str]  # the cell that dates each row

    def rank(self) -> int:
        """3 for several rows a day, 2 for a longer step, 1 for a few rows and 0 for one."""
        if len(self.times) < FEWEST_SERIES_ROWS:
            return int(len(self.times) > 1)
        days = [_day(text) for text in self.times[:200]]
        timed = len(set(days)) < len(days) and len(set(self.times[:200])) > len(set(days))
        wide = sum(name[:1].isdigit() for name in self.columns) >= DAY_COLUMNS
        return 3 if timed or wide or 2 * len(set(days)) <= len(days) else 2


def choose(source: str, candidates: Sequence[Candidate], choice: Choice) -> int:
    """The place of the table that the flags name, or else of the one finest time series."""
    names = [candidate.name for candidate in candidates]
    if choice.sheet in names:
        return names.index(choice.sheet)
    merits = [(c.rank() > 0, choice.count_in(c.columns), c.rank()) for c in candidates]
    best = [place for place, merit in enumerate(merits) if merit == max(merits)]
    if len(best) == 1:
        return best[0]
    listed = (
        f"{quoted(choice.prefix + names[place], 80)} "
        f"({', '.join(quoted(name, 30) for name in candidates[place].columns[:4])})"
        for place in best[:6]
    )
    more = f" and {len(best) - 6} more" * (len(best) > 6)
    raise InvalidTable(f"{source} has tables {' and '.join(listed)}{more}; choose one with --sheet")


def names_time(name: str) -> bool:
    words = plain(name)
    return bool(TIME.search(words) or PARTS["year"].fullmatch(words)) and not ZONE.match(words)


def is_time(text: str) -> bool:
    return bool(UNIX_TIME.fullmatch(text)) or is_dated(text)


def _day(text: str) -> str:
    if UNIX_TIME.fullmatch(text):
        return str(int(text[:10]) // DAY)
    return text[:8] if text.isdigit() else text[:6] + _TIME_OF_DAY.sub("", text[6:])

"""A file's table as text, whatever format it came in."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InvalidTable
from .vocabulary import plain

Row = tuple[int, list[str]]  # a line number, and the cells that start on that line
STANDARD_TIME = "standard time"  # the area's clock in winter, all year
UNSTATED = "?"  # a clock or a unit that is known not to be the default, so a flag must give it


@dataclass(eq=False)
class Column:
    """Each distinct text is held, and so parsed, once: row i has `texts[codes[i]]`."""

    name: str
    texts: list[str]
    codes: NDArray[Any]
    group: str = ""  # what stands above the name
    # What its publisher, or its cells, say of it.
    role: str | None = None  # its tidy column; empty if it has none, whatever its name suggests
    unit: str = ""
    precedes: bool = False  # a value is of the step before its time

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> Self:
        places: dict[str, int] = {}
        codes = np.array([places.setdefault(cell, len(places)) for cell in cells], np.int32)
        return cls(name, [text.strip() for text in places], codes)

    @classmethod
    def of_arrow(cls, name: str, cells: Any) -> Self:
        coded = cells.fill_null("").combine_chunks().dictionary_encode()
        texts = [text.strip() for text in coded.dictionary.to_pylist()]
        return cls(name, texts, coded.indices.to_numpy())

    def keep(self, rows: NDArray[Any]) -> None:
        self.codes, used = pd.factorize(self.codes[rows])
        self.texts = [self.texts[code] for code in used]

    def sample(self) -> list[str]:
        return [text for text in self.texts[:50] if text]

    def first_row(self, text: str) -> int:
        return int((self.codes == self.texts.index(text)).argmax())

    def only(self, rows: NDArray[np.bool_]) -> Self:
        """A copy that is empty outside `rows`."""
        codes, used = pd.factorize(np.where(rows, self.codes, len(self.texts)))
        texts = [*self.texts, ""]
        return replace(self, texts=[texts[code] for code in used], codes=codes)


class OddCells(NamedTuple):
    """The cells of a column that are alike in not being plain numbers."""

    column: str
    cause: str
    line: int  # of the first
    text: str  # likewise
    rows: int

    def note(self, source: str) -> str:
        others = f", like {self.rows - 1:,} more" * (self.rows > 1)
        place = f"{source}, line {self.line}, column {self.column}"
        return f"{place}: {quoted(self.text)} {self.cause}{others}"


@dataclass
class Sheet:
    """A table's columns as text, with the line that each row came from."""

    source: str  # what messages call it
    columns: list[Column]
    lines: NDArray[Any]
    header_line: int = 1
    titles: list[list[str]] = field(default_factory=list)  # the rows above the header
    separator: str = ""
    typed: bool = False  # its format has one way of writing numbers
    doubtful_encoding: str = ""  # the code page, if nothing in the file confirms it
    account: list[str] = field(default_factory=list)  # how it was read, a phrase each
    assumed: list[str] = field(default_factory=list)  # what it does not state, likewise
    notes: list[str] = field(default_factory=list)  # what was left out, a sentence each
    odd_cells: list[OddCells] = field(default_factory=list)  # each is also among the notes
    # What its publisher is known to mean.
    clock: str = ""  # a zone, an offset, STANDARD_TIME or UNSTATED
    time_marks: str = ""  # as the flag
    missing: tuple[float, ...] = ()  # numbers that stand for no value

    def keep(self, rows: NDArray[np.bool_]) -> None:
        for column in self.columns:
            column.keep(rows)
        self.lines = self.lines[rows]

    def assume(self, phrase: str) -> None:
        if phrase not in self.assumed:
            self.assumed.append(phrase)

    def details(self, label: re.Pattern[str]) -> Iterator[str]:
        """What the titles may give as `label`: after its colon, beside it, or below it."""
        for row, below in zip(self.titles, [*self.titles[1:], []], strict=False):
            for place, cell in enumerate(row):
                name, _, rest = re.sub("[=：]", ":", cell, count=1).partition(":")
                if label.fullmatch(plain(name)):
                    near = (rest.strip(), *row[place + 1 : place + 2], *below[place : place + 1])
                    yield from filter(None, near)

    def error(self, column: Column, row: int, cause: object) -> InvalidTable:
        return InvalidTable(f"{self.source}, line {self.lines[row]}, column {column.name}: {cause}")

    def header_error(self, cause: str) -> InvalidTable:
        return InvalidTable(f"{self.source}, line {self.header_line}: {cause}")

    def distinct(self, column: Column, parser: Callable[[str], Any]) -> list[Any]:
        """`parser` of each of the column's texts. Its ValueError is given a place."""
        values = []
        try:
            for text in column.texts:
                values.append(parser(text))
        except (ValueError, OverflowError) as error:
            raise self.error(column, int((column.codes == len(values)).argmax()), error) from None
        return values

    def each(self, column: Column, parser: Callable[[str], Any], kind: Any = float) -> NDArray[Any]:
        """As `distinct`, with a value for every row."""
        return np.array(self.distinct(column, parser), kind)[column.codes]


def quoted(text: str, most: int = 40) -> str:
    return repr(text if len(text) <= most else f"{text[:most]}…")


def first_of(texts: Sequence[str], most: int, longest: int = 40) -> str:
    """Up to `most` of `texts`, quoted, and how many more there are."""
    shown = ", ".join(quoted(text, longest) for text in texts[:most])
    return shown + f" and {len(texts) - most} more" * (len(texts) > most)


def names_of(columns: Iterable[Column], most: int = 12) -> str:
    return first_of([column.name for column in columns], most, 60)

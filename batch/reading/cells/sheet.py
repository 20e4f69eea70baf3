"""A file's table as text, whatever format it came in."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InvalidTable

Row = tuple[int, list[str]]  # a line number, and the cells that start on that line


@dataclass(eq=False)
class Column:
    """Each distinct text is held, and so parsed, once: row i has `texts[codes[i]]`."""

    name: str
    texts: list[str]
    codes: NDArray[Any]
    group: str = ""  # what stands above the name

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


def names_of(columns: Iterable[Column], most: int = 12) -> str:
    names = [quoted(column.name, 60) for column in columns]
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)

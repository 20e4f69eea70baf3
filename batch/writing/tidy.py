"""Writes a table as tidy CSV. Every number reads back exactly as it was."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..columns import LABELS, TEXTS, VALUES
from ..reading.table import Table
from .sheets import text_cell


def as_csv(table: Table) -> Iterator[bytes]:
    """The header, then each area's rows in order of time, with those of the same time joined."""
    present = dict.fromkeys(name for rows in table.areas.values() for name in rows.columns)
    names = [name for name in (*LABELS, *VALUES) if name in present or name == "area"]
    names += sorted(name for name in present if name not in names)
    yield b",".join(map(text_cell, names)) + b"\n"
    for area, rows in table.areas.items():
        rows = rows.fillna({name: "" for name in ("station", "sub_area") if name in rows})
        keys = [name for name in LABELS if name in rows]
        rows = rows.groupby(keys, dropna=False).last().reset_index().assign(area=area)
        columns = [_cells(name, column) for name, column in rows.reindex(columns=names).items()]
        yield b"".join([b",".join(cells) + b"\n" for cells in zip(*columns, strict=True)])


def _cells(name: object, column: pd.Series) -> list[bytes]:
    codes, distinct = pd.factorize(column)
    if name in TEXTS:
        texts = [text_cell(text) for text in distinct]
    elif name in LABELS:
        moments = np.asarray(distinct, np.int64).astype("datetime64[s]")
        texts = [text.encode() for text in np.datetime_as_string(moments, timezone="UTC").tolist()]
    else:
        texts = [repr(value).removesuffix(".0").encode() for value in distinct.tolist()]
    return np.array([*texts, b""], object)[codes].tolist()  # a missing value has the code -1

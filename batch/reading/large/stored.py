"""Areas' rows in a scratch folder. Only this run writes there, so pickles are safe to load."""

import pickle
from collections.abc import Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from ...columns import TEXTS

Rows = pd.DataFrame | Path  # an area's rows, or the file that holds them


def rows_at(areas: Mapping[str, pd.DataFrame], area: str) -> Rows:
    """What another process of this machine needs to get the area's rows by `loaded`."""
    return areas.paths[area] if isinstance(areas, StoredAreas) else areas[area]


def loaded(rows: Rows) -> pd.DataFrame:
    return pickle.loads(rows.read_bytes()) if isinstance(rows, Path) else rows


class StoredAreas(MutableMapping[str, pd.DataFrame]):
    """A table's areas, each loaded afresh when it is asked for. Copies share the files."""

    def __init__(self, folder: Path, paths: Mapping[str, Path] | None = None) -> None:
        self._folder = folder
        self.paths = dict(paths or {})

    def __getitem__(self, area: str) -> pd.DataFrame:
        return loaded(self.paths[area])

    def __setitem__(self, area: str, rows: pd.DataFrame) -> None:
        path = self._folder / uuid4().hex
        path.write_bytes(pickle.dumps(rows, pickle.HIGHEST_PROTOCOL))
        self.paths[area] = path

    def __delitem__(self, area: str) -> None:
        del self.paths[area]

    def __contains__(self, area: object) -> bool:
        return area in self.paths

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)

    def __copy__(self) -> "StoredAreas":
        return StoredAreas(self._folder, self.paths)


class Spill(Mapping[str, pd.DataFrame]):
    """One file's parsed rows by area, indexed by line number, and added a piece at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._codes: dict[str, dict[Any, int]] = {name: {} for name in TEXTS}
        self._record = np.dtype([])
        self._columns: list[str] = []
        self.largest = 0  # rows of one area

    def add(self, rows: pd.DataFrame) -> None:
        """Every piece has the same columns."""
        areas = self._coded("area", rows["area"])
        self._columns = [name for name in rows.columns if name != "area"]
        cells = [
            self._coded(name, rows[name]) if name in TEXTS else rows[name].to_numpy()
            for name in self._columns
        ]
        order = np.argsort(areas, kind="stable")
        records = np.rec.fromarrays([each[order] for each in (*cells, rows.index.to_numpy())])
        self._record = records.dtype
        codes, firsts = np.unique(areas[order], return_index=True)
        for code, own in zip(codes, np.split(np.asarray(records), firsts[1:]), strict=True):
            with open(self._folder / str(code), "ab") as file:
                file.write(own.tobytes())
                self.largest = max(self.largest, file.tell() // self._record.itemsize)

    def _coded(self, name: str, texts: pd.Series) -> Any:
        known = self._codes[name]
        codes, distinct = pd.factorize(texts, use_na_sentinel=False)
        own = (known.setdefault(t if isinstance(t, str) else None, len(known)) for t in distinct)
        return np.fromiter(own, np.int32)[codes]

    def __getitem__(self, area: str) -> pd.DataFrame:
        records = np.fromfile(self._folder / str(self._codes["area"][area]), self._record)
        *cells, lines = (records[field] for field in self._record.names or ())
        columns = {
            name: pd.Series([*self._codes[name]]).array.take(own) if name in TEXTS else own
            for name, own in zip(self._columns, cells, strict=True)
        }
        return pd.DataFrame(columns, index=lines.copy())

    def __iter__(self) -> Iterator[str]:
        return iter(self._codes["area"])

    def __len__(self) -> int:
        return len(self._codes["area"])

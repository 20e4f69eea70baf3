import io
import zipfile
from typing import NamedTuple

import pandas as pd
import pytest

from gridahead.batch import Hints
from gridahead.batch.reading.formats import files
from gridahead.batch.reading.source import parse_sheet
from gridahead.engine import Config


class Read(NamedTuple):
    rows: pd.DataFrame
    account: str

    def points(self, column="load", **labels):
        """By UTC time, of the rows with these labels."""
        rows = self.rows.dropna(subset=column).sort_values("time")
        for name, label in labels.items():
            rows = rows[rows[name] == label]
        times = pd.to_datetime(rows["time"], unit="s").dt.strftime("%m-%d %H:%M")
        assert times.is_unique
        return dict(zip(times, rows[column].round(9), strict=True))


@pytest.fixture
def read(tmp_path):
    """One file's rows before any averaging. A dict is zipped."""

    def read(content, zone="UTC", name="file", **flags):
        if isinstance(content, dict):
            with zipfile.ZipFile(data := io.BytesIO(), "w") as packed:
                for member in content.items():
                    packed.writestr(*member)
            content = data.getvalue()
        (path := tmp_path / name).write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        hints, config = Hints(trust_utc=True, **flags), Config(flags={"timezone": zone})
        sheets = files.sheets([path], hints, None)
        parsed = [parse_sheet(sheet, config, hints, [], alone=True) for sheet in sheets]
        return Read(pd.concat([each.rows for each in parsed]), "\n".join(p.account for p in parsed))

    return read

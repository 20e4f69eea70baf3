"""forecasts.parquet: the rows of forecasts.csv, with typed columns."""

from pathlib import Path
from typing import Any

from ...engine import POINT_FIELDS
from .sheets import COLUMNS, FORECASTS

PARQUET = "forecasts.parquet"
GROUP_BYTES = 2**24  # of an area's lines, at most, in one row group


class ForecastsParquet:
    """Written area by area. No row group has two areas, so a reader can skip to one."""

    def __init__(self, path: Path) -> None:
        import pyarrow as pa
        from pyarrow import parquet

        moment = pa.timestamp("us", "UTC")
        types = dict.fromkeys(POINT_FIELDS, pa.float64())
        types |= {"issued_at": moment, "time": moment, "lead": pa.int32()}
        self._schema = pa.schema([(n, types.get(n, pa.string())) for n in COLUMNS[FORECASTS]])
        labels: Any = [name for name in self._schema.names if name not in POINT_FIELDS]
        self._writer = parquet.ParquetWriter(
            path, self._schema, compression="zstd", use_dictionary=labels, write_statistics=labels
        )

    def add(self, area: str, lines: Path) -> None:
        """`lines` has the area's part of forecasts.csv, whose numbers read back exactly."""
        import pyarrow as pa
        from pyarrow import csv

        reading = csv.ReadOptions(
            column_names=self._schema.names, use_threads=False, block_size=2 * GROUP_BYTES
        )
        converting = csv.ConvertOptions(column_types=self._schema)
        with open(lines, "rb") as file:
            while block := file.read(GROUP_BYTES) + file.readline():
                rows = csv.read_csv(pa.BufferReader(block), reading, convert_options=converting)
                # The name as it is, without the apostrophe that guards a spreadsheet.
                self._writer.write_table(rows.set_column(0, "area", pa.repeat(area, len(rows))))

    def close(self) -> None:
        self._writer.close()

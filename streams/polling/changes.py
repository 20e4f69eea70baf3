"""Remembers what an area has been sent, so that a poll sends only what is new or revised."""

import pandas as pd

from ...sources.values import READING

Key = tuple[int, str, bool]  # the time, the field, and whether it was dated


class Sent:
    def __init__(self) -> None:
        self._values: dict[Key, float] = {}

    def changes(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A reading comes whole if any part of it has changed."""
        pairs = zip(_keys(rows), rows["value"].tolist(), strict=True)
        is_new = pd.Series([self._values.get(key) != v for key, v in pairs], rows.index, bool)
        is_reading = rows["field"].isin(READING)
        return rows[is_new | (is_reading & rows["time"].isin(rows["time"][is_new & is_reading]))]

    def note(self, rows: pd.DataFrame, oldest: int) -> None:
        """`rows` are safe with the service. Those from before `oldest` will not be polled again."""
        rows = rows[rows["time"] >= oldest].sort_values("issued_at", kind="stable")
        self._values = {key: value for key, value in self._values.items() if key[0] >= oldest}
        self._values.update(zip(_keys(rows), rows["value"].tolist(), strict=True))


def _keys(rows: pd.DataFrame) -> list[Key]:
    columns = rows["time"], rows["field"], rows["issued_at"].notna()
    return list(zip(*(column.tolist() for column in columns), strict=True))

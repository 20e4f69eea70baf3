"""SMARD has onshore and offshore wind in files of their own, which are added up."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..formats.replies import smard_wind


def added_up(sources: Sequence[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """Files' names and rows, with each area's offshore wind moved into its files of onshore."""
    parts = [
        smard_wind(path) if isinstance(rows, pd.DataFrame) and "wind_power" in rows else None
        for path, rows in sources
    ]
    if not {"onshore", "offshore"} <= {*parts}:
        return list(sources)

    def of(part: str) -> pd.DataFrame:
        found = (rows for (_, rows), own in zip(sources, parts, strict=True) if own == part)
        return pd.concat(found).reindex(columns=["area", "time", "wind_power"]).fillna({"area": ""})

    offshore = of("offshore").groupby(["area", "time"])["wind_power"].last()
    both, added = {*of("onshore")["area"]} & {*of("offshore")["area"]}, []
    for (path, rows), part in zip(sources, parts, strict=True):
        area = rows["area"].iloc[0] if part and "area" in rows else ""
        if not part or area not in both:
            added.append((path, rows))
        elif part == "onshore":
            at_sea = offshore.loc[area].reindex(rows["time"]).to_numpy()
            added.append((path, rows.assign(wind_power=rows["wind_power"] + at_sea)))
    return added

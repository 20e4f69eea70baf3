"""Puts a sheet's quantities together as rows of the tidy table."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..cells.sheet import Column, Sheet
from ..columns import labels
from ..columns.roles import Roles
from ..columns.units import without_units
from .quantities import Quantity

Quantities = dict[tuple[str, Column], Quantity]


def rows_of(sheet: Sheet, roles: Roles, shared: dict[str, Any], found: Quantities) -> pd.DataFrame:
    """Indexed by line number. `shared` has each row's time and labels."""
    single = {role: each for (role, _), each in found.items() if len(roles.values[role]) == 1}
    areas: dict[str, dict[str, Quantity]] = {}
    for (role, column), quantity in found.items():
        if role not in single:
            areas.setdefault(_area(sheet, column, roles.values[role]), {})[role] = quantity
    if areas and "area" in shared:
        raise sheet.header_error("it has areas both in a column and one column each; use --column")
    parts = [
        frame.assign(area=area)
        for area, own in areas.items()
        for frame in _frames(sheet, shared, single | own)
    ]
    rows = pd.concat(parts or list(_frames(sheet, shared, single)))
    return rows.dropna(subset="time").astype({"time": np.int64})


def _area(sheet: Sheet, column: Column, siblings: list[Column]) -> str:
    title = column.name
    if sum(other.name == title for other in siblings) > 1:
        title = column.group or title
    elif without_units(title) != title.lower():
        title = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", title) or title
    try:
        return labels.name(sheet, "area", title)
    except ValueError as error:
        raise sheet.header_error(str(error)) from None


def _frames(
    sheet: Sheet, shared: dict[str, Any], found: dict[str, Quantity]
) -> Iterator[pd.DataFrame]:
    """One for the quantities at the rows' own times, and one for each other."""
    in_place = {role: each.values for role, each in found.items() if each.times is None}
    if in_place or "sky" in shared or not found:
        yield pd.DataFrame(shared | in_place, index=sheet.lines)
    for role, (values, times, rows) in found.items():
        if times is not None:
            own = {name: cells[rows] for name, cells in shared.items() if name != "sky"}
            yield pd.DataFrame(own | {"time": times, role: values}, index=sheet.lines[rows])

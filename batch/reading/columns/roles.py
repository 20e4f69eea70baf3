"""Which column of a file is which column of the tidy table."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from ...columns import LABELS, PRICES, READING, VALUES, WIND
from ...errors import InvalidTable
from ..cells import vocabulary as words
from ..cells.numbers import is_numeric
from ..cells.sheet import Column, Sheet, names_of
from ..cells.vocabulary import plain
from ..hints import Hints, listed
from . import unnamed, wind
from .meanings import meaning
from .units import unit_in, without_units

EVERY = "*"  # in `--column`, each column of numbers that has no other part


@dataclass
class Roles:
    """The part that each of a sheet's columns plays."""

    # By tidy name. Several columns are an area each.
    values: dict[str, list[Column]] = field(default_factory=dict)
    labels: dict[str, Column] = field(default_factory=dict)
    kinds: list[Column] = field(default_factory=list)  # give rows different roles, by name
    by_hand: set[Column] = field(default_factory=set)  # named by `--column`
    tidy: bool = False  # the file is in the tidy table's own terms, so little is inferred

    def taken(self) -> list[Column]:
        return [*self.labels.values(), *(c for columns in self.values.values() for c in columns)]


def called(sheet: Sheet, name: str) -> list[Column]:
    """The columns that a user means by `name`: as written, loosely, or by number as in `#3`."""
    tests = (
        lambda column: column.name == name,
        lambda column: plain(name) in (plain(column.name), plain(f"{column.group} {column.name}")),
        lambda column: plain(name) == plain(without_units(column.name)),
        lambda column: plain(column.name).endswith(f" {plain(name)}"),
    )
    if re.fullmatch(r"#[1-9]\d{0,5}", name):
        return sheet.columns[int(name[1:]) - 1 : int(name[1:])]
    return next(filter(None, (list(filter(test, sheet.columns)) for test in tests)), [])


def chosen(sheet: Sheet, hints: Hints, role: str) -> list[Column]:
    """The columns of this file that `--column` gives the role."""
    columns = []
    for name in listed(hints.columns.get(role, ())):
        if name == EVERY:
            continue
        if len(found := called(sheet, name)) > 1:
            numbers = " or ".join(f"'#{sheet.columns.index(each) + 1}'" for each in found[:4])
            raise sheet.header_error(f"several columns are called {name!r}; name one as {numbers}")
        columns += found
    return columns


def assign(sheet: Sheet, hints: Hints, series: Collection[str], times: list[Column]) -> Roles:
    roles = Roles()
    quantities = [role for role in VALUES if role not in (*PRICES, *WIND)]
    wanted = [role for role in (*series, *LABELS, *quantities) if role != "time"]
    # Prices are set aside, so that a file is read in the same way with them and without.
    prices = {role: _price(sheet, hints, role) for role in PRICES if role not in series}
    winds = [role for role in WIND if role not in series]
    for role in (*wanted, *winds):
        _give(roles, role, chosen(sheet, hints, role))
    every = next((r for r in READING if EVERY in listed(hints.columns.get(r, ()))), None)
    by_hand, roles.by_hand = bool(roles.values or every), {*roles.taken()}
    declined = [role for role, names in hints.columns.items() if not listed(names)]

    # So is wind that has its exact name.
    aside = prices | {role: _exact(sheet, role) for role in winds if role not in hints.columns}

    def free() -> list[Column]:
        taken = {*times, *roles.taken(), *(c for columns in aside.values() for c in columns)}
        return [column for column in sheet.columns if column not in taken]

    def is_open(role: str) -> bool:
        return role not in (*roles.values, *roles.labels, *declined, every)

    for role in filter(is_open, wanted):
        unknown = [column for column in free() if column.role is None]
        same = [column for column in unknown if column.name == role]
        same = same or [column for column in unknown if plain(column.name) == plain(role)]
        if len(same) > 1:
            raise sheet.header_error(
                f"column {role!r} appears twice; choose by number, as in --column '{role}=#2'"
            )
        _give(roles, role, same)
    roles.tidy = bool(roles.values) and not by_hand and [plain(c.name) for c in times] == ["time"]

    meanings = {
        column: meaning(column.name) if column.role is None else (column.role, 3)
        for column in free()
        if is_numeric(column) or _may_be_values(column) or column.role
    }
    for role in filter(is_open, quantities):
        ranks = {column: rank for column, (meant, rank) in meanings.items() if meant == role}
        best = max(ranks.values(), default=0)
        found = [column for column, rank in ranks.items() if rank == best]
        if best < 2 and roles.tidy:
            continue
        if role == "load" and unnamed.are_registers(found) and all(map(_is_energy, found)):
            found = [unnamed.summed(sheet, found, hints)]
        if len(found) > 1 and (by_hand or role != "load") and {*READING} & {*roles.values}:
            sheet.account.append(f"no {role}, as it may be {names_of(found)}: see --column")
        elif len(found) > 1:
            raise unnamed.undecided(sheet, role, found)
        else:
            _give(roles, role, found)
    if every:
        _give(roles, every, [column for column in free() if is_numeric(column)])
        roles.by_hand.update(roles.values.get(every, ()))
    elif not by_hand and not roles.tidy and is_open("load") and "pv" not in roles.values:
        _give(roles, "load", _unnamed_load(sheet, free(), hints, alone=not roles.values))
    if not roles.values and any(aside.values()):
        roles.tidy = [plain(c.name) for c in times] == ["time"]
    for role, columns in aside.items():
        _give(roles, role, [column for column in columns if column not in roles.taken()])
    _alias_series(roles, series)
    if "wind_power" in roles.values or not {*READING} & {*roles.values}:
        _give_wind(sheet, roles, list(filter(is_open, winds)), free())
    if not roles.values:
        raise sheet.header_error(
            f"none of the columns {', '.join(VALUES)} is among {names_of(sheet.columns)}; "
            "name one, as in --column load=NAME, --column pv=NAME or --column temperature=NAME"
        )
    if is_open("area") and {*READING, "base_forecast"} & {*roles.values}:
        _give(roles, "area", _finest(free(), roles.tidy))
    if is_open("station") and not roles.tidy and not {*READING} & {*roles.values}:
        _give(roles, "station", [c for c in free() if words.STATION.fullmatch(plain(c.name))])
    return roles


def _give(roles: Roles, role: str, columns: list[Column]) -> None:
    if columns and role in LABELS:
        roles.labels[role] = columns[0]
    elif columns:
        roles.values[role] = columns


def _alias_series(roles: Roles, series: Collection[str]) -> None:
    aliases = wind.aliases(series)
    roles.values = {aliases.get(role, role): columns for role, columns in roles.values.items()}


def _unnamed_load(sheet: Sheet, columns: list[Column], hints: Hints, alone: bool) -> list[Column]:
    """None where all that could be a load is wind."""
    meant = {column: wind.meaning(column)[0] for column in filter(is_numeric, columns)}
    try:
        found = [] if all(meant.values()) else unnamed.load(sheet, columns, hints, alone)
    except InvalidTable:
        if all(wind.meaning(column)[0] != "wind_power" for column in sheet.columns):
            raise
        return []  # a farm's other columns need not be loads
    return [] if all(map(meant.get, found)) else found


def _give_wind(sheet: Sheet, roles: Roles, wanted: list[str], free: list[Column]) -> None:
    """By their usual names. A speed at 100 m also stands for `wind_speed`, except at a farm."""
    speeds = [c for c in roles.values.get("wind_speed", ()) if c not in roles.by_hand]
    meanings = {column: wind.meaning(column) for column in (*free, *speeds)}
    for role in wanted:
        ranks = {column: rank for column, (meant, rank) in meanings.items() if meant == role}
        found = [column for column, rank in ranks.items() if rank == max(ranks.values())]
        if len(found) < 2:
            _give(roles, role, found)
        elif roles.values:
            sheet.account.append(f"no {role}, as it may be {names_of(found)}: see --column")
        else:
            raise unnamed.undecided(sheet, role, found)
    if "wind_power" in roles.values and speeds == roles.values.get("wind_speed_100m"):
        del roles.values["wind_speed"]


def _is_energy(column: Column) -> bool:
    """Loads in kW that are called T1 and T2 are more likely transformers than tariffs."""
    return bool((unit := unit_in(column.name, "power")) and unit.summed)


def _price(sheet: Sheet, hints: Hints, role: str) -> list[Column]:
    """Only `--column` or the exact name will do: a file's "Price" may be any price, in any unit."""
    if role in hints.columns:
        return chosen(sheet, hints, role)
    return _exact(sheet, role)


def _exact(sheet: Sheet, role: str) -> list[Column]:
    same = [column for column in sheet.columns if column.name == role]
    tests = (is_numeric, _may_be_values, *[wind.is_compass] * (role == "wind_direction"))
    return same if len(same) == 1 and any(test(same[0]) for test in tests) else []


def _may_be_values(column: Column) -> bool:
    """Whether a column with few plain numbers is worth a try: it has truths, or is empty."""
    return all(text.lower() in ("true", "false", "-", "n/a") for text in column.sample())


def _finest(columns: list[Column], tidy: bool) -> list[Column]:
    """Of the columns that name areas, such as a region and its zones, the one with the most."""
    fits = words.AREA.fullmatch if tidy else words.AREA.search
    named = [
        column
        for column in columns
        if fits(name := plain(column.name))
        and not words.ZONE.search(name)
        and not (tidy and name == "name")
        and all(column.texts)
        and (words.AREA.fullmatch(name) or not is_numeric(column))
    ]
    return sorted(named, key=lambda column: len(column.texts))[-1:]

"""Rows that a column labels as a forecast, as another quantity, or as another place."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...columns import READING, STAMPS, WEATHER
from ..cells import vocabulary as words
from ..cells.numbers import MISSING, is_numeric
from ..cells.sheet import Column, Sheet, first_of
from ..cells.stamps import is_dated
from ..cells.vocabulary import plain
from ..columns.meanings import is_bare, meaning
from ..columns.roles import Roles
from ..columns.stated_units import MOST_LABELS
from ..columns.units import FOREIGN, without_units

# Of the rows. Fewer that share a time are corrections, or the hour that autumn repeats.
FEWEST_SHARING = 0.1
NOT_READ = "-"  # the role of rows that are known to be something else


def sort_out(sheet: Sheet, roles: Roles, keys: NDArray[Any], free: list[Column]) -> None:
    """Give each kind of row its own role, area or station, or stop and name the flag.

    `keys` is the same number for rows of one time, area, station and vintage.
    """
    for labels in free:
        if len(labels.texts) <= MOST_LABELS and not is_numeric(labels):
            _split(sheet, roles, labels, keys)
    while (count := _sharing(roles, keys)) > FEWEST_SHARING * len(keys):
        left = {
            column: _sharing(roles, joined(keys, column))
            for column in free
            if _is_label(column, keys)
        }
        best = min(left, key=lambda c: (left[c], not _names_place(c), len(c.texts)), default=None)
        if best is None or left[best] > 0.9 * count:
            return  # nothing tells them apart, and a note will say so
        _set_apart(sheet, roles, best)
        keys = joined(keys, best)


def check_one_sensor(
    sheet: Sheet, free: list[Column], times: NDArray[Any], series: NDArray[Any]
) -> None:
    """Sensors that each log at times of their own share none, but their rows must not be mixed."""
    for labels in free:
        if len(labels.texts) < 2 or not words.SENSOR.fullmatch(plain(labels.name)):
            continue
        order = np.lexsort((times, series))
        turns = (np.diff(labels.codes[order]) != 0) & (np.diff(series[order]) == 0)
        if turns.sum() >= len(labels.texts):  # more than if one had replaced another
            raise sheet.header_error(
                f"{labels.name!r} names several sensors ({_listed(labels.texts)}); keep one, as in "
                f"--where {f'{labels.name}={labels.texts[0]}'!r}, or give "
                f"--column {f'area={labels.name}'!r}"
            )


def joined(keys: NDArray[Any], column: Column) -> NDArray[Any]:
    return pd.factorize(keys * len(column.texts) + column.codes)[0]


def _filled(column: Column) -> NDArray[np.bool_]:
    return np.array([text.lower() not in MISSING for text in column.texts])[column.codes]


def _sharing(roles: Roles, keys: NDArray[Any]) -> int:
    """The most rows of one column that have the key of an earlier row, but not its value."""
    if keys.max() + 1 == len(keys):
        return 0
    counts = [0]
    for column in (column for columns in roles.values.values() for column in columns):
        rows = _filled(column)
        counts.append(len(pd.unique(joined(keys, column)[rows])) - len(pd.unique(keys[rows])))
    return max(counts)


def _is_label(column: Column, keys: NDArray[Any]) -> bool:
    """A measurement also differs between the rows of one time, but has far more texts."""
    if _is_stamp(column):
        return True
    most = np.bincount(keys).max()
    return len(column.texts) <= (2 * most if is_numeric(column) else max(2 * most, MOST_LABELS))


def _is_stamp(column: Column) -> bool:
    return bool(words.ISSUE.search(plain(column.name))) and any(map(is_dated, column.sample()))


def _names_place(column: Column) -> bool:
    name = plain(column.name)
    return bool(words.PLACE.search(name)) and not any(
        word in name.split() for word in ("type", "register", "channel", "status", "reading")
    )


def _set_apart(sheet: Sheet, roles: Roles, labels: Column) -> None:
    metered = {*READING, "base_forecast"} & {*roles.values}
    role = "area" if metered else "station"
    if _names_place(labels) and role not in roles.labels and all(labels.texts):
        roles.labels[role] = labels
        sheet.assume(f"{labels.name!r} names each row's {role}, since rows share times (--where)")
        return
    name = labels.name
    if _is_stamp(labels):
        stamp = STAMPS[bool({*READING} & {*roles.values})]
        advice = f"if it says when each became known, give --column {f'{stamp}={name}'!r}"
    else:
        advice = (
            f"keep one kind, as in --where {f'{name}={labels.texts[0]}'!r}, or give "
            f"--column {f'{role}={name}'!r}"
        )
    raise sheet.header_error(
        f"rows with the same time are told apart by {name!r} ({_listed(labels.texts)}); {advice}"
    )


def _split(sheet: Sheet, roles: Roles, labels: Column, keys: NDArray[Any]) -> None:
    """Share out the readings among the roles that `labels` gives their rows."""
    before = _sharing(roles, keys)
    separates = before - _sharing(roles, joined(keys, labels)) > FEWEST_SHARING * len(keys)
    if _has_proper_names(labels, separates):
        return
    for role in [role for role in (*READING, *WEATHER) if role in roles.values]:
        columns = roles.values[role]
        if role in WEATHER and not (separates and columns[0] in roles.by_hand):
            continue
        is_open = len(columns) == 1 and is_bare(columns[0].name) and columns[0] not in roles.by_hand
        meant = [_role_of(text, labels.name, role, is_open, separates) for text in labels.texts]
        if separates and any(each not in (None, NOT_READ) for each in meant):
            meant = [each or NOT_READ for each in meant]
        meant = [each or role for each in meant]
        if {*meant} == {role} or (role not in meant and columns[0] in roles.by_hand):
            continue
        if {*meant} == {NOT_READ} and len(roles.values) == 1:
            raise sheet.header_error(
                f"{labels.name!r} says that the rows are {_listed(labels.texts)}; to read them all "
                f"the same, give --column {f'{role}={columns[0].name}'!r} or another role"
            )
        del roles.values[role]
        for each in dict.fromkeys(meant):
            rows = np.array([other == each for other in meant])[labels.codes]
            texts = [text for text, other in zip(labels.texts, meant, strict=True) if other == each]
            said = f"rows whose {labels.name!r} is {_listed(texts)}"
            if each == NOT_READ or each in roles.values:
                sheet.assume(f"{said} are not {role} (--where)")
                continue
            parts = roles.values[each] = [column.only(rows) for column in columns]
            roles.by_hand.update(parts if columns[0] in roles.by_hand else ())
            sheet.assume(f"{said} are {each} (--where)")
        roles.kinds = [*roles.kinds, Column.of(labels.name, np.array(meant)[labels.codes].tolist())]


def _has_proper_names(labels: Column, separates: bool) -> bool:
    """A site or a tariff may be called "Solar Park" or "Day Ahead", whatever its rows are."""
    if words.TARIFF.search(plain(labels.name)):
        if not separates:
            return not all(words.FED_IN.search(plain(text)) for text in labels.texts)
    elif not _names_place(labels):
        return False
    return not any(map(_is_only_a_kind, labels.texts))


def _is_only_a_kind(label: str) -> bool:
    meant, rank = meaning(label)
    text = plain(without_units(label))
    rest = words.TAKEN.sub("", words.FED_IN.sub("", words.PRODUCED.sub("", text)))
    return bool(meant and rank == 2) or (rest != text and is_bare(words.REGISTER.sub("", rest)))


def _says_forecast(text: str) -> bool:
    """DA is also a word in names, and a code such as FCST_ACT is a forecast's actuals."""
    if words.ACTUAL.search(text) or "act" in text.split():
        return False
    if words.FORECAST.findall(text) == ["da"]:
        return text != "da" and any(each.search(text) for each in words.QUANTITIES.values())
    return bool(words.FORECAST.search(text))


def _role_of(label: str, heading: str, role: str, is_open: bool, separates: bool) -> str | None:
    """Of a row with this label, in a column that has `role`. None if the label does not say."""
    text = plain(without_units(label))
    if text == "f" or label == "F":
        text = "forecast" if words.FORECAST.search(plain(heading)) else text
    meant, rank = meaning(label)
    if _says_forecast(text):
        is_load = role == "load" and not words.QUANTITIES["pv"].search(text) and "wind" not in text
        return "base_forecast" if is_load else NOT_READ
    if FOREIGN.fullmatch(label) and len(label) > 1:
        return NOT_READ
    if role == "load" and words.FED_IN.search(text) and (separates or is_open):
        return NOT_READ
    if role == "load" and is_open and words.PRODUCED.search(text) and is_bare(label):
        return NOT_READ
    if not separates:
        return meant if is_open and rank == 2 else None
    if words.OTHER.search(text):
        return NOT_READ
    meant = meant or ("load" if words.TAKEN.search(text) else None)
    if meant:
        return meant if is_open or meant == role else NOT_READ
    return role if words.ACTUAL.search(text) else None


def _listed(texts: list[str]) -> str:
    return first_of(list(dict.fromkeys(texts)), 4)

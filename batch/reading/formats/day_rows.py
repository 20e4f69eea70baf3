"""A row for each day, with a column for each of its intervals."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import InvalidTable
from ..cells.sheet import Column, Row

DAY_MINUTES = 1440
_HEADING = re.compile(r"(\d\d?)[:.h](\d\d)(?::00)?(?: ?(?:[-–~～〜]|to) ?(\d\d?)[:.h](\d\d))?(.*)")
_PADDING = re.compile(r"[-0.,\s]*")


class Day(NamedTuple):
    """The columns that share out a day."""

    places: list[int]
    starts: list[int]  # minutes from midnight; those of the hour that autumn repeats come twice
    step: int  # minutes
    remark: str  # what follows the times in every heading, such as a unit


def day_in(names: list[str]) -> Day | None:
    """Headings such as 00:00-00:15, or times under an hour apart, that cover a day."""
    found = {place: parts for place, name in enumerate(names) if (parts := _HEADING.match(name))}
    if len(found) < 24:
        return None
    starts = [60 * int(parts[1]) + int(parts[2]) for parts in found.values()]
    step = Counter(after - before for before, after in pairwise(starts)).most_common(1)[0][0]
    ranges = all(parts[3] for parts in found.values())
    if step not in (5, 10, 15, 30, 60) or (step == 60 and not ranges):
        return None
    if not ranges and starts[0] == step:  # they run up to midnight, and so are ends
        starts = [(end or DAY_MINUTES) - step for end in starts]
    if sorted(set(starts)) not in (
        [*range(0, DAY_MINUTES, step)],
        [*range(0, DAY_MINUTES + 60, step)],
    ):
        return None
    if starts[0] or len(starts) > (DAY_MINUTES + 60) // step:
        return None
    remarks = {re.sub(r"^:\d\d", "", parts[5]).strip() for parts in found.values()}
    return Day(list(found), starts, step, remarks.pop() if len(remarks) == 1 else "")


def stacked(
    source: str, names: list[str], day: Day, body: list[Row]
) -> tuple[list[Column], np.ndarray]:
    """The columns and lines of a table with a row for each interval that has a value."""
    hour, whole = 60 // day.step, DAY_MINUTES // day.step
    others = [place for place in range(len(names)) if place not in day.places]
    values = [_values(source, names, day, row) for row in body]
    labels = [["".join(cells[place : place + 1]) for place in others] for _, cells in body]
    for (one, first), (other, second) in pairwise(zip(labels, values, strict=True)):
        if one == other:
            _unpad(first, second, hour)
    starts = [*day.starts, *range(DAY_MINUTES, DAY_MINUTES + 60, day.step)]
    spare = [
        i for i, start in enumerate(day.starts) if start >= DAY_MINUTES or start in day.starts[:i]
    ]
    for cells in values:
        if all(_PADDING.fullmatch(cells[i]) for i in spare):
            for i in spare:
                cells[i] = ""
    kept = [(row, i) for row, cells in enumerate(values) for i, cell in enumerate(cells) if cell]
    # A day of 23 or 25 hours that is written straight through no longer follows the headings.
    counted = any(starts[i] >= DAY_MINUTES for _, i in kept) or (
        len(set(day.starts)) == len(day.starts)
        and any(all(cells[: whole - hour]) and not any(cells[whole - hour :]) for cells in values)
    )
    if counted:
        when = Column.of("period", [str(starts[i] // day.step + 1) for _, i in kept])
    else:
        ranges = [f"{_clock(start)}-{_clock(start + day.step)}" for start in starts]
        when = Column.of("interval", [ranges[i] for _, i in kept])
    columns = [
        Column.of(names[place], [labels[row][n] for row, _ in kept])
        for n, place in enumerate(others)
    ]
    load = Column.of(f"load {day.remark}".strip(), [values[row][i] for row, i in kept])
    return [*columns, when, load], np.array([body[row][0] for row, _ in kept])


def _values(source: str, names: list[str], day: Day, row: Row) -> list[str]:
    """A row's cells for the day. Where they come last, there may be an hour's more or fewer."""
    line, cells = row[0], [cell.strip() for cell in row[1]]
    needed = max(place + 1 for place, name in enumerate(names) if name)
    while len(cells) > needed and not cells[-1]:
        cells.pop()
    extra, hour = len(cells) - needed, 60 // day.step
    may_vary = needed == day.places[-1] + 1
    short = may_vary and (extra == -hour or (extra == 1 - hour and not cells[-1]))
    long = may_vary and extra == hour and len(day.places) == DAY_MINUTES // day.step
    if extra and not short and not long:
        raise InvalidTable(
            f"{source}, line {line}: {len(row[1])} cells, but the header has {len(names)}"
        )
    cells += [""] * -extra
    return [cells[place] for place in day.places] + cells[needed:]


def _unpad(first: list[str], second: list[str], hour: int) -> None:
    """The day that repeats an hour may have two rows, each padded where the other has values."""
    end = max((i + 1 for i, cell in enumerate(first) if not _PADDING.fullmatch(cell)), default=0)
    start = next((i for i, cell in enumerate(second) if not _PADDING.fullmatch(cell)), 0)
    if start and 0 < end - start <= hour and end <= len(first) // 4:
        first[end:], second[:start] = [""] * (len(first) - end), [""] * start


def _clock(minutes: int) -> str:
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"

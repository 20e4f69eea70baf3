"""NEM12, the interval data of AEMO's Meter Data File Format."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ....sources.replies import Series
from ...errors import InvalidTable
from ..cells.sheet import Row, Sheet, quoted
from ..cells.zones import zone_named
from . import delimited
from .choice import Choice
from .flows import totals
from .tidy import sheet_of

MARKET_TIME = "+10:00"  # in every state of the National Electricity Market, all year
# Some distributors leave out the 100 record.
SIGNATURE = re.compile(r'\s*"?(100"?[,;\t]"?NEM1[23]|200"?,"?\w{10,11}"?,"?([A-Z]\w)+"?,)', re.I)
_MEGA = {"": 1e6, "k": 1e3, "m": 1}
_QUALITY = re.compile(r"[AEFNSV](\d\d)?")
_WESTERN_AUSTRALIA = re.compile(r"80[012]\d{7}|WAAA")  # NMIs outside the market


class _Channel(NamedTuple):
    nmi: str
    suffix: str  # E and a digit for energy taken from the grid, B for energy sent to it
    unit: str
    minutes: int


@dataclass
class _Day:
    channel: _Channel
    values: np.ndarray
    qualities: np.ndarray  # a letter for each value
    updated: str


def read(source: str, text: str, choice: Choice, file_timezone: str | None, alone: bool) -> Sheet:
    days = _days(source, delimited.rows_of(source, text))
    western = any(_WESTERN_AUSTRALIA.match(nmi) for nmi, _, _ in days)
    if western and not file_timezone:
        raise InvalidTable(
            f"{source} is NEM12 from Western Australia, which need not keep market time; give "
            f"--file-timezone +08:00 or --file-timezone {MARKET_TIME}"
        )
    clock = file_timezone if file_timezone and (alone or western) else MARKET_TIME
    offset = _fixed_offset(source, clock)

    channels: dict[_Channel, dict[int, np.ndarray]] = defaultdict(dict)
    qualities, others = Counter[str](), set[str]()
    for (_, suffix, midnight), day in sorted(days.items()):
        if not (unit := re.fullmatch(r"([km]?)w(h?)", day.channel.unit)):
            others.add(suffix)
            continue
        power = day.values * (60 / day.channel.minutes if unit[2] else 1) / _MEGA[unit[1]]
        channels[day.channel][midnight - offset] = np.where(day.qualities == "N", np.nan, power)
        qualities.update(day.qualities.tolist())
    meters: dict[str, list[Series]] = defaultdict(list)
    for channel, by_day in channels.items():
        seconds = 60 * channel.minutes
        starts = (np.array(list(by_day))[:, None] + np.arange(0, 86_400, seconds)).ravel()
        values = np.concatenate(list(by_day.values()))
        meters[channel.nmi].append(Series(channel.suffix, starts, values, seconds, channel.nmi))
    found = []
    for own in meters.values():
        taken, exported = ([s for s in own if s.field.startswith(letter)] for letter in "EB")
        found += totals(taken, exported) + own * (len(own) > 1 or not taken)

    account = ["NEM12", f"its clock taken as {clock}"]
    if summed := sorted({channel.suffix for channel in channels if channel.suffix[0] == "E"}):
        account.append(f"load is {' + '.join(summed)}, the energy taken from the grid")
    if estimated := sum(qualities[flag] for flag in "EFS"):
        account.append(f"{estimated:,} values are estimates or substitutes")
    account += [f"{qualities['N']:,} null values taken as missing"] * bool(qualities["N"])
    account += [f"not active power: {', '.join(sorted(others))}"] * bool(others)
    return sheet_of(source, found, choice, account, "MW")


def _fixed_offset(source: str, clock: str) -> int:
    zone = zone_named(clock)
    winter, summer = (datetime(2024, month, 1, tzinfo=zone).utcoffset() for month in (7, 1))
    if winter is None or winter != summer:
        raise InvalidTable(
            f"{source} is NEM12, whose days all have 24 hours; give --file-timezone as an "
            f"offset, or leave it out for {MARKET_TIME}"
        )
    return int(winter.total_seconds())


def _days(source: str, rows: Iterable[Row]) -> dict[tuple[str, str, int], _Day]:
    """By NMI, suffix and midnight. Of a day that comes twice, the later update is kept."""
    days: dict[tuple[str, str, int], _Day] = {}
    channel, day = None, None
    for line, cells in rows:
        kind, *cells = (cell.strip() for cell in cells)
        try:
            if kind == "200":
                channel, day = _channel(cells), None
            elif kind == "300" and channel and cells:
                day = _day(channel, cells[1:])
                key = (channel.nmi, channel.suffix, _midnight(cells[0]))
                if key not in days or days[key].updated <= day.updated:
                    days[key] = day
            elif kind == "400" and day:
                _mark(day, cells)
            elif kind == "250" or (kind == "100" and "NEM13" in cells):
                raise ValueError("NEM13 holds a meter's running totals; ask for NEM12")
            elif kind not in ("100", "500", "900"):
                raise ValueError(f"a NEM12 record cannot start with {quoted(kind)} here")
        except ValueError as error:
            raise InvalidTable(f"{source}, line {line}: {error}") from None
    return days


def _channel(cells: list[str]) -> _Channel:
    if len(cells) < 8 or not cells[0] or not re.fullmatch(r"\w\w", cells[3]):
        raise ValueError("a 200 record needs an NMI, a suffix, a unit and an interval length")
    if cells[7].lstrip("0") not in ("1", "5", "10", "15", "30", "60"):
        raise ValueError(f"{quoted(cells[7])} is not an interval length such as 5, 15 or 30")
    return _Channel(cells[0], cells[3].upper(), cells[6].lower(), int(cells[7]))


def _midnight(text: str) -> int:
    if not re.fullmatch(r"(19[7-9]|2[01]\d)\d{5}", text):
        raise ValueError(f"{quoted(text)} is not a date such as 20240301")
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def _day(channel: _Channel, cells: list[str]) -> _Day:
    count = 1440 // channel.minutes
    flags = (place for place, cell in enumerate(cells) if _QUALITY.fullmatch(cell))
    given = next(flags, len(cells))
    if given != count and (given < len(cells) or given < count or any(cells[count:])):
        raise ValueError(f"{given} values, but a day has {count} of {channel.minutes} minutes")
    try:
        values = np.array([cell or "nan" for cell in cells[:count]], float)
    except ValueError:
        raise ValueError("a value is not a number") from None
    quality, _, _, updated, *_ = *cells[count:], "", "", "", ""
    return _Day(channel, values, np.full(count, quality[:1] or "A"), updated)


def _mark(day: _Day, cells: list[str]) -> None:
    """A 400 record gives the quality of some of the day's intervals, counted from 1."""
    first, last, quality, *_ = *cells, "", "", ""
    sound = first.isdecimal() and last.isdecimal() and _QUALITY.fullmatch(quality)
    if not sound or not 1 <= int(first) <= int(last) <= len(day.values):
        raise ValueError("a 400 record needs a first and a last interval of its day, and a quality")
    day.qualities[int(first) - 1 : int(last)] = quality[0]

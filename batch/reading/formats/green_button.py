"""Green Button downloads: Atom feeds of NAESB's Energy Services Provider Interface (ESPI)."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from ....engine.core.events import LAST_TIME
from ....sources.replies import Series
from ....sources.replies.series import without_overlaps
from ....sources.replies.xml_body import text_of
from ...errors import InvalidTable
from ..cells.sheet import Sheet
from .choice import Choice, NoSeries
from .flows import totals
from .tidy import HOUR, sheet_of

WATT_HOURS, WATTS = "72", "38"  # codes of `uom`
FLOWS = {"": "forward", "0": "forward", "1": "forward", "19": "reverse", "4": "net"}
REGISTERS = ("1", "2", "3", "9")  # codes of `accumulationBehaviour` for running totals
LONGEST_INTERVAL = 25 * HOUR  # longer readings are bills


class _Entry(NamedTuple):
    element: Element
    address: str
    parent: str
    related: list[str]


def is_feed(root: Element) -> bool:
    return root.find(".//IntervalReading") is not None or root.find(".//UsagePoint") is not None


def read(source: str, root: Element, choice: Choice) -> Sheet:
    readings = pd.DataFrame(
        _readings(source, root), columns=["place", "flow", "unit", "seconds", "start", "power"]
    )
    if readings.empty:
        raise NoSeries(f"{source} is Green Button XML with no interval readings of electricity")
    account, found, clashes = ["Green Button XML"], [], 0
    for place, own in readings.groupby("place"):
        flows: dict[str, list[Series]] = defaultdict(list)
        name = str(place) if readings["place"].nunique() > 1 else ""
        for flow, rows in own.groupby("flow"):
            # Demand in watts is often a peak, and daily totals repeat the finer readings.
            for better in (rows["unit"] == WATT_HOURS, rows["seconds"] <= 2 * HOUR):
                rows = rows.loc[better] if better.loc[rows.index].any() else rows
            for seconds in sorted(set(rows["seconds"])):
                powers = rows.loc[rows["seconds"] == seconds].groupby("start")["power"]
                values = powers.first().mask(clash := powers.nunique() > 1)
                clashes += int(clash.sum())
                series = Series("", values.index.to_numpy(), values.to_numpy(), seconds, name)
                flows[str(flow)].append(series)
        taken, exported, net = (without_overlaps(flows[f]) for f in ("forward", "reverse", "net"))
        found += totals(taken or net, exported if taken or not net else [])
        if taken or net:
            said = "the energy taken from the grid" if taken else "the net flow, less what was sent"
            account += [f"load is {said}"] * (f"load is {said}" not in account)
    account += [f"{clashes:,} times with two different readings taken as missing"] * bool(clashes)
    return sheet_of(source, found, choice, account, "MW")


def _readings(source: str, root: Element) -> Iterator[tuple[str, str, str, int, int, float]]:
    """The usage point, flow, unit, length, start and megawatts of each reading of electricity."""
    entries = [_entry(element) for element in root.iter("entry")] or [_entry(root)]
    points, meters, kinds = (
        _by_address(entries, tag) for tag in ("UsagePoint", "MeterReading", "ReadingType")
    )
    meters |= {link: m for m in meters.values() for link in m.related if "IntervalBlock" in link}
    all_kinds, latest = list(root.iter("ReadingType")), None
    in_order = len(all_kinds) == 1 or _alternate(root)
    channels: dict[tuple[str, Element], list[Element]] = defaultdict(list)
    for entry in entries:
        if len(stated := entry.element.findall(".//ReadingType")) == 1:
            latest = stated[0]
        if not (readings := entry.element.findall(".//IntervalReading")):
            continue
        meter = _owner(entry, meters)
        point = _owner(entry, points) or (meter and _owner(meter, points))
        if point and text_of(point.element, ".//ServiceCategory/kind") not in ("", "0"):
            continue  # gas or water
        links = [*entry.related, *(meter.related if meter else [])]
        linked = [kinds[link].element.find(".//ReadingType") for link in links if link in kinds]
        # Without links, a block goes by the type before it, if each type has blocks after it.
        kind = next(iter(linked or all_kinds * (len(all_kinds) == 1)), None)
        if kind is None and (kind := latest) is None:
            raise InvalidTable(f"{source}: no ReadingType gives the unit of its readings")
        if not linked and not in_order:
            raise InvalidTable(f"{source} does not link its readings to one of its ReadingTypes")
        channels[point.address.rpartition("/")[2] if point else "", kind] += readings
    for (place, kind), readings in channels.items():
        unit, flow = text_of(kind, "uom"), FLOWS.get(text_of(kind, "flowDirection"))
        if unit in (WATT_HOURS, WATTS) and flow and text_of(kind, "commodity") in ("", *"012"):
            yield from ((place, flow, unit, *each) for each in _powers(source, kind, readings))


def _powers(source: str, kind: Element, readings: list[Element]) -> list[tuple[int, int, float]]:
    usual = text_of(kind, "intervalLength")
    try:
        exponent = int(text_of(kind, "powerOfTenMultiplier") or 0)
        starts = [int(text_of(reading, "timePeriod/start")) for reading in readings]
        # Some intervals are written to end a second early.
        lengths = [
            60 * round(int(text_of(r, "timePeriod/duration") or usual) / 60) for r in readings
        ]
        values = np.array([text_of(reading, "value") or "nan" for reading in readings], float)
    except (ValueError, OverflowError):
        raise InvalidTable(
            f"{source}: an IntervalReading lacks a number as its start, duration or value"
        ) from None
    if abs(exponent) > 12 or min(starts) <= 0 or max(starts) >= LAST_TIME:
        raise InvalidTable(f"{source}: a powerOfTenMultiplier or a start is out of range")
    # Some utilities give these codes to the energy of each interval, so the values decide.
    rises = np.diff(values[np.argsort(starts)])
    if text_of(kind, "accumulationBehaviour") in REGISTERS and values.any() and (rises >= 0).all():
        return []
    is_energy = text_of(kind, "uom") == WATT_HOURS
    return [
        (seconds, start, value * 10.0**exponent * (HOUR / seconds if is_energy else 1) / 1e6)
        for seconds, start, value in zip(lengths, starts, values.tolist(), strict=True)
        if 0 < seconds <= LONGEST_INTERVAL
    ]


def _entry(element: Element) -> _Entry:
    def links(relation: str) -> list[str]:
        found = (link for link in element.findall("link") if link.get("rel") == relation)
        # One feed may give an address both whole and from its resource on.
        return [link.get("href", "").rpartition("/resource/")[2].strip("/") for link in found]

    return _Entry(element, "".join(links("self")[:1]), "".join(links("up")[:1]), links("related"))


def _by_address(entries: list[_Entry], tag: str) -> dict[str, _Entry]:
    return {e.address: e for e in entries if e.address and e.element.find(f".//{tag}") is not None}


def _owner(entry: _Entry, owners: dict[str, _Entry]) -> _Entry | None:
    """The one under whose address the entry lies."""
    for address in (entry.address, entry.parent):
        while address and address not in owners:
            address = address.rpartition("/")[0]
        if address:
            return owners[address]
    return None


def _alternate(root: Element) -> bool:
    """Whether each ReadingType is followed by readings before the next."""
    tags = (each.tag for each in root.iter() if each.tag in ("ReadingType", "IntervalReading"))
    order = "".join(tag[0] for tag in tags)
    return order.startswith("R") and order.endswith("I") and "RR" not in order

"""The ENTSO-E Transparency Platform's documents of load, generation and prices (IEC 62325-451)."""

import io
import lzma
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

import numpy as np

from ...engine.core.events import LAST_TIME
from . import xml_body
from .errors import BadReply, ErrorReply
from .series import Series, ordered, unix_time, without_overlaps
from .xml_body import text_of

SERVICE = "ENTSO-E"
MOST_MEMBERS = 2000
MOST_VALUES = 5_000_000  # once repeats are filled in
QUARTER_HOUR_MARKET = 1_759_269_600  # 2025-10-01 in Brussels; the coupled auction was hourly before
_AMOUNTS = {
    "A65": "quantity",  # load
    "A69": "quantity",  # forecasts of wind and solar
    "A74": "quantity",  # their generation
    "A75": "quantity",  # generation by type
    "A44": "price.amount",
    "A85": "imbalance_Price.amount",
}
_MEGAWATTS = {"MAW": 1.0, "KWT": 0.001}
# A point with no category is a single price for both directions.
_IMBALANCES = {"A04": ["price_long"], "A05": ["price_short"], "": ["price_long", "price_short"]}
_DOMAINS = ("outBiddingZone", "inBiddingZone", "in", "area", "controlArea")
_SOLAR = "B16"
WIND = ("B18", "B19")  # offshore and onshore: the parts of `wind_power`


def parse(content: bytes) -> list[Series]:
    """From a document, or a zip of them. `place` is the zone's EIC code.

    What has no column is named by its code: B19 is onshore wind, with B19_forecast and
    B19_consumption. Prices keep their currency. `createdDateTime` is only the time of the reply,
    so there is no `issued_at`.
    """
    if not content.strip():
        return []
    members = _unzipped(content) if content.startswith(b"PK") else [content]
    return from_documents(map(xml_body.decode, members))


def from_documents(roots: Iterable[Element]) -> list[Series]:
    """The series of several documents, joined."""
    parts: dict[tuple[str, str], dict[int, list[Series]]] = defaultdict(lambda: defaultdict(list))
    count = 0
    for root in roots:
        for part in _periods(root):
            if (count := count + len(part.starts)) > MOST_VALUES:
                raise _too_many()
            parts[part.field, part.place][part.seconds].append(part)
    found = []
    for resolutions in parts.values():
        ranked = [_joined(resolutions[seconds]) for seconds in sorted(resolutions)]
        if ranked[0].field == "price" and len(ranked) > 1:
            # Quarter-hours beside the hours of the coupled auction are another exchange's.
            ranked.insert(0, ranked[-1].where(ranked[-1].starts < QUARTER_HOUR_MARKET))
        kept = without_overlaps(ranked)
        for seconds in sorted({series.seconds for series in kept}, reverse=True):
            found.append(_joined([series for series in kept if series.seconds == seconds]))
    return found


def _joined(parts: list[Series]) -> Series:
    starts, values = ordered(
        parts[0].field,
        np.concatenate([part.starts for part in parts]),
        np.concatenate([part.values for part in parts]),
    )
    return parts[0]._replace(starts=starts, values=values)


def _unzipped(content: bytes) -> Iterator[bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            members = [m for m in packed.infolist() if m.filename.lower().endswith(".xml")]
            if len(members) > MOST_MEMBERS:
                raise BadReply(f"the zip file holds over {MOST_MEMBERS} documents")
            if sum(member.file_size for member in members) > xml_body.LARGEST:
                raise BadReply(f"the zip file unpacks to over {xml_body.LARGEST >> 20} MB")
            if packed.infolist() and not members:
                raise BadReply("the zip file holds no XML")
            for member in members:
                with packed.open(member) as file:
                    yield file.read(member.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError):
        raise BadReply("the zip file is damaged") from None
    except RuntimeError:
        raise BadReply("the zip file is encrypted, or packed in an unknown way") from None


def _periods(root: Element) -> Iterator[Series]:
    if root.tag == "Acknowledgement_MarketDocument":
        # Errors have the same code, 999, as an empty result.
        reason = " ".join(text_of(each, "text") for each in root.findall("Reason")).strip()
        if not reason.startswith("No matching data found"):
            raise ErrorReply(SERVICE, reason or "no reason is given")
        return
    if not root.tag.endswith("_MarketDocument"):
        raise BadReply(f"the XML is not a document of {SERVICE}")
    if (kind := text_of(root, "type")) not in _AMOUNTS:
        raise BadReply(
            f"a document of type {_code(kind)} is not read, only load (A65), generation "
            "(A69, A74, A75), prices (A44) and imbalance prices (A85)"
        )
    created, process = text_of(root, "createdDateTime"), text_of(root, "process.processType")
    measured = bool(created) and process == "A16"
    now = unix_time(created, "createdDateTime") if measured else LAST_TIME
    for series in root.findall("TimeSeries"):
        if text_of(series, "cancelledTS") == "A01":
            continue
        if (curve := text_of(series, "curveType") or "A01") not in ("A01", "A02", "A03"):
            raise BadReply(f"curve type {_code(curve)} is not read")
        zones = (text_of(at, f"{name}_Domain.mRID") for at in (series, root) for name in _DOMAINS)
        place, factor = next(filter(None, zones), ""), _factor(kind, series)
        for period in series.findall("Period"):
            categories: dict[str, list[Element]] = defaultdict(list)
            for point in period.findall("Point"):
                categories[point.findtext("imbalance_Price.category", "").strip()].append(point)
            for category, points in categories.items():
                part = _curve(period, points, _AMOUNTS[kind], now if curve == "A03" else 0)
                for field in _fields(kind, process, series, category):
                    yield part._replace(field=field, place=place, values=part.values * factor)


def _fields(kind: str, process: str, series: Element, category: str) -> list[str]:
    if kind == "A85":
        return _IMBALANCES.get(category, [f"imbalance_{_code(category)}"])
    if kind == "A44":
        contract = text_of(series, "contract_MarketAgreement.type") or "A01"
        auction = text_of(series, "classificationSequence_AttributeInstanceComponent.position")
        if contract == "A01" and auction in ("", "1"):
            return ["price"]
        return [f"auction_{_code(contract)}_{_code(auction or '1')}"]
    if kind == "A65":
        other = f"{_code(process)}_{_code(text_of(series, 'businessType'))}"
        return [{"": "load", "A16": "load", "A01": "base_forecast"}.get(process, other)]
    source = _code(text_of(series, "MktPSRType/psrType"))
    if kind == "A69":
        return [f"{source}_forecast"]
    if text_of(series, "outBiddingZone_Domain.mRID"):
        return [f"{source}_consumption"]
    return ["pv" if source == _SOLAR else source]


def _factor(kind: str, series: Element) -> float:
    if _AMOUNTS[kind] != "quantity":
        unit = text_of(series, "price_Measure_Unit.name")
        if (unit or text_of(series, "price_Measurement_Unit.name")) not in ("", "MWH"):
            raise BadReply("the prices are not per MWh")
        return 1.0
    unit = text_of(series, "quantity_Measure_Unit.name")
    unit = unit or text_of(series, "quantity_Measurement_Unit.name") or "MAW"
    if unit not in _MEGAWATTS:
        raise BadReply(f"the quantities are in {_code(unit)}, which is not a unit of power")
    return _MEGAWATTS[unit]


def _curve(period: Element, points: list[Element], amount: str, fill_until: int) -> Series:
    """A period's values. An omitted point repeats the one before, if it ends by `fill_until`."""
    start, end = (
        unix_time(text_of(period, f"timeInterval/{edge}"), f"a period's {edge}")
        for edge in ("start", "end")
    )
    resolution = text_of(period, "resolution")
    if not (found := re.fullmatch(r"PT([1-9]\d{0,2})([MH])", resolution)):
        raise BadReply(f"a resolution of {_code(resolution)} is not read, only minutes or hours")
    seconds = int(found[1]) * (60 if found[2] == "M" else 3600)
    if (count := -((start - end) // seconds)) > MOST_VALUES:
        raise _too_many()
    try:
        places = [int(point.findtext("position", "")) - 1 for point in points]
        amounts = [float(point.findtext(amount, "")) for point in points]
    except ValueError:
        raise BadReply(f"a point has no number as its position or its {amount}") from None
    if min(places) < 0 or max(places) >= count:
        raise BadReply("a point lies outside its period")
    given, known = ordered("a period", start + seconds * np.array(places), amounts)
    starts = start + seconds * np.arange(count, dtype=np.int64)
    latest = np.searchsorted(given, starts, "right") - 1
    holds = (latest >= 0) & ((given[latest] == starts) | (starts + seconds <= fill_until))
    return Series("", starts, np.where(holds, known[latest], np.nan), seconds)


def _code(text: str) -> str:
    """Only what looks like a code is repeated in a name or a message."""
    return text if re.fullmatch(r"[A-Z\d]{1,6}", text) else "unknown"


def _too_many() -> BadReply:
    return BadReply(f"the periods hold over {MOST_VALUES:,} values; split them by year")

"""ENTSO-E's Schedule_MarketDocument 5.2 (IEC 62325-451-2), holding one internal trade."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from xxhash import xxh3_64_hexdigest

from ...engine import Forecast, InvalidSettings
from ...engine.core.kernel import Vector
from ...engine.core.outputs import iso
from ...engine.core.targets import SOLD

NAMESPACE = "urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2"

_EIC, _CODE = r"[0-9A-Z-]{15}[0-9A-Z]", r"[A-Z][0-9]{2}"
PATTERNS = {
    "sender": (_EIC, "the 16-character EIC of your balance responsible party"),
    "receiver": (_EIC, "the 16-character EIC of the operator"),
    "domain": (_EIC, "the 16-character EIC of the scheduling area"),
    "counterparty": (_EIC, "the 16-character EIC of the party that you trade with"),
    "revision": (r"[1-9][0-9]{0,2}", "a number from 1 to 999"),
    "resolution": (r"15|30|60", "15, 30 or 60 minutes"),
    "document_id": (r".{1,60}", "one line of 1 to 60 characters"),
    "process_type": (_CODE, "a code such as A01"),
    "sender_role": (_CODE, "a code such as A08"),
    "receiver_role": (_CODE, "a code such as A04"),
}
REQUIRED = ("sender", "receiver", "domain", "counterparty")

# From ENTSO-E's code lists.
BALANCE_RESPONSIBLE_SCHEDULE = DAY_AHEAD = DETAILED = EIC_SCHEME = "A01"
INTERNAL_TRADE, BY_PARTY, SYSTEM_OPERATOR, BALANCE_RESPONSIBLE_PARTY = "A02", "A03", "A04", "A08"
ACTIVE_POWER, MEGAWATT = "8716867000016", "MAW"

_EIC_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"


def encode(
    forecast: Forecast, day: date, bought: Vector, given: Mapping[str, str], now: int
) -> bytes:
    """A time series for each direction, since a quantity has no sign."""
    for name in REQUIRED:
        _check_eic(name, given[name])
    if given["sender"] == given["counterparty"]:
        raise InvalidSettings("counterparty must be another party than sender")
    minutes = int(given.get("resolution", forecast.interval // 60))
    by_minute = np.repeat(bought, forecast.interval // 60)
    if len(by_minute) % minutes:
        raise InvalidSettings(f"{day} does not divide into periods of {minutes} minutes")
    bought = by_minute.reshape(-1, minutes).mean(axis=1).round(3)

    document = _header(forecast, day, given, now)
    usual = "sell" if forecast.target in SOLD else "buy"
    for side, power in (("buy", bought), ("sell", -bought)):
        # Net load always has both, so that no series goes missing from a later revision.
        if side == usual or forecast.target == "net_load" or (power > 0).any():
            period = SubElement(_series(document, side, given), "Period")
            _interval(period, "timeInterval", forecast)
            _add(period, "resolution", f"PT{minutes}M")
            for position, quantity in enumerate(np.where(power > 0, power, 0.0), 1):
                point = SubElement(period, "Point")
                _add(point, "position", str(position))
                _add(point, "quantity", f"{quantity:.3f}")
    indent(document)
    return tostring(document, encoding="UTF-8", xml_declaration=True) + b"\n"


def _header(forecast: Forecast, day: date, given: Mapping[str, str], now: int) -> Element:
    # Revisions of one schedule share its identifier, whenever each was forecast.
    subject = "/".join([forecast.area, forecast.target, *(given[name] for name in REQUIRED)])
    identifier = f"{day:%Y%m%d}-{xxh3_64_hexdigest(subject.encode())}"
    document = Element("Schedule_MarketDocument", xmlns=NAMESPACE)
    _add(document, "mRID", given.get("document_id", identifier))
    _add(document, "revisionNumber", given.get("revision", "1"))
    _add(document, "type", BALANCE_RESPONSIBLE_SCHEDULE)
    _add(document, "process.processType", given.get("process_type", DAY_AHEAD))
    _add(document, "process.classificationType", DETAILED)
    for party, usual in (("sender", BALANCE_RESPONSIBLE_PARTY), ("receiver", SYSTEM_OPERATOR)):
        role = given.get(f"{party}_role", usual)
        _add(document, f"{party}_MarketParticipant.mRID", given[party], codingScheme=EIC_SCHEME)
        _add(document, f"{party}_MarketParticipant.marketRole.type", role)
    _add(document, "createdDateTime", iso(now))
    _interval(document, "schedule_Time_Period.timeInterval", forecast)
    _add(document, "domain.mRID", given["domain"], codingScheme=EIC_SCHEME)
    return document


def _series(document: Element, side: str, given: Mapping[str, str]) -> Element:
    """Power flows out of the seller and in to the buyer."""
    parties = given["sender"], given["counterparty"]
    buyer, seller = parties if side == "buy" else reversed(parties)
    series = SubElement(document, "TimeSeries")
    _add(series, "mRID", side)
    _add(series, "version", given.get("revision", "1"))
    _add(series, "businessType", INTERNAL_TRADE)
    _add(series, "product", ACTIVE_POWER)
    _add(series, "objectAggregation", BY_PARTY)
    _add(series, "in_Domain.mRID", given["domain"], codingScheme=EIC_SCHEME)
    _add(series, "out_Domain.mRID", given["domain"], codingScheme=EIC_SCHEME)
    _add(series, "in_MarketParticipant.mRID", buyer, codingScheme=EIC_SCHEME)
    _add(series, "out_MarketParticipant.mRID", seller, codingScheme=EIC_SCHEME)
    _add(series, "measurement_Unit.name", MEGAWATT)
    return series


def _interval(parent: Element, tag: str, forecast: Forecast) -> None:
    interval = SubElement(parent, tag)
    for edge, time in (("start", forecast.times.start), ("end", forecast.times.stop)):
        _add(interval, edge, f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%MZ}")


def _add(parent: Element, tag: str, text: str, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = text


def _check_eic(name: str, code: str) -> None:
    """The last character makes the sum, under weights from 16 down to 1, a multiple of 37."""
    if sum((16 - place) * _EIC_DIGITS.index(digit) for place, digit in enumerate(code)) % 37:
        raise InvalidSettings(f"{name} {code!r} is mistyped: it fails an EIC's check character")

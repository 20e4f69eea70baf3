"""The topics, and the JSON that travels on them. Times are ISO 8601 with an offset."""

import json
import math
from collections.abc import Iterable
from datetime import datetime
from hashlib import blake2b
from typing import Any, Literal

import msgspec
from msgspec import Struct

from ...engine import (
    POINT_FIELDS,
    Alert,
    Event,
    Forecast,
    InvalidEvent,
    MonthlyTotal,
    Reading,
    Report,
    Schedule,
    Weather,
)
from ...engine.core.events import MemberForecast, MemberReading, Sky, check_time
from ...engine.core.names import check_area_name
from ...engine.core.outputs import ALERT_TIMES, iso
from ...engine.core.targets import METERED
from .event_fields import STAMPS, check_is_event, event_fields
from .unwrapping import MOST_BYTES as MOST_BYTES
from .unwrapping import MOST_DEPTH, TOO_DEEP, is_deeper, unwrap_key, unwrap_value
from .unwrapping import MOST_ITEMS as MOST_ITEMS

SCHEMA = 1
DEFAULT_PREFIX = "gridahead"
MOST_QUOTED = 4_096  # bytes of a refused message that its dead letter repeats
LONGEST_REASON = 500
LONGEST_STATION = 200

InputTopic = Literal["weather", "schedule", "meter"]
OutputTopic = Literal["forecasts.ham", "forecasts.dam", "alerts", "dead-letters"]
# In the order in which messages sent at the same moment are taken.
INPUT_TOPICS: tuple[InputTopic, ...] = ("weather", "schedule", "meter")
OUTPUT_TOPICS: tuple[OutputTopic, ...] = (
    "forecasts.ham",
    "forecasts.dam",
    "alerts",
    "dead-letters",
)
UNPUBLISHED = "archive"  # in place of a topic, for what only the archive takes


def topic_name(prefix: str, topic: InputTopic | OutputTopic) -> str:
    """The name of `topic` on the broker."""
    return f"{prefix}.{topic}"


class Outgoing(Struct, frozen=True, array_like=True):
    """A message to publish. Its key is `area`."""

    topic: InputTopic | OutputTopic | Literal["archive"]
    area: str | None
    value: bytes


class Origin(Struct, frozen=True):
    """Where a message came from. One sent over HTTP has no partition or offset."""

    topic: InputTopic
    partition: int | None = None
    offset: int | None = None


class Refusal(Struct, frozen=True):
    """Why a message, or the item of an array numbered `item` from 0, cannot be used."""

    reason: str
    message: bytes
    item: int | None = None


class Decoded(Struct):
    """A message's usable events, each with its number if it came in an array, and the rest."""

    area: str | None
    events: list[tuple[int | None, Event]]
    refusals: list[Refusal]


class _Item(Struct, forbid_unknown_fields=True):
    area: str
    time: str


class _Meter(_Item):
    load: float | None = None
    pv: float | None = None
    wind_power: float | None = None
    received_at: str | None = None
    reading_minutes: int | None = None
    pv_energy: float | None = None
    issued_at: str | None = None
    sub_area: str | None = None


class _Weather(_Item):
    temperature: float | None = None
    humidity: float | None = None
    wind_speed: float | None = None
    wind_speed_100m: float | None = None
    wind_direction: float | None = None
    irradiance: float | None = None
    cloud_cover: float | None = None
    sky: Sky | None = None
    issued_at: str | None = None
    station: str | None = None


class _Schedule(_Item):
    base_forecast: float | None = None
    position: float | None = None
    pv_capacity: float | None = None
    wind_capacity: float | None = None
    holiday: float | bool | None = None
    book_size: float | None = None
    unit_confirmed: float | bool | None = None
    price: float | None = None
    price_short: float | None = None
    price_long: float | None = None
    series: dict[str, float] | None = None
    issued_at: str | None = None
    sub_area: str | None = None


class ReportForm(_Item):
    """What the service sends to a total's `meter` topic for each of its members."""

    member: str
    forecasts: tuple[MemberForecast, ...] = ()
    readings: tuple[MemberReading, ...] = ()


FORMS: dict[InputTopic, tuple[type[_Item], type[Event]]] = {
    "meter": (_Meter, Reading),
    "weather": (_Weather, Weather),
    "schedule": (_Schedule, Schedule),
}


def topic_of(event: Event) -> InputTopic:
    if isinstance(event, Reading | MonthlyTotal | Report):
        return "meter"
    return "weather" if isinstance(event, Weather) else "schedule"


def topic_of_all(events: Iterable[Event]) -> InputTopic:
    """The topic of a message of `events`. Raises InvalidEvent unless they have exactly one."""
    topics: set[InputTopic] = set()
    for event in events:
        check_is_event(event)
        topics.add(topic_of(event))
    if not topics:
        raise InvalidEvent("there are no events to send")
    if len(topics) > 1:
        raise InvalidEvent(f"the events are of the topics {sorted(topics)}; send each apart")
    return topics.pop()


def encode_events(area: str, events: Event | Iterable[Event]) -> bytes:
    """One event as an object, or several of one topic as an array. Raises InvalidEvent.

    numpy's scalars and Decimals count as plain values, and NaN as a missing one.
    """
    try:
        if isinstance(events, Iterable):
            return msgspec.json.encode([event_fields(area, event) for event in events])
        return msgspec.json.encode(event_fields(area, events))
    except UnicodeEncodeError as error:
        raise InvalidEvent(f"{error.object!r} cannot be written in UTF-8") from None


def decode_events(topic: InputTopic, value: bytes, key: bytes | None = None) -> Decoded:
    """Never raises: what cannot be used comes back as refusals. An empty `value` is a tombstone.

    The message is for the area that `key` names, or with no key for that of its first good item.
    """
    try:
        document, make_plain = unwrap_value(value)
    except InvalidEvent as error:
        return Decoded(_named_by(key), [], [Refusal(str(error), value)])
    if document == []:
        return Decoded(_named_by(key), [], [])
    try:
        keyed = unwrap_key(key, document) if key else None
    except InvalidEvent as error:
        return Decoded(None, [], [Refusal(str(error), value)])
    decoded = Decoded(keyed or None, [], [])
    for number, item in enumerate(document) if isinstance(document, list) else [(None, document)]:
        try:
            area, event = _convert(topic, make_plain(item) if make_plain else item)
            if decoded.area not in (None, area):
                owner = "the message's key" if keyed else "the array's first area"
                raise InvalidEvent(f"area {area!r} differs from {owner}, {decoded.area!r}")
        except (InvalidEvent, msgspec.ValidationError, UnicodeError) as error:
            # Only a bad item can be deep, so good messages are spared the walk.
            if is_deeper(item, MOST_DEPTH - (number is not None)):
                return Decoded(decoded.area, [], [Refusal(TOO_DEEP, value)])
            quoted = value if number is None else json.dumps(item).encode()
            decoded.refusals.append(Refusal(str(error).replace("`$.", "`"), quoted, number))
        else:
            decoded.area = area
            decoded.events.append((number, event))
    return decoded


def encode_output(output: Forecast | Alert) -> Outgoing:
    """Equal output gives equal bytes, and numbers read back exactly. NaN becomes null."""
    head = {"id": output.id, "schema": SCHEMA, "area": output.area, "target": output.target}
    if isinstance(output, Alert):
        times = {name: iso(getattr(output, name)) for name in ALERT_TIMES}
        fields = head | msgspec.structs.asdict(output) | times
        return Outgoing("alerts", output.area, msgspec.json.encode(fields))
    rows = zip(output.times, output.leads, output.points.tolist(), strict=True)
    fields = head | {
        "market": output.market,
        "issued_at": iso(output.issued_at),
        "model": output.model,
        "quality": output.quality,
        "points": [
            {"time": iso(time), "lead": lead, **dict(zip(POINT_FIELDS, row, strict=True))}
            for time, lead, row in rows
        ],
    }
    if output.sub_areas:
        fields["sub_areas"] = {name: part.tolist() for name, part in output.sub_areas.items()}
    topic = "forecasts.ham" if output.market == "HAM" else "forecasts.dam"
    return Outgoing(topic, output.area, msgspec.json.encode(fields))


def encode_report(total: str, report: Report) -> Outgoing:
    return Outgoing("meter", total, encode_events(total, report))


def encode_dead_letter(area: str | None, origin: Origin, refusal: Refusal) -> Outgoing:
    area = area and printable(area)
    content = blake2b(refusal.message, digest_size=8).hexdigest()
    place = (origin.topic, origin.partition, origin.offset, refusal.item, content)
    fields = {
        "id": "/".join(str(part) for part in place if part is not None),
        "schema": SCHEMA,
        "area": area,
        "origin": msgspec.structs.asdict(origin) | {"item": refusal.item},
        "reason": printable(refusal.reason),
        "message": _text(refusal.message, MOST_QUOTED),
        "truncated": len(refusal.message) > MOST_QUOTED,
    }
    return Outgoing("dead-letters", area, msgspec.json.encode(fields))


def printable(text: str) -> str:
    """`text`, which may quote anything that was sent, cut short and fit for UTF-8."""
    return _text(text.encode(errors="backslashreplace"), LONGEST_REASON)


def _text(raw: bytes, limit: int) -> str:
    return raw[:limit].decode(errors="backslashreplace")


def _named_by(key: bytes | None) -> str | None:
    """The area of a message that has no items to tell it by."""
    try:
        return unwrap_key(key, []) if key else None
    except InvalidEvent:
        return None


def _convert(topic: InputTopic, item: Any) -> tuple[str, Event]:
    form, event = FORMS[topic]
    if topic == "meter" and isinstance(item, dict) and "member" in item:
        form, event = ReportForm, Report
    fields = msgspec.structs.asdict(msgspec.convert(item, form))
    area = fields.pop("area")
    check_area_name(area)
    values = fields.items()
    if series := fields.get("series"):
        for name in series:
            name.encode()  # refuses a lone surrogate, which could not be written out again
        values = (*values, *series.items())
    for name, value in values:
        if type(value) is float and not math.isfinite(value):
            raise InvalidEvent(f"{name} is {value}; send null for a missing value")
    fields["time"] = math.floor(_seconds("time", fields["time"]))
    for name in STAMPS:
        if fields.get(name) is not None:
            fields[name] = math.ceil(_seconds(name, fields[name]))
    for name in ("station", "sub_area"):
        text = fields.get(name)
        if text and (len(text) > LONGEST_STATION or not text.isprintable()):
            raise InvalidEvent(f"{name} must be at most {LONGEST_STATION} printable characters")
    return area, _metered(fields) if event is Reading else event(**fields)


def _metered(fields: dict[str, Any]) -> Reading | MonthlyTotal:
    given = {name: value for name, value in fields.items() if value is not None}
    if "pv_energy" not in given:
        if given.keys() & {"issued_at", "sub_area"}:
            raise InvalidEvent(
                "issued_at and sub_area go only with pv_energy; a reading has received_at"
            )
        return Reading(**given)
    if given.keys() & {*METERED}:
        raise InvalidEvent("pv_energy is for a month, so send it apart from the readings")
    if given.keys() & {"received_at", "reading_minutes"}:
        raise InvalidEvent("received_at and reading_minutes go only with load, pv and wind_power")
    return MonthlyTotal(**given)


def _seconds(name: str, text: str) -> float:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        message = f"{name} {text[:40]!r} is not an ISO 8601 time, such as 2025-06-01T13:00:00+09:00"
        raise InvalidEvent(message) from None
    if time.tzinfo is None:
        raise InvalidEvent(f"{name} {text!r} has no offset; add one, such as Z or +09:00")
    seconds = time.timestamp()
    check_time(name, math.floor(seconds))
    return seconds

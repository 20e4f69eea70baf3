"""What goes to the archive, in the form in which it waits: as messages, beside those that are sent.

Forecasts and alerts wait as they were published. The rest is under the name UNPUBLISHED, which is
no topic on any broker.
"""

import math
from datetime import datetime
from typing import Any

import msgspec
import numpy as np

from ...engine import POINT_FIELDS, Alert, Forecast, Outcome, Revision, Schedule
from ...engine.core.outputs import ALERT_TIMES
from ...state.archive.entries import TERMS, Entry, Given, Revised
from ...state.archive.rows import outcome_of
from .wire import UNPUBLISHED, Outgoing

_encode = msgspec.msgpack.Encoder(enc_hook=lambda number: number.item()).encode  # numpy's


def encode_outcome(outcome: Outcome) -> Outgoing:
    """Its forecasts are left out: the archive has them as they were issued."""
    subject = (outcome.area, outcome.target, outcome.time, outcome.fault, outcome.breach)
    numbers = (outcome.actual, outcome.naive, outcome.base_forecast, outcome.position, outcome.cost)
    prices = [] if outcome.prices is None else outcome.prices.tolist()
    return Outgoing(UNPUBLISHED, outcome.area, _encode(("outcome", *subject, *numbers, *prices)))


def encode_revision(revision: Revision, as_of: int) -> Outgoing:
    fields = ("revision", as_of, *msgspec.structs.astuple(revision))
    return Outgoing(UNPUBLISHED, revision.area, _encode(fields))


def encode_terms(area: str, schedule: Schedule, sent_at: int, is_closed: bool) -> Outgoing | None:
    """None if `schedule` has no position and no price."""
    terms = [getattr(schedule, name) for name in TERMS]
    if all(value is None for value in terms):
        return None
    known_at = sent_at if schedule.issued_at is None else schedule.issued_at
    is_firm = is_closed or schedule.issued_at is not None
    return Outgoing(UNPUBLISHED, area, _encode(("terms", schedule.time, known_at, terms, is_firm)))


def decode_entry(message: Outgoing) -> Entry:
    """`message` is of any topic but dead-letters."""
    if message.topic != UNPUBLISHED:
        fields = msgspec.json.decode(message.value)
        return _alert(fields) if message.topic == "alerts" else _forecast(fields)
    kind, *values = msgspec.msgpack.decode(message.value)
    if kind == "outcome":
        return outcome_of(values)
    if kind == "revision":
        return Revised(values[1], Revision(*values[1:]), values[0])
    time, known_at, terms, is_firm = values
    return Given(message.area or "", time, known_at, tuple(terms), is_firm)


def _alert(fields: dict[str, Any]) -> Alert:
    fields |= {name: _seconds(fields[name]) for name in ALERT_TIMES}
    return msgspec.convert(fields, Alert)


def _forecast(fields: dict[str, Any]) -> Forecast:
    points = fields["points"]
    start, second = (_seconds(point["time"]) for point in points[:2])
    rows = [
        [math.nan if (v := point[name]) is None else v for name in POINT_FIELDS] for point in points
    ]
    subject = (fields["area"], fields["target"], fields["market"], _seconds(fields["issued_at"]))
    about = (fields["model"], tuple(fields["quality"]))
    return Forecast(*subject, *about, start, second - start, np.array(rows, np.float64))


def _seconds(text: str) -> int:
    return int(datetime.fromisoformat(text).timestamp())

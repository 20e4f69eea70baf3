"""Saved replies of the services whose conventions are known."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ....sources.replies import (
    BadReply,
    Series,
    eia,
    elexon,
    entsoe,
    met_norway,
    nws,
    open_meteo,
    smard,
    wind,
)
from ...columns import READING
from ...errors import InvalidTable
from ..cells.sheet import Sheet
from ..hints import Hints, listed
from .choice import Choice
from .tidy import sheet_of

# SMARD's files are named after the number of their series and their region.
SMARD_SERIES = {str(number): field for field, number in smard.SERIES.items()}
SMARD_SERIES |= {str(number): "price" for number in smard.PRICE_SERIES.values()}
SMARD_SERIES |= {str(number): wind.POWER for number in smard.WIND.values()}
_SMARD_NAME = re.compile(r"(?<!\d)(\d{3,4})_([\w-]+?)_(?:quarter)?hour_\d{13}")


class Service(NamedTuple):
    """How a service's JSON is told from any other, and read."""

    account: list[str]  # what it is, and the conventions that were applied
    is_reply: Callable[[Any], Any]
    parse: Callable[[bytes], list[Series]]
    unit: str = ""  # of the series that have no column


def _at(node: Any, *path: str) -> dict[str, Any]:
    """The object at `path`, where the first item stands for a list; empty if there is none."""
    node = node[0] if isinstance(node, list) and node else node
    if not isinstance(node, dict):
        return {}
    return _at(node.get(path[0]), *path[1:]) if path else node


def _is_open_meteo(document: Any) -> bool:
    site = _at(document)
    has_values = bool(_at(site, "hourly") or _at(site, "minutely_15"))
    return ("utc_offset_seconds" in site and has_values) or {*site} == {"error", "reason"}


def _is_eia(document: Any) -> bool:
    row = _at(document, "response", "data")
    has_values = "period" in row and bool({"respondent", "subba", "fromba"} & {*row})
    is_empty = "frequency" in _at(document, "response") and not row
    return has_values or is_empty or "API_KEY" in str(_at(document, "error").get("code"))


def _is_elexon(document: Any) -> bool:
    row = _at(document, "data") or (_at(document) if isinstance(document, list) else {})
    known = str(row.get("dataset")) in elexon.DATASETS or bool({*elexon.FIELDS} & {*row})
    return known and "startTime" in row


OPEN_METEO = Service(
    ["a reply of Open-Meteo", "any radiation is the mean of the step before its time"],
    _is_open_meteo,
    open_meteo.parse,
)
SERVICES = (
    OPEN_METEO,
    Service(
        ["a reply of the EIA", "periods are the ends of hours; placeholders left out"],
        _is_eia,
        eia.parse,
        "MW",
    ),
    Service(["a reply of Elexon"], _is_elexon, elexon.parse, "MW"),
    Service(
        ["a forecast of MET Norway"],
        lambda document: "instant" in _at(document, "properties", "timeseries", "data"),
        met_norway.parse,
    ),
    Service(
        ["a forecast of the National Weather Service"],
        lambda document: {"updateTime", "gridX"} <= {*_at(document, "properties"), *_at(document)},
        nws.parse,
    ),
)


@contextmanager
def named(source: str) -> Iterator[None]:
    """Gives a reply's fault the name of its file."""
    try:
        yield
    except BadReply as error:
        raise InvalidTable(f"{source}: {error}") from None


def read_json(source: str, text: str, document: Any, hints: Hints, choice: Choice) -> Sheet | None:
    """None if `document`, which is `text` decoded, is no known reply."""
    if isinstance(document, dict) and {*document} == {"meta_data", "series"}:
        return _read_smard(source, text, hints, choice)
    if isinstance(document, list) and choice.count_in(list(_at(document))):
        return None  # an array of records, which the flags treat as any other
    service = next((service for service in SERVICES if service.is_reply(document)), None)
    return service and read_reply(source, text, service, choice)


def read_reply(source: str, text: str, service: Service, choice: Choice) -> Sheet:
    with named(source):
        found = service.parse(text.encode())
    return sheet_of(source, found, choice, service.account, service.unit)


def read_entsoe(source: str, roots: Iterable[Element], choice: Choice) -> Sheet:
    with named(source):
        found = entsoe.from_documents(roots)
    account = ["XML of ENTSO-E"]
    sums = [] if choice.count_in(list(entsoe.WIND)) else wind.power(found, entsoe.WIND)
    if sums and any(one.field in READING for one in found) and not choice.count_in([wind.POWER]):
        account.append("its wind is read with --column wind_power=wind_power")
        sums = []
    elif sums:
        account.append(f"wind_power is the sum of {' and '.join(entsoe.WIND)}")
        found = [one for one in found if one.field not in entsoe.WIND]
    return sheet_of(source, [*found, *sums], choice, account, "MW")


def smard_wind(source: str) -> str | None:
    """Whether a file's name is that of SMARD's "onshore" or "offshore" wind."""
    numbers = [int(number) for number, _ in _SMARD_NAME.findall(source)][-1:]
    return next((part for part, number in smard.WIND.items() if number in numbers), None)


def _read_smard(source: str, text: str, hints: Hints, choice: Choice) -> Sheet:
    number, region = [("", ""), *_SMARD_NAME.findall(source)][-1]
    given = [role for role, names in hints.columns.items() if "value" in listed(names)]
    if not (field := given[0] if given else SMARD_SERIES.get(number)):
        raise InvalidTable(
            f"{source} is a series of SMARD that does not say what it holds; say so, as in "
            "--column load=value, --column base_forecast=value or --column price=value"
        )
    with named(source):
        found = smard.parse(text.encode(), field)
    found = [each._replace(field="value" if given else field, place=region) for each in found]
    account = ["a series of SMARD", *[f"number {number} is {field}"] * (not given)]
    return sheet_of(source, found, choice, account, "MW")

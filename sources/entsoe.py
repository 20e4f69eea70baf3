"""European bidding zones' load, its forecast, PV, wind and prices, from ENTSO-E. It needs a key."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import ClassVar

from .client import Provider, Request
from .paging import paged
from .places import EUROPE
from .replies import entsoe, wind, xml_body
from .replies.series import Series
from .source import DAY, EuropeanGridSource, Piece, windows

URL = "https://web-api.tp.entsoe.eu/api"
EIC_CODES = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "ES": "10YES-REE------0",
    "FR": "10YFR-RTE------C",
    "HU": "10YHU-MAVIR----U",
    "IT-NORD": "10Y1001A1001A73I",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "PL": "10YPL-AREA-----S",
    "SE3": "10Y1001A1001A46L",
}
TWO_AUCTIONS = ("AT", "DE-LU")  # of which the first is the coupled one
PAGE = 100  # series of prices in one reply
BAN_SECONDS = 600.0  # for passing its limit


class Entsoe(EuropeanGridSource):
    provider = Provider(
        "entsoe",
        "ENTSO-E",
        credit="ENTSO-E Transparency Platform",
        link="https://transparency.entsoe.eu",
        limits=[(200, 60)],  # half of what it allows, since passing that brings a ban
        key_header="SECURITY_TOKEN",
        needs_key=True,
        pause_after=lambda body: BAN_SECONDS,
    )
    places: ClassVar = {code: EUROPE[code] for code in EIC_CODES}

    def history(self, span: range, now: int) -> list[Piece]:
        zone, pieces = EIC_CODES[self._code], []
        load = {"documentType": "A65", "outBiddingZone_Domain": zone}
        solar = {"documentType": "A75", "in_Domain": zone, "processType": "A16", "psrType": "B16"}
        prices = {"documentType": "A44", "in_Domain": zone, "out_Domain": zone}
        prices["contract_MarketAgreement.type"] = "A01"
        if self._code in TWO_AUCTIONS:
            prices["classificationSequence_AttributeInstanceComponent.position"] = "1"
        for window, is_settled in windows(span, now, now + 2 * DAY):
            measured = [load | {"processType": "A16"}, solar] if window.start < now else []
            for query in (*measured, load | {"processType": "A01"}):
                pieces.append(partial(self._client.get, _request(query, window, is_settled)))
            if measured:
                parts = [solar | {"psrType": part} for part in entsoe.WIND]
                requests = [_request(query, window, is_settled) for query in parts]
                pieces.append(partial(self._wind, requests))
            request = _request(prices, window, is_settled)
            pieces.append(partial(paged, self._client, request, _next_offset, _parse_pages))
        return pieces

    async def _wind(self, requests: Sequence[Request]) -> list[Series]:
        found = [series for request in requests for series in await self._client.get(request)]
        return wind.power(found, entsoe.WIND)


def _request(query: Mapping[str, str], window: range, is_settled: bool) -> Request:
    edges = {"periodStart": window.start, "periodEnd": window.stop}
    period = [(name, f"{datetime.fromtimestamp(at, UTC):%Y%m%d%H%M}") for name, at in edges.items()]
    return Request(URL, entsoe.parse, [*query.items(), *period], is_settled=is_settled)


def _next_offset(page: bytes, offset: int) -> int | None:
    """It gives no total, so a full page may have another after it."""
    is_full = len(re.findall(rb"</(?:\w+:)?TimeSeries\s*>", page)) == PAGE
    return offset + PAGE if is_full else None


def _parse_pages(pages: Sequence[bytes]) -> list[Series]:
    return entsoe.from_documents(map(xml_body.decode, pages))

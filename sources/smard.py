"""Germany's and Austria's load, its forecast, PV, wind and prices, from SMARD. It needs no key."""

from datetime import datetime, timedelta
from functools import partial

import numpy as np

from ..engine.core.zones import time_zone
from .client import Provider, Request
from .places import PLACES
from .replies import smard, wind
from .replies.series import Series
from .source import DAY, DAY_AHEAD, SETTLED_SECONDS, EuropeanGridSource, Piece, midnight

ZONE = "Europe/Berlin"  # in which its weeks begin
WITH_OFFSHORE = ("DE", "DE-LU", "50Hertz", "TenneT")  # the others have no coast


class Smard(EuropeanGridSource):
    provider = Provider(
        "smard",
        "SMARD",
        credit="Bundesnetzagentur | SMARD.de (CC BY 4.0)",
        link="https://www.smard.de",
        limits=[(8, 1)],  # it states none
    )
    places = PLACES

    def history(self, span: range, now: int) -> list[Piece]:
        """Each series has a file for each week."""
        day = datetime.fromtimestamp(span.start, time_zone(ZONE)).date()
        monday, pieces = day - timedelta(day.weekday()), []
        price = smard.PRICE_SERIES.get(self._code)
        wanted = smard.SERIES | ({"price": price} if price else {})
        while (start := midnight(monday, ZONE)) < min(span.stop, now + 2 * DAY):
            monday += timedelta(7)
            is_settled = midnight(monday, ZONE) < now - SETTLED_SECONDS
            for field, number in wanted.items():
                if start < now or field in DAY_AHEAD:
                    request = self._request(field, number, start, is_settled)
                    pieces.append(partial(self._client.get, request))
            if start < now:
                pieces.append(partial(self._wind, start, is_settled))
        return pieces

    def _request(self, field: str, number: int, start: int, is_settled: bool) -> Request:
        name = f"{number}/{self._code}/{number}_{self._code}_quarterhour_{1000 * start}"
        return Request(
            f"https://www.smard.de/app/chart_data/{name}.json",
            partial(smard.parse, field=field),
            is_settled=is_settled,
            may_be_absent=True,
        )

    async def _wind(self, start: int, is_settled: bool) -> list[Series]:
        """Nothing until every part is out, since one alone would pass for a lull."""
        parts, found = list(smard.WIND) if self._code in WITH_OFFSHORE else ["onshore"], []
        for part in parts:
            own = await self._client.get(self._request(part, smard.WIND[part], start, is_settled))
            if not any(np.isfinite(series.values).any() for series in own):
                return []
            found += own
        return wind.power(found, parts)

"""US balancing authorities' hourly load and its forecast, from the EIA. It needs a key."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from typing import Any, ClassVar

from ..engine.core.kernel import Indices
from .client import Provider, Request
from .paging import paged
from .places import UNITED_STATES
from .replies import eia
from .replies.series import Series
from .source import DAY, GridSource, Piece, on_the_clock, windows

URL = "https://api.eia.gov/v2/electricity/rto/region-data/data/"
PAGE = 5000  # rows, the most that it gives
# A day's forecast is out at about 10:00 Eastern on that day itself. This local hour is no sooner.
PUBLISHED = 11.0


class Eia(GridSource):
    provider = Provider(
        "eia",
        "EIA",
        credit="U.S. Energy Information Administration ({month})",
        link="https://www.eia.gov/opendata",
        limits=[(4, 1), (4_000, 3_600)],
        key_header="X-Api-Key",
        needs_key=True,
    )
    # No regions: their totals mix in their members' placeholders, which then cannot be told.
    places = UNITED_STATES
    settings: ClassVar[Mapping[str, Any]] = {"meter_delay": 180}

    def history(self, span: range, now: int) -> list[Piece]:
        requests = (self._request(*window) for window in windows(span, now, now + 2 * DAY))
        return [partial(self._own, request) for request in requests]

    def published(self, series: Series) -> Indices | None:
        if series.field != "base_forecast":
            return None
        return on_the_clock(series.starts, self._place.timezone, 0, PUBLISHED)

    def _request(self, window: range, is_settled: bool) -> Request:
        """Load and forecast come together, since a placeholder is known by their being equal."""
        # An hour is named by its end, and both ends of the range are included.
        first, last = (
            f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H}"
            for at in (window.start + eia.HOUR, window.stop)
        )
        query = [
            ("frequency", "hourly"),
            ("data[0]", "value"),
            ("facets[respondent][]", self._code),
            ("facets[type][]", "D"),
            ("facets[type][]", "DF"),
            ("start", first),
            ("end", last),
            ("length", str(PAGE)),
        ]
        for rank, column in enumerate(("period", "respondent", "type")):  # or pages would overlap
            query += [(f"sort[{rank}][column]", column), (f"sort[{rank}][direction]", "asc")]
        return Request(URL, eia.parse, query, is_settled=is_settled)

    async def _own(self, request: Request) -> list[Series]:
        found = await paged(self._client, request, eia.next_offset, eia.parse_pages)
        return [series for series in found if series.place == self._code]

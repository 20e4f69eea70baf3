"""Weather from Open-Meteo: its forecast, its reanalysis, and the runs of earlier days."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

from ..engine import AreaSettings
from ..engine.core.kernel import Indices
from .client import Client, Provider, Request
from .errors import SourceUnavailable
from .places import Point
from .replies import open_meteo
from .replies.series import Series
from .source import DAY, SETTLED_SECONDS, Piece, WeatherSource, months
from .values import weighted_mean

VARIABLES = (
    *("temperature_2m", "relative_humidity_2m", "wind_speed_10m"),
    *("cloud_cover", "shortwave_radiation", "wind_speed_100m", "wind_direction_100m"),
)
FIRST_RUNS = 1_704_067_200  # January 2024, before which few earlier runs were kept
MOST_DAYS_BEFORE = 7
MOST_PAST_DAYS = 92
FREE_LIMITS = [(600, 60), (5_000, 3_600), (10_000, DAY)]
NOTICE = (
    "Open-Meteo's free tier is for non-commercial use only. For any other, set "
    "GRIDAHEAD_OPEN_METEO_KEY or GRIDAHEAD_OPEN_METEO_URL, or use met-norway."
)


def _pause_after(body: bytes) -> float:
    """A refusal names the limit that was passed."""
    pauses = {b"Daily": 6 * 3600.0, b"Hourly": 3600.0, b"concurrent": 5.0}
    return next((pause for word, pause in pauses.items() if word in body), 60.0)


class OpenMeteo(WeatherSource):
    provider = Provider(
        "open-meteo",
        "Open-Meteo",
        credit="Weather data by Open-Meteo.com (CC BY 4.0)",
        link="https://open-meteo.com",
        limits=FREE_LIMITS,
        key_header="X-Api-Key",
        pause_after=_pause_after,
        notice=NOTICE,
        paid_limits=[(6_000, 60)],
    )

    def __init__(self, client: Client, points: Sequence[Point], settings: AreaSettings) -> None:
        super().__init__(client, points, settings)
        # A gate sees only runs from before it, so the day after next is needed for tomorrow.
        days = range(1, min(settings.days + 1, MOST_DAYS_BEFORE) + 1)
        self._earlier = [f"{name}_previous_day{day}" for day in days for name in VARIABLES]

    def history(self, span: range, now: int) -> list[Piece]:
        """The reanalysis ends yesterday. Earlier runs reach as far ahead as a gate has needed."""
        pieces, today = [], now // DAY * DAY
        for month in months(span):
            is_settled = month.stop < now - SETTLED_SECONDS
            if past := range(month.start, min(month.stop + DAY, today)):
                pieces.append(self._piece("archive-api", "archive", VARIABLES, past, is_settled))
            runs = range(month.start, min(month.stop + DAY, today + (self._days + 2) * DAY))
            if runs and month.start >= FIRST_RUNS:
                host = "previous-runs-api"
                pieces.append(self._piece(host, "forecast", self._earlier, runs, is_settled))
        return pieces

    def present(self, span: range, now: int) -> list[Piece]:
        first = max(span.start, now - MOST_PAST_DAYS * DAY) // DAY * DAY
        return [self._piece("api", "forecast", VARIABLES, range(first, span.stop + DAY), False)]

    def published(self, series: Series) -> Indices | None:
        return open_meteo.run_published(series) if series.days_before else None

    def _piece(
        self, host: str, path: str, variables: Sequence[str], span: range, is_settled: bool
    ) -> Piece:
        """A day's last hour of radiation is stamped with the next, so a span takes a day more."""
        first, last = (datetime.fromtimestamp(at, UTC).date() for at in (span.start, span.stop - 1))
        query = {
            "latitude": ",".join(f"{point.latitude:g}" for point in self._points),
            "longitude": ",".join(f"{point.longitude:g}" for point in self._points),
            "hourly": ",".join(variables),
            "start_date": first.isoformat(),
            "end_date": last.isoformat(),
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
        }
        size = len(variables) / 10 * max(1.0, len(span) / DAY / 14)
        request = Request(
            f"https://{'customer-' if self._client.key else ''}{host}.open-meteo.com/v1/{path}",
            open_meteo.parse,
            list(query.items()),
            weight=len(self._points) * max(1.0, size),
            is_settled=is_settled,
        )
        return partial(self._mean, request)

    async def _mean(self, request: Request) -> list[Series]:
        found = await self._client.get(request)
        try:
            return weighted_mean([(one, self._points[int(one.place or 0)].weight) for one in found])
        except (IndexError, ValueError):
            raise SourceUnavailable("Open-Meteo: its reply is for other places") from None

"""What an area answers. Times are whole seconds since the Unix epoch, and power is in MW."""

import math
from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from .kernel import Matrix, Vector
from .targets import Target

Market = Literal["HAM", "DAM", "WEEK", "OUTLOOK"]
Side = Literal["short", "long"]
NoticeKind = Literal["duplicate", "late", "revised", "outdated", "too_old", "far_future"]

NEAR_ZERO = 0.05  # of the readings' mean size: an error as a share of less than this means nothing

QUANTILES = (0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95)
POINT_FIELDS = (
    "forecast",
    *(f"p{round(100 * level):02}" for level in QUANTILES),
    "bid",
    "position",
    "risk_short",
    "risk_long",
)
FORECAST, P05, P10, P25, P50, P75, P90, P95, BID, POSITION, RISK_SHORT, RISK_LONG = range(12)
ALERT_TIMES = ("time", "issued_at", "since")  # the fields of an Alert that hold one


@lru_cache(maxsize=1024)  # a week ahead at 15 minutes
def iso(time: int) -> str:
    """`time` in ISO 8601, in UTC."""
    return datetime.fromtimestamp(time, UTC).isoformat().replace("+00:00", "Z")


class Forecast(Struct, frozen=True, eq=False):
    """One market's forecast for consecutive intervals.

    HAM covers `hours`, DAM and WEEK one local day, and an OUTLOOK the rest of today and tomorrow.
    """

    area: str
    target: Target
    market: Market
    issued_at: int
    model: str
    quality: tuple[str, ...]  # why to trust it less; empty when all is well
    start: int  # of the first interval
    interval: int  # seconds
    points: Matrix  # intervals × POINT_FIELDS
    sub_areas: dict[str, Vector] = {}  # each one's part of `forecast`, for PV metered by the month

    @property
    def id(self) -> str:
        return f"{self.area}/{self.target}/{self.market}/{iso(self.issued_at)}/{iso(self.start)}"

    @property
    def times(self) -> range:
        return range(self.start, self.start + len(self.points) * self.interval, self.interval)

    @property
    def leads(self) -> range:
        """Lead 1 is the interval that starts at `issued_at`."""
        first = (self.start - self.issued_at) // self.interval + 1
        return range(first, first + len(self.points))


class Alert(Struct, frozen=True):
    """The start or the end of a spell that needs attention, or new figures for one."""

    area: str
    target: Target
    kind: Literal["risk", "breach", "stale", "unit"]
    state: Literal["firing", "resolved"]
    time: int  # the interval that it is about
    issued_at: int
    since: int  # the `time` at which the spell began
    side: Side | None = None
    probability: float | None = None
    mw: float | None = None  # to buy when short, to sell when long
    cost: float | None = None  # of the interval, by the tariff: expected, or for a breach realised
    input: Literal["meter", "weather"] | None = None  # what is stale, or has jumped
    factor: float | None = None  # by which the readings have jumped
    # How often a new position has made it fire again with the same `since`. The message that
    # resolves it has the number of the last that fired.
    revision: int = 0
    # In a total: the members that add most to the miss, the largest first, each with its MW.
    members: dict[str, float] = {}

    @property
    def id(self) -> str:
        subject = f"{self.kind}/{self.side or self.input}"
        first = f"{self.area}/{self.target}/{subject}/{iso(self.since)}/{self.state}"
        return f"{first}/{self.revision}" if self.revision else first


class Outcome(Struct, frozen=True, eq=False):
    """One finished interval beside all that was forecast for it. NaN is a missing value."""

    area: str
    target: Target
    time: int
    actual: float  # as metered, even where `fault` says not to believe it
    fault: str | None  # "missing", "spike", "zero" or "stuck"
    standing: Matrix  # AreaSettings.horizons × POINT_FIELDS, as issued
    naive: float  # the value a week earlier
    base_forecast: float
    position: float
    breach: Side | None
    cost: float = math.nan  # of missing the position, at `prices`; a gain is negative
    rates: Vector | None = None  # with which to price any other position; None without all `prices`
    # Per MWh: short, short_beyond, long, long_beyond and market. None if not one is known.
    prices: Vector | None = None


class Revision(Struct, frozen=True):
    """An interval has been learnt again. These replace the `actual` and `fault` of its Outcome."""

    area: str
    target: Target
    time: int
    actual: float
    fault: str | None


class Notice(Struct, frozen=True):
    """A valid reading that did not come in its turn. Only one `late` or `revised` is used."""

    area: str
    time: int
    kind: NoticeKind
    load: float | None
    pv: float | None
    wind_power: float | None = None


Output = Forecast | Alert | Outcome | Revision | Notice

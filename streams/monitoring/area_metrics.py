"""The series that belong to an area, and so move between workers with its partition.

A step only adds to sums and keeps its latest outputs. The gauges are worked out when scraped.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...engine import Config, Forecast, Outcome
from ...engine.core.outputs import FORECAST, NEAR_ZERO, P10, P90, POSITION, RISK_LONG, RISK_SHORT
from ...engine.market.alerts import SIDES, SPELLS
from .scraping import Paced

OTHER_AREAS = ""  # the label shared by the areas past the limit; no area can have this name

_TARGET = ("target",)
_FORECAST = ("target", "market", "horizon")
# For each series: its labels besides `area`, and its help.
_COUNTERS = {
    "forecast_absolute_error_mw": (_FORECAST, "Sum of absolute errors."),
    "forecast_actual_mw": (_FORECAST, "Sum of the absolute actuals scored."),
    "forecasts_scored": (
        _FORECAST,
        "Intervals in those sums, but for sure zeros, as of PV at night.",
    ),
    "forecasts_covered": (_FORECAST, "Those of them whose actual lay from p10 to p90."),
    "naive_absolute_error_mw": (_TARGET, "Sum of absolute errors of the value a week earlier."),
    "naive_actual_mw": (_TARGET, "Sum of the absolute actuals that it was scored on."),
    "breaches": (("target", "side"), "Intervals that missed the position."),
    # A counter must never fall, so what a miss earns is counted apart from what it costs.
    "imbalance_cost": (_TARGET, "Lost by missing the position."),
    "imbalance_gain": (_TARGET, "Earned by missing the position."),
    "readings": (("target", "quality"), "Intervals closed, by what their reading was like."),
    "gates_missed": (("market",), "Forecasts that went out too late."),
}
_GAUGES = {
    "actual_mw": (_TARGET, "The reading of the latest interval."),
    "position_mw": (_TARGET, "The position for that interval."),
    "forecast_mw": (_FORECAST, "What was forecast for that interval."),
    "forecast_p10_mw": (_FORECAST, "The lower edge of that forecast's 80% band."),
    "forecast_p90_mw": (_FORECAST, "The upper edge of that forecast's 80% band."),
    "forecast_error_ratio": (_FORECAST, "That forecast less the actual, over the actual's size."),
    "last_reading_timestamp_seconds": (_TARGET, "The start of the latest interval with a reading."),
    "risk_ratio": (("target", "side"), "The chance of a breach in the interval an hour ahead."),
    "miss_mw": (("target", "kind"), "The size of the latest miss, or of that an hour ahead."),
    "traded": (_TARGET, "1 for the target that the area trades, and 0 for its others."),
    "member_info": (("total", "via"), "1 for each total above the area, with those in between."),
    "open_alerts": (("target", "kind", "subject"), "Alerts that have fired and not resolved."),
    "forecast_due_timestamp_seconds": ((), "When the next forecast goes out at the latest."),
}
_QUALITIES = ("good", "missing", "spike", "zero", "stuck")

Key = tuple[str, ...]  # a series' name, then its labels


class _Series:
    """What is kept under one value of the label `area`."""

    def __init__(self) -> None:
        self.sums: dict[Key, float] = defaultdict(float)
        self.sums.update({("gates_missed", market): 0.0 for market in ("HAM", "DAM")})
        # Each by target.
        self.outcomes: dict[str, Outcome] = {}
        self.hams: dict[str, Forecast] = {}
        self.read_at: dict[str, int] = {}


class AreaMetrics(Collector):
    """The first `most_areas` areas get series of their own. The rest add up under OTHER_AREAS."""

    def __init__(self, config: Config, most_areas: int, paced: Paced) -> None:
        self._config, self._most_areas, self._paced = config, most_areas, paced
        self._series: dict[str, _Series] = {}
        self._standing: dict[str, tuple[list[tuple[str, str, str]], int | None]] = {}
        self._traded: dict[str, str] = {}

    def score(self, outcome: Outcome) -> None:
        series, target, actual = self._of(outcome.area), outcome.target, outcome.actual
        sums = series.sums
        if target not in series.outcomes:  # a counter's first rise shows only after a zero
            sums.update({("readings", target, quality): 0.0 for quality in _QUALITIES})
            sums.update({("breaches", target, side): 0.0 for side in SIDES})
        series.outcomes[target] = outcome
        sums["readings", target, outcome.fault or "good"] += 1
        if not math.isnan(actual):
            series.read_at[target] = outcome.time
        if outcome.fault:
            return
        if outcome.breach:
            sums["breaches", target, outcome.breach] += 1
        if not math.isnan(outcome.cost):
            sums["imbalance_cost", target] += max(outcome.cost, 0.0)
            sums["imbalance_gain", target] += max(-outcome.cost, 0.0)
        if not math.isnan(outcome.naive):
            sums["naive_absolute_error_mw", target] += abs(outcome.naive - actual)
            sums["naive_actual_mw", target] += abs(actual)
        for labels, point in self._forecasts(outcome):
            sums["forecast_absolute_error_mw", *labels] += abs(point[FORECAST] - actual)
            sums["forecast_actual_mw", *labels] += abs(actual)
            counts = not actual == point[P10] == point[P90] == 0  # PV at night is sure to be zero
            sums["forecasts_scored", *labels] += counts
            sums["forecasts_covered", *labels] += counts and point[P10] <= actual <= point[P90]

    def keep(self, ham: Forecast) -> None:
        self._of(ham.area).hams[ham.target] = ham
        # An area issues its targets in order, and by default trades the last.
        self._traded[ham.area] = self._config.for_area(ham.area).trades or ham.target

    def miss_gate(self, area: str, market: str) -> None:
        self._of(area).sums["gates_missed", market] += 1

    def stand(self, area: str, firing: list[tuple[str, str, str]], due: int | None) -> None:
        """Note the open alerts of `area`, and when its next forecast is `due`, in milliseconds."""
        self._of(area)
        self._standing[area] = firing, due

    def has_own(self, area: str) -> bool:
        """Whether `area` has series of its own, which it is given if there is room."""
        self._of(area)
        return area in self._series

    def forget(self, area: str) -> None:
        self._series.pop(area, None)
        self._standing.pop(area, None)
        self._traded.pop(area, None)

    def collect(self) -> Iterator[Metric]:
        families = {
            name: family(f"gridahead_{name}", text, labels=("area", *labels))
            for family, table in ((CounterMetricFamily, _COUNTERS), (GaugeMetricFamily, _GAUGES))
            for name, (labels, text) in table.items()
        }
        # A scrape has a thread of its own, so it walks copies. Each is made in one atomic call.
        standing, kept = self._standing.copy(), self._series.copy()
        values = {area: dict(series.sums) for area, series in kept.items()}
        for area, series in self._paced(kept.items()):
            if area != OTHER_AREAS:
                values[area].update(self._latest(series))
                values[area].update({("member_info", *one): 1 for one in self._totals(area)})
        for area, (firing, due) in standing.items():
            own = values[area] if area in values else values.setdefault(OTHER_AREAS, {})
            for target, kind, subject in firing:
                # Shared series cannot say which target is traded, so they count only its misses.
                if area in kept or kind in ("stale", "unit") or self._trades(area, target):
                    key = ("open_alerts", target, kind, subject)
                    own[key] = own.get(key, 0) + 1
            if due is not None:
                key = ("forecast_due_timestamp_seconds",)
                own[key] = min(own.get(key, math.inf), due / 1000)
        for area, own in self._paced(values.items()):
            for (name, *labels), value in own.items():
                if not math.isnan(value):
                    families[name].add_metric((area, *labels), value)
        return iter(families.values())

    def _totals(self, area: str, via: str = "") -> Iterator[tuple[str, str]]:
        """Each total above `area`, and the way down from it, such as "north / coast / "."""
        for total in self._config.portfolio.totals_of(area):
            yield total, via
            yield from self._totals(total, f"{total} / {via}")

    def _trades(self, area: str, target: str) -> bool:
        return self._traded.get(area, target) == target

    def _of(self, area: str) -> _Series:
        if area not in self._series:
            if len(self._series) - (OTHER_AREAS in self._series) >= self._most_areas:
                area = OTHER_AREAS
            if area not in self._series:
                self._series[area] = _Series()
        return self._series[area]

    def _forecasts(self, outcome: Outcome) -> Iterator[tuple[Key, list[float]]]:
        """The labels and the point of each forecast that was issued for the interval."""
        horizons = self._config.for_area(outcome.area).horizons
        for horizon, point in zip(horizons, outcome.standing.tolist(), strict=True):
            if not math.isnan(point[FORECAST]):
                yield (outcome.target, horizon.rstrip("0123456789"), horizon), point

    def _latest(self, series: _Series) -> Iterator[tuple[Key, float]]:
        for target, time in series.read_at.copy().items():
            yield ("last_reading_timestamp_seconds", target), time
        for target, ham in series.hams.copy().items():
            point = ham.points[3600 // ham.interval]  # the one that risk alerts are about
            yield ("risk_ratio", target, "short"), point.item(RISK_SHORT)
            yield ("risk_ratio", target, "long"), point.item(RISK_LONG)
            yield ("miss_mw", target, "risk"), abs(point.item(FORECAST) - point.item(POSITION))
            yield ("traded", target), float(self._trades(ham.area, target))
            yield from ((("open_alerts", target, *spell), 0) for spell in SPELLS)
        for target, outcome in series.outcomes.copy().items():
            actual, sums = math.nan if outcome.fault else outcome.actual, series.sums
            yield ("actual_mw", target), actual
            yield ("position_mw", target), outcome.position
            yield ("miss_mw", target, "breach"), abs(actual - outcome.position)
            for labels, point in self._forecasts(outcome):
                yield ("forecast_mw", *labels), point[FORECAST]
                yield ("forecast_p10_mw", *labels), point[P10]
                yield ("forecast_p90_mw", *labels), point[P90]
                if not outcome.fault and actual:
                    # The latest outcome may be still on its way into the sums.
                    total = sums.get(("forecast_actual_mw", *labels), 0.0)
                    usual = total / (sums.get(("forecasts_scored", *labels)) or 1)
                    if abs(actual) > NEAR_ZERO * usual:
                        error = (point[FORECAST] - actual) / abs(actual)
                        yield ("forecast_error_ratio", *labels), error

"""What /metrics shows. Each service has a registry of its own."""

import math
from collections import Counter as Tally
from collections.abc import Iterable, Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ..engine import Alert, Config, Notice, Outcome
from ..engine.outputs import FORECAST, NEAR_ZERO
from .messages import Published
from .wire import INPUT_TOPICS, OUTPUT_TOPICS

OTHER_AREAS = ""  # the label shared by the areas past the limit; no area can have this name
STEP_BUCKETS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 2.0, 10.0, 60.0)

_FORECAST = ("target", "market", "horizon")
# For each series of an area: its type, its other labels and its help.
_AREA_SERIES = {
    "forecast_error_ratio": (
        GaugeMetricFamily,
        _FORECAST,
        "Forecast less actual, over the size of the actual, for the latest interval.",
    ),
    "forecast_absolute_error_mw": (CounterMetricFamily, _FORECAST, "Sum of absolute errors."),
    "forecast_actual_mw": (CounterMetricFamily, _FORECAST, "Sum of the absolute actuals scored."),
    "forecasts_scored": (CounterMetricFamily, _FORECAST, "Intervals in those sums."),
    "breaches": (CounterMetricFamily, ("target", "side"), "Intervals that missed the position."),
    # A counter must never fall, so what a miss earns is counted apart from what it costs.
    "imbalance_cost": (CounterMetricFamily, ("target",), "Lost by missing the position."),
    "imbalance_gain": (CounterMetricFamily, ("target",), "Earned by missing the position."),
    "last_reading_timestamp_seconds": (
        GaugeMetricFamily,
        ("target",),
        "The start of the latest interval with a reading.",
    ),
}


class Metrics:
    def __init__(self, config: Config, most_areas: int) -> None:
        self.registry = registry = CollectorRegistry()
        self._by_area = _AreaSeries(config, most_areas)
        registry.register(self._by_area)
        ProcessCollector(registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"gridahead_{name}", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"gridahead_{name}", text, labels, registry=registry)

        self.received = counter("messages_received", "Input messages processed.", "topic")
        self.conflicts = counter("state_conflicts", "Writes that another worker had overtaken.")
        self.area_failures = counter("area_failures", "Areas that failed to open or to step.")
        self.lag = gauge("lag_messages", "Messages not yet processed.", "topic", "partition")
        self.areas = gauge("areas", "Areas that this worker owns.")
        self.cached_areas = gauge("cached_areas", "Areas held in memory.")
        self.state_lost = gauge("state_lost", "Above 0 while saved state is known to be missing.")
        self.last_progress = gauge(
            "last_progress_timestamp_seconds", "When the worker last made progress."
        )
        self.step_seconds = Histogram(
            "gridahead_step_seconds",
            "Time to apply one area's share of a batch, and to encode its state and output.",
            buckets=STEP_BUCKETS,
            registry=registry,
        )
        self._sent = counter("messages_sent", "Output messages sent.", "topic")
        self._forwarded = counter("messages_forwarded", "Messages moved to their area's partition.")
        self._dead_letters = counter("dead_letters", "Messages and array items refused.")
        self._alerts = counter("alerts", "Alerts raised and resolved.", "kind", "state")
        self._notices = counter("readings_out_of_turn", "Readings not learnt from.", "kind")
        for topic in INPUT_TOPICS:
            self.received.labels(topic)
        for topic in OUTPUT_TOPICS:
            self._sent.labels(topic)

    def record(self, published: Published) -> None:
        for topic, count in Tally(message.topic for message in published.messages).items():
            (self._forwarded if topic in INPUT_TOPICS else self._sent.labels(topic)).inc(count)
            if topic == "dead-letters":
                self._dead_letters.inc(count)
        for output in published.outputs:
            if isinstance(output, Outcome):
                self._by_area.record(output)
            elif isinstance(output, Alert):
                self._alerts.labels(output.kind, output.state).inc()
            elif isinstance(output, Notice):
                self._notices.labels(output.kind).inc()

    def forget(self, areas: Iterable[str]) -> None:
        """Drop the series of areas that another worker now has."""
        for area in areas:
            self._by_area.values.pop(area, None)


class _AreaSeries(Collector):
    def __init__(self, config: Config, most_areas: int) -> None:
        self._config, self._most_areas = config, most_areas
        self.values: dict[str, dict[tuple[str, ...], float]] = {}

    def record(self, outcome: Outcome) -> None:
        named = len(self.values) - (OTHER_AREAS in self.values)
        own = outcome.area in self.values or named < self._most_areas
        values = self.values.setdefault(outcome.area if own else OTHER_AREAS, {})
        target, actual = outcome.target, outcome.actual

        def add(amount: float, *key: str) -> None:
            values[key] = values.get(key, 0.0) + amount

        for side in ("short", "long"):
            add(outcome.breach == side, "breaches", target, side)
        if not math.isnan(outcome.cost):
            add(max(outcome.cost, 0.0), "imbalance_cost", target)
            add(max(-outcome.cost, 0.0), "imbalance_gain", target)
        if own and not math.isnan(actual):
            values["last_reading_timestamp_seconds", target] = outcome.time
        if outcome.fault:
            return
        horizons = self._config.for_area(outcome.area).horizons
        for horizon, forecast in zip(horizons, outcome.standing[:, FORECAST].tolist(), strict=True):
            if not math.isnan(error := forecast - actual):
                labels = (target, horizon.rstrip("0123456789"), horizon)
                add(abs(error), "forecast_absolute_error_mw", *labels)
                add(abs(actual), "forecast_actual_mw", *labels)
                add(1, "forecasts_scored", *labels)
                usual = values["forecast_actual_mw", *labels] / values["forecasts_scored", *labels]
                if own and abs(actual) > NEAR_ZERO * usual:
                    values["forecast_error_ratio", *labels] = error / abs(actual)
                else:
                    values.pop(("forecast_error_ratio", *labels), None)

    def collect(self) -> Iterator[Metric]:
        families = {
            name: family(f"gridahead_{name}", text, labels=("area", *labels))
            for name, (family, labels, text) in _AREA_SERIES.items()
        }
        for area, values in self.values.items():
            for (name, *labels), value in values.items():
                families[name].add_metric((area, *labels), value)
        return iter(families.values())

"""What /metrics shows. Each service has a registry of its own."""

import asyncio
from collections import Counter as Tally
from collections.abc import Iterable
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
)

from ...engine import Alert, Area, Config, Forecast, Notice, Outcome
from ...engine.core.outputs import NoticeKind
from ..formats.messages import Published, wall_clock
from ..formats.wire import INPUT_TOPICS, OUTPUT_TOPICS
from .area_metrics import AreaMetrics
from .explanation_metrics import ExplanationMetrics
from .scraping import Scraping
from .source_metrics import SourceMetrics

STEP_BUCKETS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 2.0, 10.0, 60.0)
GATE_MARGIN = 120_000  # milliseconds past the grace, after which a forecast has missed its gate


class Metrics:
    """The worker's own series, and the collectors of its areas'."""

    def __init__(self, config: Config, most_areas: int, grace: float = 300.0) -> None:
        self._grace = round(1000 * grace)
        self._late: dict[str, list[Forecast]] = {}  # by area, from `record` until `observe`
        self._one_scrape = asyncio.Lock()
        self.registry = registry = CollectorRegistry()
        self._scraping = Scraping(registry)
        self.right_of_way = self._scraping.right_of_way  # for work that a scrape must not slow
        self._by_area = AreaMetrics(config, most_areas, self._scraping.giving_way)
        registry.register(self._by_area)
        self.explanations = ExplanationMetrics(self._scraping.giving_way)
        registry.register(self.explanations)
        ProcessCollector(registry=registry)
        self.sources = SourceMetrics(registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"gridahead_{name}", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"gridahead_{name}", text, labels, registry=registry)

        self.received = counter("messages_received", "Input messages processed.", "topic")
        self.conflicts = counter("state_conflicts", "Writes that another worker had overtaken.")
        self.area_failures = counter("area_failures", "Areas that failed to open or to step.")
        self.strays = counter("messages_forwarded", "Messages outside their area's partition.")
        self.input_gaps = counter(
            "input_gaps", "Times that a topic lost messages.", "topic", "kind"
        )
        self.lag = gauge("lag_messages", "Messages not yet processed.", "topic", "partition")
        self.spool_age = gauge("spool_age_seconds", "Of the oldest output that waits.", "taker")
        self.spool_dropped = counter("spool_dropped", "Messages that could not wait.", "taker")
        self.notifications = counter("notifications", "Bundles of alerts that an address took.")
        self.areas = gauge("areas", "Areas that this worker owns.")
        self.cached_areas = gauge("cached_areas", "Areas held in memory.")
        self.state_lost = gauge("state_lost", "1 while saved state is known to be missing.")
        self.last_progress = gauge(
            "last_progress_timestamp_seconds", "When the worker last made progress."
        )
        self.ready = gauge("ready", "0 while the worker waits for the store, broker or group.")
        self.step_seconds = Histogram(
            "gridahead_step_seconds",
            "Time to apply one area's share of a batch, and to encode its state and output.",
            buckets=STEP_BUCKETS,
            registry=registry,
        )
        self._sent = counter("messages_sent", "Output messages sent.", "topic")
        self._dead_letters = counter("dead_letters", "Messages and array items refused.")
        self._alerts = counter("alerts", "Alerts raised and resolved.", "kind", "state")
        self._notices = counter("readings_out_of_turn", "Readings out of their turn.", "kind")
        self._flags = counter("forecasts_flagged", "Forecasts to trust less, by why.", "quality")
        for kind in get_args(NoticeKind):
            self._notices.labels(kind)
        for topic in INPUT_TOPICS:
            self.received.labels(topic)
            for kind in ("deleted", "rewound"):
                self.input_gaps.labels(topic, kind)
        for topic in OUTPUT_TOPICS:
            self._sent.labels(topic)

    async def scrape(self) -> bytes:
        """Many areas take a second or more, for which the event loop must not stand still."""
        async with self._one_scrape:
            return await asyncio.to_thread(self._scraping.text)

    def record(self, published: Published) -> None:
        for topic, count in Tally(message.topic for message in published.messages).items():
            self._sent.labels(topic).inc(count)
            if topic == "dead-letters":
                self._dead_letters.inc(count)
        for output in published.outputs:
            if isinstance(output, Outcome):
                self._by_area.score(output)
            elif isinstance(output, Forecast):
                self._record_forecast(output)
            elif isinstance(output, Alert) and (output.state == "resolved" or not output.revision):
                self._alerts.labels(output.kind, output.state).inc()
            elif isinstance(output, Notice):
                self._notices.labels(output.kind).inc()

    def observe(
        self, area: str, firing: list[tuple[str, str, str]], was_due: int | None, due: int | None
    ) -> None:
        """Note how `area` stands, once it has been opened or stepped and its output recorded.

        `was_due` and `due` are its deadlines on the wall clock before and after, in milliseconds.
        """
        self._by_area.stand(area, firing, due)
        gates = {(forecast.market, forecast.issued_at) for forecast in self._late.pop(area, ())}
        for market, issued_at in gates:  # each once, however many targets the area has
            # A gate that had passed before the area was being fed is history, and nobody's miss.
            if was_due is not None and 1000 * issued_at + self._grace >= was_due:
                self._by_area.miss_gate(area, market)

    def awaits_explanation(self, area: Area) -> bool:
        return self.explanations.is_due(area) and self._by_area.has_own(area.name)

    def forget(self, areas: Iterable[str]) -> None:
        """Drop the series of areas that another worker now has."""
        for area in areas:
            self._by_area.forget(area)
            self.explanations.forget(area)
            self._late.pop(area, None)

    def _record_forecast(self, forecast: Forecast) -> None:
        for flag in forecast.quality:
            self._flags.labels(flag).inc()
        if forecast.market == "HAM":
            self._by_area.keep(forecast)
        is_late = wall_clock() > 1000 * forecast.issued_at + self._grace + GATE_MARGIN
        if is_late and forecast.market != "WEEK":
            self._late.setdefault(forecast.area, []).append(forecast)

"""How each area's sources are answering."""

from prometheus_client import CollectorRegistry, Counter, Gauge


class SourceMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        labels = ("area", "source")
        self._up = Gauge(
            "gridahead_source_up", "0 while a source's last poll failed.", labels, registry=registry
        )
        self._answered = Gauge(
            "gridahead_source_answered_timestamp_seconds",
            "When a source last answered.",
            labels,
            registry=registry,
        )
        self._failures = Counter(
            "gridahead_source_failures", "Polls that failed.", labels, registry=registry
        )

    def add(self, area: str, source: str) -> None:
        self._failures.labels(area, source)

    def answered(self, area: str, source: str) -> None:
        self._up.labels(area, source).set(1)
        self._answered.labels(area, source).set_to_current_time()

    def failed(self, area: str, source: str) -> None:
        self._up.labels(area, source).set(0)
        self._failures.labels(area, source).inc()

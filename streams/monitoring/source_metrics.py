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
        self._credits = Gauge(
            "gridahead_source_credit_info",
            "The credit that is due wherever the area's data is shown.",
            ("area", "credit", "link"),
            registry=registry,
        )

    def credit(self, area: str, credit: str, link: str) -> None:
        self._credits.labels(area, credit, link).set(1)

    def add(self, area: str, source: str) -> None:
        self._failures.labels(area, source)

    def answered(self, area: str, source: str) -> None:
        self._up.labels(area, source).set(1)
        self._answered.labels(area, source).set_to_current_time()

    def rested(self, area: str, source: str) -> None:
        """A stand-in that is no longer asked is neither up nor down."""
        self._up.remove(area, source)

    def failed(self, area: str, source: str) -> None:
        self._up.labels(area, source).set(0)
        self._failures.labels(area, source).inc()

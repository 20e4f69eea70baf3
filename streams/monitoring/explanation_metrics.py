"""The main figures of each area's explanation as gauges, worked out once a day."""

import logging
import time
from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...engine import Area, Unexplained
from ...engine.core.events import DAY
from .scraping import Paced

LEAST_SECONDS = 30.0  # between an area's refreshes, so that catching up does not pay for each day

# For each series: its labels besides `area`, and its help.
_GAUGES = {
    "component_mw": (("target", "component"), "A part of the load, as its mean over a day."),
    "temperature_response_mw_per_celsius": (("side",), "Load for a degree of heating or cooling."),
    "temperature_response_spread_mw_per_celsius": (("side",), "Its standard deviation."),
    "switch_off_celsius": (("side",), "The temperature at which heating or cooling ends."),
    "expert_weight_ratio": (("horizon", "expert"), "An expert's weight in the blend."),
}

Samples = dict[tuple[str, ...], float]  # by a series' name, then its labels

log = logging.getLogger(__name__)


class ExplanationMetrics(Collector):
    """Keeps each area's latest samples, and gives them to Prometheus when it collects."""

    def __init__(self, paced: Paced) -> None:
        self._paced = paced
        self._samples: dict[str, Samples] = {}
        self._refreshed: dict[str, tuple[int, float]] = {}  # the watermark, and our own clock

    def is_due(self, area: Area) -> bool:
        if area.watermark is None or area.name not in self._refreshed:
            return area.watermark is not None
        watermark, when = self._refreshed[area.name]
        rested = not self._samples[area.name] or time.monotonic() - when >= LEAST_SECONDS
        return rested and abs(area.watermark - watermark) >= DAY

    def keep(self, area: Area, samples: Samples) -> None:
        self._samples[area.name] = samples
        self._refreshed[area.name] = area.watermark or 0, time.monotonic()

    def forget(self, area: str) -> None:
        self._samples.pop(area, None)
        self._refreshed.pop(area, None)

    def collect(self) -> Iterator[Metric]:
        families = {
            name: GaugeMetricFamily(f"gridahead_{name}", text, labels=("area", *labels))
            for name, (labels, text) in _GAUGES.items()
        }
        for area, samples in self._paced(self._samples.copy().items()):  # in a scrape's thread
            for (name, *labels), value in samples.items():
                families[name].add_metric((area, *labels), value)
        return iter(families.values())


def measure(area: Area) -> Samples:
    """The gauges for the last 24 hours. It takes milliseconds, so keep it off the event loop."""
    now = area.watermark or 0
    try:
        found = area.explain(now - DAY, now)
    except Unexplained:
        return {}
    except Exception:  # a gauge is not worth a forecast
        log.exception("area %r could not be explained", area.name)
        return {}
    samples: Samples = {
        ("component_mw", found.target, name): float(values.mean())
        for name, values in found.components.items()
        if name != "adjustment"  # which only a forecast has
    }
    for side in ("heating", "cooling"):
        if response := found.responses.get(side):
            samples["temperature_response_mw_per_celsius", side] = response.value
            samples["temperature_response_spread_mw_per_celsius", side] = response.spread
            samples["switch_off_celsius", side] = found.responses[f"{side}_off"].value
    for horizon, weights in found.weights.items():
        samples |= {("expert_weight_ratio", horizon, name): one for name, one in weights.items()}
    return samples

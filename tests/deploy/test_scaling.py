import json
import secrets
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gridahead.engine.core.outputs import iso
from gridahead.streams.demo.simulation import HOUR
from support.redis_server import RedisServer
from support.servers import Worker, produce, running_broker

AREAS = {f"area-{number}" for number in range(12)}


def shown(worker):
    """The areas that have any series, and those that have an open breach."""
    families = text_string_to_metric_families(worker.request("/metrics")[1])
    samples = [s for family in families for s in family.samples if "area" in s.labels]
    breaches = [s for s in samples if s.labels.get("kind") == "breach" and s.value]
    return {s.labels["area"] for s in samples}, {s.labels["area"] for s in breaches}


@pytest.mark.slow
def test_an_areas_series_and_open_alerts_move_with_its_partition(tmp_path):
    prefix, last = f"scaling-{secrets.token_hex(4)}", int(time.time()) // HOUR * HOUR - HOUR
    inputs = {
        "schedule": [{"time": iso(last), "position": 90}],
        "meter": [{"time": iso(last - HOUR * ago), "load": 100} for ago in (2, 1, 0)],
    }
    records = [
        {
            "topic": f"{prefix}.{topic}",
            "key": area.encode(),
            "value": json.dumps([{"area": area} | item for item in items]).encode(),
        }
        for topic, items in inputs.items()
        for area in AREAS
    ]
    with running_broker(tmp_path) as broker, RedisServer(tmp_path / "redis") as redis:
        flags = ("--broker", broker, "--redis", redis.url, "--prefix", prefix, "--model", "naive")
        with Worker(tmp_path, *flags) as first:
            produce(broker, records)
            first.until(lambda: shown(first) == (AREAS, AREAS), "every breach")
            with Worker(tmp_path, *flags) as second:

                def are_shared():
                    (kept, kept_open), (moved, moved_open) = shown(first), shown(second)
                    all_open = (kept, moved) == (kept_open, moved_open)
                    return kept and moved and kept == AREAS - moved and all_open

                second.until(are_shared, "each area's series on one worker alone", 90)

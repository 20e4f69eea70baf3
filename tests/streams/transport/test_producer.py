import asyncio
from contextlib import closing
from uuid import uuid4

from gridahead.streams.formats.wire import MOST_BYTES, Outgoing
from gridahead.streams.transport.cluster import Cluster
from gridahead.streams.transport.producer import Producer
from gridahead.streams.transport.security import client_options, connection_options
from gridahead.streams.transport.topics import ensure_topics
from support.servers import free_port, read_topic, running_broker

# Azure Event Hubs' limits.
LARGEST_REQUEST, LONGEST_IDLE = 1_046_528, 240_000


def send(broker, prefix, messages):
    async def run():
        with closing(Producer(broker, prefix)) as producer:
            return await producer.send(messages)

    return asyncio.run(run())


def test_no_request_is_too_large_and_each_area_keeps_its_order(tmp_path, monkeypatch):
    async def weighed(self, address, request):
        sizes.append(len(request.prepare({request.API_KEY: (0, 7)}).encode()))
        return await ask(self, address, request)

    messages = [Outgoing("meter", "large", b"x" * MOST_BYTES)]
    messages += [Outgoing("meter", f"area-{n % 7}", b"%060000d" % n) for n in range(60)]
    sizes, ask, prefix = [], Cluster._ask, uuid4().hex
    with running_broker(tmp_path) as broker:
        asyncio.run(ensure_topics(broker, prefix, 4))
        monkeypatch.setattr(Cluster, "_ask", weighed)
        assert send(broker, prefix, messages).messages == []
        records = read_topic(broker, f"{prefix}.meter")
    assert MOST_BYTES < max(sizes) < LARGEST_REQUEST - 1_000
    assert [r.value for r in sorted(records, key=lambda r: r.key)] == [
        m.value for m in sorted(messages, key=lambda m: m.area)
    ]


def test_no_connection_lies_idle_for_too_long():
    options = client_options("kafka://127.0.0.1") | connection_options("kafka://127.0.0.1", 5)
    names = ("connections_max_idle_ms", "metadata_max_age_ms", "max_idle_ms")
    assert max(options[name] for name in names) < LONGEST_IDLE


def test_what_no_broker_takes_comes_back_with_the_cause():
    messages, port = [Outgoing("alerts", "north", b"{}")], free_port()
    unsent = send(f"kafka://127.0.0.1:{port}", "any", messages)
    assert (unsent.messages, unsent.is_refused) == (messages, False)
    assert f"127.0.0.1:{port}" in unsent.cause

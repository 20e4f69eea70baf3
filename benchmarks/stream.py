"""Workers through a broker and Redis on loopback, beside a Faust agent that does nothing.

    python benchmarks/stream.py [AREAS]

The areas are copies of one default area, warmed on simulated load. At each hour, every area is sent
its reading and one hour of weather, and the clock runs until its HAM forecast has been consumed.
"""

import asyncio
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import msgspec
import numpy as np
import psutil
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from redis import Redis

from gridahead.engine import AreaSettings, Reading, Weather
from gridahead.state import StoredArea, Write, encoding, open_store
from gridahead.streams.formats import wire
from gridahead.streams.settings import broker_addresses
from gridahead.streams.transport.topics import ensure_topics, partition_of
from gridahead.streams.worker.processor import QUIET_SECONDS

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.areas import events_of, simulate
from support.redis_server import RedisServer
from support.servers import Worker, running_broker

AREAS = 1_000
PARTITIONS = 8
# Enough for a checkpoint of revisions. The fourth hour after them ends at the DAM gate.
WARM_HOURS = 63 * 24 + 6
GATE = 9  # the hour of the day whose reading sets off the DAM forecast
WEATHER_AHEAD = 48  # hours
HOURS = 4  # that are timed for one worker
PATIENCE = 180  # seconds, for any one wait
QUIET = 12  # per cent of a core
MB = 1e6

TIMES, LOAD, TEMPERATURE = simulate(days=68)


@dataclass
class Hour:
    is_gate: bool
    waits: np.ndarray  # seconds from the hour to each area's HAM forecast


class Feed:
    """Sends the areas one hour after another."""

    def __init__(self, broker: str, prefix: str, names: list[str]) -> None:
        self._servers, self._prefix, self._names = broker_addresses(broker), prefix, names
        self._hour = WARM_HOURS
        self._offsets = {TopicPartition(f"{prefix}.forecasts.ham", p): 0 for p in range(PARTITIONS)}
        asyncio.run(ensure_topics(broker, prefix, PARTITIONS))

    def hours(self, count: int) -> list[Hour]:
        return [asyncio.run(asyncio.wait_for(self._next(), PATIENCE)) for _ in range(count)]

    async def _next(self) -> Hour:
        hour, ahead = self._hour, self._hour + WEATHER_AHEAD
        self._hour += 1
        events = (
            Weather(int(TIMES[ahead]), float(TEMPERATURE[ahead])),
            Reading(int(TIMES[hour]), float(LOAD[hour])),
        )
        records = [
            (f"{self._prefix}.{wire.topic_of(event)}", wire.encode_events(name, event), name)
            for name in self._names
            for event in events
        ]
        async with (
            AIOKafkaProducer(bootstrap_servers=self._servers) as producer,
            AIOKafkaConsumer(bootstrap_servers=self._servers, fetch_max_wait_ms=50) as consumer,
        ):
            consumer.assign(list(self._offsets))
            for tp, offset in self._offsets.items():
                consumer.seek(tp, offset)
            began, waits = time.perf_counter(), {}
            for topic, value, name in records:
                await producer.send(topic, value, name.encode())
            while len(waits) < len(self._names):
                for tp, batch in (await consumer.getmany(timeout_ms=100)).items():
                    self._offsets[tp] = batch[-1].offset + 1
                    waits |= {record.key: time.perf_counter() - began for record in batch}
        return Hour(hour % 24 == GATE, np.array(list(waits.values())))


async def fill(url: str, prefix: str, names: list[str]) -> None:
    """Warm one area, and save it under each name."""
    stored = StoredArea("warm", AreaSettings())
    for event in events_of(TIMES, LOAD, TEMPERATURE, ahead=WEATHER_AHEAD * 3600):
        if isinstance(event, Weather) and event.time == TIMES[WARM_HOURS + WEATHER_AHEAD]:
            break
        stored.area.handle(event)
    chunks, store = stored.prepare().chunks, open_store(url, prefix)
    head = encoding.decode_head(chunks[encoding.HEAD] or b"")
    await store.commit([Write("warm", 0, chunks)])
    with Redis.from_url(url) as client:
        for name in names:
            client.copy(f"{prefix}:area:warm", f"{prefix}:area:{name}")
            own = encoding.encode_head(msgspec.structs.replace(head, area=name))
            group = partition_of(name, PARTITIONS)
            await store.commit([Write(name, 1, {encoding.HEAD: own}, group)])
    await store.delete("warm")
    await store.close()


def cpu_seconds(pid: int) -> float:
    return sum(psutil.Process(pid).cpu_times()[:2])


def resident(worker: Worker) -> float:
    return psutil.Process(worker.process.pid).memory_info().rss / MB


def await_areas(worker: Worker) -> int:
    """How many areas it has, once it has opened them."""
    found = worker.until(lambda: re.search(r"(\d+) areas are open", worker.log), "areas", PATIENCE)
    return int(found[1])


def takeover_seconds(worker: Worker) -> tuple[float, float]:
    """From being given its partitions until it keeps their gates, and until all areas are open."""
    await_areas(worker)
    lines = [json.loads(line) for line in worker.log.splitlines() if line.startswith("{")]
    given, ready, opened = (
        next(datetime.fromisoformat(line["time"]) for line in lines if words in line["message"])
        for words in ("assigned partitions", "keeping the gates", "areas are open")
    )
    return (ready - given).total_seconds(), (opened - given).total_seconds()


def await_quiet(worker: Worker) -> None:
    """After its steps, a worker saves its areas' arrays and explains them for /metrics."""

    def is_quiet() -> bool:
        return psutil.Process(worker.process.pid).cpu_percent(0.3) < QUIET

    time.sleep(QUIET_SECONDS + 1)
    worker.until(is_quiet, "quiet", PATIENCE)


@contextmanager
def idle_agent(broker: str, prefix: str) -> Iterator[int]:
    script = Path(__file__).with_name("idle_agent.py")
    process = subprocess.Popen(
        [sys.executable, "-P", script, broker, prefix], stderr=subprocess.DEVNULL
    )
    try:
        yield process.pid
    finally:
        process.kill()
        process.wait()


def timed(label: str, feed: Feed, count: int, *parts: list[int]) -> str:
    """A row of the table. Each of `parts` is the processes of one CPU column."""
    before = [sum(map(cpu_seconds, pids)) for pids in parts]
    hours = feed.hours(count)
    waits = np.concatenate([hour.waits for hour in hours])
    spent = [sum(map(cpu_seconds, pids)) - was for pids, was in zip(parts, before, strict=True)]
    usual = [hour.waits.max() for hour in hours if not hour.is_gate]
    gates = [hour.waits.max() for hour in hours if hour.is_gate]
    cells = [
        label,
        f"{len(waits) / (sum(usual) + sum(gates)):,.0f}",
        *(f"{max(ends):.2f}" if ends else "" for ends in (usual, gates)),
        *(f"{wait:.2f}" for wait in np.percentile(waits, (50, 99))),
        *(f"{1000 * seconds / len(waits):.2f}" if seconds else "" for seconds in spent),
    ]
    return f"| {' | '.join(cells)} |"


def run(areas: int = AREAS) -> None:
    names = [f"area-{number}" for number in range(areas)]
    print(f"{areas:,} warm areas, {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}.\n")
    print(
        "| | Area-steps a second | All HAM out, worst hour (s) | At the DAM gate (s) | p50 (s) "
        "| p99 (s) | Worker CPU (ms a step) | Redis CPU (ms) | Broker CPU (ms) |"
    )
    print("|---" * 9 + "|")
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        others = set(psutil.Process().children())
        broker = stack.enter_context(running_broker(folder))
        brokers = [child.pid for child in set(psutil.Process().children()) - others]
        # The log is on while workers are timed, but is not rewritten.
        redis = stack.enter_context(RedisServer(folder, "--auto-aof-rewrite-percentage", "0"))
        client = stack.enter_context(Redis.from_url(redis.url))
        servers = [client.info()["process_id"]], brokers

        def worker(cached: int) -> Worker:
            flags = ("--broker", broker, "--redis", redis.url, "--clock", "event")
            return Worker(folder, *flags, "--cached-areas", cached, "--log-format", "json")

        idle_feed, feed = Feed(broker, "idle", names), Feed(broker, "gridahead", names)
        with idle_agent(broker, "idle") as pid:
            asyncio.run(fill(redis.url, "gridahead", names))
            idle_feed.hours(1)
            label = "A Faust agent that does nothing"
            print(timed(label, idle_feed, 3, [pid], [], brokers), flush=True)

        first = stack.enter_context(worker(areas))
        await_areas(first)
        feed.hours(1)  # loads the kernels
        await_quiet(first)
        received = client.info()["total_net_input_bytes"]
        print(timed("One worker", feed, HOURS, [first.process.pid], *servers), flush=True)
        written = (client.info()["total_net_input_bytes"] - received) / (HOURS * areas)
        received, busy = client.info()["total_net_input_bytes"], cpu_seconds(first.process.pid)
        await_quiet(first)
        later = (client.info()["total_net_input_bytes"] - received) / areas
        busy = (cpu_seconds(first.process.pid) - busy) / areas
        whole, began = resident(first), time.perf_counter()
        first.request("/metrics")
        scrape = time.perf_counter() - began

        with worker(areas) as second:
            taken = await_areas(second)
            feed.hours(1)
            await_quiet(second)
            label = f"Two workers, with {areas - taken} and {taken} areas"
            pids = [first.process.pid, second.process.pid]
            print(timed(label, feed, 2, pids, *servers), flush=True)
            for one in (first, second):
                one.terminate()

        with worker(areas) as heir:
            print(
                timed("A worker that takes over at the hour", feed, 1, [heir.process.pid], *servers)
            )
            await_quiet(heir)
            heir.terminate()

        cached = max(1, areas // 10)
        with worker(cached) as small:
            ready, opened = takeover_seconds(small)
            feed.hours(1)
            await_quiet(small)
            print(
                timed(
                    f"One worker with `cached_areas` = {cached}",
                    feed,
                    1,
                    [small.process.pid],
                    *servers,
                )
            )
            part = resident(small)

        facts = {
            f"Worker's memory, with {areas:,} areas cached": f"{whole:,.0f} MB",
            f"Worker's memory, with {cached:,} of them cached": f"{part:,.0f} MB",
            "Memory of a cached area": f"{(whole - part) / (areas - cached):.2f} MB",
            "Redis memory of an area": f"{client.info()['used_memory'] / areas / MB:.2f} MB",
            "Sent to Redis in an area-step": f"{written / 1000:.1f} KB",
            "In the quiet time after": f"{later / 1000:.0f} KB and {1000 * busy:.2f} ms an area",
            "From a takeover until all gates are kept": f"{ready:.2f} s",
            "Until all areas have been opened": f"{opened:.1f} s",
            "A scrape of /metrics": f"{scrape:.2f} s",
        }
    print("\n| | Measured |\n|---|---|")
    for name, value in facts.items():
        print(f"| {name} | {value} |")


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))

"""Other people's producers. Each takes the records that `servers.produce` takes."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count, groupby
from operator import itemgetter
from pathlib import Path
from threading import Event

from confluent_kafka import Producer

from gridahead.streams.settings import broker_addresses

from .cluster import usual
from .kafka_server import java
from .waiting import PATIENCE

IN_ORDER = {"enable.idempotence": True, "partitioner": "murmur2"}
IN_ORDER |= {"request.timeout.ms": 4_000, "socket.timeout.ms": 5_000}  # to leave a frozen broker


def librdkafka(broker, **settings):
    """With its own defaults, and so its own partitioner, but for `settings`."""
    servers = ",".join(broker_addresses(broker))
    producer = Producer({"bootstrap.servers": servers, "log_level": 0} | settings)

    def produce(records):
        failures = []
        for _, run in groupby(records, itemgetter("topic")):  # so that no topic overtakes another
            for one in run:
                producer.produce(
                    *(one["topic"], one["value"], one["key"]),
                    timestamp=one.get("timestamp_ms", 0),
                    on_delivery=lambda error, _: error and failures.append(error),
                )
            assert (producer.flush(PATIENCE), failures) == (0, [])

    return produce


@contextmanager
def streaming(trial, pause=0.3):
    """Meanwhile, send the trial one hour after another."""

    def send():
        for hour in count():
            trial.send(usual(hour))
            if stop.wait(pause):
                return

    stop, trial.produce = Event(), librdkafka(trial.broker, **IN_ORDER)
    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(send)
        try:
            yield
        finally:
            stop.set()
        sending.result()


class JavaProducer:
    """Use it in a `with`. A call sends its records in one transaction."""

    def __init__(self, broker, codec):
        source = Path(__file__).parents[1] / "kafka" / "Produce.java"
        self._process = subprocess.Popen(
            java(source, ",".join(broker_addresses(broker)), codec),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()

    def __call__(self, records, ending="commit"):
        """With the `ending` "flush", the transaction is left open."""
        self.tell("begin")
        for one in records:
            fields = (one["topic"], one["key"].decode(), one["timestamp_ms"], one["value"].decode())
            print(*fields, sep="\t", file=self._process.stdin)
        self.tell(ending)

    def tell(self, word):
        print(word, file=self._process.stdin, flush=True)
        assert self._process.stdout.readline() == "done\n"

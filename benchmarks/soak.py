"""Workers, brokers and Redis fail at random while input streams in. Nothing may be lost or doubled.

    make soak ARGS="--seed 7 --faults 500"

Three workers, three Kafka brokers and a Redis primary with two replicas and three sentinels run on
loopback. Each group has faults of its own, one at a time, so that up to three overlap.
The seed fixes which faults come and in what order, but not where in a step they fall.
"""

import argparse
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.cluster import RESULTS, Trial
from support.kafka_server import Kafka
from support.producers import streaming
from support.redis_sentinel import RedisSentinel

WORKERS, AREAS, PARTITIONS = 3, 12, 4

Fault = Callable[[random.Random], None]


class WorkerFaults:
    """`workers` are always running, or about to."""

    def __init__(self, trial: Trial, stack: ExitStack) -> None:
        self._trial, self._stack = trial, stack
        self.workers = [self._start() for _ in range(WORKERS)]
        self.faults: list[Fault] = [self.kill_worker, self.stop_worker, self.freeze_worker]

    def kill_worker(self, rng: random.Random) -> None:
        self._replace(rng, signal.SIGKILL, -signal.SIGKILL)

    def stop_worker(self, rng: random.Random) -> None:
        self._replace(rng, signal.SIGTERM, 0)

    def freeze_worker(self, rng: random.Random) -> None:
        """Some freezes outlast the session, and some do not."""
        process = rng.choice(self.workers).process
        process.send_signal(signal.SIGSTOP)
        time.sleep(rng.uniform(0.5, 5))
        process.send_signal(signal.SIGCONT)

    def _replace(self, rng: random.Random, number: int, status: int) -> None:
        worker = self.workers.pop(rng.randrange(WORKERS))
        assert worker.process.poll() is None, f"a worker ended by itself:\n{worker.log}"
        worker.process.send_signal(number)
        assert worker.process.wait(60) == status, worker.log
        self.workers.append(self._start())

    def _start(self) -> Any:
        return self._stack.enter_context(self._trial.worker(ready=False))


class BrokerFaults:
    def __init__(self, kafka: Kafka) -> None:
        self._kafka = kafka
        self.faults: list[Fault] = [self.kill_broker, self.stop_broker, self.freeze_broker]

    def kill_broker(self, rng: random.Random) -> None:
        self._restart(rng.choice(self._kafka.nodes), signal.SIGKILL)

    def stop_broker(self, rng: random.Random) -> None:
        self._restart(rng.choice(self._kafka.nodes), signal.SIGTERM)

    def freeze_broker(self, rng: random.Random) -> None:
        self._kafka.signal(node := rng.choice(self._kafka.nodes), signal.SIGSTOP)
        time.sleep(rng.uniform(0.5, 8))
        self._kafka.signal(node, signal.SIGCONT)
        self._kafka.await_replicas()

    def _restart(self, node: int, number: signal.Signals) -> None:
        self._kafka.kill(node, number)
        self._kafka.start(node)
        self._kafka.await_replicas()


class RedisFaults:
    def __init__(self, redis: RedisSentinel) -> None:
        self._redis = redis
        self.faults: list[Fault] = [self.kill_primary, self.force_failover, self.cut_connections]

    def kill_primary(self, rng: random.Random) -> None:
        self._redis.kill_primary()
        self._redis.restore()

    def force_failover(self, rng: random.Random) -> None:
        self._redis.force_failover()
        self._redis.restore()

    def cut_connections(self, rng: random.Random) -> None:
        self._redis.primary.call("CLIENT", "KILL", "TYPE", "normal")


def inflict(faults: list[Fault], count: int, seed: str, longest_calm: float) -> Counter[str]:
    rng, done = random.Random(seed), Counter[str]()
    for _ in range(count):
        time.sleep(rng.uniform(0, longest_calm))
        (fault := rng.choice(faults))(rng)
        done[fault.__name__] += 1
    return done


def soak(folder: Path, seed: int, count: int) -> None:
    with ExitStack() as stack:
        kafka = stack.enter_context(Kafka(folder, nodes=3))
        redis = stack.enter_context(RedisSentinel(folder, replicas=2))
        trial = Trial(kafka.url, redis, folder, "event", PARTITIONS)
        trial.areas = [f"area-{number}" for number in range(AREAS)]
        workers, began = WorkerFaults(trial, stack), time.monotonic()
        # A server takes longer to come back than a worker, and so has fewer.
        shares = [
            (workers.faults, count - 2 * (count // 5), f"{seed} workers", 5.0),
            (BrokerFaults(kafka).faults, count // 5, f"{seed} brokers", 8.0),
            (RedisFaults(redis).faults, count // 5, f"{seed} redis", 12.0),
        ]
        with streaming(trial, pause=1.0), ThreadPoolExecutor(len(shares)) as threads:
            done = sum(threads.map(inflict, *zip(*shares, strict=True)), Counter[str]())
            at_the_end = len(trial.records("forecasts.ham")) / len(trial.records("meter"))
        minutes = (time.monotonic() - began) / 60
        # It raises unless each area's output is that of an undisturbed run, in order and in bytes.
        repeats = trial.await_output(workers.workers[0])
        assert trial.records("dead-letters") == []
        print(f"{done.total()} faults in {minutes:.0f} minutes, with seed {seed}:")
        for name, times in sorted(done.items()):
            print(f"  {times:4} {name.replace('_', ' ')}")
        inputs, outputs = len(trial.records("meter", "weather")), len(trial.records(*RESULTS))
        print(f"{inputs:,} inputs and {outputs - repeats:,} outputs; none lost, none learnt twice.")
        print(f"{repeats:,} outputs were sent again, with the same id and bytes.")
        print(f"Hour-ahead forecasts sent for each reading, as the faults ended: {at_the_end:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=200)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        soak(Path(scratch), arguments.seed, arguments.faults)

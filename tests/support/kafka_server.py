"""Apache Kafka on loopback, whose nodes can be killed and started again.

python -m support.kafka_server COMMAND…    runs COMMAND with a broker in GRIDAHEAD_TEST_BROKER
"""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from confluent_kafka.admin import AdminClient

from .waiting import eventually, free_port

JARS = "GRIDAHEAD_TEST_KAFKA"
CLUSTER_ID = "Z3JpZGFoZWFkLXRlc3RzIQ"
# A small heap and no optimising compiler: they are short-lived, and share a machine.
JAVA = ("-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")
QUICK = {
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 4_000,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 2_000,
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 1,
    "transaction.state.log.min.isr": 1,
    "log.cleaner.dedupe.buffer.size": 2**21,
    "log.index.size.max.bytes": 2**16,
    "log.retention.check.interval.ms": 3_600_000,  # the tests' messages bear old timestamps
    "log.initial.task.delay.ms": 3_600_000,
}


def java(*arguments):
    assert os.environ.get(JARS), "these tests are run by `make test-kafka`"
    return ["java", *JAVA, "-cp", f"{os.environ[JARS]}/*", *map(str, arguments)]


class Kafka:
    """Use it in a `with`. Each of the nodes, numbered from 0, is a broker and a controller.

    `secure` has the settings of a second listener, with TLS and SASL, at `secure_url`.
    """

    def __init__(self, directory, nodes=1, advertised_port=None, secure=None, settings=None):
        self.nodes, self._directory = range(nodes), Path(directory)
        ports, voters = ([free_port() for _ in self.nodes] for _ in range(2))
        self.servers = ",".join(f"127.0.0.1:{port}" for port in ports)
        self.url = f"kafka://{self.servers}"
        self._processes = {}
        for node in self.nodes:
            listeners = {"PLAIN": ports[node], "INNER": free_port(), "CONTROLLER": voters[node]}
            if secure:
                listeners["SECURE"] = free_port()
                self.secure_url = f"kafkas://127.0.0.1:{listeners['SECURE']}"
            advertised = listeners | {"PLAIN": advertised_port or ports[node]}
            properties = QUICK | {
                "node.id": node,
                "process.roles": "broker,controller",
                "controller.quorum.voters": ",".join(
                    f"{at}@127.0.0.1:{port}" for at, port in enumerate(voters)
                ),
                "controller.listener.names": "CONTROLLER",
                "inter.broker.listener.name": "INNER",
                "listeners": _listed(listeners),
                "advertised.listeners": _listed(advertised),
                "listener.security.protocol.map": ",".join(
                    f"{name}:{'SASL_SSL' if name == 'SECURE' else 'PLAINTEXT'}"
                    for name in listeners
                ),
                "log.dirs": self.data(node),
                "offsets.topic.replication.factor": nodes,
                "transaction.state.log.replication.factor": nodes,
            }
            properties |= (secure or {}) | (settings or {})
            self._file(node, "properties").write_text(
                "".join(f"{name}={value}\n" for name, value in properties.items())
            )

    def __enter__(self):
        formats = [
            subprocess.Popen(
                java("kafka.tools.StorageTool", "format", "-t", CLUSTER_ID, "-c", path),
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
            for path in (self._file(node, "properties") for node in self.nodes)
        ]
        for process in formats:
            output, _ = process.communicate()
            assert process.returncode == 0, output.decode()
        try:
            self.start(*self.nodes)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for node in list(self._processes):
            self.kill(node)

    @property
    def running(self):
        return sorted(self._processes)

    def data(self, node):
        return self._directory / f"kafka-{node}"

    def start(self, *nodes):
        for node in nodes:
            with self._file(node, "log").open("w") as log:
                command = java("kafka.Kafka", self._file(node, "properties"))
                self._processes[node] = subprocess.Popen(command, stdout=log, stderr=log)

        def has_started(node):
            log = self._file(node, "log").read_text()
            assert self._processes[node].poll() is None, log[-3000:]
            return "Kafka Server started" in log

        eventually(lambda: all(map(has_started, nodes)), "Kafka")

    def kill(self, node, number=signal.SIGKILL):
        """With SIGTERM it first hands over the partitions that it leads."""
        process = self._processes.pop(node)
        process.send_signal(number)
        process.wait()

    def signal(self, node, number):
        self._processes[node].send_signal(number)

    def admin(self):
        """Keep it until its calls have been answered."""
        return AdminClient({"bootstrap.servers": self.servers, "log_level": 0})

    def partitions(self, topic):
        return self.admin().list_topics(timeout=60).topics[topic].partitions

    def coordinator(self, group):
        admin = self.admin()
        return admin.describe_consumer_groups([group])[group].result().coordinator.id

    def await_replicas(self):
        """Wait until every replica is in sync again."""

        def are_in_sync():
            topics = self.admin().list_topics(timeout=60).topics.values()
            every = [partition for topic in topics for partition in topic.partitions.values()]
            return all(len(p.isrs) == len(p.replicas) and p.leader >= 0 for p in every)

        eventually(are_in_sync, "the replicas")

    def _file(self, node, ending):
        return self._directory / f"kafka-{node}.{ending}"


def _listed(ports):
    return ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Kafka(folder) as kafka:
        status = subprocess.call(
            sys.argv[1:], env=os.environ | {"GRIDAHEAD_TEST_BROKER": kafka.url}
        )
    sys.exit(status)

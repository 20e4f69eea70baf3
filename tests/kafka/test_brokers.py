"""Three brokers fail under two workers, and the output is that of an undisturbed run."""

import signal

import pytest
from confluent_kafka.admin import NewTopic

from gridahead.streams.formats.wire import INPUT_TOPICS, OUTPUT_TOPICS
from support.cluster import PARTITIONS, Trial, waiting_for
from support.kafka_server import Kafka
from support.producers import IN_ORDER, librdkafka, streaming
from support.rig import end_of

LAST_READING = "gridahead_last_reading_timestamp_seconds"


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    with Kafka(tmp_path_factory.mktemp("kafka"), nodes=3) as cluster:
        yield cluster


def await_progress(*workers):
    """Until each of the areas has been stepped again."""

    def reached():
        return [max(w.metric(LAST_READING, area=f"area-{n}") for w in workers) for n in range(4)]

    before = max(reached())
    workers[0].until(lambda: min(reached()) > before, "progress")


def test_leaders_and_the_coordinator_are_killed_frozen_and_restarted(kafka, redis, tmp_path):
    trial = Trial(kafka.url, redis, tmp_path, "event")
    meter, ham = (f"{trial.prefix}.{topic}" for topic in ("meter", "forecasts.ham"))
    assert {len(partition.replicas) for partition in kafka.partitions(meter).values()} == {3}
    victims = (
        lambda: kafka.partitions(meter)[2].leader,
        lambda: kafka.coordinator(trial.prefix),
        lambda: kafka.partitions(ham)[1].leader,
    )
    with trial.worker() as first, trial.worker() as second:
        with streaming(trial):
            await_progress(first, second)
            for victim in victims:
                kafka.kill(node := victim())
                await_progress(first, second)
                await_progress(first, second)
                kafka.start(node)
                kafka.await_replicas()

            kafka.signal(node := victims[0](), signal.SIGSTOP)
            await_progress(first, second)
            await_progress(first, second)
            kafka.signal(node, signal.SIGCONT)
            kafka.await_replicas()

            for node in kafka.nodes:
                kafka.kill(node, signal.SIGTERM)
                await_progress(first, second)
                kafka.start(node)
                kafka.await_replicas()
        trial.await_output(first)
        for worker in (first, second):
            worker.until(lambda worker=worker: not waiting_for(worker), "readiness")
            assert worker.metric("gridahead_input_gaps_total") == 0
    assert trial.records("dead-letters") == []


@pytest.mark.parametrize(("topic", "part"), [("schedule", "input"), ("forecasts.ham", "output")])
def test_a_partition_without_a_leader_holds_only_what_needs_it(kafka, redis, tmp_path, topic, part):
    def new_topic(name):
        lone = [[2] if name == topic and at == 2 else [0, 1] for at in range(PARTITIONS)]
        replicas = lone if name != topic else [one[:1] for one in lone]
        return NewTopic(f"{trial.prefix}.{name}", PARTITIONS, replica_assignment=replicas)

    def reached(area):
        return worker.metric(LAST_READING, area=area)

    trial, admin = Trial(kafka.url, redis, tmp_path, "event", partitions=None), kafka.admin()
    for made in admin.create_topics(list(map(new_topic, INPUT_TOPICS + OUTPUT_TOPICS))).values():
        made.result()
    trial.produce = librdkafka(kafka.url, **IN_ORDER)
    with trial.worker() as worker:
        trial.send_hours(0, 10)
        trial.await_output(worker)
        kafka.kill(2, signal.SIGTERM)
        for hour in range(10, 13):
            trial.send_hours(hour, hour + 1)
            time = end_of(hour - 1)
            worker.until(lambda t=time: reached("area-0") == reached("area-2") == t, "the others")
        assert (reached("area-1") < time) == (part == "input")
        worker.until(lambda: part in waiting_for(worker), "word of the partition")
        assert f"partition 2 of {trial.prefix}.{topic}" in waiting_for(worker)[part]
        kafka.start(2)
        assert trial.await_output(worker) == 0
        worker.until(lambda: not waiting_for(worker), "readiness")

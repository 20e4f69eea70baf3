"""Topics are made anew, cut short, widened and compacted, and nothing goes missing in silence."""

import asyncio
import shutil
import signal

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions, NewTopic
from redis import Redis

from gridahead.streams.formats.wire import INPUT_TOPICS
from gridahead.streams.settings import broker_addresses
from gridahead.streams.transport.topics import read_configs
from support.cluster import AREAS, PARTITIONS, Trial, waiting_for
from support.kafka_server import Kafka
from support.producers import librdkafka
from support.servers import eventually

GAPS = "gridahead_input_gaps_total"


@pytest.fixture
def admin(broker):
    return AdminClient({"bootstrap.servers": ",".join(broker_addresses(broker))})


def finish(futures):
    return [future.result() for future in futures.values()]


def inputs(trial):
    return [f"{trial.prefix}.{topic}" for topic in INPUT_TOPICS]


def committed(kafka, trial):
    admin = kafka.admin()
    (group,) = finish(
        admin.list_consumer_group_offsets([ConsumerGroupTopicPartitions(trial.prefix)])
    )
    return sum(one.offset for one in group.topic_partitions)


def stop(worker):
    assert worker.terminate() == 0, worker.log


def test_our_topics_keep_400_days(trial):
    found = asyncio.run(read_configs(trial.broker, inputs(trial)))
    assert [int(configs["retention.ms"]) for configs in found.values()] == [400 * 86_400_000] * 3


def test_a_topic_made_anew_is_read_from_its_start(trial, admin):
    def make_anew():
        name = f"{trial.prefix}.meter"
        finish(admin.delete_topics([name]))
        eventually(lambda: name not in admin.list_topics(timeout=60).topics, "the deletion")
        finish(admin.create_topics([NewTopic(name, PARTITIONS)]))

    with trial.worker() as worker:
        trial.send_hours(0, 20)
        trial.await_output(worker)
        # Paused, it sees nothing of the change, and the new topic has grown past its offsets.
        for hours in ((20, 43), (43, 46)):
            worker.process.send_signal(signal.SIGSTOP)
            make_anew()
            trial.send_hours(*hours)
            worker.process.send_signal(signal.SIGCONT)
            trial.await_output(worker)
        worker.until(lambda: not waiting_for(worker), "readiness")
    assert trial.records("dead-letters") == []


@pytest.mark.parametrize(("is_running", "hours"), [(True, 3), (False, 3), (False, 23)])
def test_a_log_that_has_lost_its_end_is_read_again(tmp_path, redis, is_running, hours):
    def copy_meter(source, target):
        for partition in source.glob("*.meter-*"):
            shutil.rmtree(target / partition.name, ignore_errors=True)
            shutil.copytree(partition, target / partition.name)

    def truncate_and_go_on():
        kafka.kill(0)
        copy_meter(tmp_path / "earlier", kafka.data(0))
        kafka.start(0)
        trial.send_hours(26, 26 + hours)

    def assert_noticed(worker):
        trial.await_output(worker)
        assert worker.metric(GAPS, topic="meter", kind="rewound") == 3  # the partitions in use
        assert "truncated or made anew" in worker.log

    with Kafka(tmp_path) as kafka:
        trial = Trial(kafka.url, redis, tmp_path, "event")
        trial.send_hours(0, 6)
        copy_meter(kafka.data(0), tmp_path / "earlier")
        trial.send_hours(6, 26)
        with trial.worker() as worker:
            trial.await_output(worker)
            if is_running:
                worker.until(lambda: committed(kafka, trial) == 2 * 26 * len(AREAS), "a commit")
                truncate_and_go_on()
                assert_noticed(worker)
                return
            stop(worker)
        truncate_and_go_on()
        with trial.worker() as worker:
            assert_noticed(worker)


def test_messages_that_retention_took_unread_are_reported(trial, admin):
    def delete_all():
        name = f"{trial.prefix}.meter"
        finish(admin.delete_records([TopicPartition(name, at, -1) for at in range(PARTITIONS)]))

    trial.send_hours(0, 5)
    with trial.worker() as worker:
        trial.await_output(worker)
        stop(worker)
    delete_all()
    trial.send_hours(5, 10)
    with trial.worker() as worker:
        trial.await_output(worker)
        assert worker.metric(GAPS) == 0  # all that went had been read
        stop(worker)

    trial.produce([trial.record("meter", AREAS[0], b"unread")] * 7)
    delete_all()
    trial.send_hours(10, 15)
    with trial.worker() as worker:
        trial.await_output(worker)
        assert worker.metric(GAPS) == worker.metric(GAPS, topic="meter", kind="deleted") == 1
        assert "7 messages were deleted before they were read" in worker.log
    assert "retention has deleted the first" in trial.rebuild()


def test_areas_follow_their_readings_into_added_partitions_and_are_rebuilt_whole(trial, admin):
    with trial.worker() as worker:
        trial.send_hours(0, 26)
        trial.await_output(worker)
        first, *others = inputs(trial)
        finish(admin.create_partitions([NewPartitions(first, 7)]))
        worker.until(lambda: "equal numbers" in str(waiting_for(worker)), "word of the topics")
        finish(admin.create_partitions([NewPartitions(name, 7) for name in others]))
        worker.until(lambda: not waiting_for(worker), "readiness")
        trial.send_hours(26, 36)
        trial.await_output(worker)
        assert worker.metric("gridahead_areas") == len(AREAS)
        stop(worker)
    assert len({(record.key, record.partition) for record in trial.records("meter")}) > len(AREAS)

    Redis.from_url(trial.redis.url).flushall()
    assert trial.rebuild() == ""
    trial.send_hours(36, 46)
    with trial.worker() as worker:
        trial.await_output(worker)


def test_topics_that_drop_history_are_warned_of(broker, redis, tmp_path, admin):
    trial = Trial(broker, redis, tmp_path, "event", partitions=None)
    weather, _, meter = inputs(trial)
    compacted = NewTopic(meter, PARTITIONS, config={"cleanup.policy": "compact"})
    finish(admin.create_topics([compacted, NewTopic(weather, PARTITIONS)]))
    with trial.worker() as worker:
        librdkafka(broker)([trial.record("meter", AREAS[0], None, timestamp_ms=1)])
        trial.send_hours(0, 3)
        trial.await_output(worker)
    assert f"{meter} is compacted" in worker.log
    assert f"{weather} keeps messages for only 7 days" in worker.log
    assert "compaction has deleted" in trial.rebuild()
    assert trial.records("dead-letters") == []

"""Java's and librdkafka's producers give the output of an undisturbed run."""

from redis import Redis

from gridahead.engine import Reading
from gridahead.streams.formats.wire import encode_events
from support.cluster import AREAS, Trial, waiting_for
from support.producers import JavaProducer, librdkafka
from support.rig import end_of, reading

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")


def false_readings(trial, hour):
    false, sent = Reading(reading(hour).time, load=150.0), 1000 * (end_of(hour) + 1)
    return [trial.record("meter", a, encode_events(a, false), timestamp_ms=sent) for a in AREAS]


def test_java_transactions_in_each_codec_count_only_once_committed(trial):
    with trial.worker() as worker:
        for turn, codec in enumerate(CODECS):
            with JavaProducer(trial.broker, codec) as trial.produce:
                trial.send_hours(10 * turn, 10 * turn + 5)
                trial.produce(false_readings(trial, 10 * turn + 5), "abort")
                trial.send_hours(10 * turn + 5, 10 * turn + 10)
        trial.await_output(worker)

        with JavaProducer(trial.broker, "none") as undecided:
            undecided(false_readings(trial, 50), "flush")
            worker.until(lambda: worker.metric("gridahead_lag_messages") >= len(AREAS), "its lag")
            undecided.tell("abort")
        worker.until(lambda: worker.metric("gridahead_lag_messages") == 0, "no lag")
        assert worker.metric("gridahead_messages_received_total") == 2 * 50 * len(AREAS)
        assert worker.terminate() == 0

    Redis.from_url(trial.redis.url).flushall()
    assert trial.rebuild() == ""
    trial.produce = librdkafka(trial.broker, partitioner="murmur2")
    trial.send_hours(50, 55)
    with trial.worker() as worker:
        assert trial.await_output(worker) == 0
    assert trial.records("dead-letters") == []


def send_through_an_outage(trial, first, last):
    trial.send_hours(first, last)
    trial.set_clock(end_of(last - 1) + 20)


def assert_no_reading_was_missed(trial):
    hams = trial.output("forecasts.ham")
    assert [ham["id"] for ham in hams if "missing_reading" in ham["quality"]] == []


def test_two_workers_catch_up_on_librdkafkas_own_partitions(broker, redis, tmp_path):
    trial = Trial(broker, redis, tmp_path, "wall")
    send_through_an_outage(trial, 0, 26)  # the areas begin where Java would put them
    with trial.worker() as first, trial.worker() as second:
        trial.await_output(first)
        trial.produce = librdkafka(broker)
        trial.set_clock(end_of(26) + 20)
        trial.send([(end_of(26) + 10, reading(26))])
        trial.await_output(first)
        assert (first.terminate(), second.terminate()) == (0, 0)
    places = {(record.key, record.partition) for record in trial.records("meter")}
    assert len(places) > len(AREAS)

    send_through_an_outage(trial, 27, 33)
    with trial.worker(ready=False) as first, trial.worker() as second:
        trial.await_output(second)
        workers = (first, second)
        first.until(lambda: not any(map(waiting_for, workers)), "readiness")
        first.until(
            lambda: sum(w.metric("gridahead_areas") for w in workers) == 4, "one owner each"
        )
        assert sum(w.metric("gridahead_messages_forwarded_total") for w in workers) == 0
    assert_no_reading_was_missed(trial)


def test_readings_and_weather_from_different_partitioners_keep_their_order(broker, redis, tmp_path):
    trial = Trial(broker, redis, tmp_path, "wall")
    crc, murmur = librdkafka(broker), librdkafka(broker, partitioner="murmur2")

    def produce(records):
        murmur([one for one in records if one["topic"].endswith("weather")])
        crc([one for one in records if one["topic"].endswith("meter")])

    trial.produce = produce
    for first, last in ((0, 26), (26, 32)):
        send_through_an_outage(trial, first, last)
        with trial.worker() as worker:
            trial.await_output(worker)
            assert worker.metric("gridahead_messages_forwarded_total") > 0
            assert "the same partitioner" in worker.log
            assert worker.terminate() == 0

    Redis.from_url(redis.url).flushall()
    trial.rebuild()
    send_through_an_outage(trial, 32, 38)
    with trial.worker() as worker:
        trial.await_output(worker)
    assert_no_reading_was_missed(trial)

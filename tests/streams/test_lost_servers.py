"""Redis and the broker fail under real workers, and the output is that of an undisturbed run."""

import signal
import time

import pytest
from redis import Redis

from support.cluster import running_trial, waiting_for
from support.proxy import Proxy

OUTAGE = 10  # seconds: longer than the session and every request timeout that follows from it
MOST_LOG_LINES = 30


@pytest.mark.slow
def test_a_worker_waits_for_redis_and_for_the_broker(tmp_path):
    with Proxy() as proxy, running_trial(tmp_path, proxy=proxy) as trial, trial.worker() as worker:
        trial.send_hours(0, 26)
        trial.await_output(worker)

        trial.redis.kill()
        trial.send_hours(26, 30)
        worker.until(lambda: "store" in waiting_for(worker), "word of the store")
        # With input in hand and the broker gone, the output has to wait in the store.
        proxy.cut()
        lines, began = worker.log.count("\n"), time.monotonic()
        trial.redis.start()
        worker.until(lambda: "store" not in waiting_for(worker), "the store")
        worker.until(lambda: "broker" in waiting_for(worker), "word of the broker")
        worker.until(lambda: time.monotonic() - began > OUTAGE, "a long outage")
        assert "broker" in waiting_for(worker)
        assert worker.request("/healthz")[0] == 200
        assert worker.log.count("\n") - lines < MOST_LOG_LINES, worker.log

        proxy.mend()
        trial.send_hours(30, 40)
        trial.await_output(worker)
        worker.until(lambda: not waiting_for(worker), "readiness")
        assert worker.metric("gridahead_area_failures_total") == 0
        assert abs(worker.metric("gridahead_last_progress_timestamp_seconds") - time.time()) < 60
        assert trial.records("dead-letters") == []


@pytest.mark.slow
def test_an_emptied_redis_is_noticed_and_rebuilt(tmp_path):
    def assert_noticed(worker):
        worker.until(lambda: "state" in waiting_for(worker), "word of the loss")
        assert "gridahead state rebuild" in waiting_for(worker)["state"]
        assert worker.metric("gridahead_state_lost") == 1
        assert "the store has lost the state" in worker.log
        assert redis.keys("*:area:area-*") == []

    def assert_goes_on(worker):
        trial.await_output(worker)
        worker.until(lambda: not waiting_for(worker), "readiness")
        assert worker.metric("gridahead_state_lost") == 0

    with running_trial(tmp_path) as trial, Redis.from_url(trial.redis.url) as redis:
        with trial.worker() as worker:
            trial.send_hours(0, 30)
            trial.await_output(worker)
            redis.flushall()
            trial.send_hours(30, 40)
            assert_noticed(worker)
            trial.rebuild()
            assert_goes_on(worker)
            assert worker.terminate() == 0

        redis.flushall()
        trial.send_hours(40, 50)
        with trial.worker("SIGSTOP:after-write:1", ready=False) as worker:
            assert_noticed(worker)
            trial.rebuild()
            # Now it is emptied of a step that is saved, and whose input is not yet committed.
            worker.until(worker.is_paused, "the pause")
            redis.flushall()
            worker.process.send_signal(signal.SIGCONT)
            assert_noticed(worker)
            trial.rebuild()
            trial.send_hours(50, 60)
            assert_goes_on(worker)
        assert trial.records("dead-letters") == []

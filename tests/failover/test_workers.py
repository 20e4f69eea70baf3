"""Redis fails over under real workers, and the output is that of an undisturbed run."""

from contextlib import contextmanager
from types import SimpleNamespace

from support.cluster import AREAS, Trial, waiting_for
from support.proxy import Proxy
from support.redis_cluster import RedisCluster
from support.redis_sentinel import RedisSentinel
from support.redis_server import RedisServer
from support.servers import running_broker


@contextmanager
def undisturbed_output(folder, redis):
    """Gives a trial and its worker after 26 hours. What follows them must all come out right."""
    with running_broker(folder) as broker:
        trial = Trial(broker, redis, folder, "event")
        with trial.worker() as worker:
            trial.send_hours(0, 26)
            trial.await_output(worker)
            yield trial, worker
            trial.await_output(worker)
            worker.until(lambda: not waiting_for(worker), "readiness")
            assert worker.metric("gridahead_area_failures_total") == 0, worker.log
            assert "has lost" not in worker.log
            assert "s3cret" not in worker.log
            assert trial.records("dead-letters") == []


def test_a_failover_behind_one_address(tmp_path):
    with RedisServer(tmp_path / "a") as old, RedisServer(tmp_path / "b") as new, Proxy() as proxy:
        new.follow(old)
        proxy.target = old.port
        address = SimpleNamespace(url=f"redis://127.0.0.1:{proxy.port}")
        with undisturbed_output(tmp_path, address) as (trial, worker):
            trial.send_hours(26, 30)
            new.call("REPLICAOF", "NO", "ONE")
            trial.send_hours(30, 34)  # which the old primary still takes
            old.follow(new)
            worker.until(lambda: "replica." in waiting_for(worker).get("store", ""), "READONLY")
            proxy.target = new.port
            trial.send_hours(34, 40)
            trial.await_output(worker)

            # And back, with no input to show the worker that anything is wrong.
            old.call("REPLICAOF", "NO", "ONE")
            new.follow(old)
            worker.until(lambda: "store" in waiting_for(worker), "word of the store")
            proxy.target = old.port
            worker.until(lambda: not waiting_for(worker), "readiness")
            trial.send_hours(40, 50)


def test_sentinel_replaces_a_killed_primary(tmp_path):
    with (
        RedisSentinel(tmp_path, password="s3cret") as redis,
        undisturbed_output(tmp_path, redis) as (trial, worker),
    ):
        trial.send_hours(26, 34)
        redis.kill_primary()
        trial.send_hours(34, 40)
        trial.await_output(worker)
        redis.restore()
        trial.send_hours(40, 50)


def test_sentinel_is_forced_to_fail_over(tmp_path):
    with RedisSentinel(tmp_path) as redis, undisturbed_output(tmp_path, redis) as (trial, _):
        old = redis.primary
        redis.force_failover(wait=False)
        hour = 26
        while old.replication()["role"] == "master" and hour < 100:
            trial.send_hours(hour, hour := hour + 1)
        redis.restore()
        assert redis.primary is not old
        trial.send_hours(hour, hour + 6)


def test_a_cluster_moves_slots_and_loses_a_primary(tmp_path):
    with (
        RedisCluster(tmp_path, replicated=True, password="s3cret") as redis,
        undisturbed_output(tmp_path, redis) as (trial, worker),
    ):
        first, second = (f"{trial.prefix}:area:{area}" for area in AREAS[:2])
        with redis.migrating(first) as move_keys:
            trial.send_hours(26, 30)
            move_keys()
            trial.send_hours(30, 34)
            trial.await_output(worker)
        trial.send_hours(34, 38)
        with redis.migrating(second):
            trial.send_hours(38, 40)
        trial.send_hours(40, 42)
        trial.await_output(worker)

        trial.send_hours(42, 46)
        redis.kill_owner(first)
        trial.send_hours(46, 50)

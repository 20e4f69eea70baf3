"""Real workers are killed, stopped and paused, and the output is that of an undisturbed run."""

import signal
import time

import pytest

from support.cluster import AREAS, running_trial, waiting_for
from support.rigged import LONGEST_POLL_INTERVAL, POINTS
from support.servers import PATIENCE


@pytest.mark.slow
def test_a_kill_at_each_point_of_the_step_loses_nothing_and_counts_nothing_twice(tmp_path):
    with running_trial(tmp_path) as trial:
        trial.send_hours(0, 26)
        for turn, point in enumerate(POINTS):
            trial.send_hours(26 + 3 * turn, 29 + 3 * turn)
            nth = 11 if point == "mid-step" else 1
            with trial.worker(f"SIGKILL:{point}:{nth}", ready=False) as worker:
                assert worker.process.wait(PATIENCE) == -signal.SIGKILL, worker.log
        with trial.worker() as worker:
            trial.send_hours(26 + 3 * len(POINTS), 60)
            assert trial.await_output(worker) > 0  # the kill after sending must cause repeats
        assert trial.records("dead-letters") == []


@pytest.mark.slow
def test_sigterm_within_a_step_finishes_it_and_repeats_nothing(tmp_path):
    with running_trial(tmp_path) as trial:
        with trial.worker("SIGTERM:after-write:1") as worker:
            trial.send_hours(0, 1)
            assert worker.process.wait(PATIENCE) == 0, worker.log
        assert '"level": "error"' not in worker.log
        trial.send_hours(1, 30)
        with trial.worker() as worker:
            assert trial.await_output(worker) == 0


@pytest.mark.slow
def test_a_second_worker_joins_is_paused_wakes_and_leaves(tmp_path):
    def share(*workers):
        owned = [worker.metric("gridahead_areas") for worker in workers]
        return sum(owned) == len(AREAS) and min(owned) > 0 and not any(map(waiting_for, workers))

    with running_trial(tmp_path) as trial, trial.worker() as first:
        trial.send_hours(0, 20)
        trial.await_output(first)
        with trial.worker("SIGSTOP:before-write:1", ready=False) as second:
            second.until(lambda: share(first, second), "the partitions to be shared")
            trial.send_hours(20, 30)
            # It stops with a step in hand, which its successor then takes again, and passes.
            second.until(second.is_paused, "the pause")
            trial.send_hours(30, 40)
            trial.await_output(first)
            second.process.send_signal(signal.SIGCONT)
            second.until(
                lambda: second.metric("gridahead_state_conflicts_total"), "a refused write"
            )
            trial.send_hours(40, 50)
            second.until(lambda: share(first, second), "the partitions to be shared again")
            trial.send_hours(50, 55)
            assert second.terminate() == 0, second.log
        trial.send_hours(55, 60)
        trial.await_output(first)
        assert first.metric("gridahead_area_failures_total") == 0
        assert trial.records("dead-letters") == []


@pytest.mark.slow
def test_a_spare_worker_stays_in_the_group_and_takes_over(tmp_path):
    with running_trial(tmp_path, partitions=1) as trial, trial.worker() as one:
        trial.send_hours(0, 5)
        with trial.worker() as other:
            trial.await_output(one)
            one.until(lambda: not waiting_for(one), "the rebalance")
            spare, active = sorted(
                (one, other), key=lambda w: w.log.rpartition("partitions [")[2][0] == "0"
            )
            assert spare.log.rpartition("assigned partitions ")[2].startswith("[]")
            time.sleep(2 * LONGEST_POLL_INTERVAL)
            active.kill()
            trial.send_hours(5, 10)
            trial.await_output(spare)

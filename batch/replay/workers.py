"""Runs replays on several cores."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, wait
from itertools import groupby
from typing import Any, Protocol, TypeVar

POLL_SECONDS = 0.1

Result_co = TypeVar("Result_co", covariant=True)

# In a worker process: the readings that all workers have done, and the signal to give up.
_done: Any = None
_stop: Any = None


class Replay(Protocol[Result_co]):
    """One area's work, which can be sent to another process."""

    @property
    def area(self) -> str: ...

    def run(self, advance: Callable[[int], None]) -> Result_co: ...


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def counter(total: int, progress: Callable[[int, int], None] | None) -> Callable[[int], None]:
    """An `advance` that tells `progress` the readings done so far, and their `total`."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(done, total)

    return advance


def run_all(
    replays: Sequence[Replay[Result_co]],
    jobs: int | None,
    advance: Callable[[int], None] = lambda done: None,
) -> Generator[Result_co]:
    """Each replay's result, in order. Closing the generator stops the work.

    `jobs` run at once; by default, one for each core.
    One with a `depth` starts only when all before it of another depth are done.
    """
    for _, stage in groupby(replays, lambda replay: getattr(replay, "depth", 0)):
        yield from _run_together(list(stage), jobs or cores(), advance)


def _run_together(
    replays: Sequence[Replay[Result_co]], jobs: int, advance: Callable[[int], None]
) -> Generator[Result_co]:
    jobs = min(jobs, len(replays))
    if jobs == 1:
        yield from (run_one(replay, advance) for replay in replays)
        return
    # A fork could copy a lock that the progress bar's thread holds.
    context = multiprocessing.get_context("spawn")
    done, stop, told = context.Value("q", 0), context.RawValue("b", False), 0
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (done, stop))
    try:
        futures = deque(pool.submit(run_one, replay, _advance) for replay in replays)
        while futures:
            future, finished = futures.popleft(), False  # so that no result outlives its use
            while not finished:
                finished = bool(wait([future], POLL_SECONDS).done)
                count = done.get_obj().value  # without the lock, which a killed worker may hold
                advance(count - told)
                told = count
            yield future.result()
    finally:
        stop.value = True
        pool.shutdown(cancel_futures=True)


def run_one(replay: Replay[Result_co], advance: Callable[[int], None]) -> Result_co:
    try:
        return replay.run(advance)
    except Exception as error:
        error.add_note(f"while replaying area {replay.area!r}")
        raise


def _start_worker(done: Any, stop: Any) -> None:
    global _done, _stop
    _done, _stop = done, stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and sets `stop`
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A pool's workers would otherwise wait for ever after their parent is killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _advance(readings: int) -> None:
    if _stop.value:
        raise CancelledError
    with _done.get_lock():
        _done.value += readings

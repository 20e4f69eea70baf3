"""Compiles kernels on all cores.

numba compiles one kernel at a time, and learns its types only when it is called. So a dry run
hands each kernel that the cache lacks to another process, and goes on with it as plain Python.
"""

import gc
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from numba.core import event
from numba.core.caching import IndexDataCacheFile
from numba.core.registry import CPUDispatcher

MOST_PROCESSES = 8  # each takes some 300 MB, and a dry run cannot keep more of them busy

_Kernel: Any = CPUDispatcher
_compile_here = _Kernel._compile_for_args  # numba calls it for new types, then calls its result


@contextmanager
def compiling_on_all_cores(progress: Callable[[int], None]) -> Iterator[Sized]:
    """Fill the disk cache with each kernel that is called within. `progress` is told how many.

    Results within are not exact, so this is for a dry run. Gives the kernels found missing. With
    none it starts no process; otherwise the main module must be safe to import.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    queue = _CompileQueue(min(cores or 1, MOST_PROCESSES), progress)
    _Kernel._compile_for_args = lambda kernel, *arguments: queue.find(kernel, arguments)
    try:
        yield queue.jobs
        queue.wait_until(0)
    finally:
        del _Kernel._compile_for_args
        queue.close()


class _NotCached(Exception):
    """Holds the types for which a kernel has yet to be compiled."""


class _CacheOnly(event.Listener):
    def on_start(self, event: Any) -> None:
        raise _NotCached(event.data["args"])

    def on_end(self, event: Any) -> None:
        pass


class _CompileQueue:
    def __init__(self, processes: int, progress: Callable[[int], None]) -> None:
        self._processes, self._progress = processes, progress
        self._pool: ProcessPoolExecutor | None = None
        self.jobs: dict[tuple[Any, ...], Future[None]] = {}
        self._interpreting = False

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def find(self, kernel: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """What to call for a kernel that this process has not loaded for these arguments."""
        function = kernel.py_func
        if self._interpreting:  # a callee is compiled with its caller
            return function
        if getattr(import_module(function.__module__), function.__name__, None) is not kernel:
            return _compile_here(kernel, *arguments)  # no other process could find it
        key = (kernel, *map(kernel.typeof_pyval, arguments))
        if key in self.jobs:
            if not self.jobs[key].done():
                self.wait_until(self._processes - 1)  # plain Python is worth only an idle core
        else:
            try:
                with event.install_listener("numba:compile", _CacheOnly()):
                    return _compile_here(kernel, *arguments)
            except _NotCached as missing:
                self.jobs[key] = self._submit(function, missing.args[0])
            self.wait_until(self._processes + 1)
        if self.jobs[key].done():  # it is loaded; or if the job failed, compiled
            return _compile_here(kernel, *arguments)
        return partial(self._interpret, kernel, self.jobs[key])

    def wait_until(self, most: int) -> None:
        """Return once no more than `most` kernels are unfinished."""
        while self.jobs:
            unfinished = [job for job in self.jobs.values() if not job.done()]
            self._progress(len(self.jobs) - len(unfinished))
            if len(unfinished) <= most:
                return
            wait(unfinished, return_when=FIRST_COMPLETED)

    def _submit(self, function: Any, types: tuple[Any, ...]) -> Future[None]:
        try:
            if not self._pool:
                spawn = multiprocessing.get_context("spawn")
                self._pool = ProcessPoolExecutor(self._processes, spawn, _prepare, (spawn.Lock(),))
            _hold_interrupts(True)  # a new process inherits this, or its imports would be cut short
            return self._pool.submit(_compile, function.__module__, function.__name__, types)
        except (BrokenExecutor, OSError) as error:  # without other processes, this one compiles
            failed = Future[None]()
            failed.set_exception(error)
            return failed
        finally:
            _hold_interrupts(False)

    def _interpret(self, kernel: Any, job: Future[None], *arguments: Any) -> Any:
        self._interpreting = True
        try:
            with warnings.catch_warnings(action="ignore"):
                return kernel.py_func(*arguments)
        except Exception:  # Python raises where a kernel gives NaN, or lets an integer wrap
            wait([job])
        finally:
            self._interpreting = False
        return kernel(*arguments)


def _prepare(lock: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _hold_interrupts(False)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(100_000, 50, 100)  # the compiler makes many objects, and little garbage
    files: Any = IndexDataCacheFile
    save = files.save

    def save_in_turn(*arguments: Any) -> None:
        """Two signatures of one kernel, saved at once, would be given the same file."""
        with lock:
            save(*arguments)

    files.save = save_in_turn


def _hold_interrupts(hold: bool) -> None:
    if hasattr(signal, "pthread_sigmask"):  # Windows has none
        signal.pthread_sigmask(signal.SIG_BLOCK if hold else signal.SIG_UNBLOCK, [signal.SIGINT])


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _compile(module: str, name: str, types: tuple[Any, ...]) -> None:
    getattr(import_module(module), name).compile(types)

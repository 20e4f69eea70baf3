"""Runs replays on a Dask cluster, whose workers need share no files with this process."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Protocol, Self
from uuid import uuid4

import lz4.frame

from ..errors import ClusterError
from .workers import Replay, run_one

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0  # for the first to join
AHEAD = 2  # replays sent for each worker, so that none idles and few results pile up

Files = dict[str, bytes]  # compressed, by path within a stage

# A replay holds the GIL, so threads that ran several at once would only take more memory.
_one_at_a_time = threading.Lock()


class Portable(Replay[Any], Protocol):
    """A replay that writes only within its `stage`, and can do so on another machine."""

    @property
    def depth(self) -> int: ...

    @property
    def stage(self) -> Path: ...

    def inputs(self) -> list[Path]:
        """The files in `stage` that it reads."""
        ...

    def detached(self) -> Self:
        """A copy that reads nothing outside `stage`."""
        ...

    def moved(self, stage: Path) -> Self: ...


@contextmanager
def connected(address: str) -> Iterator["Client"]:
    """A client of the scheduler at `address`, which has a worker. Raises ClusterError."""
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("--dask needs an extra: pip install 'gridahead[dask]'") from None
    if not address.strip():  # Dask would choose a scheduler, or start one
        raise ClusterError("--dask needs a scheduler's address, such as tcp://HOST:8786")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        _check_workers(client, address)
        yield client
    finally:
        client.close()


def check(address: str) -> None:
    """Raises ClusterError unless the cluster is ready for work."""
    with connected(address):
        pass


def _check_workers(client: "Client", address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
        versions: Any = client.run(version, "gridahead")
    except TimeoutError:
        raise ClusterError(f"the Dask scheduler at {address} has no workers") from None
    except PackageNotFoundError:
        raise ClusterError(f"a worker of {address} does not have gridahead installed") from None
    except OSError as error:
        raise ClusterError(f"the Dask cluster at {address} does not answer: {error}") from None
    for worker, theirs in versions.items():
        if theirs != (ours := version("gridahead")):
            raise ClusterError(f"the Dask worker {worker} has gridahead {theirs}, not {ours}")


def run_all(
    replays: Sequence[Portable], client: "Client", advance: Callable[[int], None]
) -> Generator[Any]:
    """As `workers.run_all`. A replay's files are in its stage when its result is given."""
    sent: deque[tuple[Portable, Future]] = deque()

    def received() -> Any:
        replay, future = sent[0]
        with _failures(replay):
            result, readings, files = future.result()
        sent.popleft()
        _unpack(files, replay.stage)
        advance(readings)
        return result

    try:
        for _, together in groupby(replays, lambda replay: replay.depth):
            for replay in together:
                job = _Job(replay.detached(), _packed(replay.inputs(), replay.stage))
                with _failures(replay):
                    sent.append((replay, client.submit(job, key=f"gridahead-{uuid4().hex}")))
                    workers: Any = client.nthreads()
                while len(sent) >= AHEAD * max(len(workers), 1):
                    yield received()
            while sent:
                yield received()
    finally:
        if sent and client.status == "running":
            with suppress(OSError):
                client.cancel([future for _, future in sent])


@contextmanager
def _failures(replay: Portable) -> Iterator[None]:
    """Those of the cluster, which must not pass for this machine's disk."""
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        yield
    except (OSError, CancelledError, KilledWorker, ClosedClientError) as error:
        raise ClusterError(f"the Dask cluster failed at area {replay.area!r}: {error}") from error


class _Job:
    """What a worker is sent. It answers with the result, the readings done and the new files."""

    def __init__(self, replay: Portable, inputs: Files) -> None:
        self._replay, self._inputs = replay, inputs

    def __call__(self) -> tuple[Any, int, Files]:
        counts: list[int] = []
        with _one_at_a_time, TemporaryDirectory(prefix="gridahead-") as folder:
            stage = Path(folder)
            _unpack(self._inputs, stage)
            given = set(stage.rglob("*"))
            result = run_one(self._replay.moved(stage), counts.append)
            new = (path for path in stage.rglob("*") if path.is_file() and path not in given)
            return result, sum(counts), _packed(new, stage)


def _packed(paths: Iterable[Path], stage: Path) -> Files:
    return {p.relative_to(stage).as_posix(): lz4.frame.compress(p.read_bytes()) for p in paths}


def _unpack(files: Files, stage: Path) -> None:
    for name, data in files.items():
        (stage / name).parent.mkdir(exist_ok=True)
        (stage / name).write_bytes(lz4.frame.decompress(data))

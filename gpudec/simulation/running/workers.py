"""Where ranges of frames run: the interface, and the threads and GPUs of this machine."""

import itertools
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

from gpudec import decoding
from gpudec.decoding import Backend, BackendName
from gpudec.limits import usable_cores
from gpudec.version import __version__


class Task(Protocol):
    """What a worker does with a range. It is pickled for a cluster."""

    def run(self, backend: Backend, start: int, stop: int, cancel: decoding.Cancel | None) -> Sequence[Any]:
        """A tally for each source that asked for the range."""


@dataclass(frozen=True)
class FinishedRange:
    """The counts of a range of frames, and where it ran."""

    tallies: Sequence[Any]
    seconds: float
    backend: str
    device: str
    version: str


class Pending(Protocol):
    """A future, of `concurrent.futures` or of Dask."""

    def done(self) -> bool: ...
    def add_done_callback(self, fn: Callable[[Any], object], /) -> None: ...


class Workers(Protocol):
    summary: str
    """One line that says what runs, and why."""
    range_seconds: float
    """How long a range should take, for the cost of handing it out not to matter."""

    def concurrency(self) -> int:
        """How many ranges can run at once, which is 0 while a cluster has no worker."""

    def submit(self, task: Task, start: int, stop: int) -> Pending: ...
    def result_of(self, pending: Any) -> FinishedRange: ...
    def abandon(self, pending: list[Any]) -> None: ...
    def close(self) -> None: ...


def simulate_range(
    backend: Backend, task: Task, start: int, stop: int, cancel: decoding.Cancel | None = None
) -> FinishedRange:
    began = time.perf_counter()
    tallies = task.run(backend, start, stop, cancel)
    return FinishedRange(tallies, time.perf_counter() - began, backend.name, backend.device, __version__)


class LocalWorkers:
    """A thread for each call that a back end can overlap. All GPUs run from this one process, so nothing forks."""

    range_seconds = 0.1
    """Handing out a range takes well under a millisecond. This is a judgement, and affects only speed."""

    def __init__(self, backend: BackendName | Backend, threads: int | None, say: Callable[[str], None]) -> None:
        self._own_backends = _local_backends(backend, threads, say) if isinstance(backend, str) else []
        backends = self._own_backends if isinstance(backend, str) else [backend]
        self.summary = backends[0].summary + (f" (and so on all {len(backends)} GPUs)" if len(backends) > 1 else "")
        # In turn, so that the first threads to start are on different devices.
        turns = itertools.zip_longest(*([one] * one.concurrency for one in backends))
        self._unclaimed = [one for turn in turns for one in turn if one is not None][::-1]
        self._concurrency = len(self._unclaimed)
        self._thread = threading.local()
        self._pool = ThreadPoolExecutor(self._concurrency, "gpudec", initializer=self._claim_backend)
        self._cancels: weakref.WeakKeyDictionary[Future[FinishedRange], decoding.Cancel] = weakref.WeakKeyDictionary()

    def concurrency(self) -> int:
        return self._concurrency

    def submit(self, task: Task, start: int, stop: int) -> Pending:
        cancel = decoding.Cancel()
        future = self._pool.submit(self._simulate, task, start, stop, cancel)
        self._cancels[future] = cancel
        return future

    def result_of(self, pending: Any) -> FinishedRange:
        finished: FinishedRange = pending.result()
        return finished

    def abandon(self, pending: list[Any]) -> None:
        for future in pending:
            future.cancel()
        for future in pending:  # second, so that no thread that is set free starts another of them
            self._cancels[future].set()

    def close(self) -> None:
        self.abandon(list(self._cancels))
        self._pool.shutdown(cancel_futures=True)
        for backend in self._own_backends:
            backend.close()

    def _claim_backend(self) -> None:
        self._thread.backend = self._unclaimed.pop()

    def _simulate(self, task: Task, start: int, stop: int, cancel: decoding.Cancel) -> FinishedRange:
        return simulate_range(self._thread.backend, task, start, stop, cancel)


def _local_backends(name: BackendName, threads: int | None, say: Callable[[str], None]) -> list[Backend]:
    first = decoding.select_backend(name, threads=threads, notify=say)
    devices = decoding.cuda_devices() if first.name == "cuda" else []
    if len(devices) <= 1:
        return [first]
    share = max(1, (threads or usable_cores()) // len(devices))
    return [decoding.select_backend(name, threads=share, device=device, notify=say) for device in devices]

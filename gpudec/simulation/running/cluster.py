"""Ranges of frames as tasks on a Dask cluster. Workers only count: the process that asks is the one writer."""

import contextlib
import functools
import math
import os
import pkgutil
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, get_args

from gpudec.decoding import Backend, BackendName
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.selection import backend_on_claimed_gpu
from gpudec.errors import BackendError, GpudecError, InputError
from gpudec.simulation.running.workers import FinishedRange, Pending, Task, simulate_range
from gpudec.version import __version__

# The times and counts here are judgements. They decide how soon a fault is noticed, and change no result.
CONNECT_SECONDS = 10
MOST_DEATHS = 20
"""Of workers that held one range. Dask gives up after four, which a batch system's time limits soon bring about."""
IDLE_SECONDS = 5.0
"""After so long without a range, a worker gives back its GPU memory."""
_CENSUS_SECONDS = 0.5
_FETCH_SECONDS = 1.0
_LOST = "The connection to the Dask scheduler is lost; run again to continue."
_ASK_VERSION = (pkgutil.resolve_name, "gpudec:__version__")
"""A call from the standard library, since a task that a worker cannot unpickle is never answered."""


class _Roster:
    """The workers that run this version of gpudec. No other is given a range."""

    def __init__(self, client: Any, warn: Callable[[str], None]) -> None:
        self._client, self._warn = client, warn
        self._questions: dict[str, Any] = {}
        self._faults: dict[str, str | None] = {}
        self._census_time = -math.inf
        self._has_had_workers = self._is_waiting = False
        self.present: dict[str, int] = {}
        self.fit: dict[str, int] = {}
        """The threads of each, by address."""

    def update(self) -> None:
        if self._client.status != "running":
            raise BackendError(_LOST)
        answered = [address for address, question in self._questions.items() if question.done()]
        if not answered and time.monotonic() < self._census_time + _CENSUS_SECONDS:
            return
        for address in answered:
            self._read_answer(address)
        self.present, self._census_time = self._client.nthreads(), time.monotonic()
        self._faults = {address: fault for address, fault in self._faults.items() if address in self.present}
        for address in self._questions.keys() - self.present.keys():
            self._questions.pop(address).release()
        for address in self.present.keys() - self._faults.keys() - self._questions.keys():
            self._questions[address] = self._client.submit(*_ASK_VERSION, workers=[address], pure=False)
        self.fit = {address: self.present[address] for address, fault in self._faults.items() if not fault}
        self._report(answered)

    def close(self) -> None:
        for question in self._questions.values():
            question.release()

    def _read_answer(self, address: str) -> None:
        from distributed import KilledWorker

        question = self._questions.pop(address)
        try:
            self._faults[address] = _version_fault(question.result(timeout=CONNECT_SECONDS))
        except (KilledWorker, TimeoutError):  # if it is still there, it is asked again
            pass
        except Exception as error:
            if question.status != "error":
                raise
            self._faults[address] = f"cannot import gpudec ({_cause(error)})"
        question.release()

    def _report(self, answered: list[str]) -> None:
        self._has_had_workers |= bool(self.fit)
        if self._faults and not (self._has_had_workers or self._questions):
            address, fault = next(iter(self._faults.items()))
            raise BackendError(f"No Dask worker is of use: {address} {fault}; install gpudec {__version__} on them.")
        for address in answered:
            if fault := self._faults.get(address):
                self._warn(f"The Dask worker {address} {fault}, so it gets no work.")
        if self._has_had_workers and self._is_waiting == bool(self.fit):
            self._is_waiting = not self.fit
            self._warn(
                "No Dask worker is left; waiting for one to join." if self._is_waiting else "A worker has joined."
            )


class _RemoteRange:
    """A range that is submitted anew when Dask gives it up, or when all workers that may run it have left."""

    def __init__(self, client: Any, roster: _Roster, task: Task, frames: range, choice: tuple[Any, ...]) -> None:
        self._client, self._roster, self._frames = client, roster, frames
        self._arguments = (task, frames.start, frames.stop, *choice)
        self._callbacks: list[Callable[[Any], object]] = []
        self._deaths = 0
        self._fetch_seconds = _FETCH_SECONDS
        self._future: Any = None
        self.finished: FinishedRange | None = None
        self._submit()

    def add_done_callback(self, fn: Callable[[Any], object], /) -> None:
        self._callbacks.append(fn)
        self._future.add_done_callback(fn)

    def done(self) -> bool:
        with _cluster_errors():
            if self._future is not None and self._future.done():
                self._fetch()
            if not self.finished and self._roster.fit and self._allowed.isdisjoint(self._roster.fit):
                self._submit()
        return self.finished is not None

    def release(self) -> None:
        if self._future is not None:
            self._future.release()  # unlike cancel, this does not wait for a scheduler that may be gone
        self._future, self._allowed = None, frozenset[str]()

    def _submit(self) -> None:
        self.release()
        self._allowed = frozenset(self._roster.fit)
        self._future = self._client.submit(
            simulate_on_worker, *self._arguments, workers=list(self._allowed), pure=False
        )
        for fn in self._callbacks:
            self._future.add_done_callback(fn)

    def _fetch(self) -> None:
        from distributed import KilledWorker

        try:
            # A result stays on its worker. If that has just died, Dask would wait here for another.
            self.finished = self._future.result(timeout=self._fetch_seconds)
        except TimeoutError:
            if self._future.status == "error":
                raise
            self._fetch_seconds *= 2
            return
        except KilledWorker as error:
            self._deaths += error.allowed_failures + 1
            if self._deaths >= MOST_DEATHS:
                raise BackendError(
                    f"{self._deaths} Dask workers died while they held the frames {self._frames[0]:,} to "
                    f"{self._frames[-1]:,}; their logs may say why. Run again to continue."
                ) from error
        self.release()


class DaskWorkers:
    range_seconds = 0.5
    """Longer than a local range, since a task goes through the scheduler. It affects only speed."""

    def __init__(
        self, client: Any, backend: BackendName | Backend, threads: int | None, warn: Callable[[str], None]
    ) -> None:
        """`client` is a `distributed.Client`, which stays open, or the address of a scheduler."""
        if backend not in get_args(BackendName):
            raise InputError(f"On a cluster the back end is auto, cpu or cuda, not {backend!r}.")
        self._owns_client = isinstance(client, str)
        self._client = _connect(client) if self._owns_client else client
        if not hasattr(self._client, "nthreads"):
            raise InputError(f"client is a distributed.Client or a scheduler's address, not {client!r}.")
        self._choice = backend, threads
        self._roster = _Roster(self._client, warn)
        try:
            self.concurrency()
            _check_scheduler(self._client)
        except BaseException:
            self.close()
            raise
        present = self._roster.present
        self.summary = f"Dask: {len(present)} worker(s) with {sum(present.values())} thread(s), back end {backend}"
        self.summary += "." if present else "; waiting for a worker to join."

    def concurrency(self) -> int:
        with _cluster_errors():
            self._roster.update()
        return sum(self._roster.fit.values())

    def submit(self, task: Task, start: int, stop: int) -> Pending:
        with _cluster_errors():
            return _RemoteRange(self._client, self._roster, task, range(start, stop), self._choice)

    def result_of(self, pending: Any) -> FinishedRange:
        finished: FinishedRange = pending.finished
        if fault := _version_fault(finished.version):  # a worker came back at its old address, between two censuses
            raise BackendError(f"A Dask worker {fault}; run again to continue.")
        return finished

    def abandon(self, pending: list[Any]) -> None:
        for remote in pending:
            remote.release()

    def close(self) -> None:
        self._roster.close()
        if self._owns_client:
            with contextlib.suppress(OSError):
                self._client.close(timeout=2)


def _check_scheduler(client: Any) -> None:
    """It unpickles every task, and shares out the GPUs."""
    with _cluster_errors():
        try:
            fault = _version_fault(client.run_on_scheduler(*_ASK_VERSION))
        except ImportError as error:
            fault = f"cannot import gpudec ({_cause(error)})"
    if fault:
        raise BackendError(f"The Dask scheduler {fault}; install gpudec {__version__} there.")


def _version_fault(version: str) -> str | None:
    return None if version == __version__ else f"has gpudec {version} and not {__version__}"


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0].rstrip(". ")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("A cluster needs Dask: pip install 'gpudec[cluster]'.") from None
    if not address.strip():
        raise InputError("The address of the scheduler is empty; it looks like tcp://host:8786.")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise BackendError(f"No Dask scheduler answers at {address}.") from error
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{address!r} is not the address of a Dask scheduler, such as tcp://host:8786.") from error


@contextlib.contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except GpudecError:
        raise
    except Exception as error:
        if getattr(error, "reason", None) == "scheduler-connection-lost":
            raise BackendError(_LOST) from error
        raise BackendError(f"The Dask cluster failed ({_cause(error)}); run again to continue.") from error


# What follows runs on the workers and the scheduler.

_selecting = threading.Lock()
_timers: dict[Backend, threading.Timer] = {}


def simulate_on_worker(task: Task, start: int, stop: int, name: BackendName, threads: int | None) -> FinishedRange:
    from distributed import get_worker

    with _selecting:
        backend = _worker_backend(get_worker().address, name, threads)
    try:
        return simulate_range(backend, task, start, stop)
    finally:
        if not isinstance(backend, CpuBackend):
            _close_when_idle(backend)


def _close_when_idle(backend: Backend) -> None:
    """A worker outlives a run, and cannot tell when one has ended."""
    timer = threading.Timer(IDLE_SECONDS, backend.close)
    timer.daemon = True
    with _selecting:
        if earlier := _timers.get(backend):
            earlier.cancel()
        _timers[backend] = timer
        timer.start()


@functools.cache
def _worker_backend(address: str, name: BackendName, threads: int | None) -> Backend:
    """By address, since several workers may share a process."""
    return backend_on_claimed_gpu(name, threads, functools.partial(own_device, address))


def own_device(address: str, devices: list[int]) -> int:
    """The number, within this process, of the GPU that the worker is to use.

    dask-cuda shows every worker all GPUs, in an order that starts with its own. So one number means another GPU in each
    process, and workers claim a GPU by its entry in CUDA_VISIBLE_DEVICES.
    """
    from distributed import get_client

    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    names = [visible.split(",")[device].strip() if visible else str(device) for device in devices]
    return devices[names.index(get_client().run_on_scheduler(claim_gpu, address, names))]


def claim_gpu(address: str, names: list[str], dask_scheduler: Any) -> str:
    """Runs on the scheduler: the first of the GPUs with the fewest living workers of that host."""
    workers = dask_scheduler.workers
    taken = [other.extra.get("gpudec_gpu") for other in workers.values() if other.host == workers[address].host]
    extra = workers[address].extra
    if extra.get("gpudec_gpu") not in names:  # a worker asks again without a GPU that does not work
        extra["gpudec_gpu"] = min(names, key=taken.count)
    return str(extra["gpudec_gpu"])

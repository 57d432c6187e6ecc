"""What runs on the workers and the scheduler of a Dask cluster."""

import functools
import os
import threading
from typing import Any

from gpudec import decoding
from gpudec.decoding import Backend, BackendName
from gpudec.decoding.cpu import usable_cores
from gpudec.decoding.job import Job
from gpudec.simulation.workers import Outcome, simulate_range

_selecting = threading.Lock()


def simulate_on_worker(job: Job, start: int, stop: int, name: BackendName, threads: int | None) -> Outcome:
    from distributed import get_worker

    with _selecting:
        backend = _worker_backend(get_worker().address, name, threads)
    return simulate_range(backend, job, start, stop)


@functools.cache
def _worker_backend(address: str, name: BackendName, threads: int | None) -> Backend:
    """By address, since several workers may share a process."""
    devices = 0 if name == "cpu" else decoding.cuda_device_count()
    if not devices:
        return decoding.select_backend(name, threads=threads)
    cores = threads or max(1, usable_cores() // devices)
    return decoding.select_backend(name, threads=cores, device=own_device(address, devices))


def own_device(address: str, devices: int) -> int:
    """The number, within this process, of the GPU that the worker is to use.

    dask-cuda shows every worker all GPUs, in an order that starts with its own. So one number means another GPU in each
    process, and workers claim a GPU by its entry in CUDA_VISIBLE_DEVICES.
    """
    from distributed import get_client

    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    names = [name.strip() for name in visible.split(",")][:devices] if visible else list(map(str, range(devices)))
    return names.index(get_client().run_on_scheduler(claim_gpu, address, names))


def claim_gpu(address: str, names: list[str], dask_scheduler: Any) -> str:
    """Runs on the scheduler: the first of the GPUs with the fewest living workers of that host."""
    workers = dask_scheduler.workers
    taken = [other.extra.get("gpudec_gpu") for other in workers.values() if other.host == workers[address].host]
    return str(workers[address].extra.setdefault("gpudec_gpu", min(names, key=taken.count)))

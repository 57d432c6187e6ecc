"""A real Dask scheduler and worker processes, all started here and on 127.0.0.1 only."""

import contextlib
import json
import os
import pkgutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpudec import BackendError, InputError, Job
from gpudec.simulation import sweep
from gpudec.simulation.progress import Display
from gpudec.simulation.running import cluster
from tests.simulation.model import CODE
from tests.simulation.processes import running, stored_frames, wait_until

distributed = pytest.importorskip("distributed")

ROOT = Path(__file__).parents[3]
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextlib.contextmanager
def local_cluster(folder, **scheduler_environment):
    file = folder / "scheduler.json"
    with contextlib.ExitStack() as stack:

        def start(*arguments, **variables):
            env = (
                os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])} | variables
            )
            silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            return stack.enter_context(running("dask", *arguments, *LOOPBACK, cwd=folder, env=env, **silent))

        def add_worker(**variables):
            return start("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", folder, **variables)

        scheduler = start("scheduler", "--port", 0, "--scheduler-file", file, **scheduler_environment)
        text = wait_until(lambda: file.exists() and "}" in file.read_text() and file.read_text())
        address = json.loads(text)["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        yield SimpleNamespace(address=address, scheduler=scheduler, client=client, add_worker=add_worker)


@pytest.fixture
def dask(tmp_path):
    """Its scheduler gives up a task at the first death of a worker, as any does at the fourth."""
    with local_cluster(tmp_path, DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="0") as started:
        yield started


@pytest.fixture
def in_background(dask):
    def start(*arguments, **options):
        runs.append(pool.submit(sweep, *arguments, client=dask.address, **options))
        return runs[-1]

    runs = []
    with ThreadPoolExecutor() as pool:
        yield start
        if not all(run.done() for run in runs):
            dask.scheduler.kill()  # which ends a sweep that a failed test has left


@pytest.fixture
def warnings(monkeypatch):
    lines = []
    monkeypatch.setattr(Display, "warn", lambda self, line: lines.append(line))
    return lines


def with_gpudec(folder, source):
    """The environment of a process whose `import gpudec` runs only this."""
    folder.mkdir()
    (folder / "gpudec.py").write_text(source)
    # An editable install has a finder that comes before the path.
    (folder / "sitecustomize.py").write_text(
        "import sys\nsys.meta_path[:] = [finder for finder in sys.meta_path if 'gpudec' not in type(finder).__module__]"
    )
    return {"PYTHONPATH": str(folder)}


MISSING = "raise ModuleNotFoundError(\"No module named 'gpudec'\")"


def test_counts_equal_a_local_run_while_workers_die_and_join(dask, in_background, warnings, tmp_path):
    workers = [dask.add_worker(), dask.add_worker()]
    dask.client.wait_for_workers(2, timeout=90)
    dask.client.run(pkgutil.resolve_name, "gpudec:__version__")
    assert sweep(CODE, [3, 4], errors=50, client=dask.client, quiet=True) == sweep(CODE, [3, 4], errors=50, quiet=True)
    assert min(dask.client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 1

    out, (expected,) = tmp_path / "run.h5", sweep(CODE, 4, errors=150, quiet=True)
    run = in_background(CODE, 4, errors=150, batch_size=expected.frames // 60, out=out)
    wait_until(lambda: "simulate" in str(dask.client.processing()))
    for worker in workers:
        worker.kill()
    wait_until(lambda: warnings or run.done())
    assert warnings == ["No Dask worker is left; waiting for one to join."] and stored_frames(out) < expected.frames
    dask.add_worker()
    assert run.result(timeout=120) == [expected]
    assert warnings[1:] == ["A worker has joined."]


def test_a_range_outlives_its_workers_but_not_for_ever(dask, monkeypatch):
    monkeypatch.setattr(cluster, "MOST_DEATHS", 2)
    processes = [dask.add_worker() for _ in range(3)]
    workers = cluster.DaskWorkers(dask.client, "cpu", 1, print)
    wait_until(lambda: workers.concurrency() == 3)
    by_pid = {process.pid: process for process in processes}
    by_address = {address: by_pid[pid] for address, pid in dask.client.run(os.getpid).items()}
    endless = workers.submit(Job(CODE, 4), 0, 10**12)

    def kill_its_worker():
        assert workers.concurrency() and not endless.done()
        for address, tasks in dask.client.processing().items():
            if tasks:
                by_address[address].kill()

    with pytest.raises(BackendError, match="2 Dask workers died while they held the frames 0 to 999,999,999,999"):
        wait_until(kill_its_worker)


def test_waiting_for_a_worker_is_no_time_on_the_point(dask, in_background):
    run = in_background(CODE, 4, errors=None, max_time=0.5)
    time.sleep(1)
    began = time.monotonic()
    dask.add_worker()
    (point,) = run.result(timeout=120)
    assert 0.5 <= point.seconds < time.monotonic() - began
    assert point == sweep(CODE, 4, errors=None, max_frames=point.frames, quiet=True)[0]


def test_workers_without_this_gpudec_are_named_and_get_no_work(dask, in_background, warnings, tmp_path):
    dask.add_worker(**with_gpudec(tmp_path / "none", MISSING))
    with pytest.raises(BackendError, match=r"No Dask worker is of use: tcp://.* cannot import gpudec"):
        in_background(CODE, 3).result(timeout=120)

    dask.add_worker(**with_gpudec(tmp_path / "old", "__version__ = '0.0.1'"))
    dask.add_worker()
    dask.client.wait_for_workers(3, timeout=90)
    workers = cluster.DaskWorkers(dask.client, "cpu", 1, warnings.append)
    wait_until(lambda: workers.concurrency() == 1 and len(warnings) == 2)
    assert "has gpudec 0.0.1 and not" in str(warnings) and "cannot import gpudec" in str(warnings)
    assert in_background(CODE, 3).result(timeout=120) == sweep(CODE, 3, quiet=True)


def test_a_scheduler_without_gpudec_is_named(tmp_path):
    with (
        local_cluster(tmp_path, **with_gpudec(tmp_path / "none", MISSING)) as dask,
        pytest.raises(BackendError, match="The Dask scheduler cannot import gpudec"),
    ):
        cluster.DaskWorkers(dask.client, "cpu", 1, print)


def test_the_workers_of_a_host_take_a_gpu_each(dask):
    def own_gpu(address, visible):
        from gpudec.simulation.running.cluster import own_device

        os.environ["CUDA_VISIBLE_DEVICES"] = visible
        return (visible or "0,1").split(",")[own_device(address, [0, 1])]

    def gpus(*visible):
        dask.client.run_on_scheduler(lambda dask_scheduler: [w.extra.clear() for w in dask_scheduler.workers.values()])
        pairs = list(zip(dask.client.nthreads(), visible, strict=True))
        return [dask.client.submit(own_gpu, *pair, workers=[pair[0]], pure=False).result() for pair in pairs * 2]

    dask.add_worker(), dask.add_worker()
    dask.client.wait_for_workers(2, timeout=90)
    assert gpus("", "") == ["0", "1"] * 2
    assert gpus("0,1", "1,0") == ["0", "1"] * 2  # as dask-cuda starts them
    assert gpus("GPU-b,GPU-a", "GPU-a,GPU-b") == ["GPU-b", "GPU-a"] * 2
    assert gpus("0,1", "2,3") == ["0", "2"] * 2


def test_a_lost_scheduler_ends_the_command_with_its_work_saved(dask, tmp_path):
    out = tmp_path / "run.h5"
    dask.client.close()
    dask.add_worker()
    with running("gpudec.cli", "sweep", CODE, "--snr", 20, "--scheduler", dask.address, "-o", out) as process:
        seen = wait_until(lambda: stored_frames(out))
        dask.scheduler.kill()
        _, stderr = process.communicate(timeout=120)
    assert process.returncode == 1 and "Traceback" not in stderr and "run again to continue" in stderr
    assert stored_frames(out) >= seen


def test_a_scheduler_that_does_not_answer_is_one_sentence(monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved, pytest.raises(BackendError, match="No Dask scheduler answers"):
        reserved.bind(("127.0.0.1", 0))
        sweep(CODE, 3, client=f"tcp://127.0.0.1:{reserved.getsockname()[1]}", out=tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="client is"):
        sweep(CODE, 3, client=8786)

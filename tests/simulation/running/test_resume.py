"""Runs that are killed, stopped, or cannot write."""

import errno
import itertools
import resource
import signal
import time
from dataclasses import replace
from pathlib import Path

import pytest

from gpudec import FileError
from gpudec.results import load
from gpudec.simulation import sweep
from gpudec.simulation.running import checkpoints
from tests.simulation.model import CODE, ModelBackend
from tests.simulation.processes import running, stored_frames, wait_until

# Tiny batches keep the run slow, so that checking its counts afterwards is quick.
ENDLESS = ("gpudec.cli", "sweep", CODE, "--snr", 5, "--errors", "1e9", "--threads", 1, "--batch-size", 5, "-o")


def test_kills_lose_nothing_that_was_saved_and_change_no_count(tmp_path):
    out = tmp_path / "run.h5"
    for number, status in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 143)):
        before = stored_frames(out)
        with running(*ENDLESS, out, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
            wait_until(lambda before=before: stored_frames(out) > before)
            with pytest.raises(FileError, match="Another run is writing"):
                sweep(CODE, 1, out=out)
            seen = stored_frames(out)
            time.sleep(0.3)
            process.send_signal(number)
            _, stderr = process.communicate(timeout=60)
        assert process.returncode == status and "Traceback" not in stderr
        if number == signal.SIGKILL:
            assert stored_frames(out) >= seen
        else:
            assert stored_frames(out) > seen and "the same command continues" in stderr
            assert list(tmp_path.iterdir()) == [out]
    errors = load(out)[0].frame_errors + 5
    assert sweep(CODE, 5, errors=errors, out=out) == sweep(CODE, 5, errors=errors)


def test_ctrl_c_ends_a_range_that_would_take_hours(tmp_path):
    out = tmp_path / "run.h5"
    long_lists = ("G=133,171 crc=0x104C11DB7 K=200 tb", "--snr", -3, "--method", "single", "--batch-size", "1e6")
    with running(*ENDLESS[:2], *long_lists, "-o", out, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)) as process:
        wait_until(out.exists)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    assert load(out) == []


def test_in_python_ctrl_c_saves_and_then_raises(tmp_path):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    backend = ModelBackend(delay=lambda start, _: start == 500 and signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        sweep(CODE, 1, errors=10**6, batch_size=10, backend=backend, out=tmp_path / "run.h5")
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert stored_frames(tmp_path / "run.h5") >= 480


def test_a_failing_back_end_loses_nothing(tmp_path):
    backend = ModelBackend(delay=lambda start, _: 1 / (500 - start) * 0)
    with pytest.raises(ZeroDivisionError):
        sweep(CODE, 1, errors=10**6, batch_size=10, backend=backend, out=tmp_path / "run.h5")
    assert stored_frames(tmp_path / "run.h5") >= 480


def test_a_write_that_runs_out_of_room_leaves_the_file_whole(tmp_path):
    out = tmp_path / "run.h5"
    stored = sweep(CODE, 3, errors=5, out=out)

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    with running(*ENDLESS, out, preexec_fn=limit_files) as process:
        _, stderr = process.communicate(timeout=60)
    assert process.returncode == 1 and stderr.splitlines()[-1] == f"Error: Cannot write {out}: File too large."
    assert load(out) == stored and list(tmp_path.iterdir()) == [out]


def test_a_disk_that_fills_midway_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    def fill_disk(start, stop):
        if backend.calls[-1][0] == 2:
            monkeypatch.setattr(Path, "write_bytes", no_space)

    def no_space(path, data):
        raise OSError(errno.ENOSPC, "")

    backend = ModelBackend(delay=fill_disk)
    with pytest.raises(FileError, match="No space left"):
        sweep(CODE, [1, 2], backend=backend, out=tmp_path / "run.h5")
    assert load(tmp_path / "run.h5") == sweep(CODE, 1, backend=ModelBackend())


def test_every_finished_point_is_on_the_disk_before_the_next_begins(tmp_path):
    out, stored = tmp_path / "run.h5", []
    backend = ModelBackend(delay=lambda *_: stored.append(len(load(out))))
    sweep(CODE, range(6), errors=None, max_frames=10, backend=backend, out=out)
    assert stored == [0, 1, 2, 3, 4, 5]


def test_the_output_is_checked_before_anything_is_simulated(tmp_path):
    backend, notes = ModelBackend(), tmp_path / "notes.txt"
    notes.write_text("mine")
    for out, cause in (
        (tmp_path / "no" / "run.h5", "folder does not exist"),
        (tmp_path, "regular"),
        (notes, "not HDF5"),
    ):
        with pytest.raises(FileError, match=cause):
            sweep(CODE, 1, backend=backend, out=out)
    assert not backend.calls and notes.read_text() == "mine" and list(tmp_path.iterdir()) == [notes]


@pytest.mark.parametrize(("write_seconds", "point_seconds"), [(0.004, 0.5), (0.1, 0.01), (0.1, 30), (0.15, 1)])
def test_checkpoints_are_frequent_and_cheap(monkeypatch, write_seconds, point_seconds):
    """On a clock of the test's own."""
    now, writes = [0.0], [0.0]
    (point,) = sweep(CODE, 1, errors=1, backend=ModelBackend())

    class SlowFile:
        stored = tuple(replace(point, seed=seed) for seed in range(200))

        def replace(self, records):
            now[0] += write_seconds
            writes.append(now[0])

    monkeypatch.setattr(checkpoints, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    store = checkpoints.Checkpoints(SlowFile())
    while now[0] < 120:
        for _ in range(round(point_seconds / 0.01)):
            now[0] += 0.01
            store.put(point)
            store.flush_if_due()
        store.end_point()
        assert writes[-1] == now[0] or point_seconds < 100 * write_seconds
    assert max(later - earlier for earlier, later in itertools.pairwise(writes)) < 5
    assert (len(writes) - 1) * write_seconds < 0.05 * now[0]

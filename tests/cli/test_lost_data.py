"""No command overwrites results or its input, and a signal loses nothing."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from gpudec import Code, FileError, load, read_frames, save, write_frames
from gpudec.cli.app import app
from gpudec.results.storage.files import writing
from tests.results.storage.test_files import RECORDS, VERSION_1

CODE = "standard-tb-v4-m5"
MESSAGES = np.random.default_rng(0).integers(0, 2, (3, 91), np.uint8)
LLR = (1 - 2.0 * Code.parse(CODE).encode(MESSAGES)).astype(np.float32)
WRITERS = [
    f"decode {CODE} llr.npy --to h5 -o",
    f"decode {CODE} llr.npy --status",
    f"encode {CODE} bits.npy --to txt -o",
    f"plot {VERSION_1.name} -o",
    "codes H=7,5,2,6 -o",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("llr.npy", LLR)
    np.save("bits.npy", MESSAGES)
    shutil.copy(VERSION_1, tmp_path)


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


def assert_refused(line, cause):
    before = contents()
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 1 and cause in result.stderr and contents() == before


@contextlib.contextmanager
def running(*arguments, ignored=(), **streams):
    def set_signals():
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)

    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    with subprocess.Popen([sys.executable, *arguments], env=environment, preexec_fn=set_signals, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("writer", WRITERS)
def test_no_command_replaces_results(writer):
    shutil.copy(VERSION_1, "run.h5")
    Path("link.svg").symlink_to("run.h5")
    Path("hard.svg").hardlink_to("run.h5")
    Path("cut.svg").write_bytes(VERSION_1.read_bytes()[:5000])
    for name in ("link.svg", "hard.svg", "cut.svg"):
        assert_refused(f"{writer} {name}", "replace the results")
    with writing("unwritten.svg"):
        assert_refused(f"{writer} unwritten.svg", "Another run")


def test_other_hdf5_files_are_replaced_but_not_results_that_arrive_meanwhile():
    for _ in range(2):
        with write_frames("out.h5") as write:
            write(MESSAGES)
    with pytest.raises(FileError, match="replace the results"), write_frames("out.h5"):
        with pytest.raises(FileError, match="Another run"):
            save("out.h5", RECORDS)
        shutil.copy(VERSION_1, "out.h5")
    assert load("out.h5") == RECORDS


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("writer", WRITERS[:3])
def test_no_command_replaces_its_input(writer, link):
    link(writer.split()[2], "link.npy")
    assert_refused(f"{writer} link.npy", "is the input")


@pytest.mark.parametrize(
    ("output", "appended", "cause"),
    [("llr.npy", os.devnull, b"is the input"), ("-", "llr.npy", b"is the input"), ("-", VERSION_1.name, b"results")],
)
def test_redirections_are_seen_through(output, appended, cause):
    before = contents()
    with (
        Path("llr.npy").open("rb") as stdin,
        Path(appended).open("ab") as stdout,
        running("-m", "gpudec.cli", "decode", CODE, "-", "-o", output, stdin=stdin, stdout=stdout) as process,
    ):
        assert cause in process.stderr.read() and process.wait() == 1
    assert contents() == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_a_live_pipe_and_keeps_its_frames(number):
    with running("-m", "gpudec.cli", "decode", CODE, "-", "--from", "f32", "-o", "out.npz", "--status", "-") as process:
        process.stdin.write(LLR.tobytes() + bytes(6))
        process.stdin.flush()
        assert [process.stdout.readline() for _ in range(4)][-1] == b"2,1,1\n"
        process.send_signal(number)
        assert b"3 frame(s) are in out.npz" in process.stderr.read() and process.wait() == 128 + number
    with np.load("out.npz") as saved:
        assert np.array_equal(saved["bits"], MESSAGES) and saved["ok"].tolist() == [True] * 3


def test_a_pipe_that_never_pauses_is_decoded_as_it_comes_even_under_nohup():
    arguments = ("-m", "gpudec.cli", "encode", CODE, "-", "--from", "u8", "-o", "out.u8")
    with running(*arguments, ignored=[signal.SIGHUP]) as process:
        while not any(path.stat().st_size for path in Path().glob(".out.*.u8")):
            process.stdin.write(MESSAGES[0].tobytes())
            process.stdin.flush()
            time.sleep(0.02)
        process.send_signal(signal.SIGHUP)
        process.stdin.close()
        assert process.wait() == 0
    assert 0 < Path("out.u8").stat().st_size < 2**20


def test_ctrl_c_on_a_file_leaves_the_old_output(monkeypatch):
    def interrupted(batches, **options):
        yield from batches
        raise KeyboardInterrupt

    monkeypatch.setattr(sys.modules["gpudec.cli.frames.source"], "llr_batches", interrupted)
    LLR[:1].tofile("llr.f32")
    before = contents()
    assert CliRunner().invoke(app, ["decode", CODE, "llr.f32", "-o", "bits.npy"]).exit_code == 130
    assert contents() == before


def test_a_hang_up_saves_a_sweep():
    script = f"""
import signal, gpudec
from gpudec.simulation.running.checkpoints import Checkpoints
put = Checkpoints.put
def hang_up(self, point):
    put(self, point)
    if point.frames:
        print(point.frames, flush=True)
        signal.raise_signal(signal.SIGHUP)
Checkpoints.put = hang_up
gpudec.sweep({CODE!r}, snr_db=3, errors=10**6, out="run.h5", backend="cpu")
"""
    with running("-c", script) as process:
        frames = int(process.stdout.read().split()[-1])
        assert process.wait() == -signal.SIGHUP
    assert load("run.h5")[0].frames == frames


@pytest.mark.parametrize(("libver", "swmr"), [("earliest", False), ("latest", False), ("latest", True)])
def test_an_input_that_its_writer_holds_open_is_read(libver, swmr):
    with h5py.File("live.h5", "w", libver=libver) as file:
        file["llr"] = LLR
        if swmr:
            file.swmr_mode = True
        file.flush()
        with running("-m", "gpudec.cli", "decode", CODE, "live.h5", "--to", "u8") as process:
            assert process.stdout.read() == MESSAGES.tobytes(), process.stderr.read()
        with read_frames("live.h5", 128) as frames:
            assert np.array_equal(next(iter(frames)), LLR)


def test_a_sweep_whose_terminal_is_gone_ends_as_hung_up():
    terminal, line = os.openpty()
    arguments = ("-m", "gpudec.cli", "sweep", CODE, "--snr", "3", "--errors", "1e9", "-o", "run.h5")
    with running(*arguments, stdout=line, stderr=line) as process:
        os.close(line)
        while process.poll() is None and not (Path("run.h5").exists() and load("run.h5")):
            time.sleep(0.05)
        process.send_signal(signal.SIGHUP)
        os.close(terminal)
        assert process.wait() == 129
    assert load("run.h5")[0].frames and not list(Path().glob(".*"))

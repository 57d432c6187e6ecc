"""The Python side needs nothing that only POSIX has."""

import os
import subprocess
import sys
import textwrap

import pytest

import gpudec
from tests.simulation.processes import running

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="imitates Windows with Linux's /proc")
CODE = "standard-tb-v4-m5"


def command(line, folder, **options):
    with running("tests.system.like_windows", *line.split(), cwd=folder, **options) as process:
        errors = process.communicate()[1]
    return process.returncode, errors


def test_a_sweep_is_saved_resumed_and_plotted_and_leaves_nothing_behind(tmp_path):
    for line in (
        f"sweep {CODE} --snr 3 --errors 10 -o run.h5",
        f"sweep {CODE} --snr 3 --errors 30 -o run.h5",
        "plot run.h5 -o fer.svg",
    ):
        status, errors = command(line, tmp_path)
        assert status == 0, errors
    assert gpudec.load(tmp_path / "run.h5") == gpudec.sweep(CODE, 3, errors=30, quiet=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fer.svg", "run.h5"]


def test_a_closed_pipe_ends_a_command_quietly(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as closed:
        assert command(f"spectrum {CODE} --csv", tmp_path, stdout=closed) == (141, "")


def test_signals_a_second_writer_and_a_reader(tmp_path, request):
    program = """
        import os, signal, sys
        from tests.system.like_windows import become_like_windows
        become_like_windows()
        import gpudec
        from gpudec.cli.app import Terminated, _unwind_on_signals
        from gpudec.results.storage.files import writing

        os.chdir(sys.argv[1])
        first, second = (gpudec.Estimate("G=7,5 K=4 zt", snr, 3, 4000, 1.5e-9, 2e-12) for snr in (7, 8))
        gpudec.save("run.h5", first)
        with writing("run.h5") as run:
            try:
                gpudec.save("run.h5", second)
            except gpudec.FileError as error:
                print(error)
            with open("run.h5", "rb"):
                run.replace([first, second])
                print("while read:", len(gpudec.load("run.h5")))
        print("afterwards:", len(gpudec.load("run.h5")))
        _unwind_on_signals()
        try:
            signal.raise_signal(signal.SIGTERM)
        except Terminated:
            print("unwound")
    """
    arguments = [sys.executable, "-c", textwrap.dedent(program), tmp_path]
    ended = subprocess.run(arguments, cwd=request.config.rootpath, capture_output=True, text=True)
    assert ended.stdout.startswith("Another run is writing run.h5"), ended.stderr
    assert ended.stdout.splitlines()[1:] == ["while read: 1", "afterwards: 2", "unwound"], ended.stderr

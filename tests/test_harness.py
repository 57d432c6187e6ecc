"""The checks themselves: they fail when they should, however they were started."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DEAF = """
import signal, sys, pytest
numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
for number in numbers:
    signal.signal(number, signal.SIG_IGN)
signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
sys.exit(pytest.main(sys.argv[1:]))
"""


def run(*command, **options):
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_a_child(name):
    assert run(sys.executable, "-c", f"import signal; signal.raise_signal(signal.{name})").returncode < 0


def test_signals_work_although_pytest_was_started_without_them():
    ended = run(sys.executable, "-c", DEAF, f"{__file__}::test_a_signal_ends_a_child")
    assert "3 passed" in ended.stdout, ended.stdout


def test_device_tests_fail_without_a_device():
    hidden = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    ended = run(sys.executable, "-m", "pytest", "-x", "-m", "gpu", "tests/decoding/backends/cuda", env=hidden)
    assert ended.returncode == 1 and "needs a CUDA device" in ended.stdout, ended.stdout


def test_the_development_build_treats_warnings_as_errors(tmp_path):
    assert "GPUDEC_WERROR=ON" in run("make", "--dry-run", f"{tmp_path}/.dev", f"VENV={tmp_path}").stdout

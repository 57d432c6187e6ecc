from collections import defaultdict

import pytest

from gpudec.decoding.backends import auto
from gpudec.decoding.backends.cuda import backend, hard_frames, runtime
from gpudec.decoding.backends.cuda.program import compiler
from tests.decoding.backends.cuda.stand_in.host_cupy import HostCupy


def forget_devices():
    for cached in (runtime._driver_obstacle, runtime._device_obstacle, runtime.gpu):
        cached.cache_clear()


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """As in a new process on a machine that has compiled nothing yet."""
    host = HostCupy()
    monkeypatch.setattr(runtime, "cupy", lambda: host)
    monkeypatch.setattr(runtime, "_first_user", None)
    monkeypatch.setattr(compiler, "_loaded", {})
    monkeypatch.setattr(backend, "_agreed", set())
    monkeypatch.setattr(auto, "_cpu_seconds", defaultdict(float))
    monkeypatch.setattr(hard_frames, "_FIRST_BUDGET", 96)  # a long list is slow on the host
    monkeypatch.setattr(backend, "_LEAST_DECODE_BUDGET", 96)
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    forget_devices()
    yield host
    forget_devices()
    assert host.faults == []


@pytest.fixture(params=["stand-in", pytest.param("device", marks=pytest.mark.gpu)])
def cupy(request):
    """The stand-in or, under `pytest -m gpu`, the real thing."""
    if request.param == "stand-in":
        return request.getfixturevalue("stand_in")
    return runtime.cupy()

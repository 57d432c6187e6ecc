import pytest

from gpudec.decoding.backends.cuda import device, runtime
from tests.decoding.backends.cuda.host_cupy import HostCupy


def forget_devices():
    runtime.obstacle.cache_clear()
    device.shared_device.cache_clear()


@pytest.fixture
def stand_in(monkeypatch):
    gpu = HostCupy()
    monkeypatch.setattr(runtime, "cupy", lambda: gpu)
    forget_devices()
    yield gpu
    forget_devices()


@pytest.fixture(params=["stand-in", pytest.param("device", marks=pytest.mark.gpu)])
def cupy(request):
    """The stand-in or, under `pytest -m gpu`, the real thing."""
    if request.param == "stand-in":
        return request.getfixturevalue("stand_in")
    return runtime.cupy()

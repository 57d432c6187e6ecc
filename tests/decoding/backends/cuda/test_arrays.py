"""Arrays on a GPU, of CuPy and of other libraries. The mocks refuse what those libraries' own sources refuse."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import gpudec
from gpudec import Code, InputError
from gpudec.decoding.backends.cuda import launches, runtime
from tests.decoding.backends.cuda.stand_in.host_cupy import Card
from tests.decoding.frames import assert_same_decisions, noisy_frames

CODE = Code.parse("G=15,17 crc=0xB K=30 tb")
LLR = noisy_frames(CODE, 120, 2)[1].reshape(3, 40, -1)
FIELDS = ("bits", "ok", "rank")


@pytest.fixture(scope="module")
def expected():
    result = gpudec.decode(CODE, LLR, backend="cpu")
    assert (result.rank > 1).any()
    return result


def on_host(result, fetch=lambda array: array.get()):
    return gpudec.DecodeResult(*(fetch(getattr(result, field)) for field in FIELDS))


class OnGpu:
    """Keeps to DLPack, and offers nothing else."""

    shape = LLR.shape

    def __init__(self, cupy=None):
        self.array = cupy and cupy.asarray(LLR)

    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, *, stream=None, **_):
        if not self.array:
            raise BufferError("This array stays on its GPU.")
        return self.array


class Jax(OnGpu):
    visits = 0

    def __array__(self, dtype=None, copy=None):
        self.visits += 1
        return LLR


class TensorFlow(Jax):
    def __dlpack__(self, *, stream=None, **_):
        if stream is not None:
            raise RuntimeError("no stream, please")
        return super().__dlpack__()


class ShardedJax(Jax):
    def __dlpack_device__(self):
        raise BufferError("on several devices")


class Tensor(OnGpu):
    device = "cuda:0"

    def __init__(self, values):
        self.array = values

    layout, dtype = "strided", "float32"
    detach = resolve_neg = cpu = lambda self: self
    is_complex = lambda self: self.dtype == "complex64"  # noqa: E731
    is_floating_point = lambda self: True  # noqa: E731
    element_size = lambda self: 4  # noqa: E731

    def numpy(self):
        return self.array if isinstance(self.array, np.ndarray) else self.array.get()

    def to(self, device):
        self.device = f"moved to {device}"
        return self


@pytest.fixture
def torch(monkeypatch):
    module = SimpleNamespace(Tensor=Tensor, from_numpy=Tensor, from_dlpack=Tensor, strided="strided")
    monkeypatch.setitem(sys.modules, "torch", module)


@pytest.fixture
def no_cupy(stand_in, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(runtime, "cupy", lambda: __import__("cupy"))


def test_device_arrays_stay_on_the_device(cupy, monkeypatch, expected):
    monkeypatch.setattr(launches, "_EXACT_THREADS", 13)
    assert_same_decisions(on_host(gpudec.decode(CODE, cupy.asarray(LLR), backend="cuda")), expected)
    assert_same_decisions(gpudec.decode(CODE, cupy.asarray(LLR), backend="cpu"), expected)
    llr = LLR.copy()
    llr[2, 39, 3] = np.nan
    for rows in (llr, cupy.asarray(llr)):
        with pytest.raises(InputError, match="position 3 of frame 119"):
            gpudec.decode(CODE, rows, backend="cuda")
    for rows in (llr[:0], cupy.asarray(llr[:0])):
        assert gpudec.decode(CODE, rows, backend="cuda").bits.shape == (0, 40, 30)


@pytest.mark.parametrize(
    ("llr", "message"), [(LLR[..., 1:], "N=66"), (LLR > 0, "booleans"), (LLR.astype(complex), "real numbers")]
)
def test_a_wrong_device_array_is_refused(cupy, llr, message):
    with pytest.raises(InputError, match=message):
        gpudec.decode(CODE, cupy.asarray(llr), backend="cuda")


def test_an_array_is_decoded_on_its_own_gpu_or_by_the_back_end_given(stand_in, expected):
    stand_in.cards.append(Card())
    with stand_in.cuda.Device(1):
        llr = stand_in.asarray(LLR)
    first = gpudec.select_backend("cuda")
    for backend, used in (("cuda", 1), (first, 0)):
        stand_in.launches.clear()
        result = gpudec.decode(CODE, llr, backend=backend)
        assert {stream.device for _, stream, _ in stand_in.launches} == {used}
        assert result.bits.device.id == 1
        assert_same_decisions(on_host(result), expected)
    with pytest.raises(InputError, match="on GPU 1, and this back end on GPU 0"):
        first.decode(CODE, llr.reshape(120, -1), "ml", 9)


@pytest.mark.parametrize("library", [OnGpu, Jax, TensorFlow])
def test_another_librarys_array_does_not_visit_the_host(stand_in, library, expected):
    llr = library(stand_in)
    assert_same_decisions(on_host(gpudec.decode(CODE, llr, backend="cuda")), expected)
    assert getattr(llr, "visits", 0) == 0
    assert_same_decisions(gpudec.decode(CODE, llr, backend="cpu"), expected)


def test_what_cupy_cannot_share_goes_through_the_host(stand_in, expected):
    assert_same_decisions(on_host(gpudec.decode(CODE, Jax(), backend="cuda")), expected)
    assert_same_decisions(gpudec.decode(CODE, ShardedJax(), backend="cuda"), expected)


def test_a_tensor_gives_tensors(stand_in, torch, expected):
    result = gpudec.decode(CODE, Tensor(stand_in.asarray(LLR)), backend="cuda")
    assert isinstance(result.bits.array, stand_in.ndarray)
    assert_same_decisions(on_host(result, Tensor.numpy), expected)


@pytest.mark.parametrize(
    ("field", "value", "message"), [("layout", "sparse_coo", "to_dense"), ("dtype", "complex64", "real numbers")]
)
def test_a_sparse_or_conjugated_tensor_is_refused(no_cupy, torch, field, value, message):
    tensor = Tensor(LLR)
    setattr(tensor, field, value)
    with pytest.raises(InputError, match=message):
        gpudec.decode(CODE, tensor)


def test_a_result_keeps_only_the_signs_and_no_wait_spins(stand_in):
    llr = stand_in.asarray(LLR)
    before = stand_in.cards[0].used
    result = gpudec.decode(CODE, llr, backend="cuda")
    results = sum(getattr(result, field).nbytes for field in FIELDS)
    assert stand_in.cards[0].used - before - results < LLR.nbytes / 10
    assert np.array_equal(result.corrected.get(), gpudec.decode(CODE, LLR, backend="cpu").corrected)
    assert not any(stream.spins for stream in stand_in.streams)


def test_the_results_of_a_device_array_take_the_place_of_idle_buffers(stand_in, expected):
    llr, backend = stand_in.asarray(LLR), gpudec.select_backend("cuda")
    gpudec.decode(CODE, LLR, backend=backend)
    stand_in.cards[0].memory = stand_in.cards[0].used
    assert_same_decisions(on_host(gpudec.decode(CODE, llr, backend=backend)), expected)


def test_without_cupy_an_array_on_a_gpu_is_decoded_on_the_cpu(no_cupy, torch, expected):
    for library in (Jax, TensorFlow):
        assert_same_decisions(gpudec.decode(CODE, library()), expected)
    result = gpudec.decode(CODE, Tensor(LLR))
    assert result.bits.device == "moved to cuda:0"
    assert_same_decisions(on_host(result, Tensor.numpy), expected)
    with pytest.raises(InputError, match=r"CuPy is not installed.*copy them to a NumPy array, or install"):
        gpudec.decode(CODE, OnGpu())

from gpudec import estimate_fer
from gpudec.decoding.backends.cuda.backend import CudaBackend


def test_samples_are_decoded_on_the_gpu_with_the_same_result(cupy, monkeypatch):
    decoded, decode = [], CudaBackend.decode
    monkeypatch.setattr(CudaBackend, "decode", lambda self, *given: decoded.append(given) or decode(self, *given))
    options = {"code": "G=7,5 crc=0xB K=12 tb", "snr_db": 6, "max_list": 2, "samples": 300, "threads": 1}
    assert estimate_fer(**options, backend="cuda") == estimate_fer(**options, backend="cpu")
    assert decoded

"""Every kernel against the CPU, on a user's own device."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpudec.codes import Code
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.backends.cuda.backend import CudaBackend
from gpudec.decoding.job import Job
from gpudec.decoding.methods import methods_for
from gpudec.errors import BackendError

CODES = {
    "standard-tb-v6-m10": 4000,
    "punctured-zt-v6-m9": 4000,
    "H=35,16,23 crc=0x13 K=60 tb": 4000,
    "G=561,753 crc=0x1565 K=64 tb": 1000,
    "H=247,235,313,357 crc=0xB K=57 tb": 1000,
    "H=53,36,57,22,71,63,45 crc=0xB K=69 tb": 1000,
    "G=133,171 crc=0xB K=1001 zt": 400,
    "G=75063,56711 K=20 zt": 10,
}
"""A code for each way in which threads share a trellis and keep a frame, with the frames to compare."""

_OTHER_CHANNELS = ("hard", "quantized:3", "rayleigh")
_MODULATIONS = ("fsk:4",)

ALL_WORDS = [range(first, first + 2**26) for first in range(0, 2**32, 2**26)]
"""In launches that are short enough for a display's watchdog."""

LONG_RUN_FRAMES = 4_000_000
"""Of the first code, which fill the device and both streams."""


def check_gpu(device: int = 0) -> Iterator[tuple[str, list[str]]]:
    """Compare every kernel with the CPU: each method and channel, in sweeps and on host and device LLRs of each type.

    That takes a few minutes, most of it for compiling.

    Args:
        device: CUDA's number of the GPU.

    Returns:
        As each is done, what was compared, and the methods that differ or fail. That list should be empty.

    Examples:
        >>> from gpudec.decoding import cuda_devices
        >>> any(next(check_gpu(device))[1] for device in cuda_devices())
        False
    """
    if obstacle := runtime.obstacle(device):
        raise BackendError(f"GPU {device} cannot be checked, because {obstacle}.")
    codes = {Code.parse(text): frames for text, frames in CODES.items()}
    with CudaBackend(device, None, "it is being checked") as backend:
        for code, frames in codes.items():
            jobs = [Job(code, code.snr_db(2.5), method, max_list=64, seed=2**50 + 1) for method in methods_for(code)]
            jobs += [replace(jobs[0], channel=channel) for channel in _OTHER_CHANNELS]
            yield str(code), _faults(backend, jobs, frames, (np.int8, np.float32, np.float64))
        first = next(iter(codes))
        jobs = [Job(first, first.snr_db(6), max_list=64, channel=channel) for channel in _MODULATIONS]
        yield ", ".join(_MODULATIONS), _faults(backend, jobs, codes[first], ())
        faults = backend.margin_faults(first, ALL_WORDS)
        yield "approximate noise, of every random word", [f"{faults:,} break the margin"] if faults else []
        yield f"{LONG_RUN_FRAMES:,} frames", _faults(backend, [Job(first, 5)], LONG_RUN_FRAMES, ())


def _faults(backend: CudaBackend, jobs: list[Job], frames: int, dtypes: tuple[type, ...]) -> list[str]:
    faults = []
    for job in jobs:
        name = job.method if job.channel == "awgn" else f"{job.method} on {job.channel_name}"
        try:
            faults += [
                f"{name} differs in {what}"
                for what in backend.differences(job, frames, dtypes if job.channel in ("awgn", "hard") else ())
            ]
        except BackendError as error:
            faults.append(f"{name} fails: {error}")
    return faults

"""The comparison with the CPU that comes before a code, a method or a channel is first used on a GPU."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from gpudec.codes import Code
from gpudec.decoding.backends.frames import kernel_code
from gpudec.decoding.job import Job
from gpudec.errors import BackendError

SOME_WORDS = (range(0, 2**12), range(2**32 - 2**13, 2**32), range(2**17 + 1, 2**32, 2**18))
"""The largest radii of the noise, the smallest, where the logarithm's error counts most, and a spread between."""

_NODES = 1 << 24  # states times input bits: a few milliseconds of the CPU's passes
_MAX_LIST = 16
_EBN0_DB = (2.0, 4.0, 7.0)
"""Over these, any code on any channel has frames that exit early, short lists, wrong decisions and erasures."""


class Compared(Protocol):
    device: str

    def differences(self, job: Job, count: int, dtypes: tuple[type, ...]) -> list[str]: ...
    def margin_faults(self, code: Code, words: Sequence[range]) -> int: ...


def check(backend: Compared, job: Job, is_new_device: bool) -> None:
    code = job.code
    if is_new_device and backend.margin_faults(kernel_code(job), SOME_WORDS):
        raise _refusal(f"{backend.device} computes noise less exactly than NVIDIA's manual promises")
    count = int(np.clip(_NODES // len(_EBN0_DB) // (code.input_length << code.memory), 4, 48))
    for ebn0_db in _EBN0_DB:
        test = replace(job, snr_db=code.snr_db(ebn0_db), max_list=_MAX_LIST, seed=2**63 + 1)
        decodes = job.channel == "awgn" and not code.repeats and ebn0_db == _EBN0_DB[0]
        if backend.differences(test, count, (np.float32, np.int8) if decodes else ()):
            raise _refusal(f"{backend.device} and the CPU disagree on a test batch of {code}")


def _refusal(cause: str) -> BackendError:
    return BackendError(
        f"{cause}, so its results cannot be trusted; "
        "use the cpu back end, and report this with the output of `gpudec doctor --check`."
    )

"""The interface of a back end."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy.typing as npt

from gpudec._cpu import Cancel
from gpudec.codes import Code
from gpudec.decoding.job import Job, Method, Tally

BackendName = Literal["auto", "cpu", "cuda"]


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """One decision for each frame. The arrays are NumPy's, or stay on the GPU if the LLRs came from there."""

    bits: npt.NDArray[Any]
    """[..., K] uint8: the message. Where `ok` is false, that of the best path."""
    ok: npt.NDArray[Any]
    """[...] bool: a codeword was found. False is an erasure."""
    rank: npt.NDArray[Any]
    """[...] int64: the codeword's place in the list, from 1. For an erasure, the paths that were tried."""


class Backend(Protocol):
    """Decodes and simulates. Both calls block, release the GIL, and may be made from several threads."""

    name: str
    device: str
    reason: str
    """Why this back end was chosen."""
    concurrency: int
    """How many simultaneous calls of `simulate` keep it busy."""

    @property
    def summary(self) -> str:
        return f"Back end: {self.name} ({self.device}), because {self.reason}."

    def decode(self, code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
        """Decode contiguous rows [frames, N] of int8, float32 or float64."""

    def simulate(self, job: Job, start: int, stop: int, cancel: Cancel | None = None) -> Tally:
        """Draw, decode and count the frames `start` … `stop` − 1. Raises `Cancelled` soon after `cancel.set()`."""

"""The interface of a back end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Protocol, Self

import numpy.typing as npt

from gpudec._cpu import Cancel
from gpudec.codes import Code
from gpudec.decoding.job import Job, Tally
from gpudec.decoding.methods import Method

BackendName = Literal["auto", "cpu", "cuda"]


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """One decision for each frame. The arrays are NumPy's, or stay on the GPU if the LLRs came from there.

    Attributes:
        bits: [..., K] uint8: the message. Where `ok` is false, that of the best path.
        ok: [...] bool: a codeword was found. False is an erasure, as is every frame whose LLRs are all 0.
        rank: [...] int64: the codeword's place in the list, from 1. For an erasure, the paths that were tried.

    Examples:
        >>> from gpudec import decode
        >>> result = decode("G=7,5 crc=0x3 K=2 zt", [[1] * 9 + [-1]])
        >>> result.bits.tolist(), result.ok.tolist(), result.rank.tolist(), result.corrected.tolist()
        ([[0, 0]], [True], [1], [1])
    """

    bits: npt.NDArray[Any]
    ok: npt.NDArray[Any]
    rank: npt.NDArray[Any]

    @cached_property
    def corrected(self) -> npt.NDArray[Any]:
        """[...] int64: the received signs that differ from the codeword of `bits`. An LLR of 0 has none.

        It is counted when it is first read, from signs that the result keeps, so the LLRs are free for other use.
        """
        if "_received" not in vars(self):
            raise AttributeError("Only the result of a decoder has `corrected`.")
        counts: npt.NDArray[Any] = received_of(self).corrected()
        return counts

    @cached_property
    def confidence(self) -> npt.NDArray[Any]:
        """[...] float64: the probability that `bits` are the message sent, or 0 if no codeword was found."""
        raise AttributeError("A result has `confidence` only if `decode` was given confidence=True or min_confidence.")

    @cached_property
    def llr(self) -> npt.NDArray[Any]:
        """[..., K] or [..., N]: the a-posteriori LLR of each message bit or code bit, positive for 0."""
        raise AttributeError('A result has `llr` only if `decode` was given soft="message" or soft="code".')


def with_received(result: DecodeResult, received: object) -> DecodeResult:
    """Attach what `corrected` is counted from. It is no field, so a result still unpacks into its three arrays."""
    vars(result)["_received"] = received
    return result


def with_confidence(result: DecodeResult, confidence: npt.NDArray[Any]) -> DecodeResult:
    vars(result)["confidence"] = confidence
    return result


def with_llr(result: DecodeResult, llr: npt.NDArray[Any]) -> DecodeResult:
    vars(result)["llr"] = llr
    return result


def received_of(result: DecodeResult) -> Any:
    return vars(result)["_received"]


class Backend(Protocol):
    """Decodes and simulates. Both calls block, release the GIL, and may be made from several threads.

    Attributes:
        name: "cpu" or "cuda".
        device: The processor or the GPU.
        reason: Why this back end was chosen.
        concurrency: How many simultaneous calls of `simulate` keep it busy.

    Examples:
        >>> from gpudec import select_backend
        >>> select_backend("cpu", threads=2).concurrency
        2
    """

    name: str
    device: str
    reason: str
    concurrency: int

    @property
    def summary(self) -> str:
        """One line that says what runs, and why."""
        return f"Back end: {self.name} ({self.device}), because {self.reason}."

    def decode(self, code: Code, llr: Any, method: Method, max_list: int) -> DecodeResult:
        """Decode rows that are already checked and converted, as `gpudec.decode` hands them over.

        Args:
            code: The code.
            llr: Rows [frames, N] of int8, float32 or float64. Those of a stream overlap in memory.
            method: One of `METHODS`.
            max_list: The paths to try before a frame is an erasure.

        Returns:
            The decision for each row.

        Examples:
            >>> import numpy as np
            >>> from gpudec import select_backend
            >>> select_backend("cpu").decode(Code.parse("G=7,5 K=2 zt"), np.ones((1, 8)), "ml", 1).bits.tolist()
            [[0, 0]]
        """

    def simulate(self, job: Job, start: int, stop: int, cancel: Cancel | None = None) -> Tally:
        """Draw, decode and count the frames `start` … `stop` − 1.

        Args:
            job: The point that the frames belong to.
            start: The first frame.
            stop: The frame after the last.
            cancel: Soon after its `set()`, the call raises `Cancelled`.

        Returns:
            The counts.

        Examples:
            >>> from gpudec import select_backend
            >>> select_backend("cpu").simulate(Job("standard-tb-v4-m5", 3), 100, 300).frames
            200
        """

    def simulate_limits(
        self, job: Job, max_lists: Sequence[int], start: int, stop: int, cancel: Cancel | None = None
    ) -> list[Tally]:
        """Like `simulate`, for several list limits. gpudec's own back ends decode each frame only once.

        Args:
            job: The point that the frames belong to. Its own `max_list` is ignored.
            max_lists: One or more list limits.
            start: The first frame.
            stop: The frame after the last.
            cancel: Soon after its `set()`, the call raises `Cancelled`.

        Returns:
            For each limit, the counts that `simulate` gives with it. Each has the times of the whole call.

        Examples:
            >>> from gpudec import select_backend
            >>> short, long = select_backend("cpu").simulate_limits(Job("standard-tb-v4-m5", 3), [1, 1000], 0, 200)
            >>> short.erasures > long.erasures
            True
        """
        return [self.simulate(replace(job, max_list=max_list), start, stop, cancel) for max_list in max_lists]

    def close(self) -> None:
        """Give back the memory that was taken on a GPU, as the end of a `with` block does. A later call takes it anew.

        Examples:
            >>> from gpudec import select_backend
            >>> backend = select_backend("cpu")
            >>> backend.close()
            >>> backend.simulate(Job("standard-tb-v4-m5", 3), 0, 10).frames
            10
        """
        return

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

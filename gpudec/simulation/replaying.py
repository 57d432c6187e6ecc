"""Making one frame of a sweep again, to see what went wrong."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from gpudec import decoding, limits
from gpudec.codes.encoding import nearest_words
from gpudec.decoding.job import MAX_FRAME_INDEX
from gpudec.errors import InputError
from gpudec.results.point import Point

Bits = npt.NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Replay:
    """One frame, as it was sent, received and decoded.

    Attributes:
        point: The point that it belongs to.
        frame: Its index.
        message: The K bits that were drawn.
        codeword: The N bits that were sent.
        received: ±A plus noise of variance 1, positive for bit 0.
        decoded_message: The decision.
        decoded_codeword: `decoded_message`, encoded again.
        ok: Whether a codeword was found.
        rank: Its place in the list, or for an erasure the paths that were tried.

    Examples:
        >>> from gpudec import sweep
        >>> frame = replay(sweep("standard-tb-v4-m5", 3, errors=1, quiet=True)[0])
        >>> frame.distance >= 6, frame.margin > 0
        (True, True)
    """

    point: Point
    frame: int
    message: Bits
    codeword: Bits
    received: npt.NDArray[np.float32]
    decoded_message: Bits
    decoded_codeword: Bits
    ok: bool
    rank: int

    @property
    def outcome(self) -> str:
        """One of "correct", "undetected error" and "erasure"."""
        return "erasure" if not self.ok else "undetected error" if self.bit_errors else "correct"

    @property
    def bit_errors(self) -> int:
        """The wrong message bits."""
        return int(np.count_nonzero(self.message != self.decoded_message))

    @property
    def distance(self) -> int:
        """The Hamming distance between the sent and the decoded codeword."""
        return int(np.count_nonzero(self.codeword != self.decoded_codeword))

    @property
    def margin(self) -> float:
        """ln P(received | decoded) − ln P(received | sent). Where it is positive, an ML decoder must fail too."""
        change = self.codeword.astype(float) - self.decoded_codeword
        return 2 * self.point.job.amplitude * float(change @ self.received)


def replay(point: Point, frame: int | None = None) -> Replay:
    """Generate and decode one frame of a sweep again.

    Args:
        point: A point of a sweep, fresh or loaded.
        frame: The frame's index, such as one of `point.failed`. The default is the first that failed.

    Returns:
        What was sent, received and decoded.

    Examples:
        >>> from gpudec import sweep
        >>> point = sweep("standard-tb-v4-m5", 3, errors=5, quiet=True)[0]
        >>> replay(point, point.failed[2]).outcome
        'undetected error'
    """
    if not isinstance(point, Point):
        raise InputError(f"Only a point of a sweep has frames to replay, and this is {type(point).__name__}.")
    if frame is None and not len(point.failed):
        raise InputError(f"No frame of {point.code_name} failed at {point.snr_db:g} dB.")
    index = limits.whole_number("The frame", point.failed[0] if frame is None else frame, 0, MAX_FRAME_INDEX - 1)
    code = point.code
    (message,), (received,) = decoding.generate_frames(point.job, np.array([index], np.uint64))
    result = decoding.decode(code, received, method=point.method, backend="cpu", max_list=point.max_list)
    sent, decoded = code.encode(message), nearest_words(code, result.bits, received)
    return Replay(point, index, message, sent, received, result.bits, decoded, bool(result.ok), int(result.rank))

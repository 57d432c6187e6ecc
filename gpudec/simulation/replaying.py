"""Making one frame of a sweep again, to see what went wrong."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import decoding, limits
from gpudec.channels import Channel, parse_channel
from gpudec.codes.encoding import nearest_words
from gpudec.decoding.job import MAX_FRAME_INDEX, Job
from gpudec.decoding.symbols import observation_of
from gpudec.errors import InputError
from gpudec.results.collection import Results
from gpudec.results.point import Point, errors_of
from gpudec.results.record import Count, checked_count
from gpudec.results.storage.sources import Source, records_of

Bits = npt.NDArray[np.uint8]

_FIRST_SCAN, _LONGEST_SCAN = 2**10, 2**20
"""Frames in a range of the search for an undetected error. They affect only speed."""


@dataclass(frozen=True, eq=False)
class Replay:
    """One frame, as it was sent, received and decoded.

    Attributes:
        point: The point that it belongs to.
        frame: Its index.
        message: The K bits that were drawn.
        codeword: The N bits that were sent.
        received: What the decoder got, as `generate_frames` gives it. For AWGN, ±A plus noise of variance 1, and
            for a modulation the metric of each label.
        decoded_message: The decision.
        decoded_codeword: `decoded_message`, encoded again.
        ok: Whether a codeword was found, with the confidence that the point asks for.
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
        observation = observation_of(self.point.code, self.point.job.true_llrs(self.received)[None])
        sent, decoded = observation.path_metrics(np.array([[self.codeword, self.decoded_codeword]]))[0]
        return float(sent - decoded)


def replay(
    point: Source,
    frame: int | None = None,
    *,
    count: Count = "frame",
    channel: str | Channel | None = None,
    **filters: Any,
) -> Replay:
    """Generate and decode one frame of a sweep again.

    Args:
        point: A point of a sweep, fresh or loaded. Or results or their file, of which the first point is taken that
            has an error, or that has `frame` among its errors.
        frame: The frame's index, such as one of `point.failed`. The default is the first error.
        count: "undetected" makes that the first undetected error. If 1,000 erasures came before it, the frames up to
            there are simulated again.
        channel: Take only a point of this channel. A `Channel` of your own must be given, since a point holds only
            its name.
        filters: The options of `Results.filter`, such as `snr_db`, to choose among several points.

    Returns:
        What was sent, received and decoded.

    Examples:
        >>> from gpudec import sweep
        >>> point = sweep("standard-tb-v4-m5", 3, errors=5, quiet=True)[0]
        >>> replay(point, point.failed[2]).outcome
        'undetected error'
        >>> points = sweep("standard-tb-v4-m5", [2, 3], max_list=2, quiet=True)
        >>> replay(points, snr_db=3).outcome, replay(points, snr_db=3, count="undetected").outcome
        ('erasure', 'undetected error')
    """
    count = checked_count(count)
    if frame is not None:
        frame = limits.whole_number("The frame", frame, 0, MAX_FRAME_INDEX - 1)
    point = _chosen(point, frame, count, channel, filters)
    job = point.job if channel is None else replace(point.job, channel=channel)
    if frame is None:
        if not errors_of(point, count):
            outcome = "was an undetected error" if count == "undetected" else "failed"
            raise InputError(f"No frame of {point.code_name} {outcome} at {point.snr_db:g} dB.")
        frame = _first_undetected(point, job) if count == "undetected" else int(point.failed[0])
    (message,), (received,) = decoding.generate_frames(job, np.array([frame], np.uint64))
    bits = job.channel_model.bits_per_symbol if received.ndim == 2 else None  # of symbol metrics
    result = decoding.decode(job.code, received, job.method, backend="cpu", max_list=job.max_list, bits_per_symbol=bits)
    ok = not _is_erased(job, frame) if job.min_confidence else bool(result.ok)
    observation = observation_of(job.code, received[None])
    (decoded,) = observation.sent_words(nearest_words(observation.row_code, result.bits[None], observation.rows))
    return Replay(point, frame, message, job.code.encode(message), received, result.bits, decoded, ok, int(result.rank))


def _chosen(source: Source, frame: int | None, count: Count, channel: str | Channel | None, filters: Any) -> Point:
    records = records_of(source)
    points = records.points
    if records and not points:
        raise InputError(f"Only a point of a sweep has frames to replay, and this is {type(records[0]).__name__}.")
    if unknown := filters.keys() - Results.filter.__kwdefaults__.keys():  # type: ignore[union-attr]
        raise InputError(f"replay has no option {min(unknown)!r}, and neither has `Results.filter`.")
    name = None if channel is None else parse_channel(channel).full_name
    matching = [point for point in points.filter(**filters) if name in (None, point.channel)]
    if not matching:
        asked = ", ".join(
            f"{key}={value!r}" for key, value in (filters | {"channel": name}).items() if value is not None
        )
        raise InputError(f"There is no point with {asked} to replay." if asked else "There is no point to replay.")
    fits = (errors_of(point, count) if frame is None else frame in point.failed.tolist() for point in matching)
    return next((point for point, does in zip(matching, fits, strict=True) if does), matching[0])


def _is_erased(job: Job, frame: int) -> bool:
    return bool(decoding.select_backend("cpu", threads=1).simulate(job, frame, frame + 1).erasures)


def _first_undetected(point: Point, job: Job) -> int:
    for failed in _failures(point, job):
        for frame in map(int, failed):
            if not _is_erased(job, frame):
                return frame
    raise InputError(f"The frames of {point.code_name} at {point.snr_db:g} dB do not give the point's counts again.")


def _failures(point: Point, job: Job) -> Iterator[npt.NDArray[np.uint64]]:
    """The failed frames that a point remembers, and then those of each later range that has an undetected error."""
    yield point.failed
    backend, frames = decoding.select_backend("cpu"), _FIRST_SCAN
    for start, stop in point.ranges:
        start = max(start, int(point.failed[-1]) + 1)
        while start < stop:
            tally = backend.simulate(job, start, min(start + frames, stop))
            if errors_of(tally, "undetected"):
                yield tally.failed
            start, frames = tally.stop, min(2 * frames, _LONGEST_SCAN)

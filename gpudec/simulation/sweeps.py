"""Error rates at given SNRs."""

from collections.abc import Iterable
from typing import Any, Literal, Unpack, overload

from gpudec.decoding import Backend, BackendName
from gpudec.decoding.methods import Method
from gpudec.results.collection import Results
from gpudec.results.point import Point
from gpudec.results.record import Count, Record
from gpudec.simulation.campaigns import campaign_of
from gpudec.simulation.request.options import ERRORS_UNLESS_REPLACED, Channels, Codes, Decibels, Goal, Keywords, Several
from gpudec.system.paths import PathLike


class _Keywords(Keywords, Several, total=False):
    errors: int | None
    max_frames: int | None
    width: float | None
    fer_floor: float | None


@overload
def sweep(
    code: Codes, snr_db: Decibels | None = None, *, estimate: Literal[False] = False, **options: Unpack[_Keywords]
) -> Results[Point]: ...
@overload
def sweep(
    code: Codes, snr_db: Decibels | None = None, *, estimate: bool, **options: Unpack[_Keywords]
) -> Results[Record]: ...
def sweep(
    code: Codes,
    snr_db: Decibels | None = None,
    *,
    ebn0_db: Decibels | None = None,
    errors: int | None = ERRORS_UNLESS_REPLACED,
    max_frames: int | None = None,
    max_time: float | str | None = None,
    width: float | None = None,
    fer_floor: float | None = None,
    method: Method | Iterable[Method] = "ml",
    max_list: int | str | Iterable[int | None] | None = None,
    seed: int = 0,
    label: str | None = None,
    out: PathLike | None = None,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    client: Any = None,
    shard: str | tuple[int, int] | None = None,
    batch_size: int | None = None,
    quiet: bool = False,
    estimate: bool = False,
    precision: float | None = None,
    esn0_db: Decibels | None = None,
    channel: Channels = "awgn",
    min_confidence: float | str | Iterable[float | None] | None = None,
    count: Count = "frame",
) -> Results[Point] | Results[Record]:
    """Simulate codes over a channel, and return a point for each code, decoder, channel and SNR.

    A point ends at its `errors`-th frame error, after `max_frames` frames or after `max_time` seconds, whichever is
    first. With `errors=None` and `max_frames=n` it is exactly the frames 0 … n−1. Apart from a time limit, counts
    depend only on the seed: not on the back end, threads, workers, batch size or interruptions.

    Args:
        code: A code, a pattern such as "standard-tb-v*-m10", or a list of them.
        snr_db: SNRs 10·log10(A²), as numbers or as text such as "4:5.5:0.5".
        ebn0_db: Values of Eb/N0, in place of `snr_db`.
        errors: The errors at which a point ends, or None for no such rule.
        max_frames: The frames at which it ends.
        max_time: The time at which it ends, in seconds or as text such as "15m".
        width: In place of `errors`, the widest (fer_high − fer_low) / fer to accept.
        fer_floor: End each curve at its first point below this FER.
        method: One of `METHODS`, or several. All decode the same frames.
        max_list: The paths to try before a frame is an erasure, by default 2²¹; or several such limits, which
            share one decoding of each frame.
        seed: The seed of the messages and the noise.
        label: A name for plots and tables.
        out: An HDF5 file, saved every few seconds. Points that it holds are continued, and never cut back.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.
        client: A `distributed.Client`, or the address of a Dask scheduler.
        shard: "i/n", to simulate only one of n disjoint parts, for `merge` to add up.
        batch_size: Frames in each range that is handed out, in place of sizes that follow the speed. Under a time limit
            it is the most.
        quiet: Print nothing. Otherwise stderr gets the back end that "auto" took, progress, and a warning if a point is
            out of reach.
        estimate: Count only where that is quicker, and elsewhere give an `Estimate`, as `estimate_fer` does. It is as
            precise as `errors` errors would be, and `max_frames` limits its samples.
        precision: In place of `errors`, the standard error to reach, as a share of the FER.
        esn0_db: Values of Es/N0, which is `snr_db` − 3.0103, in place of `snr_db`.
        channel: "awgn", "hard", "quantized:BITS", "rayleigh", a modulation such as "fsk:4", or a `Channel` of your own;
            or several.
        min_confidence: Erase the decisions that are right with a lower probability than this; or several such values.
        count: "undetected" makes `errors`, `width`, `precision` and `fer_floor` refer to the undetected errors.

    Returns:
        The points and estimates, curve by curve, in the order in which they were asked for.

    Examples:
        >>> [point.frame_errors for point in sweep("standard-tb-v4-m5", snr_db=[3, 4], errors=50, quiet=True)]
        [50, 50]
        >>> points = sweep("standard-tb-v4-m5", 3, max_list=[1, 4], count="undetected", errors=20, quiet=True)
        >>> [point.undetected_errors for point in points], points[0].uer < points[1].uer
        ([20, 20], True)
    """
    arguments = locals() | {"estimate": None if estimate is False else estimate}
    return campaign_of(arguments, Goal.CURVES).run(quiet=quiet)

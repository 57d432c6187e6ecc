"""Error rates that counting cannot reach, by sampling where a decoder fails."""

from collections.abc import Iterable
from typing import Any, Unpack, overload

from gpudec.analysis.distances.work import Progress
from gpudec.channels import Channel
from gpudec.codes import Code
from gpudec.decoding import Backend, BackendName
from gpudec.decoding.methods import Method
from gpudec.errors import InputError
from gpudec.results.collection import Results, is_pattern
from gpudec.results.estimate import Estimate
from gpudec.results.record import Count
from gpudec.simulation.campaigns import campaign_of
from gpudec.simulation.request.notation import is_number
from gpudec.simulation.request.options import (
    SAMPLES_UNLESS_REPLACED,
    Channels,
    Codes,
    Decibels,
    Goal,
    Keywords,
    Several,
)
from gpudec.system.paths import PathLike


class _Keywords(Keywords, total=False):
    samples: int | None
    progress: Progress


class _ForOne(_Keywords, total=False):
    ebn0_db: float | None
    esn0_db: float | None
    method: Method
    max_list: int | None
    channel: str | Channel
    min_confidence: float | None


class _ForSeveral(_Keywords, Several):
    pass


# A type checker cannot see that a pattern, or a text with commas, is several values.
@overload
def estimate_fer(  # type: ignore[overload-overlap]
    code: Code | str, snr_db: float | None = None, **options: Unpack[_ForOne]
) -> Estimate: ...
@overload
def estimate_fer(code: Codes, snr_db: Decibels | None = None, **options: Unpack[_ForSeveral]) -> Results[Estimate]: ...
def estimate_fer(
    code: Codes,
    snr_db: Decibels | None = None,
    *,
    samples: int | None = SAMPLES_UNLESS_REPLACED,
    seed: int = 0,
    out: PathLike | None = None,
    label: str | None = "",
    progress: Progress = None,
    method: Method | Iterable[Method] = "ml",
    max_list: int | str | Iterable[int | None] | None = None,
    precision: float | None = None,
    max_time: float | str | None = None,
    ebn0_db: Decibels | None = None,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    client: Any = None,
    shard: str | tuple[int, int] | None = None,
    batch_size: int | None = None,
    quiet: bool = False,
    esn0_db: Decibels | None = None,
    count: Count = "frame",
    channel: Channels = "awgn",
    min_confidence: float | str | Iterable[float | None] | None = None,
) -> Estimate | Results[Estimate]:
    """Estimate the frame error rate and the undetected error rate of a decoder, with their standard errors.

    Frames are drawn where the decoder is likely to fail, decoded, and weighed by how much likelier that made them. An
    estimate ends at `samples`, `precision` or `max_time`, whichever is first. Apart from a time limit it depends only
    on the seed: not on the back end, threads, workers, batch size or interruptions.

    Args:
        code: A code with at most 32 check bits, a pattern such as "standard-tb-v*-m10", or a list of them.
        snr_db: An SNR 10·log10(A²), several, or text such as "6:9:0.5". Or give `ebn0_db` or `esn0_db`.
        samples: The most samples. The default holds only where neither `precision` nor `max_time` is given.
        seed: The seed of the samples.
        out: An HDF5 file, saved every few seconds. Estimates that it holds are continued, and never cut back.
        label: A name for plots and tables.
        progress: Called now and then with the fraction of an estimate that is done, in place of printing it.
        method: One of `METHODS`, or several.
        max_list: The paths to try before a frame is an erasure, or several such limits. By default there is none.
        precision: The standard error to reach, as a share of the FER. The 95% interval is about ± twice that.
        max_time: Seconds of sampling for each estimate, or text such as "15m". A pilot that takes 2 s more is given up.
        ebn0_db: Eb/N0 in dB, in place of `snr_db`.
        backend: What decodes the samples: "cpu", which "auto" takes too, "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.
        client: A `distributed.Client`, or the address of a Dask scheduler.
        shard: "i/n", to draw only one of n disjoint parts of the samples, for `merge` to add up.
        batch_size: Samples in each range that is handed out, in place of sizes that follow the speed.
        quiet: Print nothing. Otherwise stderr gets the back end that "auto" took, progress, and a warning if an
            estimate is not to be trusted.
        esn0_db: Es/N0 in dB, in place of `snr_db`.
        count: "undetected" aims the sampling and `precision` at the undetected error rate. Both rates are given.
        channel: "awgn", "hard", "quantized:BITS" or "rayleigh", or several.
        min_confidence: Erase the decisions that are right with a lower probability than this; or several such values.

    Returns:
        An `Estimate` for one code, SNR, decoder and channel. If any of them is given as several, `Results` of them.

    Examples:
        >>> f"{estimate_fer('standard-tb-v4-m5', snr_db=8, quiet=True).fer:.0e}"
        '2e-08'
        >>> short = estimate_fer("G=7,5 crc=0x13 K=32 zt", 8, max_list=2, precision=0.1, quiet=True)
        >>> short.trusted, short.relative_error <= 0.1, short.uer < short.fer
        (True, True, True)
    """
    campaign = campaign_of(locals(), Goal.ESTIMATES)
    estimates = campaign.run(quiet=quiet or progress is not None, progress=progress).estimates
    is_one_code = isinstance(code, Code | str) and not is_pattern(code)
    is_one_snr = any(map(is_number, (snr_db, ebn0_db, esn0_db)))
    if not (is_one_code and is_one_snr and all(map(_is_one, (method, max_list, channel, min_confidence)))):
        return estimates
    if not estimates:
        raise InputError(f"Shard {shard} holds none of the {samples:,} samples; take more.")
    return estimates[0]


def _is_one(value: object) -> bool:
    return "," not in value if isinstance(value, str) else is_number(value) or not isinstance(value, Iterable)

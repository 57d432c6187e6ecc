"""Error rates that counting cannot reach, by sampling inside the error region of ML decoding."""

import math
import os
import time

import numpy as np
import numpy.typing as npt

from gpudec import _analysis, limits
from gpudec.analysis.distances.trellis import InnerTrellis, native_checks
from gpudec.analysis.distances.work import Progress, check_reach, part
from gpudec.codes import Code
from gpudec.decoding.job import Job
from gpudec.errors import InputError
from gpudec.results import Estimate, save
from gpudec.results.labels import checked_label
from gpudec.results.storage.files import writing

DEFAULT_SAMPLES = 4000

_MAX_OPERATIONS = 1e12
_MAX_LIST = 2**30
_SURE_RIVALS, _ROULETTE = 8, 1.5  # a power between 1 and 2 keeps both the mean work and the variance bounded
_PILOT_SAMPLES, _MOST_LONG_LISTS = 64, 0.75
_BATCH_VALUES = 2**18
_SMALLEST_SUM = 1e-280
_COUNT_INSTEAD = "count errors with `sweep` instead"


def estimate_fer(
    code: Code | str,
    snr_db: float,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    label: str = "",
    progress: Progress = None,
) -> Estimate:
    """An unbiased estimate of the FER of ML decoding, with its standard error. It gets better as the SNR rises.

    Each sample is a received word that some codeword wins, weighed by all the codewords that win it. Where most of
    those lists are long, the SNR is too low for this method, and it is refused.

    Args:
        code: A code, or its name or description.
        snr_db: 10·log10(A²).
        samples: The received words to draw. Four times as many halve the standard error.
        seed: The seed of those draws.
        out: A results file to add the estimate to.
        label: A name for tables and plots.
        progress: Called now and then with the fraction that is done.

    Returns:
        The FER and its standard error.

    Examples:
        >>> estimate = estimate_fer("standard-tb-v4-m5", snr_db=8)
        >>> f"{estimate.fer:.0e}"
        '2e-08'
    """
    began = time.perf_counter()
    job = Job(Code.parse(code), snr_db, seed=seed)
    samples = limits.whole_number("The number of samples", samples, 2, 10**8)
    label = checked_label(label)
    trellis = InnerTrellis(job.code)
    drawing = _drawing_operations(job.code, trellis, samples)
    if out is not None:
        with writing(out):  # a file that cannot take the result should say so before the work
            pass

    rng = np.random.default_rng([job.seed, job.noise_stream])
    drawing_share = drawing / (drawing + 10 * samples * trellis.nodes)
    words, total = _draw_codewords(job, trellis, _PILOT_SAMPLES + samples, rng, part(progress, 0, drawing_share))
    pilot, words = np.split(words, [_PILOT_SAMPLES])
    rivals, _ = _rivals(job, trellis, pilot, np.full(len(pilot), float(_SURE_RIVALS)), rng, None)
    if np.mean(rivals > _SURE_RIVALS) > _MOST_LONG_LISTS:
        raise _too_low(job)
    values = _sample_values(job, trellis, words, rng, part(progress, drawing_share, 1 - drawing_share))
    fer, standard_error = total * float(values.mean()), total * float(values.std(ddof=1)) / math.sqrt(samples)

    seconds = time.perf_counter() - began
    estimate = Estimate(job.code, job.snr_db, job.seed, samples, fer, standard_error, seconds=seconds, label=label)
    if out is not None:
        save(out, estimate)
    return estimate


def _drawing_operations(code: Code, trellis: InnerTrellis, samples: int) -> float:
    """The cost of drawing codewords. A cost or a memory that is out of reach is refused."""
    check_reach(f"Holding {samples:,} samples", 0, "take fewer", memory=samples * (code.block_length + 48))
    layer = trellis.width * 2.0**code.crc_degree
    operations = 2 * trellis.starts * trellis.steps * layer
    memory = 8 * layer * (2 * math.sqrt(trellis.steps) + 3)
    task = f"The product of the trellis and the CRC of {code}"
    check_reach(task, operations, _COUNT_INSTEAD, limit=_MAX_OPERATIONS, memory=memory)
    return operations


def _draw_codewords(
    job: Job, trellis: InnerTrellis, samples: int, rng: np.random.Generator, progress: Progress
) -> tuple[npt.NDArray[np.uint8], float]:
    """Nonzero codewords c with probability z^w(c)/Z, and Z."""
    words = np.zeros((samples, job.code.block_length), np.uint8)
    z, seed = math.exp(-(job.amplitude**2) / 2), int(rng.integers(2**63))
    total = _analysis.draw_codewords(trellis.native, native_checks(job.code), z, seed, words, progress)
    if total < _SMALLEST_SUM:
        raise InputError(f"At {job.snr_db:g} dB the FER of {job.code} lies below {_SMALLEST_SUM:g}; take a lower SNR.")
    if not math.isfinite(total):
        raise _too_low(job)
    return words, total


def _sample_values(
    job: Job, trellis: InnerTrellis, words: npt.NDArray[np.uint8], rng: np.random.Generator, progress: Progress
) -> npt.NDArray[np.float64]:
    """1 / Σ z^w(r)/Q(A·√w(r)) over the rivals r, for noise that makes each of `words` a rival.

    A heavy word can have millions of rivals, and is then worth next to nothing. So a list of R rivals is finished only
    with probability (_SURE_RIVALS/R)^_ROULETTE, and its value divided by that, which leaves the mean as it is.
    """
    rows = max(_BATCH_VALUES // words.shape[1], 1)
    values = np.empty(len(words))
    for first in range(0, len(words), rows):
        batch = words[first : first + rows]
        report = part(progress, first / len(words), len(batch) / len(words))
        max_rivals = _SURE_RIVALS * np.exp(rng.standard_exponential(len(batch)) / _ROULETTE)
        rivals, sums = _rivals(job, trellis, batch, max_rivals, rng, report)
        values[first : first + rows] = (rivals <= max_rivals) * np.maximum(rivals / _SURE_RIVALS, 1) ** _ROULETTE / sums
    return values


def _rivals(
    job: Job,
    trellis: InnerTrellis,
    words: npt.NDArray[np.uint8],
    max_rivals: npt.NDArray[np.float64],
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.float64]]:
    """In noise drawn for each word: how many codewords r beat the zero word, and their Σ z^w(r)/Q(A·√w(r))."""
    from scipy.special import erfcx

    ratios = 2 / erfcx(job.amplitude * np.sqrt(np.arange(words.shape[1] + 1) / 2))
    received = received_beyond(words, job.amplitude, rng)
    try:
        checks = native_checks(job.code)
        found = _analysis.list_rivals(trellis.native, checks, received, ratios, max_rivals, _MAX_LIST, progress)
    except _analysis.TooMany:
        raise _too_low(job) from None
    rivals, sums = np.array(found).T
    # The drawn word is a rival by construction, even if rounding puts it on the boundary.
    return rivals, np.maximum(sums, ratios[words.sum(axis=1)])


def received_beyond(
    words: npt.NDArray[np.uint8], amplitude: float, rng: np.random.Generator
) -> npt.NDArray[np.float64]:
    """The zero word in noise, on the condition that each of `words` is nearer: a truncated normal along that word."""
    from scipy.special import log_ndtr, ndtri_exp

    lengths = np.sqrt(words.sum(axis=1, keepdims=True))
    directions = words / lengths
    noise = rng.standard_normal(words.shape)
    along = ndtri_exp(log_ndtr(-amplitude * lengths) - rng.standard_exponential(lengths.shape))
    return np.asarray(amplitude + noise + directions * (along - np.sum(noise * directions, axis=1, keepdims=True)))


def _too_low(job: Job) -> InputError:
    return InputError(f"At {job.snr_db:g} dB the lists of {job.code} grow too long for an estimate; {_COUNT_INSTEAD}.")

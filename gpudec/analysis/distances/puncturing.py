"""The search for a better puncturing pattern than the even one."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from gpudec import limits
from gpudec.analysis.distances.codewords import highest_listed_weight, low_weight_codewords
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.forecast import Floats
from gpudec.analysis.distances.search.patterns import Bits, Mask, WordPool
from gpudec.analysis.distances.search.shares import thread_count
from gpudec.analysis.distances.split_bound import union_terms
from gpudec.analysis.distances.trellis import generator_matrix
from gpudec.analysis.distances.work import SMALLER_CODE, OutOfReachError, Progress
from gpudec.channels.snr import one_amplitude
from gpudec.codes import Code, gf2
from gpudec.codes.notation.interleavers import interleaver_table
from gpudec.errors import InputError

_MAX_CODED_BITS = 8192  # each step rates every swap of a deleted bit with a sent one
# The next five are judgements, which affect how good a pattern is found and never its exact counts.
_WORDS_THAT_COUNT = 500
_FIRST_WORDS, _FIRST_BITS, _FIRST_OPERATIONS = 3e5, 5e7, 3e9  # the most that the unpunctured code's words may take
_WORTH_OF_A_WEIGHT = 16.0  # without an SNR, the search gives a word for this many of the next weight


@dataclass(frozen=True)
class PuncturingDesign:
    """The best pattern that `design_puncturing` found, beside the one that it started from.

    Attributes:
        code: The punctured code. Its `puncture_at` is the pattern.
        spectrum: Its exact {weight: count}, up to `max_weight`.
        start_spectrum: That of the first pattern. A weight of 0 means that it gives two messages one codeword.
        max_weight: The last weight that counted.
        snr_db: The SNR of the design, or None for a design by distance.
        union_bound: The union bound at that SNR, cut off at `max_weight`.
        start_union_bound: The same for the first pattern.

    Examples:
        >>> design = design_puncturing("G=15,17 K=12 N=20 zt", rounds=0)
        >>> design.code.puncture_at, design.d_min, design.multiplicity
        ((2, 5, 8, 11, 14, 17, 20, 23, 26, 29), 3, 9)
    """

    code: Code
    spectrum: dict[int, int]
    start_spectrum: dict[int, int]
    max_weight: int
    snr_db: float | None = None
    union_bound: float | None = None
    start_union_bound: float | None = None

    @property
    def d_min(self) -> int:
        """The minimum distance."""
        return min(self.spectrum)

    @property
    def multiplicity(self) -> int:
        """The codewords at that distance."""
        return self.spectrum[self.d_min]


def design_puncturing(
    code: Code | str,
    length: int | None = None,
    *,
    snr_db: float | None = None,
    max_weight: int | None = None,
    rounds: int = 12,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> PuncturingDesign:
    """Search for the bits to delete that leave the largest minimum distance, and the fewest codewords near it.

    Each round swaps deleted bits with sent ones, guided by all low-weight codewords seen so far. It then lists those
    of its best pattern exactly, and keeps the pattern if it is better. So the result's numbers are exact and never
    worse than those of the start, but a still better pattern may exist.

    Args:
        code: The code, or its description. The search starts from its own puncturing, such as the even one of `N=`.
        length: Another N to reach. The search then starts from the even pattern.
        snr_db: Rank by the union bound at this SNR, not by distance.
        max_weight: The last weight that counts; by default that by which the first pattern has 500 codewords.
            It rises if a pattern's minimum distance passes it.
        rounds: Patterns to count exactly. Each costs about a `spectrum` up to `max_weight` + 1.
        seed: Fixes the search's random choices.
        threads: CPU threads; all usable cores by default. They do not change the result.
        progress: Called now and then with the fraction that is done.

    Returns:
        The best code that was found, with its spectrum and that of the start.

    Raises:
        InputError: If nothing is punctured, or the low-weight codewords are out of reach.

    Examples:
        >>> design = design_puncturing("G=15,17 K=12 N=20 zt", rounds=2)
        >>> min(design.start_spectrum), design.d_min
        (3, 4)
    """
    code = Code.parse(code)
    amplitude = None if snr_db is None else one_amplitude(snr_db)
    rounds = limits.whole_number("rounds", rounds, 0, 10**6)
    random = np.random.default_rng(limits.whole_number("The seed", seed, 0, 2**64 - 1))
    best = _first_pattern(code, length)
    mother = _MotherCode(code, thread_count(threads))
    if max_weight is None:
        max_weight = mother.weight_that_counts(best)
    max_weight = min(limits.whole_number("max_weight", max_weight, 1, 2**63), int(best.sum()))
    costs = _costs(max_weight, amplitude)
    pool = WordPool(mother.first_words())

    def count(sent: Mask) -> dict[int, int]:
        words = mother.low_weight_words(sent, max_weight + 1)  # one more, so that the pool rates each next swap exactly
        pool.add(words)
        weights, counts = np.unique(words[:, sent].sum(axis=1), return_counts=True)
        return {w: c for w, c in zip(weights.tolist(), counts.tolist(), strict=True) if w <= max_weight}

    def rank(spectrum: dict[int, int]) -> list[float]:
        counts = [spectrum.get(weight, 0) for weight in range(max_weight + 1)]
        return [counts[0], 0.0 if amplitude is None else float(costs @ counts), *counts]

    first = best
    start = spectrum = count(first)
    if not start:
        raise InputError(f"max_weight={max_weight} lies below the minimum distance of the first pattern; raise it.")
    tried = {best.tobytes()}
    for done in range(rounds):
        if progress:
            progress((done + 1) / (rounds + 1))
        sent = pool.best_near(best, costs, tried, random)
        if sent is None:
            break
        tried.add(sent.tobytes())
        if rank(counted := count(sent)) < rank(spectrum):
            best, spectrum = sent, counted
        while not spectrum:
            max_weight += 1
            costs, start, spectrum = _costs(max_weight, amplitude), count(first), count(best)

    if 0 in spectrum:
        raise InputError(f"Every pattern that was tried for N={best.sum()} gives two messages one codeword.")
    bounds = [None if snr_db is None else union_terms(counts.items(), snr_db) for counts in (spectrum, start)]
    found = dataclasses.replace(mother.punctured(best), interleave=code.interleave, whiten=code.whiten)
    return PuncturingDesign(found, spectrum, start, max_weight, snr_db, *bounds)


def _first_pattern(code: Code, length: int | None) -> Mask:
    sent = code.positions.ravel() >= 0
    limits.whole_number("The unpunctured length in a search for a pattern", len(sent), 1, _MAX_CODED_BITS)
    if length is not None:
        length = limits.whole_number("N", length, code.message_length, len(sent))
        sent = np.isin(np.arange(len(sent)), np.arange(length) * len(sent) // length)
    elif code.repeats:
        raise InputError(f"{code} repeats its bits, and a pattern only deletes some; give a length below {len(sent)}.")
    if sent.all():
        raise InputError(f"{code} sends all of its {len(sent)} bits; give a length below that.")
    interleaver_table(code.interleave, int(sent.sum()))  # one that does not fit this length is better refused now
    return sent


def _costs(max_weight: int, amplitude: float | None) -> Floats:
    """What a codeword of each weight costs, with 1 for the highest."""
    from scipy.special import log_ndtr

    weights = np.arange(max_weight + 1)
    logs = -weights * np.log(_WORTH_OF_A_WEIGHT) if amplitude is None else log_ndtr(-amplitude * np.sqrt(weights))
    return np.asarray(np.exp(np.minimum(logs - logs[-1], 600)))


class _MotherCode:
    """The unpunctured code, in whose bits all words are held. Interleaving and whitening change no weight."""

    def __init__(self, code: Code, threads: int) -> None:
        self._code = dataclasses.replace(code, puncture=(), puncture_at=(), puncture_to=None, interleave=(), whiten="")
        self._threads = threads
        self._generator = generator_matrix(self._code)

    def punctured(self, sent: Mask) -> Code:
        return dataclasses.replace(self._code, puncture_at=tuple(np.flatnonzero(~sent).tolist()))

    def first_words(self) -> Bits:
        """As many of its low-weight words as come cheaply."""
        code, most = self._code, min(_FIRST_WORDS, _FIRST_BITS / self._code.block_length)
        weight = highest_listed_weight(WordCounter(code), code.block_length, _FIRST_OPERATIONS, most)
        return self._listed(code, weight)

    def weight_that_counts(self, sent: Mask) -> int:
        code = self._code if len(self._lost_words(sent)) else self.punctured(sent)
        weights = self._listed(code, at_least=_WORDS_THAT_COUNT).sum(axis=1)
        return int(max(weights[-1], weights[0] + 2))

    def low_weight_words(self, sent: Mask, max_weight: int) -> Bits:
        """Its words with at most `max_weight` ones among the bits sent, or else some that have none there."""
        if len(lost := self._lost_words(sent)):
            return lost
        seen = self._listed(self.punctured(sent), max_weight)
        # Each deleted bit of a codeword is a sum of some that are sent.
        columns = gf2.Span(_numbers(self._generator.T[sent]))
        sums = _bits([columns.reduce(column)[1] for column in _numbers(self._generator.T[~sent])], seen.shape[1])
        words = np.empty((len(seen), len(sent)), np.uint8)
        words[:, sent], words[:, ~sent] = seen, _product(seen, sums.T)
        return words

    def _listed(self, code: Code, max_weight: int | None = None, at_least: int | None = None) -> Bits:
        try:
            return low_weight_codewords(code, max_weight, at_least=at_least, threads=self._threads)
        except OutOfReachError as error:
            counter = WordCounter(code)
            reach = highest_listed_weight(counter, code.block_length if max_weight is None else max_weight - 1) - 1
            can_work = reach >= counter.forecast.likely_weight(1, code.crc_degree)
            advice = f"a max_weight of {reach} takes a minute a round at most" if can_work else SMALLER_CODE
            raise error.advising(advice) from None

    def _lost_words(self, sent: Mask) -> Bits:
        messages = gf2.Span(_numbers(self._generator[:, sent])).kernel
        return _product(_bits(messages, len(self._generator)), self._generator)


def _numbers(rows: Bits) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(rows, axis=1, bitorder="little")]


def _bits(numbers: list[int], width: int) -> Bits:
    size = -(-width // 8)
    packed = np.frombuffer(b"".join(number.to_bytes(size, "little") for number in numbers), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little")


def _product(left: Bits, right: Bits) -> Bits:
    return np.asarray((left.astype(np.float32) @ right.astype(np.float32)).astype(np.int32) & 1, np.uint8)

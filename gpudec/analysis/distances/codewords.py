"""The low-weight codewords themselves."""

import itertools
import math
from functools import partial

import numpy as np
import numpy.typing as npt

from gpudec import _analysis, limits
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.forecast import Cost
from gpudec.analysis.distances.search.shares import on_threads, thread_count
from gpudec.analysis.distances.spectra import check_weight, count_at_least
from gpudec.analysis.distances.trellis import generator_matrix
from gpudec.analysis.distances.work import (
    MAX_BYTES,
    MAX_OPERATIONS,
    MINUTE,
    SMALLER_CODE,
    OutOfReachError,
    Progress,
    check_reach,
    part,
)
from gpudec.codes import Code
from gpudec.errors import InputError

_BYTES_PER_WORD = 400  # for its ones on their way here, beside its bits
_BITS_AT_A_TIME = 2**22  # a few MB, which stay in the cache
_PER_ENCODED_BYTE = 5.0  # operations of NumPy: a judgement that affects only the choice of algorithm


def low_weight_codewords(
    code: Code | str,
    max_weight: int | None = None,
    *,
    at_least: int | None = None,
    patient: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> npt.NDArray[np.uint8]:
    """Every nonzero codeword up to some weight, for a CRC of any degree.

    These are words of the linear code. With inverted outputs or a CRC's constants, they are the differences between
    the words that are sent.

    Args:
        code: The code, or its description.
        max_weight: The last weight to list.
        at_least: Instead, list up to the first weight by which there are this many words, or all that the code has.
            With neither, the words of the minimum distance are listed.
        patient: Allow hours, not about a minute of two cores.
        threads: CPU threads; all usable cores by default.
        progress: Called now and then with the fraction that is done.

    Returns:
        The bits [word, N], by rising weight. Their order depends on the code alone.

    Raises:
        InputError: If the search is out of reach, or the words do not fit in memory.

    Examples:
        >>> words = low_weight_codewords("G=133,171 crc=0x11021 K=64 zt", at_least=100)
        >>> words.shape, int(words[0].sum()), int(words[-1].sum())
        ((326, 172), 20, 22)
    """
    code = Code.parse(code)
    counter = WordCounter(code, thread_count(threads))
    if max_weight is None:
        wanted = 1 if at_least is None else limits.whole_number("at_least", at_least, 1, 2**63)
        if min(wanted, 2**code.message_length - 1) > _most_words(code):
            raise _too_many(code, f"{wanted:,}")
        counts = count_at_least(counter, wanted, patient=patient, progress=part(progress, 0, 0.6))
        totals = zip(counts, itertools.accumulate(counts.values()), strict=True)
        max_weight = next((weight for weight, total in totals if total >= wanted), max(counts))
        progress = part(progress, 0.6, 0.4)
    elif at_least is not None:
        raise InputError("Give max_weight or at_least, not both.")
    max_weight = min(limits.whole_number("max_weight", max_weight, 0, 2**63), code.block_length)

    task = f"Listing the codewords of {code} up to weight {max_weight}"
    check_weight(task, counter, max_weight, patient=patient)
    if (expected := counter.forecast.paths_up_to(max_weight) / 2**counter.checks.degree) > 2 * _most_words(code):
        raise _too_many(code, f"Some {expected:.0e}")
    cost, limit = listing_cost(counter, max_weight), MAX_OPERATIONS if patient else MINUTE
    if cost.operations > limit or cost.memory > MAX_BYTES:
        reach = highest_listed_weight(counter, max_weight)
        advice = f"a max_weight of {reach} takes a minute at most" if reach > 0 else SMALLER_CODE
        if cost.operations <= MAX_OPERATIONS and cost.memory <= MAX_BYTES:
            advice += ", and patient=True lifts this limit"
        check_reach(task, cost.operations, advice, limit=limit, memory=cost.memory)
    try:
        search = by_encoding if cost == _encoding_cost(code) else by_meeting
        return _in_order(search(counter, max_weight, progress))
    except _analysis.TooMany:
        raise _too_many(code, f"Over {_most_words(code):,}") from None


light_codewords = low_weight_codewords


def listing_cost(counter: WordCounter, max_weight: int) -> Cost:
    """Of the cheaper algorithm, among those that fit in memory."""
    meeting, encoding = counter.forecast.meeting(max_weight, counter.code.crc_degree).cost, _encoding_cost(counter.code)
    if meeting.memory > MAX_BYTES:
        return encoding if encoding.operations <= MAX_OPERATIONS else meeting
    return min(meeting, encoding, key=lambda cost: cost.operations)


def highest_listed_weight(counter: WordCounter, last: int, operations: float = MINUTE, words: float = math.inf) -> int:
    """The greatest weight up to `last` whose codewords can be listed in so many operations, and are so many at most."""
    most_paths = min(words, _most_words(counter.code)) * 2.0**counter.code.crc_degree
    for weight in range(1, last + 1):
        if counter.forecast.paths_up_to(weight) > most_paths:
            return weight - 1
        if (cost := listing_cost(counter, weight)).operations > operations or cost.memory > MAX_BYTES:
            return weight - 1
    return last


def by_meeting(counter: WordCounter, max_weight: int, progress: Progress) -> npt.NDArray[np.uint8]:
    code = counter.code
    meeting, most = counter.forecast.meeting(max_weight, code.crc_degree), _most_words(code)
    work = partial(_analysis.list_by_meeting, counter.trellis.native, counter.checks, max_weight, meeting.split, most)
    shares = counter.meeting_shares(meeting)
    paths: list[list[int]] = []
    for found in on_threads(work, shares, counter.threads, progress, memory=meeting.cost.memory):
        paths += found
        if len(paths) > most:
            raise _analysis.TooMany
    return _encoded(code, paths)


def by_encoding(counter: WordCounter, max_weight: int, progress: Progress) -> npt.NDArray[np.uint8]:
    """Every sum of the generator's first rows is tabulated, and the sums of the others follow in Gray-code order."""
    code, rows = counter.code, np.packbits(generator_matrix(counter.code), axis=1)
    tabulated = min(code.message_length, max(_BITS_AT_A_TIME // code.block_length, 1).bit_length())
    block, ones = np.zeros_like(rows[:1]), np.array([byte.bit_count() for byte in range(256)], np.uint8)
    for row in rows[:tabulated]:
        block = np.concatenate([block, block ^ row])
    found, count, blocks = [], 0, 2 ** (code.message_length - tabulated)
    for number in range(blocks):
        if number:
            block ^= rows[tabulated + (number & -number).bit_length() - 1]
        found.append(block[ones[block].sum(axis=1) <= max_weight])
        if (count := count + len(found[-1])) > _most_words(code):
            raise _analysis.TooMany
        if progress:
            progress(number / blocks)
    return np.unpackbits(np.concatenate(found)[1:], axis=1, count=code.block_length)


def _encoding_cost(code: Code) -> Cost:
    return Cost(_PER_ENCODED_BYTE * 2.0 ** min(code.message_length, 64) * math.ceil(code.block_length / 8), 0)


def _most_words(code: Code) -> int:
    return int(MAX_BYTES / (3 * code.block_length + _BYTES_PER_WORD))


def _too_many(code: Code, amount: str) -> InputError:
    return OutOfReachError(
        f"{amount} codewords of {code} do not fit in memory; ask for fewer, or count them with spectrum."
    )


def _encoded(code: Code, paths: list[list[int]]) -> npt.NDArray[np.uint8]:
    """The codewords whose encoder inputs have ones at these positions."""
    words = np.empty((len(paths), code.block_length), np.uint8)
    zero = code.encode(np.zeros(code.message_length, np.uint8))
    rows = max(_BITS_AT_A_TIME // code.block_length, 1)
    for first in range(0, len(paths), rows):
        some = paths[first : first + rows]
        inputs = np.zeros((len(some), code.input_length), np.uint8)
        inputs[np.repeat(np.arange(len(some)), list(map(len, some))), list(itertools.chain.from_iterable(some))] = 1
        words[first : first + rows] = code.encode(inputs[:, code.checks.message_positions]) ^ zero
    return words


def _in_order(words: npt.NDArray[np.uint8]) -> npt.NDArray[np.uint8]:
    return words[np.lexsort((*np.packbits(words, axis=1).T[::-1], words.sum(axis=1)))]

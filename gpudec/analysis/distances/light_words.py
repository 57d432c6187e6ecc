"""The lightest codewords themselves."""

import itertools
from functools import partial

import numpy as np
import numpy.typing as npt

from gpudec import _analysis, limits
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.shares import on_threads, thread_count
from gpudec.analysis.distances.spectra import check_weight, count_at_least
from gpudec.analysis.distances.work import MAX_BYTES, MAX_OPERATIONS, MINUTE, Progress, check_reach, part
from gpudec.codes import Code
from gpudec.errors import InputError

_BYTES_PER_WORD = 400  # for its ones on their way here, beside its bits
_BITS_AT_A_TIME = 2**22


def light_codewords(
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
        >>> words = light_codewords("G=133,171 crc=0x11021 K=64 zt", at_least=100)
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
    joining = counter.forecast.joining(max_weight, code.crc_degree)
    cost, trellis = joining.cost, counter.trellis
    limit = MAX_OPERATIONS if patient else MINUTE
    check_reach(task, cost.operations, "choose a lower max_weight, or be patient", limit=limit, memory=cost.memory)

    work = partial(_analysis.list_joined, trellis.native, counter.checks, max_weight, joining.split, _most_words(code))
    paths: list[list[int]] = []
    try:
        for found in on_threads(work, counter.join_shares(joining), counter.threads, progress, memory=cost.memory):
            paths += found
            if len(paths) > _most_words(code):
                raise _analysis.TooMany
    except _analysis.TooMany:
        raise _too_many(code, f"Over {_most_words(code):,}") from None
    return _in_order(_encoded(code, paths))


def _most_words(code: Code) -> int:
    return int(MAX_BYTES / (3 * code.block_length + _BYTES_PER_WORD))


def _too_many(code: Code, amount: str) -> InputError:
    return InputError(f"{amount} codewords of {code} do not fit in memory; ask for fewer, or count them with spectrum.")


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

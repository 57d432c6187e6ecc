"""Exact distance spectra."""

from gpudec import limits
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.shares import thread_count
from gpudec.analysis.distances.trellis import checked_symbol_bits
from gpudec.analysis.distances.work import MAX_OPERATIONS, MINUTE, SMALLER_CODE, Progress, check_reach, part
from gpudec.codes import Code

# Judgements of which long counts a user expects: see `check_weight`.
_LONG_CRC = 16
_LISTABLE_PATHS, _SMALL_PRODUCT_TRELLIS = 1e11, 1e8
_INSTANT, _MOMENT = 3e7, 3e8  # operations that take less time than a forecast, and than a check of the reach
_GROWTH = 2.5  # of the cost from one try to the next, so that all earlier tries cost less than the last


def spectrum(
    code: Code | str,
    max_weight: int | None = None,
    *,
    bits_per_symbol: int = 1,
    patient: bool = False,
    threads: int | None = None,
    progress: Progress = None,
) -> dict[int, int]:
    """The number A_w of codewords of each low weight w.

    The counts are exact, and belong to the whole code: CRC, puncturing and termination.

    Args:
        code: The code, or its description.
        max_weight: The last weight to count. By default, the minimum distance alone is.
        bits_per_symbol: Up to 4. A weight then counts the symbols in which two words differ, which is the distance
            that matters for orthogonal signals such as FSK.
        patient: Allow hours. Without it, a CRC of degree 16 or more gets about a minute of two cores.
        threads: CPU threads; all usable cores by default.
        progress: Called now and then with the fraction that is done.

    Returns:
        {weight: count} of the nonzero codewords. Empty weights are left out.

    Raises:
        InputError: At once, with the cost, if the request is out of reach.

    Examples:
        >>> spectrum("standard-tb-v4-m5")
        {6: 31}
        >>> spectrum("G=133,171 crc=0x11021 K=64 zt", max_weight=22)
        {20: 60, 22: 266}
        >>> min(spectrum("jtty", bits_per_symbol=2))
        13
    """
    code = Code.parse(code)
    counter = WordCounter(code, thread_count(threads), bits_per_symbol=checked_symbol_bits(code, bits_per_symbol))
    unit = counter.trellis.unit
    if max_weight is None:
        counts = dict([min(count_at_least(counter, 1, patient=patient, progress=progress).items())])
    else:
        max_weight = min(limits.whole_number("max_weight", max_weight, 0, 2**63), counter.trellis.block_length // unit)
        check_weight(f"The spectrum of {code} up to weight {max_weight}", counter, unit * max_weight, patient=patient)
        counts = _nonzero(counter.cheapest(unit * max_weight).run(progress))
    return {weight // unit: count for weight, count in counts.items()}


def check_weight(task: str, counter: WordCounter, max_weight: int, *, patient: bool) -> None:
    """Refuse a count that is out of reach, and name the weight that is not."""
    operations = counter.cheapest(max_weight).operations
    if operations <= MINUTE:
        return
    # A cost that the start states or the frame's length drive up is one that users can foresee. That of a long CRC
    # doubles with each further weight or two.
    trellis = counter.trellis
    foreseeable = (
        counter.checks.degree < _LONG_CRC
        or counter.forecast.paths_up_to(max_weight) <= _LISTABLE_PATHS
        or trellis.width * 2**counter.checks.degree * max_weight <= _SMALL_PRODUCT_TRELLIS
    )
    limit = MAX_OPERATIONS if patient or foreseeable else MINUTE
    if operations <= limit:
        return
    reach = counter.highest_weight_within(MINUTE) // trellis.unit
    advice = f"a max_weight of {reach} takes a minute at most" if reach > 0 else SMALLER_CODE
    if operations <= MAX_OPERATIONS:
        advice += ", and patient=True lifts this limit"
    check_reach(task, operations, advice, limit=limit)


def count_at_least(counter: WordCounter, words: int, *, patient: bool, progress: Progress) -> dict[int, int]:
    """The spectrum up to some weight by which there are this many nonzero codewords, or all of it."""
    code, forecast, last = counter.code, counter.forecast, counter.trellis.block_length
    task = (
        f"The minimum distance of {code}" if words == 1 else f"Finding the {words:,} lowest-weight codewords of {code}"
    )

    def cost(weight: int) -> float:
        return counter.cheapest(weight).operations

    # Short CRCs are done before a forecast of the other algorithms would be.
    counts: list[int] = []
    while len(counts) <= last and forecast.sieving(len(counts)).operations < _INSTANT:
        counts.append(0 if len(counts) % counter.trellis.unit else counter.sieve_one(len(counts), None))
        if sum(counts) >= words:
            return _nonzero(counts)

    likely = forecast.likely_weight(words, counter.checks.degree)  # a poor CRC stops the search sooner
    weight, done = min(max(len(counts) - 1, 0), last - 1), 0.0
    while True:
        weight += 1
        allowed = _GROWTH * cost(weight)
        while weight < last and (not forecast.paths(weight) or (weight < likely and cost(weight + 1) <= allowed)):
            weight += 1
        if cost(weight) > _MOMENT:
            check_weight(task, counter, max(weight, likely), patient=patient)
        share = (1 - done) * 0.6 * min(cost(weight) / cost(max(weight, likely)), 1)
        counts = counter.cheapest(weight).run(part(progress, done, share))
        if sum(counts) >= words or weight == last:
            return _nonzero(counts)
        done += share


def _nonzero(counts: list[int]) -> dict[int, int]:
    return {weight: count for weight, count in enumerate(counts) if count}

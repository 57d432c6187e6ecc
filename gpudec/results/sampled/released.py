"""Stored estimates of sampler 1, which sent only the zero word and moved the noise only where a path has ones."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from gpudec import limits
from gpudec.codes import Code
from gpudec.decoding.methods import never_runs_out, properties_of
from gpudec.errors import InputError
from gpudec.results.sampled.moments import Rate
from gpudec.results.sums import Sums

RELEASED_SAMPLER = 1

_FEWEST_EFFECTIVE_SAMPLES = 40
"""Of (Σx)²/Σx²: that sampler's own rule for a rate. Its sums have no cubes, which the rule of `moments.py` needs."""


def released_trust(code: Code, method: str, max_list: int | None, fer_sums: Sums, uer_sums: Sums) -> tuple[bool, bool]:
    """Whether the FER and the undetected error rate may keep the trust that they were stored with."""
    is_endless = never_runs_out(code, method, max_list or limits.MAX_LIST)
    if is_endless and properties_of(method).is_ml:  # the order of tied paths then decides nothing
        return True, True
    if _has_path_of_weight_zero(code):  # the zero word won every such tie
        return False, False
    return is_endless or _effective_erasures(fer_sums, uer_sums) > _FEWEST_EFFECTIVE_SAMPLES, True


def released_rate(sums: Sums, samples: int) -> Rate:
    """The mean of merged shards."""
    if not sums.total:
        return Rate(0.0, 0.0, False)
    mean, effective = sums.total / samples, (sums.total / sums.unit) ** 2 / sums.squares
    error = mean * math.sqrt(max(samples / effective - 1, 0) / max(samples - 1, 1))
    return Rate(mean, error, bool(effective > _FEWEST_EFFECTIVE_SAMPLES))


def added_sums(parts: Sequence[Sums]) -> Sums:
    largest = max(part.largest for part in parts)
    unit = Sums(largest=largest).unit
    squares = math.fsum(part.squares * (part.unit / unit) ** 2 for part in parts if part.largest)
    return Sums(math.fsum(part.total for part in parts), squares, largest)


def _effective_erasures(fer: Sums, uer: Sums) -> float:
    total = (fer.total - uer.total) / fer.unit
    squares = fer.squares - (uer.squares * (uer.unit / fer.unit) ** 2 if uer.largest else 0)
    return float(total**2 / squares) if squares > 0 else 0.0


@lru_cache(maxsize=64)
def _has_path_of_weight_zero(code: Code) -> bool:
    """Whether the code without its CRC gives two inputs one codeword, which makes it no code."""
    try:
        replace(code, crcs=(), message_length=code.input_length)
    except InputError:
        return True
    return False

"""Frames that pass their CRC by chance. Each path on the list of a frame that holds no codeword passes once in 2^m."""

import math

import numpy as np

from gpudec.codes import Code
from gpudec.decoding.backends.interface import DecodeResult
from gpudec.decoding.job import checked_max_list

_SUSPECT_RANK = 1 / 16
"""Of 2^m. Noise passes later than that 94% of the time."""
_WANTED_RATE = 1e-3


def false_alarm_rate(code: Code | str, max_list: int | None = None) -> float:
    """The chance that noise, or a frame for another receiver, comes out `ok`: 1 − (1 − 2⁻ᵐ)^max_list.

    Args:
        code: A code, or its name or description.
        max_list: The list limit, as for `decode`.

    Returns:
        That chance, if the paths pass the CRC independently.

    Examples:
        >>> round(false_alarm_rate("lte-pdcch", 64), 4), round(false_alarm_rate("lte-pdcch"), 4)
        (0.001, 1.0)
    """
    degree, paths = Code.parse(code).crc_degree, checked_max_list(max_list)
    return -math.expm1(paths * math.log1p(-(2.0**-degree))) if degree else 1.0


class ChancePasses:
    """Counts the frames that came out `ok` at a rank that chance explains."""

    def __init__(self, code: Code, max_list: int | None) -> None:
        self._code, self._max_list = code, checked_max_list(max_list)
        self._rank = max(int(_SUSPECT_RANK * 2**code.crc_degree), 1)
        self._frames = self._suspects = 0

    def add(self, result: DecodeResult) -> None:
        self._frames += result.ok.size
        self._suspects += int(np.count_nonzero(result.ok & (result.rank > min(self._rank, self._max_list))))

    def warning(self) -> str | None:
        """The shorter the CRC, the more often a real frame has such a rank, so the more of them it takes."""
        degree = self._code.crc_degree
        if not degree or self._suspects <= self._frames * (0 if degree >= 16 else 0.02 if degree >= 8 else 0.3):
            return None
        better = 1 << max(int(math.log2(_WANTED_RATE * 2**degree)), 0)
        now, then = (f"{100 * false_alarm_rate(self._code, size):.3g}%" for size in (self._max_list, better))
        return (
            f"{self._suspects:,} of {self._frames:,} frame(s) passed the CRC only after over {self._rank:,} paths, "
            f"so they are likely chance passes: noise, or frames for another receiver. The list limit of "
            f"{self._max_list:,} has a false-alarm rate of {now}; --max-list {better} would have {then}."
        )

"""Frames that pass their CRC by chance. Each path on the list of a frame that holds no codeword passes once in 2^m."""

import math

import numpy as np

from gpudec.codes import Code
from gpudec.decoding.backends.interface import DecodeResult
from gpudec.decoding.dlpack import to_host
from gpudec.decoding.job import checked_max_list

_SUSPECT_RANK = 1 / 16
"""Of 2^m. Noise passes later than that with the chance e^(−1/16), which is 94%."""
_ALLOWED_SUSPECTS = {16: (0, 0.0), 8: (2, 0.02), 1: (7, 0.3)}
"""By the least CRC degree: the number, and the share of the frames, up to which suspects are no cause for a warning.
These are a judgement: the shorter the CRC, the more often a real frame has such a rank."""
_ADVISED_RATE = 1e-3  # of false alarms; a judgement


class ChancePassWarning(UserWarning):
    """`decode` called frames `ok` at ranks which show that they passed the CRC by chance.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore", category=ChancePassWarning):
        ...     print("This silences it.")
        This silences it.
    """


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
        self._frames += math.prod(result.ok.shape)
        if self._code.crc_degree and self._rank < self._max_list:
            self._suspects += int(np.count_nonzero(to_host(result.ok) & (to_host(result.rank) > self._rank)))

    def warning(self, option: str = "--max-list ") -> str | None:
        """`option` is how the caller's user sets the list limit."""
        degree = self._code.crc_degree
        count, share = next((pair for least, pair in _ALLOWED_SUSPECTS.items() if degree >= least), (0, 0.0))
        if self._suspects <= max(count, share * self._frames):
            return None
        better = 1 << max(int(math.log2(_ADVISED_RATE * 2**degree)), 0)
        now, then = (f"{100 * false_alarm_rate(self._code, size):.3g}%" for size in (self._max_list, better))
        return (
            f"{self._suspects:,} of {self._frames:,} frame(s) passed the CRC only after over {self._rank:,} paths, "
            f"so they are likely chance passes: noise, or frames for another receiver. The list limit of "
            f"{self._max_list:,} has a false-alarm rate of {now}; {option}{better} would have {then}."
        )

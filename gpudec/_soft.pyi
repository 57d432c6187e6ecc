from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

_Poll = Callable[[float], None] | None
"""Called ten times a second. It raises to stop the work."""

class Trellis:
    def __init__(self, tables: Any, /) -> None:
        """From a `SoftTrellis`."""

def bcjr(
    trellis: Trellis,
    instruction_set: str,
    llr: npt.NDArray[Any],
    posteriors: npt.NDArray[Any],
    log_totals: npt.NDArray[np.float64],
    poll: _Poll,
) -> tuple[int, int, int]:
    """Fill in the LLRs of each frame's wanted bits, and ln Σ exp(−path metric) over its paths.

    `llr` is int8, float32 or float64, and `posteriors` is float64 for the last and else float32. Returns how many
    frames were tried in float32, in float64 and in logarithms.
    """

def list_codewords(
    trellis: Trellis,
    llr: npt.NDArray[np.float64],
    middle: int,
    limit: float,
    work_budget: int,
    most_codewords: int,
    poll: _Poll,
) -> tuple[bytes, bytes, int] | None:
    """The path metrics and wanted bits of a frame's codewords up to `limit`, and the work; None past a budget."""

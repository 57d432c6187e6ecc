"""How much work it is to list paths by weight, known before the work starts."""

import math
from functools import cached_property

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.trellis import InnerTrellis
from gpudec.analysis.distances.work import Progress

_PER_PATH, _PER_TEST, _PER_NODE = 100.0, 0.3, 3.0  # operations
_COUNTING_BUDGET = 2e8
_HEAVIEST_COUNTED = 256


class Forecast:
    def __init__(self, trellis: InnerTrellis) -> None:
        self._trellis = trellis
        self._counts = np.zeros(0)

    def paths(self, weight: int) -> float:
        """About how many nonzero paths have this weight."""
        if weight > _HEAVIEST_COUNTED:
            return self._all_paths / self._trellis.block_length
        if weight >= len(self._counts):
            self._counts = self._count(min(max(2 * weight, 24), _HEAVIEST_COUNTED))
        return float(self._counts[weight])

    def paths_up_to(self, weight: int) -> float:
        if weight > _HEAVIEST_COUNTED:
            return self._all_paths
        return sum(self.paths(lighter) for lighter in range(weight, -1, -1))

    def listing(self, weight: int, candidates: float = 1) -> float:
        """The operations to list the paths of one weight, and to test each against some CRCs."""
        passes: float = _PER_NODE * self._trellis.starts * self._trellis.nodes
        return passes + _PER_PATH * self.paths_up_to(weight) + _PER_TEST * candidates * self.paths(weight)

    def elimination(self, first_weight: int, candidates: float, degree: int) -> list[tuple[float, float]]:
        """(paths, operations) at each weight from `first_weight` on, until no candidate is likely to be left.

        A random CRC passes one path in 2^degree, and the shifts of a path pass or fail together.
        """
        levels = []
        for weight in range(first_weight, self._trellis.block_length + 1):
            levels.append((self.paths(weight), self.listing(weight, candidates)))
            candidates *= math.exp(-self.paths(weight) / 2**degree / self._trellis.stages)
            if candidates < 0.5 or weight > _HEAVIEST_COUNTED:
                break
        return levels

    def share_of_next(self, weight: int, candidates: float, degree: int) -> float:
        """The part of a progress bar's rest to give to this weight. Some is held back, in case more weights follow."""
        levels = self.elimination(weight, candidates, degree)
        return 0.9 * levels[0][1] / sum(work for _, work in levels)

    def by_paths(self, progress: Progress, weight: int) -> Progress:
        """`progress` for a kernel that reports how many paths of this weight it has listed."""
        expected = max(self.paths(weight), 1)
        return progress and (lambda paths: progress(paths / expected))

    @cached_property
    def _all_paths(self) -> float:
        return 2.0 ** min(self._trellis.steps, 900)

    def _count(self, max_weight: int) -> npt.NDArray[np.float64]:
        """Start state 0 is counted in full, and the others from a sample."""
        trellis = self._trellis
        counts = np.array(_analysis.count_roughly(trellis.native, trellis.no_checks, [0], max_weight))
        counts[0] -= 1
        if others := trellis.starts - 1:
            size = min(max(int(_COUNTING_BUDGET / trellis.nodes / max_weight), 1), others, 63)
            sample = [1 + index * 40503 % others for index in range(size)] if size < others else range(1, others + 1)
            found = _analysis.count_roughly(trellis.native, trellis.no_checks, sample, max_weight)
            counts += np.minimum(found, 1e280) * others / size
        return np.asarray(np.minimum(counts, 1e280))

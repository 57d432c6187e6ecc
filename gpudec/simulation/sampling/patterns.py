"""Fixed patterns of tilts, at the dominating points of a short list's erasures and at all their shifts in time.

A list of L runs out in a cone of frames, one for each set of L competing paths. Its dominating point is the one nearest
to the frame sent. For small L a few such points carry the rate, which the random levels of `events.py` seldom hit.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpudec.codes import Code
from gpudec.decoding import decode_list
from gpudec.simulation.sampling.channels import DEPTHS, TIE, Levels, Reals, TiltedChannel
from gpudec.simulation.sampling.words import pick

_ROWS_PER_STAGE, _TERMS_AT_A_TIME = 32, 2**18
"""The density then grows with K as a trellis pass does, and is summed in blocks of 2 MB."""
_FLATTENING = 0.8
"""The exponent of a pattern's chance in its share. Like the others here, a judgement that affects only speed."""


class Pattern(NamedTuple):
    outputs: tuple[int, ...]
    """Of the encoder, numbered through all stages. On a circle they wrap around."""
    levels: tuple[int, ...]
    shifts: range
    """In outputs."""
    share: float
    """Of each shift, up to a common factor."""


@dataclass(frozen=True)
class Patterns:
    patterns: tuple[Pattern, ...]

    def draw(self, code: Code, uniforms: Reals) -> Levels:
        rows, shares = _rows(self, code)
        return np.asarray(rows[pick(shares, uniforms)].toarray())

    def density(self, code: Code, channel: TiltedChannel, values: Reals) -> Reals:
        """[frame]: against the channel's."""
        rows, shares = _rows(self, code)
        slopes, norms = rows.astype(float), rows.astype(float)
        slopes.data = -channel.slope * DEPTHS[slopes.data.astype(int)]
        norms.data = channel.log_norms[norms.data.astype(int)]
        offsets = np.log(shares) - norms @ np.ones(code.block_length)
        density, step = np.empty(len(values)), max(_TERMS_AT_A_TIME // len(shares), 1)
        for first in range(0, len(values), step):
            logs = np.add((slopes @ values[first : first + step].T).T, offsets, order="C")
            density[first : first + step] = np.exp(logs, out=logs).sum(axis=1)
        return density


NO_TILT = Patterns((Pattern((), (), range(1), 1.0),))


def dominating_points(code: Code, channel: TiltedChannel, max_list: int, erased: Reals) -> Patterns | None:
    """Those of the cones that hold these frames, the likeliest first."""
    from scipy.optimize import nnls

    zero, outputs = code.encode(np.zeros(code.message_length, np.uint8)), code.machine.outputs
    step, found = _period(code) * outputs, {}
    for paths in decode_list(code, erased * (1 - 2.0 * zero), max_list, threads=1).words ^ zero:
        if not len(used := np.flatnonzero(paths.any(axis=0))):
            continue
        ones = paths[:, used].T.astype(float)
        levels = np.minimum(np.round(TIE * np.sum(ones * nnls(ones, np.ones(len(used)))[0], axis=1)), 2 * TIE).astype(
            int
        )
        places, firsts = np.unique(code.sources[used[levels > 0]], return_index=True)
        if len(places):
            found[_shifted(code, places, levels[levels > 0][firsts], step)] = channel.log_norms[levels].sum()
    patterns, rows = [], 0
    for key in sorted(found, key=lambda key: -found[key]):
        share = float(np.exp(_FLATTENING * (found[key] - max(found.values()))))
        if rows < _ROWS_PER_STAGE * code.stages and share > 0:
            patterns.append(Pattern(*key, share))
            rows += len(key[2])
    return Patterns(tuple(patterns)) if patterns else None


def _period(code: Code) -> int:
    """The fewest stages after which the puncturing repeats. On a circle they divide its length."""
    copies, is_circle = code.copies, code.termination == "tb"
    lengths = (length for length in range(1, len(copies) + 1) if not (is_circle and len(copies) % length))
    return next(length for length in lengths if np.array_equal(copies[length:], copies[:-length]))


def _shifted(code: Code, places: Any, levels: Any, step: int) -> tuple[tuple[int, ...], tuple[int, ...], range]:
    """The same pattern as early as it can be, and the shifts that it can take from there."""
    size = code.copies.size
    if code.termination == "tb":
        first = np.argmax((places - np.roll(places, 1) - 1) % size)  # after the longest gap
        places, levels = np.roll(places, -first), np.roll(levels, -first)
        places, shifts = (places - places[0] // step * step) % size, range(0, size, step)
    elif code.termination == "truncated" and places[-1] >= size - code.machine.outputs:  # anywhere else it would go on
        shifts = range(1)
    else:
        places = places - places[0] // step * step
        shifts = range(0, size - places[-1], step)
    return tuple(places.tolist()), tuple(levels.tolist()), shifts


@lru_cache(maxsize=8)
def _rows(patterns: Patterns, code: Code) -> tuple[Any, Reals]:
    """The levels [shifted pattern, position] as a sparse matrix, and the share of each row."""
    from scipy.sparse import csr_array

    each = patterns.patterns
    columns = [
        np.add.outer(np.array(one.shifts), np.array(one.outputs, int)).ravel() % code.copies.size for one in each
    ]
    levels = [np.tile(np.array(one.levels, np.uint8), len(one.shifts)) for one in each]
    counts = [len(one.shifts) for one in each]
    ends = np.cumsum([0, *np.repeat([len(one.outputs) for one in each], counts)])
    rows = csr_array((np.concatenate(levels), np.concatenate(columns), ends), shape=(sum(counts), code.copies.size))
    shares = np.repeat([one.share for one in each], counts)
    return rows[:, code.sources].sorted_indices(), shares / shares.sum()

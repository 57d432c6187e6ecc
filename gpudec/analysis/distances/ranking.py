"""The result of a CRC design."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code

Polynomials = int | tuple[int, ...]
"""One CRC polynomial, or one for each input rail."""

_ROWS_AT_A_TIME = 2**14  # a few MB of Python objects
_TIES_SHOWN = 10  # about a line


def crc_text(crc: Polynomials) -> str:
    """In hex, as in a code's description."""
    return ",".join(f"0x{one:X}" for one in (crc if isinstance(crc, tuple) else [crc]))


def _crc_repr(crc: Polynomials) -> str:
    return f"({crc_text(crc).replace(',', ', ')})" if isinstance(crc, tuple) else crc_text(crc)


class Candidate(NamedTuple):
    """What one CRC makes of a code.

    Attributes:
        crc: The polynomial, or one for each input rail.
        d_min: The code's minimum distance with it. 0 means that two messages share a codeword.
        multiplicity: The codewords of weight `d_min`.
        union_bound: Only in a design for an SNR.

    Examples:
        >>> from gpudec import design_crc
        >>> design_crc("standard-tb-v6-m0", degree=10).ranking[0]
        Candidate(crc=0x419, d_min=10, multiplicity=930, union_bound=None)
    """

    crc: Polynomials
    d_min: int
    multiplicity: int
    union_bound: float | None = None

    def __repr__(self) -> str:
        numbers = f"d_min={self.d_min}, multiplicity={self.multiplicity}, union_bound={self.union_bound}"
        return f"Candidate(crc={_crc_repr(self.crc)}, {numbers})"


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Sequence[Candidate]):
    """All candidates, best first. They are sorted when first asked for, and each `Candidate` is made on demand."""

    polynomials: npt.NDArray[np.uint32]
    """[candidate, rail]. This and the next three arrays are in the order of the polynomials."""
    d_min: npt.NDArray[np.int32]
    multiplicity: npt.NDArray[np.int64]
    log_bounds: npt.NDArray[np.float64] | None
    leaders: npt.NDArray[np.intp]
    """The candidates that tie for first place, in their final order."""

    def __len__(self) -> int:
        return len(self.polynomials)

    @overload
    def __getitem__(self, place: int) -> Candidate: ...
    @overload
    def __getitem__(self, place: slice) -> tuple[Candidate, ...]: ...
    def __getitem__(self, place: int | slice) -> Candidate | tuple[Candidate, ...]:
        places = range(len(self))[place]
        if isinstance(places, int):
            return self[places : places + 1][0]
        known = not places or max(places[0], places[-1]) < len(self.leaders)
        rows = (self.leaders if known else self._order)[np.arange(places.start, places.stop, places.step)]
        crcs = [row[0] if len(row) == 1 else tuple(row) for row in self.polynomials[rows].tolist()]
        bounds = [None] * len(rows) if self.log_bounds is None else np.exp(self.log_bounds[rows]).tolist()
        return tuple(map(Candidate, crcs, self.d_min[rows].tolist(), self.multiplicity[rows].tolist(), bounds))

    def __iter__(self) -> Iterator[Candidate]:
        for first in range(0, len(self), _ROWS_AT_A_TIME):
            yield from self[first : first + _ROWS_AT_A_TIME]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ranking) and all(map(np.array_equal, self._arrays, other._arrays))

    def __hash__(self) -> int:
        return hash((len(self), self[0]))

    def __repr__(self) -> str:
        return f"<ranking of {len(self):,} candidates>"

    @property
    def _arrays(self) -> tuple[Any, ...]:
        return self.polynomials, self.d_min, self.multiplicity, self.log_bounds, self.leaders

    @cached_property
    def _order(self) -> npt.NDArray[np.intp]:
        keys: list[npt.NDArray[Any]] = [self.multiplicity, -self.d_min]
        if self.log_bounds is not None:
            keys += [self.log_bounds, self.d_min == 0]
        order = np.lexsort(keys)
        order[: len(self.leaders)] = self.leaders
        return order


@dataclass(frozen=True)
class CrcDesign:
    """The best CRC of a degree, and how all the others fare.

    Attributes:
        code: The code with the best CRC.
        crc: That polynomial, or one for each input rail.
        d_min: Its minimum distance.
        multiplicity: The codewords of weight `d_min`.
        ties: Every CRC that does as well by the design's measure, with `crc` first.
        ranking: A `Candidate` for every polynomial, best first. It is a tuple up to degree 19. Beyond, it is a
            sequence that is sorted only when asked for, and that makes only the candidates that are read.
        snr_db: The SNR of a design by the union bound.
        max_weight: Where that bound is cut off.
        union_bound: Its value for `crc`.
        bits_per_symbol: Those of the symbols that the distances count.

    Examples:
        >>> from gpudec import design_crc
        >>> design = design_crc("standard-tb-v6-m0", degree=10)
        >>> design.d_min, design.multiplicity, design.distribution
        (10, 930, {6: 34, 7: 147, 8: 292, 9: 35, 10: 4})
    """

    code: Code
    crc: Polynomials
    d_min: int
    multiplicity: int
    ties: tuple[Polynomials, ...]
    ranking: Sequence[Candidate] = field(repr=False)
    snr_db: float | None = None
    max_weight: int | None = None
    union_bound: float | None = None
    bits_per_symbol: int = 1

    def __repr__(self) -> str:
        ties = [_crc_repr(crc) for crc in self.ties[:_TIES_SHOWN]]
        if len(self.ties) > _TIES_SHOWN:
            ties.append("...")
        fields = f"code={self.code!r}, crc={_crc_repr(self.crc)}, d_min={self.d_min}, multiplicity={self.multiplicity}"
        fields += f", ties=({ties[0]},)" if len(ties) == 1 else f", ties=({', '.join(ties)})"
        if self.snr_db is not None:
            fields += f", snr_db={self.snr_db}, max_weight={self.max_weight}, union_bound={self.union_bound}"
        if self.bits_per_symbol > 1:
            fields += f", bits_per_symbol={self.bits_per_symbol}"
        return f"CrcDesign({fields})"

    @property
    def distribution(self) -> dict[int, int]:
        """{d_min: how many candidates have it}"""
        if isinstance(self.ranking, Ranking):
            return {distance: count for distance, count in enumerate(np.bincount(self.ranking.d_min).tolist()) if count}
        return dict(sorted(Counter(candidate.d_min for candidate in self.ranking).items()))

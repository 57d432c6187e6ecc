"""The result of a CRC design."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from gpudec.codes import Code

Polynomials = int | tuple[int, ...]
"""One CRC polynomial, or one for each input rail."""


class Candidate(NamedTuple):
    """What one CRC makes of a code. A `d_min` of 0 means that two messages share a codeword."""

    crc: Polynomials
    d_min: int
    multiplicity: int
    union_bound: float | None = None
    """Only in a design for an SNR."""


@dataclass(frozen=True)
class CrcDesign:
    """The best CRC of a degree, and how all the others fare."""

    code: Code
    """The code with the best CRC."""
    crc: Polynomials
    d_min: int
    multiplicity: int
    """The codewords of weight `d_min`."""
    ties: tuple[Polynomials, ...]
    """Every CRC that does as well by the design's measure, with `crc` first."""
    ranking: tuple[Candidate, ...] = field(repr=False)
    """All candidates, best first."""
    snr_db: float | None = None
    """The SNR of a design by the union bound. That bound is `union_bound`, cut off at `max_weight`."""
    max_weight: int | None = None
    union_bound: float | None = None

    @property
    def distribution(self) -> dict[int, int]:
        """{d_min: how many candidates have it}"""
        return dict(sorted(Counter(candidate.d_min for candidate in self.ranking).items()))

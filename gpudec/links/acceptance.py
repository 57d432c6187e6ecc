"""Whether the values at an offset hold a frame. docs/methods/recordings.md has the tests and their reasons."""

import math
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _links
from gpudec.codes import Code
from gpudec.codes.encoding import nearest_words
from gpudec.decoding.api import decode_quietly
from gpudec.decoding.backends.interface import Backend
from gpudec.decoding.streams.encoding import Bits
from gpudec.links.layouts import Layout, Signs

Floats = npt.NDArray[np.float64]

_BIT = math.log(2)
_CHANCE_PASSES = 1 / 64
"""Of the frames that the default list fails to decode, at most so many pass the CRC by chance. A judgement."""
_LONGEST_LIST = 2**12
"""By default. A judgement: each doubling beyond it gains under 0.1 dB, and takes time on every frame that fails."""
_MOST_CREDITED_BITS = 16
"""Of a CRC, before it is seen to pass. With all of a long one, every chance match of a sync word would get a list."""
_TOLERANCE = 4.0
"""Nats by which random bits must explain a sync word or a CRC better, for the frame to be refused. A judgement: the
SNR is only estimated, and the bits of one symbol are not independent."""
_LEAST_KNOWN_AGREEMENT = 0.25
"""Of the sizes of the known values. A judgement, far below that of any decodable signal, which spares noise a list."""
_MARKER_ALLOWANCE = 100
"""How much more often than noise a false marker may pass: it mostly overlaps a true frame, and loses to it."""


class Fit(NamedTuple):
    """Of a word for each row; see kernels/links/significance.hpp."""

    evidence: Floats
    scale: Floats
    known_metric: Floats
    corrected: Floats

    @classmethod
    def of(cls, layout: Layout, code: Code, rows: Signs, bits: Bits) -> "Fit":
        fits = np.empty((len(rows), len(cls._fields)))
        _links.fit_words(rows, nearest_words(code, bits, rows[:, layout.pattern.size :]), layout.counted, fits)
        return cls(*fits.T)


def default_list(code: Code) -> int:
    return min(max(int(_CHANCE_PASSES * 2**code.crc_degree), 1), _LONGEST_LIST)


def marker_allowance(layout: Layout, chance: float) -> float:
    """The chance with which other bits of a stream may pass for a frame. A flawless marker and CRC always do."""
    link = layout.link
    return max(chance * _MARKER_ALLOWANCE, 2.0 ** -(len(link.marker) + link.code.crc_degree)) if link.marker else 0.0


def most_evidence(layout: Layout) -> float:
    """That of a frame with no noise, in nats."""
    return (layout.pattern.size + layout.code.block_length - layout.free_bits + layout.code.crc_degree) * _BIT


class Candidates:
    """Offsets of one layout, after a Viterbi pass. `chance` is the most with which noise may fit as an accepted one."""

    def __init__(
        self,
        layout: Layout,
        values: npt.NDArray[Any],
        offsets: npt.NDArray[np.int64],
        signs: Signs,
        chance: float,
        backend: Backend,
        has_tail: bool = True,
    ) -> None:
        code, count = layout.code, len(offsets)
        self.layout, self._backend = layout, backend
        self._rows, self._marker_chance = layout.cut(values, offsets, signs, backend), np.zeros(count)
        if not has_tail:
            self._rows[:, layout.pattern.size + layout.counted :] = 0
        self._most_by_marker = marker_allowance(layout, chance) * 2**code.crc_degree
        self._message_nats = (layout.free_bits - code.crc_degree) * _BIT
        self._least = self._message_nats - math.log(chance)
        self.rank = np.ones(count, np.int64)
        if layout.inner is None:  # with no best path to go by, each gets a list
            self.bits = np.zeros((count, code.message_length), np.uint8)
            self.fit = Fit(*np.zeros((len(Fit._fields), count)))
            self.is_accepted, self.is_open = np.zeros(count, bool), np.ones(count, bool)
            self.is_signal = np.zeros(count, bool)
            return
        inputs = decode_quietly(layout.inner, self._rows[:, layout.pattern.size :], backend=backend).bits
        positions = slice(code.message_length) if len(code.crcs) == 1 else code.checks.message_positions
        self.bits = inputs[:, positions]
        self.fit = Fit.of(layout, layout.inner, self._rows, inputs)
        # No codeword fits better than the best path, so what fails here needs no list.
        fits = self._fits(self.fit)
        known = self._rows[:, : layout.pattern.size]
        fits &= known.sum(axis=1) >= _LEAST_KNOWN_AGREEMENT * np.abs(known).sum(axis=1)
        passes = layout.passes_crc(inputs)
        # Any part of a stream fits as well as a frame does, so only its marker and its CRC tell a false one.
        if (doubtful := fits & (~passes | (code.crc_degree < _MOST_CREDITED_BITS))).any():
            self._marker_chance[doubtful] = layout.marker_chance(values, offsets[doubtful], signs[doubtful], backend)
            fits &= self._marker_chance <= self._most_by_marker
        uncredited = max(code.crc_degree - _MOST_CREDITED_BITS, 0) * _BIT
        self.is_accepted, self.is_open = fits & passes, fits & ~passes & (self.fit.evidence >= self._least + uncredited)
        # A judgement: halfway from what gets a list to what the best path alone would prove. Noise is rarely there.
        self.is_signal = fits & (self.fit.evidence >= self._least + (code.crc_degree * _BIT + uncredited) / 2)

    def _fits(self, fit: Fit) -> npt.NDArray[np.bool_]:
        """Far better than noise, and with a sync word that is likelier than random bits at the frame's own SNR."""
        most_by_known = self.layout.pattern.size * _BIT + _TOLERANCE
        return (fit.evidence >= self._least) & (fit.scale * fit.known_metric <= most_by_known)

    def decode_lists(self, chosen: npt.NDArray[np.int64], max_list: int) -> npt.NDArray[np.bool_]:
        """Returns which hold a codeword. That must also be likelier than the best path with a random CRC."""
        code, rows = self.layout.code, self._rows[chosen]
        result = decode_quietly(code, rows[:, self.layout.pattern.size :], backend=self._backend, max_list=max_list)
        self.rank[chosen] = result.rank
        found = chosen[result.ok]
        fit = Fit.of(self.layout, code, rows[result.ok], result.bits[result.ok])
        excess = self.fit.evidence[found] - fit.evidence
        self.is_accepted[found] = self._fits(fit) & (excess <= code.crc_degree * _BIT + _TOLERANCE)
        self.is_accepted[found] &= self._marker_chance[found] * self.rank[found] <= self._most_by_marker
        self.bits[found] = result.bits[result.ok]
        for whole, part in zip(self.fit, fit, strict=True):
            whole[found] = part
        return result.ok

    @property
    def priority(self) -> Floats:
        """Of two frames that overlap, the one with more stays."""
        if self.layout.is_decided_by_order:
            return np.zeros(len(self.rank))
        return self.fit.evidence - self._message_nats

"""Decoding a stretch of a stream as overlapping blocks, each a frame with the termination `open`."""

import math
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes import gf2
from gpudec.decoding.backends.interface import Backend, received_of
from gpudec.decoding.corrections import Received
from gpudec.decoding.streams.encoding import Bits, StreamCode

_DEPTH = 5
"""Paths merge within about this many times (v + 1)/(1 − rate) stages, even where most bits are wrong.

`python -m experiments.recordings errors` checks that.
"""
_MARGINS_A_BLOCK = {"cpu": 20, "cuda": 12}
"""A long block wastes less on its margins, but a GPU needs many blocks. A judgement, which affects only speed."""
_FITTED_VALUES = 256
"""Past the margin, to which a start state is fitted. A wrong one contradicts about half of the parity bits."""


def merging_stages(code: StreamCode) -> float:
    """The traceback depth."""
    redundancy = max(1 - code.period_bits / code.period_values, 1 / 16)
    return _DEPTH * (code.machine.memory + 1) / redundancy / code.machine.inputs


class Stretch(NamedTuple):
    bits: Bits
    corrected: Bits
    """Packed from the lowest bit: 1 for each value whose sign the decided path contradicts."""


class Blocks:
    """Each block is a core, whose decisions are kept, between two margins. All three are whole periods and bytes."""

    def __init__(self, code: StreamCode, backend: Backend) -> None:
        self.code, self._backend = code, backend
        unit = 8 // math.gcd(code.period_values, 8)
        most = (limits.MAX_TRELLIS_NODES >> code.machine.memory) // (unit * code.period_bits)
        margin = max(min(math.ceil(merging_stages(code) / (unit * code.period_stages)), most // 3), 1)
        core = max(min(_MARGINS_A_BLOCK.get(backend.name, 12) * margin, most) - 2 * margin, 1)
        self._margin, self._core = margin * unit, core * unit  # in periods
        self._block = code.block(self._core + 2 * self._margin)
        self.margin_values = self._margin * code.period_values

    def decode(self, values: npt.NDArray[Any], start: int, stop: int) -> Stretch:
        """Decide `values[start:stop]` and perhaps more. Both `values` and `start` begin a period."""
        code, margin, core = self.code, self.margin_values, self._core * self.code.period_values
        count = -(-(stop - start) // core)
        first, length = start - margin, count * core + 2 * margin
        covered = values[max(first, 0) : first + length]
        if covered.size < length:  # at an end, beyond which nothing was received
            before = np.zeros(max(-first, 0), values.dtype)
            covered = np.concatenate([before, covered, np.zeros(length - before.size - covered.size, values.dtype)])
        rows = np.ndarray(
            (count, core + 2 * margin), values.dtype, covered, 0, (core * values.itemsize, values.itemsize)
        )
        result = self._backend.decode(self._block, rows, "ml", 1)
        received = received_of(result)
        kept = slice(margin // 8, (margin + core) // 8)
        signs = received.signs.view(np.uint8)[:, :, kept]
        corrected = (self._words(received, rows)[:, kept] ^ signs[0]) & ~signs[1]
        bits = result.bits[:, self._margin * code.period_bits :][:, : self._core * code.period_bits]
        return Stretch(bits.ravel(), corrected.ravel())

    def _words(self, received: Received, rows: npt.NDArray[Any]) -> Bits:
        """A feedforward encoder forgets its start state within the margin. A recursive one needs the right one."""
        code, length, states = self.code, self._block.message_length, np.zeros(len(rows), np.uint64)
        if code.is_recursive:
            fitted = min(self.margin_values + _FITTED_VALUES, rows.shape[1])
            words = code.run(received.messages, length, states.copy())
            flipped = np.unpackbits(words, axis=1, count=fitted, bitorder="little") == 1
            agreement = np.sign(rows[:, :fitted]).astype(np.float32) * np.where(flipped, -1, 1).astype(np.float32)
            parity = gf2.table([1] * code.machine.memory).astype(np.float32)
            changes = parity[self._block.start_taps[:fitted, None] & np.arange(code.machine.states)]
            states = (agreement @ changes).argmin(axis=1).astype(np.uint64)
        return code.run(received.messages, length, states)

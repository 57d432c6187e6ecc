"""How a link is undone: from the values at an offset to the LLRs of a plain code."""

import contextlib
import dataclasses
import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt
from numpy.lib.stride_tricks import sliding_window_view

from gpudec import _links
from gpudec.codes import Code
from gpudec.codes.encoders.families import ShiftEncoder
from gpudec.codes.notation.sequences import sequence_bits
from gpudec.codes.rows import RowCode
from gpudec.decoding.api import decode_quietly
from gpudec.decoding.backends.interface import Backend
from gpudec.decoding.streams.blocks import merging_stages
from gpudec.decoding.streams.encoding import Bits, stream_code
from gpudec.errors import InputError
from gpudec.framefiles.diagnosis.fitting import TYPICAL_BYTE
from gpudec.links.link import Link, as_bits

Signs = npt.NDArray[np.int8]
Offsets = npt.NDArray[np.int64]


def _signs(bits: Bits) -> Signs:
    return 1 - 2 * bits.view(np.int8)


def _windows(values: npt.NDArray[Any], firsts: Offsets, size: int, signs: Signs) -> Signs:
    """Rows of int8, each at its own scale and in its own polarity."""
    windows = sliding_window_view(values, size)[firsts]
    rows: Signs = windows if windows.dtype == np.int8 else np.empty(windows.shape, np.int8)
    if rows is not windows:
        _links.to_bytes(windows, TYPICAL_BYTE, rows)
    if (signs < 0).any():
        rows *= signs[:, None]
    return rows


class Layout:
    """Where the values of a frame lie, counted from the first of its sync word. This is a link with one."""

    code: Code
    pattern: Signs
    """The signs of the known values."""
    pattern_start = 0
    length: int
    """The values that belong to the frame."""
    before = after = 0
    """Those around it that bear on it."""
    counted: int
    """The code bits that belong to the frame."""
    free_bits: int
    """That are fitted to the values, with the CRC's among them."""
    is_decided_by_order = False
    """Whether the first of two frames that overlap is right, as both fit equally well."""

    def __init__(self, link: Link) -> None:
        self.link, self.code, self.pattern = link, link.code, _signs(as_bits(link.sync))
        self.length, self.counted = link.length, link.code.block_length
        self.free_bits = link.code.input_length + (link.code.memory if link.code.termination == "open" else 0)
        self._places = np.argsort(link.order)[link.side :]
        self._known_signs = np.append(self.pattern, _signs(sequence_bits(link.whiten, link.order.size)[self._places]))

    def cut(self, values: npt.NDArray[Any], offsets: Offsets, signs: Signs, backend: Backend) -> Signs:
        """Rows of the known values with their signs taken off, and then the LLRs of `code`."""
        rows = _windows(values, offsets, self.length, signs)
        if self.link.side:
            rows = np.take(rows, np.append(np.arange(self.pattern.size), self.pattern.size + self._places), axis=1)
        rows *= self._known_signs
        return rows

    def marker_chance(
        self, values: npt.NDArray[Any], offsets: Offsets, signs: Signs, backend: Backend
    ) -> npt.NDArray[np.float64]:
        """That a stream's random bits come as close to the marker as the decoded ones do. A sync word has none."""
        return np.zeros(len(offsets))

    @cached_property
    def inner(self) -> Code | None:
        """The code without its CRC. A punctured code need not have one."""
        with contextlib.suppress(InputError):
            return self.code.with_crc(None)
        return None

    @cached_property
    def _syndromes(self) -> npt.NDArray[np.uint64]:
        """[byte of the input, its value], flat: what it adds to the CRC's syndrome."""
        columns = np.append(self.code.checks.columns, np.zeros(-self.code.input_length % 8, np.uint64)).reshape(-1, 8)
        table = np.zeros((len(columns), 1), np.uint64)
        for bit in reversed(range(8)):
            table = np.concatenate([table, table ^ columns[:, bit, None]], axis=1)
        return table.ravel()

    def passes_crc(self, inputs: Bits) -> npt.NDArray[np.bool_]:
        if not self.code.crc_degree:
            return np.ones(len(inputs), bool)
        packed = np.packbits(inputs, axis=1)
        terms = self._syndromes.take(packed + np.arange(0, self._syndromes.size, 256))
        return np.asarray(np.bitwise_xor.reduce(terms, axis=1) == np.uint64(self.code.checks.target))


class _MarkerLayout(Layout):
    """A frame in a stream, whose marker begins at one stage of the puncturing period, after one level of NRZ-M.

    The encoder is linear. So once the words of the marker and of the v bits after the frame are taken off, the frame is
    one of a zero-terminated code. Those v bits come from a Viterbi pass over the values around the frame's end. NRZ-M
    is the feedback 1 + D, on the same trellis.
    """

    def __init__(self, link: Link, phase: int, level: int) -> None:
        code, marker = link.code, as_bits(link.marker)
        self.link, self._phase, self._stream = link, phase, stream_code(link.inner)
        v, end = code.memory, marker.size + code.stages
        self._margin = math.ceil(merging_stages(self._stream) / 2)  # a wrong bit there only lengthens the list
        levels = np.bitwise_xor.accumulate(marker) ^ np.uint8(level) if link.nrzm else marker
        self._level = int(levels[-1]) if link.nrzm else 0
        inputs = np.append(levels, np.full(code.stages + v, self._level, np.uint8))
        words = self._piece(0, inputs.size, "zt").encode(inputs)[: self._place(end + v)]
        self.pattern_start, first = self._place(v), self._place(marker.size)
        self.pattern = _signs(words[self.pattern_start : first])
        self.code = dataclasses.replace(code, puncture=self._puncture(marker.size))
        if link.nrzm and isinstance(code.encoder, ShiftEncoder):
            self.code = dataclasses.replace(
                self.code, encoder=dataclasses.replace(code.encoder, feedback=0b11 << v - 1)
            )
        self._known_signs = np.append(self.pattern, _signs(words[first:] ^ self.code.inverted))
        self.length, self.counted, self.free_bits = self._place(end), self._place(end) - first, code.input_length + v
        self.before, self.after = -self._place(-self._margin), self._place(end + v + self._margin) - self.length
        self.is_decided_by_order = not code.crc_degree
        self._tail_start = max(end - self._margin, 0)
        self._around_tail = self._piece(self._tail_start, end + v + self._margin - self._tail_start, "open")
        self._around_marker = self._piece(-self._margin, min(marker.size + self._margin, end) + self._margin, "open")
        tail = self._piece(end, v, "zt")
        self._tail_words = (tail.encode(np.eye(v, dtype=np.uint8)) ^ tail.inverted)[
            :, : self._place(end + v) - self.length
        ]

    def _place(self, stage: int) -> int:
        return self._stream.values_in(self._phase + stage) - self._stream.values_in(self._phase)

    def _puncture(self, stage: int) -> tuple[str, ...]:
        start = (self._phase + stage) % self._stream.period_stages
        return tuple(row[start:] + row[:start] for row in self.link.code.puncture)

    def _piece(self, first: int, stages: int, termination: Any) -> Code:
        """The code of some stages of the stream. It is not validated, as a bit at its edge may be punctured."""
        code = self.link.code
        return RowCode(code.encoder, stages, termination, puncture=self._puncture(first), invert=code.invert)

    def cut(self, values: npt.NDArray[Any], offsets: Offsets, signs: Signs, backend: Backend) -> Signs:
        v, end = self.code.memory, len(self.link.marker) + self.code.stages
        llr = _windows(values, offsets + self._place(self._tail_start), self._around_tail.block_length, signs)
        tail = decode_quietly(self._around_tail, llr, backend=backend).bits[:, end - self._tail_start :][:, :v]
        rows = _windows(values, offsets + self.pattern_start, self._known_signs.size, signs)
        rows *= self._known_signs
        rows[:, self.length - self.pattern_start :] *= _signs((tail ^ np.uint8(self._level)) @ self._tail_words & 1)
        return rows

    def marker_chance(
        self, values: npt.NDArray[Any], offsets: Offsets, signs: Signs, backend: Backend
    ) -> npt.NDArray[np.float64]:
        marker, llr = (
            as_bits(self.link.marker),
            _windows(values, offsets - self.before, self._around_marker.block_length, signs),
        )
        bits = decode_quietly(self._around_marker, llr, backend=backend).bits
        bits = (bits ^ np.roll(bits, 1, axis=1) if self.link.nrzm else bits)[:, self._margin :][:, : marker.size]
        chances = np.cumsum([math.comb(marker.size, wrong) / 2**marker.size for wrong in range(marker.size + 1)])
        return np.asarray(chances[np.count_nonzero(bits != marker, axis=1)])


@lru_cache(maxsize=256)
def layouts_of(link: Link) -> tuple[Layout, ...]:
    if link.sync:
        return (Layout(link),)
    layouts: list[Layout] = []
    for phase in range(stream_code(link.inner).period_stages):
        layouts.append(_MarkerLayout(link, phase, 0))
        # For a transparent code, the other level is only the other polarity.
        if link.nrzm and ((other := _MarkerLayout(link, phase, 1)).pattern != -layouts[-1].pattern).any():
            layouts.append(other)
    return tuple(layouts)

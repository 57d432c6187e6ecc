"""Finding the frames of a link in a recording, whole or a piece at a time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.decoding import dlpack
from gpudec.decoding.backends.interface import Backend, BackendName
from gpudec.decoding.backends.selection import select_backend
from gpudec.decoding.job import checked_max_list
from gpudec.decoding.streams.encoding import llr_vector, vector
from gpudec.errors import InputError
from gpudec.framefiles.framing import as_pairs, is_bpsk
from gpudec.links.acceptance import most_evidence
from gpudec.links.layouts import layouts_of
from gpudec.links.link import Link
from gpudec.links.search import FLYWHEEL_FRAMES, Search
from gpudec.links.tables import Table, joined

Links = Link | str | Iterable[Link | str]

DEFAULT_FALSE_RATE = 1e-10
"""For each value of noise: one false frame in a day of a receiver that gives 100,000 values a second."""
_WINDOW_VALUES = {"cpu": 2**20, "cuda": 2**24}
"""A judgement, which affects only speed and memory."""
_LARGEST = 2.0**50
"""Sums of 1,024 such values can be squared in float32."""
_JUDGED_VALUES = 999
"""Whose median gives the typical size."""
_PLAIN_EXPONENT = 16
"""Floats that are typically within this power of two from 1 are far enough from `_LARGEST` and from underflow."""


@dataclass(frozen=True, eq=False)
class FoundFrames:
    """The frames that were found, in the order of the recording.

    Attributes:
        offsets: int64: the index of the first value of each sync word or marker, from 0. I and Q count as two values.
        bits: [frames, K] uint8: the messages. For links of several lengths it is a list of vectors.
        rank: int64: each codeword's place in the list, from 1.
        corrected: int64: the received signs of the code bits that differ from each codeword.
        link: int64: which of the links that were given each frame belongs to, from 0.
        turns: int64: the quarter turns of each frame's carrier. 2 is the opposite polarity.
        expected_false: About how many frames are false, in the whole search so far. It leaves out wrong bits in the
            frames of a link that has no CRC.

    Examples:
        >>> link = Link.parse("G=171,133 crc=CRC-16/XMODEM K=8 zt sync=0x2DD4")
        >>> found = find_frames(link, np.pad(2.0 * link.encode([1, 0] * 4) - 1, 50))
        >>> len(found), found.offsets.tolist(), found.turns.tolist()
        (1, [50], [2])
    """

    offsets: npt.NDArray[np.int64]
    bits: Any
    rank: npt.NDArray[np.int64]
    corrected: npt.NDArray[np.int64]
    link: npt.NDArray[np.int64]
    turns: npt.NDArray[np.int64]
    expected_false: float

    def __len__(self) -> int:
        return len(self.offsets)


class FrameFinder:
    """Finds frames a piece at a time, in constant memory. `find_frames` explains the arguments.

    Args:
        link: A link, or its name or description, or several.
        max_list: The paths to try on a frame.
        threshold: The least correlation of a sync word or marker.
        false_rate: The false frames for each value of noise.
        iq: Whether the values are I and Q of QPSK in turn.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.

    Attributes:
        links: Those that were given.
        values: How many were taken so far.
        backend: The one in use.
        search: The state of the search, with its `max_lists` and `thresholds`.
        is_confirmed: Whether a frame was found with no need of a list, which shows that the link is right.
        sample: Until then, the piece of the recording that came closest to holding one.

    Examples:
        >>> finder = FrameFinder("ccsds-tm K=64")
        >>> llr = 1.0 - 2.0 * finder.links[0].encode(np.ones((3, 64)))
        >>> finder.push(llr).offsets.tolist(), finder.finish().offsets.tolist()
        ([0, 224], [448])
    """

    def __init__(
        self,
        link: Links,
        *,
        max_list: int | None = None,
        threshold: float | None = None,
        false_rate: float = DEFAULT_FALSE_RATE,
        iq: bool = False,
        backend: BackendName | Backend = "auto",
        threads: int | None = None,
    ) -> None:
        self.links = tuple(
            map(Link.parse, link if isinstance(link, Iterable) and not isinstance(link, str) else [link])
        )
        if not self.links:
            raise InputError("The list of links is empty.")
        for name, value in (("The threshold is a correlation", threshold), ("The false rate is a chance", false_rate)):
            if value is not None and not (isinstance(value, int | float | np.floating) and 0 < value < 1):
                raise InputError(f"{name} above 0 and below 1, not {value!r}.")
        layouts = [layout for one in self.links for layout in layouts_of(one)]
        self._link_of = np.array([self.links.index(layout.link) for layout in layouts])
        self.backend = select_backend(backend, threads=threads)
        max_list = None if max_list is None else checked_max_list(max_list)
        self.search = Search(
            layouts, max_list=max_list, threshold=threshold, false_rate=false_rate, iq=iq, backend=self.backend
        )
        for layout in layouts:
            if (least := math.exp(-most_evidence(layout)) * false_rate / self.search.chance) > false_rate:
                raise InputError(
                    f"Frames of '{layout.link}' are too short to tell from noise: even perfect ones need a false rate "
                    f"above {least:.1g} for each value, not {false_rate:g}."
                )
        self._before = max(layout.before for layout in layouts)
        self._reach = max(layout.length + layout.after for layout in layouts)
        self._window = max(_WINDOW_VALUES.get(self.backend.name, _WINDOW_VALUES["cpu"]), 4 * self._reach)
        self.iq, self._start = iq, -2 * self._before  # even, so that a pair starts there
        self._buffer: npt.NDArray[Any] = np.zeros(-self._start, np.int8)
        self._exponent: int | None = None  # of floats, from the first that are not 0
        self._finished = self.is_confirmed = False
        self._closeness = -1, 0.0
        self.values = 0
        self.sample = self._buffer

    def push(self, llr: Any) -> FoundFrames:
        """Take the next values.

        Args:
            llr: A vector of any length: LLRs at any scale, positive for bit 0. int8 is the fastest.

        Returns:
            The frames that are settled by now.

        Examples:
            >>> len(FrameFinder("ccsds-tm").push(np.zeros(10_000)))
            0
        """
        return self._found(self._push(llr))

    def finish(self) -> FoundFrames:
        """End the recording.

        Returns:
            The frames that were still waiting for the values after them.

        Examples:
            >>> len(FrameFinder("ccsds-tm").finish())
            0
        """
        return self._found([self._finish()])

    def _push(self, llr: Any) -> list[Table]:
        if self._finished:
            raise InputError("This recording is finished; make a new FrameFinder for another.")
        values = llr_vector(llr, self.values)
        if values.dtype.kind == "u":
            raise InputError(f"Values of type {values.dtype} have no sign; turn them into LLRs with to_llr.")
        tables, first = [], 0
        while first < values.size:
            size = min(max(self.values, self._window // 16), self._window)  # small at first, to learn the period soon
            self._append(values[first : first + size])
            first += size
            usable = self.values - self.values % 2 if self.iq else self.values
            if (stop := usable - self._reach + 1) > self.search.searched:
                tables.append(self._run(stop, None))
        return tables

    def _finish(self) -> Table:
        if self._finished:
            return joined(self.search.dtype)
        self._finished = True
        self._buffer = np.concatenate([self._buffer, np.zeros(self._reach, self._buffer.dtype)])
        return self._run(self.values, self.values)

    def _append(self, piece: npt.NDArray[Any]) -> None:
        """As int8 or float32, in a range that is symmetric, so that any sign can change."""
        is_bytes = piece.dtype == self._buffer.dtype == np.int8
        buffer = np.empty(self._buffer.size + piece.size, np.int8 if is_bytes else np.float32)
        buffer[: self._buffer.size], new = self._buffer, buffer[self._buffer.size :]
        if is_bytes:
            np.clip(piece, np.int8(-127), np.int8(127), out=new)
        else:
            piece = self._rescaled(piece.astype(np.result_type(piece.dtype, np.float32), copy=False))
            largest = max(float(piece.max()), -float(piece.min()))
            if largest == math.inf:  # a known bit counts as the surest of the others, or it alone would set the energy
                largest = float(np.abs(piece).max(where=np.isfinite(piece), initial=0)) or 1
            np.clip(piece, -min(largest, _LARGEST), min(largest, _LARGEST), out=new, casting="same_kind")
        self._buffer, self.values = buffer, self.values + piece.size

    def _rescaled(self, floats: npt.NDArray[Any]) -> npt.NDArray[Any]:
        if self._exponent is None and (usual := floats[np.isfinite(floats) & (floats != 0)]).size:
            self._exponent = int(np.frexp(np.median(np.abs(usual[:_JUDGED_VALUES])))[1])
        with np.errstate(over="ignore"):
            return (
                np.ldexp(floats, -self._exponent)
                if self._exponent and abs(self._exponent) > _PLAIN_EXPONENT
                else floats
            )

    def _run(self, stop: int, end: int | None) -> Table:
        search, failed = self.search, self.search.failed
        frames = search.run(self._buffer, self._start, stop, end)
        self.is_confirmed |= bool((frames["rank"] == 1).any())
        if not self.is_confirmed and (closeness := (search.failed - failed, search.best_correlation)) > self._closeness:
            self._closeness, self.sample = closeness, self._buffer[max(-self._start, 0) : self.values - self._start]
        kept = (stop - FLYWHEEL_FRAMES * self._reach - self._before) // 2 * 2
        if kept > self._start:
            self._buffer, self._start = self._buffer[kept - self._start :], kept
        return frames

    def _found(self, tables: list[Table]) -> FoundFrames:
        frames = joined(self.search.dtype, *tables)
        link, lengths = self._link_of[frames["layout"]], [one.code.message_length for one in self.links]
        bits: Any = np.unpackbits(frames["bits"], axis=1, count=max(lengths))
        if len(set(lengths)) > 1:
            bits = [row[: lengths[number]] for row, number in zip(bits, link, strict=True)]
        offsets, rank, corrected, turns = (frames[name].copy() for name in ("offset", "rank", "corrected", "turns"))
        return FoundFrames(offsets, bits, rank, corrected, link, turns, float(self.search.expected_false))


def find_frames(
    link: Links,
    samples: Any,
    max_list: int | None = None,
    *,
    threshold: float | None = None,
    false_rate: float = DEFAULT_FALSE_RATE,
    iq: bool | None = None,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
) -> FoundFrames:
    """Find each frame of a link by its sync word or marker, in either polarity, and list-decode it with its CRC.

    A frame must pass its CRC, if it has one, and fit its codeword far better than noise could. `FrameFinder` does the
    same a piece at a time.

    Args:
        link: A link, or its name or description, or several, as for several lengths.
        samples: A vector with a soft value for each bit, at any scale, positive for bit 0. int8 is the fastest.
        max_list: The paths to try on a frame. By default 2^m/64 for a CRC of degree m, and at most 4,096.
        threshold: The least correlation of a sync word or marker, between 0 and 1. By default at most 0.55.
        false_rate: The most false frames for each value of noise. A higher rate also finds weaker and shorter frames.
        iq: Whether the values are I and Q of QPSK in turn, so that each quarter turn is tried too. By default only
            complex samples are, and of those the real parts alone are taken if the others are much weaker.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.

    Returns:
        The offset, the message, the list rank and the corrected signs of each frame, as NumPy arrays.

    Examples:
        >>> link = Link.parse("G=171,133 crc=CRC-16/IBM-3740 K=16 zt sync=0x2DD4")
        >>> samples = np.random.default_rng(0).normal(0, 0.5, 1000)
        >>> samples[300:392] += 1 - 2.0 * link.encode(np.unpackbits(np.frombuffer(b"hi", np.uint8)))
        >>> found = find_frames(link, samples)
        >>> found.offsets.tolist(), np.packbits(found.bits).tobytes()
        ([300], b'hi')
    """
    values = dlpack.to_host(samples)
    if np.iscomplexobj(values):
        pairs = as_pairs(vector(np.real(values), "samples") + 1j * vector(np.imag(values), "samples"))
        iq = not is_bpsk(pairs) if iq is None else iq
        values = pairs.ravel() if iq else pairs[:, 0]
    finder = FrameFinder(
        link,
        max_list=max_list,
        threshold=threshold,
        false_rate=false_rate,
        iq=bool(iq),
        backend=backend,
        threads=threads,
    )
    try:
        return finder._found([*finder._push(values), finder._finish()])
    finally:
        if isinstance(backend, str):
            finder.backend.close()

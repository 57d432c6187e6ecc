"""The parts of a code and all that follows from them: what descriptions, validation and encoding work on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes import gf2
from gpudec.codes.crc import Checks, Crc
from gpudec.codes.encoders.families import Encoder, run_tail
from gpudec.codes.encoders.machine import Machine
from gpudec.codes.notation.interleavers import Interleaver, checked_interleaver, interleaver_table
from gpudec.codes.notation.sequences import checked_sequence, sequence_bits
from gpudec.errors import InputError

Termination = Literal["zt", "tb", "truncated", "open"]


class ChannelUses(NamedTuple):
    """How the kernels draw the LLRs of a code, where each is not one use of the channel. See `rows.py`."""

    sent_length: int = 0
    """With repetition: this many bits are sent, going round the code's own."""
    symbol_bits: int = 0
    """With a modulation: the bits of a symbol, or of one of its axes."""
    symbol_rows: int = 0
    """The LLRs that follow from each of those: one for each bit, or for each XOR of bits."""


@dataclass(frozen=True, repr=False)
class Structure:
    """The base of `Code`, which explains the fields, and adds validation, names and encoding."""

    encoder: Encoder
    message_length: int
    termination: Termination
    crcs: tuple[Crc, ...] = (Crc(),)
    puncture: tuple[str, ...] = ()
    puncture_at: tuple[int, ...] = ()
    invert: tuple[int, ...] = ()
    puncture_to: int | None = None
    tail: int | None = None
    scramble: str = ""
    interleave: Interleaver = ()
    whiten: str = ""

    def __post_init__(self) -> None:
        if self.termination not in get_args(Termination):
            raise InputError(f"The termination is zt, tb, truncated or open, not {self.termination!r}.")
        message_length = limits.whole_number("K", self.message_length, 1, 2**63)
        crcs = [replace(crc, covers=None) if crc.covers == (0, message_length) else crc for crc in self.crcs]
        normal = {
            "message_length": message_length,
            "crcs": tuple(crcs) if any(crc.degree for crc in crcs) else (Crc(),),
            "tail": self._longer_tail(),
            "scramble": checked_sequence("scramble", self.scramble),
            "interleave": checked_interleaver(self.interleave),
            "whiten": checked_sequence("whiten", self.whiten),
            "puncture": _pattern_rows(tuple(self.puncture), self.machine.outputs),
            "puncture_at": _index_set("A punctured position", self.puncture_at),
            "invert": _index_set("An inverted output", self.invert),
        }
        if self.puncture_to is not None:
            normal["puncture_to"] = limits.whole_number("N", self.puncture_to, 1, limits.MAX_BLOCK_LENGTH)
        for field, value in normal.items():
            object.__setattr__(self, field, value)

    def _longer_tail(self) -> int | None:
        if self.tail is None:
            return None
        if self.termination != "zt":
            raise InputError(f"tail= is the length of the zero tail of zt, and this code is {self.termination}.")
        least = self.encoder.tail_stages
        tail = limits.whole_number("The tail, which must empty the encoder,", self.tail, least, limits.MAX_TAIL)
        return tail if tail > least else None

    @cached_property
    def block_length(self) -> int:
        """N: the bits that are sent."""
        return len(self.sources)

    @property
    def rate(self) -> float:
        """K/N, so neither the CRC nor the tail counts as information."""
        return self.message_length / self.block_length

    @property
    def memory(self) -> int:
        """v: the trellis has 2^v states."""
        return self.encoder.memory

    @property
    def crc(self) -> int | tuple[int, ...]:
        """The CRC polynomial, or one for each rail."""
        return self.crcs[0].polynomial if len(self.crcs) == 1 else tuple(crc.polynomial for crc in self.crcs)

    @property
    def crc_degree(self) -> int:
        """m: all check bits of a frame."""
        return sum(crc.degree for crc in self.crcs)

    @property
    def input_length(self) -> int:
        """K + m: the encoder's input bits, without the tail."""
        return self.message_length + self.crc_degree

    @property
    def machine(self) -> Machine:
        """One stage of the encoder, as matrices over GF(2)."""
        return self.encoder.machine

    @property
    def stages(self) -> int:
        """Encoder stages before the tail."""
        return self.input_length // self.machine.inputs

    @property
    def starts_anywhere(self) -> bool:
        """Whether a path may start in any state, not only in state 0."""
        return self.termination in ("tb", "open")

    @property
    def tail_stages(self) -> int:
        """The stages that lead a zero-terminated code back to state 0. Other codes have none."""
        return (self.tail or self.encoder.tail_stages) if self.termination == "zt" else 0

    @cached_property
    def tail_columns(self) -> tuple[tuple[int, ...], ...]:
        """[tail stage, state bit]: what each bit of the state before the tail adds to that stage's outputs."""
        if not self.tail_stages:
            return ()
        emptying = tuple(zip(*(run_tail(self.encoder, 1 << bit)[0] for bit in range(self.memory)), strict=True))
        return emptying + ((0,) * self.memory,) * (self.tail_stages - len(emptying))

    @cached_property
    def start_taps(self) -> npt.NDArray[np.int64]:
        """[N]: the bits of an open code's start state that each bit sent depends on. Other codes have none."""
        taps = np.zeros(self.positions.shape, np.int64)
        machine, outputs = self.machine, np.arange(self.machine.outputs)
        if self.termination == "open":
            following, sent = (
                gf2.table(c[: self.memory]).tolist() for c in (machine.next_columns, machine.output_columns)
            )
            for bit in range(self.memory):
                state, response = 1 << bit, list[int]()
                while state and len(response) < self.stages:
                    response.append(sent[state])
                    state = following[state]
                taps[: len(response)] |= (np.array(response)[:, None] >> outputs & 1) << bit
        return _read_only(taps.ravel()[self.sources])

    @cached_property
    def sources(self) -> npt.NDArray[np.int64]:
        """[N]: the output that each bit sent is, as its place in the unpunctured output, tail included."""
        coded = self._coded_bits()
        length = self.puncture_to or len(coded)
        if length > len(coded):
            return _read_only(coded[interleaver_table(self.interleave, length, period=len(coded)) % len(coded)])
        return _read_only(coded[interleaver_table(self.interleave, length) * len(coded) // length])

    @cached_property
    def positions(self) -> npt.NDArray[np.int64]:
        """[stage, output], tail included: where in the codeword each output is first sent, or −1 if it is not."""
        positions = np.full((self.stages + self.tail_stages, self.machine.outputs), -1)
        outputs, firsts = np.unique(self.sources, return_index=True)
        positions.flat[outputs] = firsts
        return _read_only(positions)

    @cached_property
    def copies(self) -> npt.NDArray[np.int64]:
        """[stage, output], tail included: how often each output is sent."""
        return _read_only(np.bincount(self.sources, minlength=self.positions.size).reshape(self.positions.shape))

    @cached_property
    def repeats(self) -> bool:
        """Whether some output is sent more than once."""
        return bool(self.copies.max() > 1)

    @cached_property
    def inverted(self) -> npt.NDArray[np.uint8]:
        """[N]: 1 where `invert` and `whiten` together flip the bit that is sent."""
        by_output = np.isin(self.sources % self.machine.outputs, self.invert)
        return _read_only(sequence_bits(self.whiten, self.block_length) ^ by_output)

    @property
    def channel_uses(self) -> ChannelUses:
        """For the kernels: none, since each of this code's bits is one use of the channel."""
        return ChannelUses()

    def _coded_bits(self) -> npt.NDArray[np.intp]:
        """The places in the unpunctured output that `puncture` and `puncture_at` leave, for `puncture_to` to choose."""
        kept = np.ones((self.stages + self.tail_stages, self.machine.outputs), bool)
        if self.puncture:
            pattern = np.array([[bit == "1" for bit in row] for row in self.puncture]).T
            kept = pattern[np.arange(len(kept)) % len(pattern)].copy()
        kept.flat[list(self.puncture_at)] = False
        return np.flatnonzero(kept)

    @cached_property
    def checks(self) -> Checks:
        """All CRCs as one affine test on the K + m input bits."""
        return Checks.of(self.crcs, self.input_length)


def _read_only(array: npt.NDArray[Any]) -> npt.NDArray[Any]:
    array.flags.writeable = False
    return array


def _pattern_rows(pattern: tuple[str, ...], outputs: int) -> tuple[str, ...]:
    """A row for each output. One row, or a list of single bits, is a flat pattern over the stream of outputs."""
    if not all(isinstance(row, str) and row and set(row) <= {"0", "1"} for row in pattern):
        raise InputError("The rows of a puncturing pattern are strings of 0 and 1, such as 110,101.")
    flat = "".join(pattern)
    if len(pattern) in (1, len(flat)) and flat:
        flat *= outputs // math.gcd(len(flat), outputs)
        return tuple(flat[output::outputs] for output in range(outputs))
    if len(pattern) not in (0, outputs):
        raise InputError(f"A puncturing pattern is flat, or has one row per generator: {outputs}, not {len(pattern)}.")
    if len({len(row) for row in pattern}) > 1:
        raise InputError(f"The rows of the puncturing pattern {','.join(pattern)} differ in length.")
    return pattern


def _index_set(name: str, values: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted({limits.whole_number(name, value, 0, 2**63) for value in values}))

"""A CRC-aided convolutional code."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, get_args

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes import description, names
from gpudec.codes.crc import Checks, Crc
from gpudec.codes.encoders import Encoder, ShiftEncoder, StandardEncoder, run_tail
from gpudec.codes.encoding import encode
from gpudec.codes.machine import Machine
from gpudec.codes.validation import validate
from gpudec.errors import InputError

Termination = Literal["zt", "tb", "truncated"]
CrcLike = int | Crc | Sequence[int | Crc] | None


def snr_above_ebn0_db(rate: float) -> float:
    return 10 * math.log10(2 * rate)


def reported_ebn0_db(snr_db: float, rate: float) -> float:
    """The Eb/N0 of a result. Its SNR is rounded to a millionth of a dB, and the same rounding here undoes that."""
    return round(snr_db - snr_above_ebn0_db(rate), 6) + 0.0


@dataclass(frozen=True, repr=False)
class Code:
    """K message bits, a CRC, a convolutional encoder and a termination, which make N code bits.

    Make one with `parse`, `standard` or `feedforward`. Codes are immutable, and equal if their descriptions are.

    >>> code = Code.parse("G=133,171 puncture=110,101 crc=0x40D K=86 tb")
    >>> code.message_length, code.block_length, str(code)
    (86, 128, 'punctured-tb-v6-m10')
    """

    encoder: Encoder
    message_length: int
    """K: message bits only, with no CRC and no tail."""
    termination: Termination
    crcs: tuple[Crc, ...] = (Crc(),)
    """One CRC over the whole message, or one for each input rail."""
    puncture: tuple[str, ...] = ()
    """A periodic pattern with one row per generator, where 1 is sent."""
    puncture_at: tuple[int, ...] = ()
    """Positions to delete, counted from 0 in the unpunctured output, tail included."""
    invert: tuple[int, ...] = ()
    """Outputs that are sent inverted, counted from 0."""

    def __post_init__(self) -> None:
        if self.termination not in get_args(Termination):
            raise InputError(f"The termination is zt, tb or truncated, not {self.termination!r}.")
        normal = {
            "message_length": limits.whole_number("K", self.message_length, 1, 2**63),
            "crcs": tuple(self.crcs) if any(crc.degree for crc in self.crcs) else (Crc(),),
            "puncture": tuple(self.puncture),
            "puncture_at": _index_set("A punctured position", self.puncture_at),
            "invert": _index_set("An inverted output", self.invert),
        }
        for field, value in normal.items():
            object.__setattr__(self, field, value)
        validate(self)

    @staticmethod
    def parse(text: str | Code) -> Code:
        """A code from a name, a name with changes, or a description. `str(code)` parses back."""
        if isinstance(text, Code):
            return text
        if not isinstance(text, str):
            raise InputError(f"A code is a Code, a name or a description, not {type(text).__name__}.")
        return _parse(text)

    @classmethod
    def standard(
        cls,
        parity_checks: Iterable[int],
        *,
        message_length: int,
        termination: Termination,
        crc: CrcLike = None,
        puncture_at: Iterable[int] = (),
        invert: Iterable[int] = (),
    ) -> Code:
        """A systematic feedback rate-(n−1)/n code from H = (h⁽ⁿ⁻¹⁾, …, h⁽⁰⁾). Write octal as `0o107`."""
        encoder = StandardEncoder(tuple(parity_checks))
        return cls(encoder, message_length, termination, _crcs(crc), (), tuple(puncture_at), tuple(invert))

    @classmethod
    def feedforward(
        cls,
        generators: Iterable[int],
        *,
        message_length: int,
        termination: Termination,
        crc: CrcLike = None,
        puncture: Iterable[str] = (),
        puncture_at: Iterable[int] = (),
        invert: Iterable[int] = (),
        feedback: int | None = None,
        memory: int | None = None,
    ) -> Code:
        """A rate-1/n code, recursive if `feedback` is given. The highest bit of `0o133` taps the current input."""
        taps = tuple(limits.whole_number("A generator", g, 0, 2**64) for g in generators)
        if isinstance(puncture, str):
            raise InputError("The puncturing pattern is a list with one string for each generator, as ['110', '101'].")
        if feedback is not None:
            feedback = limits.whole_number("The feedback", feedback, 1, 2**64)
        if memory is None:
            memory = max((*taps, feedback or 0)).bit_length() - 1
        encoder = ShiftEncoder(taps, memory, feedback)
        return cls(encoder, message_length, termination, _crcs(crc), tuple(puncture), tuple(puncture_at), tuple(invert))

    def with_crc(self, crc: CrcLike) -> Code:
        """This code with another CRC, or one per rail. N stays, so K takes up any change of degree."""
        crcs = _crcs(crc)
        return dataclasses.replace(self, crcs=crcs, message_length=self.input_length - sum(c.degree for c in crcs))

    def encode(self, messages: npt.ArrayLike) -> npt.NDArray[np.uint8]:
        """Codewords of shape [..., N] from message bits of shape [..., K]."""
        return encode(self, messages)

    def snr_db(self, ebn0_db: float) -> float:
        """The SNR 10·log10(A²) at this Eb/N0, with the rate K/N."""
        return ebn0_db + snr_above_ebn0_db(self.rate)

    def ebn0_db(self, snr_db: float) -> float:
        """The inverse of `snr_db`."""
        return snr_db - self.snr_db(0)

    @cached_property
    def block_length(self) -> int:
        """N: the bits that are sent."""
        return int(np.count_nonzero(self.positions >= 0))

    @property
    def rate(self) -> float:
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
        return self.encoder.machine

    @property
    def stages(self) -> int:
        """Encoder stages before the tail."""
        return self.input_length // self.machine.inputs

    @property
    def tail_stages(self) -> int:
        return self.encoder.tail_stages if self.termination == "zt" else 0

    @cached_property
    def tail_columns(self) -> tuple[tuple[int, ...], ...]:
        """[tail stage][state bit]: what each bit of the state before the tail adds to that stage's outputs."""
        if not self.tail_stages:
            return ()
        return tuple(zip(*(run_tail(self.encoder, 1 << bit)[0] for bit in range(self.memory)), strict=True))

    @cached_property
    def positions(self) -> npt.NDArray[np.int64]:
        """[stage, output], tail included: where in the codeword each output is sent, or −1 if it is punctured."""
        sent = np.ones((self.stages + self.tail_stages, self.machine.outputs), bool)
        if self.puncture:
            pattern = np.array([[bit == "1" for bit in row] for row in self.puncture]).T
            sent = pattern[np.arange(len(sent)) % len(pattern)].copy()
        sent.flat[list(self.puncture_at)] = False
        positions = np.where(sent, np.cumsum(sent).reshape(sent.shape) - 1, -1)
        positions.flags.writeable = False
        return positions

    @cached_property
    def checks(self) -> Checks:
        return Checks.of(self.crcs, self.input_length)

    @cached_property
    def description(self) -> str:
        """The full description, which does not depend on any name."""
        return description.write(self)

    @property
    def name(self) -> str | None:
        """The name of this code, if it has one."""
        return names.name_of(self.description)

    def __str__(self) -> str:
        return self.name or self.description

    def __repr__(self) -> str:
        return f"Code.parse({str(self)!r})"

    def __hash__(self) -> int:
        return hash(self.description)

    def __reduce__(self) -> tuple[Any, ...]:
        return Code.parse, (self.description,)


@lru_cache(maxsize=1024)
def _parse(text: str) -> Code:
    return Code(**description.read(text))


def _crcs(crc: CrcLike) -> tuple[Crc, ...]:
    if crc is None:
        return (Crc(),)
    several = crc if isinstance(crc, Sequence) and not isinstance(crc, str) else [crc]
    return tuple(one if isinstance(one, Crc) else Crc(one) for one in several)


def _index_set(name: str, values: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted({limits.whole_number(name, value, 0, 2**63) for value in values}))

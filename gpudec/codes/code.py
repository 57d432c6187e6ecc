"""A CRC-aided convolutional code."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.channels import Channel, bits_per_channel_use, parse_channel, snr_above_ebn0_db
from gpudec.codes import description
from gpudec.codes.catalog import crc_names, names
from gpudec.codes.crc import Crc
from gpudec.codes.encoders.families import ShiftEncoder, StandardEncoder
from gpudec.codes.encoding import encode
from gpudec.codes.notation.crcs import is_name
from gpudec.codes.notation.interleavers import with_tables_inlined
from gpudec.codes.structure import Structure, Termination
from gpudec.codes.validation import validate
from gpudec.errors import InputError

CrcLike = int | str | Crc | Sequence[int | str | Crc] | None


@dataclass(frozen=True, repr=False)
class Code(Structure):
    """K message bits, a CRC, a convolutional encoder and a termination, which make N code bits.

    Make one with `parse`, `standard` or `feedforward`. Codes are immutable, and equal if their descriptions are.

    Args:
        encoder: The convolutional encoder, which `standard` and `feedforward` make from polynomials.
        message_length: K: message bits only, with no CRC and no tail.
        termination: "zt" for a tail that leads back to state 0, "tb" for tail-biting, "truncated" for neither, or
            "open" for a start state that is unknown too. An open code is encoded from state 0.
        crcs: One CRC over the whole message, or one for each input rail.
        puncture: A periodic pattern where 1 is sent: one row per generator, or a single row for all outputs in turn.
        puncture_at: Positions to delete, counted from 0 in the unpunctured output, tail included.
        invert: Outputs that are sent inverted, counted from 0.
        puncture_to: N: of the M bits that are left, only those at ⌊i·M/N⌋ are sent. Above M, bit i is bit i mod M.
        tail: The stages of the zero tail, if there are more than the encoder needs.
        scramble: What is added to the K + m input bits: "ccsds", "pn9", "lfsr:POLY:SEED", or a string of 0 and 1 that
            is repeated if it is short.
        interleave: A table, which sends coded[table[i]] as bit i and repeats if it is short; "block:ROWS"; or
            "qpp:F1,F2".
        whiten: A sequence as for `scramble`, which is added to the bits as they are sent.

    Examples:
        >>> code = Code.parse("G=133,171 puncture=110,101 crc=0x40D K=86 tb")
        >>> code.message_length, code.block_length, str(code)
        (86, 128, 'punctured-tb-v6-m10')
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        validate(self)
        if self.puncture_to and self.puncture_to == len(self._coded_bits()):
            object.__setattr__(self, "puncture_to", None)

    @staticmethod
    def parse(text: str | Code) -> Code:
        """A code from a name, a name with changes, or a description. `str(code)` parses back.

        Args:
            text: Such as "lte-pbch", "lte-pdcch K=31" or "G=133,171 crc=0x43 K=64 zt". A `Code` passes through.

        Returns:
            The code.

        Examples:
            >>> Code.parse("ieee802.11-r12 K=100").description
            'G=133,171 K=100 zt'
        """
        if isinstance(text, Code):
            return text
        if not isinstance(text, str):
            raise InputError(f"A code is a Code, a name or a description, not {type(text).__name__}.")
        text = with_tables_inlined(text)
        code = stored_code(text)
        for doubt in _doubts(text):
            _warn(doubt)
        return code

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
        """A systematic feedback rate-(n−1)/n code from H = (h⁽ⁿ⁻¹⁾, …, h⁽⁰⁾). Write octal as `0o107`.

        Its codewords are the sequences with Σ h⁽ʲ⁾(D)·y⁽ʲ⁾(D) = 0, where y⁽⁰⁾ is the parity bit.

        Args:
            parity_checks: H. Bit 0 of each is D⁰, and the last is the feedback.
            message_length: K. With the CRC it must fill whole stages of n − 1 bits.
            termination: "zt", "tb", "truncated" or "open".
            crc: A polynomial with its top bit, a catalogue name or a `Crc`, or a list with one for each input rail.
            puncture_at: Positions to delete, counted from 0 in the unpunctured output.
            invert: Outputs that are sent inverted, counted from 0.

        Returns:
            The code.

        Examples:
            >>> Code.standard([0o107, 0o135, 0o133, 0o141], message_length=86, termination="tb", crc=0x529)
            Code.parse('standard-tb-v6-m10')
        """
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
        """A rate-1/n code, recursive if `feedback` is given. The highest bit of `0o133` taps the current input.

        Output j is u(D)·g⁽ʲ⁾(D)/f(D), for the input u and the feedback f.

        Args:
            generators: One polynomial for each output, as MATLAB's `poly2trellis` takes them.
            message_length: K.
            termination: "zt", "tb", "truncated" or "open".
            crc: A polynomial with its top bit, a catalogue name or a `Crc`.
            puncture: A periodic pattern where 1 is sent: one string for each generator, or one for all in turn.
            puncture_at: Positions to delete, counted from 0 in the unpunctured output.
            invert: Outputs that are sent inverted, counted from 0.
            feedback: f. A generator equal to it is a systematic output.
            memory: v, by default the least that holds the polynomials.

        Returns:
            The code.

        Examples:
            >>> Code.feedforward([0o7, 0o5], message_length=20, termination="zt", crc=0xB).block_length
            50
        """
        taps = tuple(limits.whole_number("A generator", g, 0, 2**64) for g in generators)
        if isinstance(puncture, str):
            puncture = puncture.split(",")
        if feedback is not None:
            feedback = limits.whole_number("The feedback", feedback, 1, 2**64)
        if memory is None:
            memory = max((*taps, feedback or 0)).bit_length() - 1
        encoder = ShiftEncoder(taps, memory, feedback)
        return cls(encoder, message_length, termination, _crcs(crc), tuple(puncture), tuple(puncture_at), tuple(invert))

    def with_crc(self, crc: CrcLike) -> Code:
        """This code with another CRC, or one per rail. N stays, so K takes up any change of degree.

        Args:
            crc: A polynomial with its top bit, a catalogue name, a `Crc`, a list of them, or None for no CRC.

        Returns:
            The new code.

        Examples:
            >>> Code.parse("standard-tb-v6-m10").with_crc(0xB).message_length
            93
        """
        crcs = _crcs(crc)
        return dataclasses.replace(self, crcs=crcs, message_length=self.input_length - sum(c.degree for c in crcs))

    def encode(self, messages: npt.ArrayLike) -> npt.NDArray[np.uint8]:
        """Append the CRC, run the encoder with its termination, puncture or repeat, interleave and whiten.

        Args:
            messages: Bits of shape [..., K].

        Returns:
            The codewords, as bits of shape [..., N].

        Examples:
            >>> Code.parse("G=7,5 K=2 zt").encode([1, 0]).tolist()
            [1, 1, 1, 0, 1, 1, 0, 0]
        """
        return encode(self, messages)

    def snr_db(
        self,
        ebn0_db: npt.ArrayLike | None = None,
        *,
        esn0_db: npt.ArrayLike | None = None,
        channel: str | Channel = "awgn",
    ) -> Any:
        """The SNR 10·log10(A²), which is Eb/N0 + 10·log10(2·K/symbols), and Es/N0 + 10·log10(2).

        Args:
            ebn0_db: One value of Eb/N0 in dB, or several.
            esn0_db: Or those of Es/N0.
            channel: Its bits per symbol count, if it is a modulation.

        Returns:
            The SNR in dB: a float for one value, and an array for several.

        Examples:
            >>> Code.parse("standard-tb-v6-m10").snr_db([3, 4]).round(2).tolist()
            [4.28, 5.28]
        """
        return self._on_scale("snr_db", channel, ebn0_db=ebn0_db, esn0_db=esn0_db)

    def ebn0_db(
        self,
        snr_db: npt.ArrayLike | None = None,
        *,
        esn0_db: npt.ArrayLike | None = None,
        channel: str | Channel = "awgn",
    ) -> Any:
        """Eb/N0: the energy of a message bit against the density of the noise.

        Args:
            snr_db: One SNR 10·log10(A²) in dB, or several.
            esn0_db: Or values of Es/N0.
            channel: Its bits per symbol count, if it is a modulation.

        Returns:
            Eb/N0 in dB: a float for one value, and an array for several.

        Examples:
            >>> Code.parse("G=7,5 K=20 tb").ebn0_db(3)
            3.0
        """
        return self._on_scale("ebn0_db", channel, snr_db=snr_db, esn0_db=esn0_db)

    def esn0_db(
        self,
        snr_db: npt.ArrayLike | None = None,
        *,
        ebn0_db: npt.ArrayLike | None = None,
        channel: str | Channel = "awgn",
    ) -> Any:
        """Es/N0: the energy of a symbol, which for BPSK is a code bit, against the density of the noise.

        Args:
            snr_db: One SNR 10·log10(A²) in dB, or several.
            ebn0_db: Or values of Eb/N0.
            channel: Its bits per symbol count, if it is a modulation.

        Returns:
            Es/N0 in dB: a float for one value, and an array for several.

        Examples:
            >>> round(Code.parse("G=7,5 K=20 tb").esn0_db(ebn0_db=3), 2)
            -0.01
        """
        return self._on_scale("esn0_db", channel, snr_db=snr_db, ebn0_db=ebn0_db)

    def _on_scale(self, wanted: str, channel: str | Channel, **scales: Any) -> Any:
        given = {scale: value for scale, value in scales.items() if value is not None}
        if len(given) != 1:
            raise InputError(f"Give either {' or '.join(scales)}.")
        ((scale, value),) = given.items()
        try:
            if isinstance(value, str | bytes) or np.asarray(value).dtype.kind in "USc":
                raise TypeError
            decibels = value if hasattr(value, "__array_ufunc__") else np.asarray(value, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{scale} takes a number or a list of numbers, not {value!r}.") from None
        rate = bits_per_channel_use(self.message_length, self.block_length, parse_channel(channel).bits_per_symbol)
        below_snr = {"snr_db": 0.0, "ebn0_db": snr_above_ebn0_db(rate), "esn0_db": snr_above_ebn0_db(1)}
        converted = decibels + (below_snr[scale] - below_snr[wanted])
        return converted if np.ndim(converted) else float(converted)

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
        return stored_code, (self.description,)


@lru_cache(maxsize=1024)
def stored_code(text: str) -> Code:
    """The code of a description that gpudec wrote itself, which needs no warnings."""
    return Code(**description.read(text))


_doubts = lru_cache(maxsize=1024)(description.doubts)


def _warn(doubt: str) -> None:
    warnings.warn(doubt, stacklevel=1)  # from one place, so that Python shows each text once


def _crcs(crc: CrcLike) -> tuple[Crc, ...]:
    if crc is None:
        return (Crc(),)
    several = crc if isinstance(crc, Sequence) and not isinstance(crc, str) else [crc]
    return tuple(map(_crc, several))


def _crc(given: int | str | Crc) -> Crc:
    if isinstance(given, Crc):
        return given
    if isinstance(given, str) and is_name(given.lower()):
        return Crc.named(given)
    crc = Crc(cast(int, given))
    if doubt := crc_names.doubt(crc.polynomial):
        _warn(doubt)
    return crc

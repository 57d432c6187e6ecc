"""Cyclic redundancy checks, and the affine map from message bits to check bits that they define."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes.catalog import crc_names
from gpudec.codes.gf2 import reverse_bits
from gpudec.errors import InputError


@dataclass(frozen=True)
class Crc:
    """One CRC: the remainder of x^m·u(x) divided by a polynomial of degree m, for the message u.

    The other fields are those of the usual CRC catalogues. The result follows the message, highest bit first.

    Args:
        polynomial: With its top bit: x³ + 1 is 0x9, and 0x1 is no CRC.
        init: The value that the register starts at.
        xor_out: Added to the result last.
        reflect_in: Whether to reverse each byte of the message.
        reflect_out: Whether to reverse the remainder.
        low_byte_first: Whether the result is sent low byte first, each byte still highest bit first.
        covers: (first, stop): it checks only the message bits first … stop − 1. By default it checks all.

    Examples:
        >>> from gpudec import Code
        >>> Code.parse("G=7,5 K=40 zt").with_crc(Crc(0x11021, init=0xFFFF)).description
        'G=7,5 crc=0x11021 crc_init=0xFFFF K=24 zt'
    """

    polynomial: int = 1
    init: int = 0
    xor_out: int = 0
    reflect_in: bool = False
    reflect_out: bool = False
    low_byte_first: bool = False
    covers: tuple[int, int] | None = None

    def __repr__(self) -> str:
        options = {field.name: value for field in fields(self)[1:] if (value := getattr(self, field.name))}
        written = [
            f"{name}={f'0x{value:X}' if name in ('init', 'xor_out') else value}" for name, value in options.items()
        ]
        return f"Crc({', '.join([f'0x{self.polynomial:X}', *written])})"

    def __post_init__(self) -> None:
        if isinstance(self.polynomial, int) and self.degree > limits.MAX_CRC_DEGREE:
            raise InputError(f"The CRC has degree {self.degree}, and the limit is {limits.MAX_CRC_DEGREE}.")
        for field, lowest in (("polynomial", 1), ("init", 0), ("xor_out", 0)):
            value = limits.whole_number(f"The CRC's {field}", getattr(self, field), lowest, 2**65 - 1)
            object.__setattr__(self, field, value)
        if not self.polynomial & 1:
            if meaning := crc_names.likely_meaning(self.polynomial):
                raise InputError(f"The CRC has no constant term: {meaning}.")
            raise InputError(
                f"The CRC 0x{self.polynomial:X} has no constant term: write it in full (x^3+1 is 0x9), "
                f"or add crc_form=koopman if it means 0x{2 * self.polynomial + 1:X}."
            )
        for name, value in (("initial value", self.init), ("final XOR", self.xor_out)):
            if value >> self.degree:
                raise InputError(f"The CRC's {name} 0x{value:X} is wider than its {self.degree} bits{self._hint()}.")
        if self.low_byte_first and self.degree % 8:
            raise InputError(f"A CRC of degree {self.degree} has no whole bytes to send low byte first{self._hint()}.")
        object.__setattr__(self, "low_byte_first", bool(self.low_byte_first) and self.degree > 8)
        if self.covers is not None:
            object.__setattr__(self, "covers", self._checked_covers())

    def _hint(self) -> str:
        meaning = crc_names.likely_meaning(self.polynomial)
        return f"; {meaning}" if meaning else ""

    def _checked_covers(self) -> tuple[int, int]:
        if not isinstance(self.covers, Sequence) or len(self.covers) != 2:
            raise InputError(f"What a CRC covers is a pair (first, stop), not {self.covers!r}.")
        first, stop = (limits.whole_number("An end of crc_covers", end, 0, 2**63) for end in self.covers)
        if not self.degree:
            raise InputError("crc_covers says which bits a CRC checks, and there is no CRC.")
        if first >= stop:
            raise InputError(f"crc_covers={first}:{stop} covers no bit: it runs from {first} up to before {stop}.")
        return first, stop

    @classmethod
    def named(cls, name: str) -> "Crc":
        """A CRC from the catalogue, with all its parameters.

        Args:
            name: Its name or an alias, in either case.

        Returns:
            The CRC.

        Examples:
            >>> Crc.named("CRC-16/IBM-3740") == Crc(0x11021, init=0xFFFF)
            True
        """
        return cls(*crc_names.entry_of(name))

    @property
    def degree(self) -> int:
        """m: the number of check bits."""
        return self.polynomial.bit_length() - 1

    def affine_map(self, length: int) -> tuple[list[int], int]:
        """The CRC as an affine map over GF(2): its value is a constant, plus a column for each message bit that is 1.

        Args:
            length: The number of message bits.

        Returns:
            The column of each bit, and the constant, which is the value of the zero message.

        Examples:
            >>> Crc(0xB).affine_map(4)
            ([5, 7, 6, 3], 0)
        """
        if self.degree == 0:
            return [0] * length, 0
        first, stop = self.covers or (0, length)
        columns, column, constant = [], 1 << self.degree - 1, self.init
        for _ in range(first, stop):
            column, constant = self._times_x(column), self._times_x(constant)
            columns.append(column)
        columns.reverse()
        if self.reflect_in:
            columns = [columns[index ^ 7] for index in range(len(columns))]
        if self.reflect_out:
            columns = [reverse_bits(column, self.degree) for column in columns]
            constant = reverse_bits(constant, self.degree)
        return [0] * first + columns + [0] * (length - stop), constant ^ self.xor_out

    def _times_x(self, remainder: int) -> int:
        remainder <<= 1
        return remainder ^ self.polynomial if remainder >> self.degree else remainder


@dataclass(frozen=True, eq=False)
class Checks:
    """All CRCs of a frame as one test on the encoder's K + m input bits: the `columns` of its ones sum to `target`.

    The check bit at `check_positions[j]` has the column 2^j.
    """

    columns: npt.NDArray[np.uint64]
    target: int
    message_positions: npt.NDArray[np.int64]
    check_positions: npt.NDArray[np.int64]

    @classmethod
    def of(cls, crcs: Sequence[Crc], input_length: int) -> "Checks":
        """Input bit i belongs to CRC i mod len(crcs), and each CRC's check bits are the last of its own."""
        columns = np.zeros(input_length, np.uint64)
        check_positions: list[int] = []
        target = 0
        for rail, crc in enumerate(crcs):
            positions = range(rail, input_length, len(crcs))
            length, shift = len(positions) - crc.degree, len(check_positions)
            rail_columns, constant = crc.affine_map(length)
            sent_bits = list(reversed(range(crc.degree)))
            if crc.low_byte_first:
                sent_bits.sort(key=lambda bit: bit // 8)
            rail_columns += [1 << bit for bit in sent_bits]
            columns[rail :: len(crcs)] = np.array([column << shift for column in rail_columns], np.uint64)
            target |= constant << shift
            check_positions += [positions[length + sent_bits.index(bit)] for bit in range(crc.degree)]
        checks = np.array(check_positions, np.int64)
        return cls(columns, target, np.delete(np.arange(input_length, dtype=np.int64), checks), checks)

"""The input of `decode` and `find`: a file or a pipe, and what its values mean."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy.typing as npt

from gpudec import InputError
from gpudec.cli.frames import advice
from gpudec.framefiles import BitOrder, ComplexAs, Frames, InputFormat, Layout, llr_batches, read_frames


@dataclass(frozen=True)
class Source:
    """Each field is the option of the same name."""

    source: str
    source_format: InputFormat | None
    variable: str | None
    column: str | None
    layout: Layout
    skip_lines: int | None
    decimal_comma: bool
    skip: int
    bit_order: BitOrder
    big_endian: bool
    complex_as: ComplexAs
    flip_sign: bool
    offset_binary: int | None
    dc_offset: float
    hard: bool
    signed: bool

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> "Source":
        return cls(**{name: arguments[name] for name in cls.__dataclass_fields__})

    def __post_init__(self) -> None:
        if self.signed and (self.hard or self.offset_binary is not None):
            raise InputError("--signed says that the values are LLRs, and --hard or --offset-binary that they are not.")
        if not math.isfinite(self.dc_offset):
            raise InputError(f"--dc-offset is a finite number, not {self.dc_offset}.")

    @property
    def is_qpsk(self) -> bool:
        """Whether the values come as I and Q in turn, from the first on."""
        return self.complex_as in ("iq", "qi") and self.skip % 2 == 0

    def open(
        self, length: int, *, drop_partial: bool, per_stage: int = 1, progress: Callable[[float], None] = lambda _: None
    ) -> AbstractContextManager[Frames]:
        """Frames of that length, or an endless stream for a length of 1."""
        return read_frames(
            self.source,
            length,
            format=self.source_format,
            variable=self.variable,
            layout="stream" if length == 1 and self.layout == "auto" else self.layout,
            bits=self.hard,
            skip_lines=self.skip_lines,
            decimal_comma=self.decimal_comma,
            drop_partial=drop_partial,
            progress=progress,
            bit_order=self.bit_order,
            complex_as=self.complex_as,
            skip=self.skip,
            column=self.column,
            per_stage=per_stage,
            big_endian=self.big_endian,
            warn=advice.note,
            strict=True,
        )

    def llrs(self, frames: Frames) -> Iterator[npt.NDArray[Any]]:
        is_hard = self.hard or frames.packed
        if is_hard and (self.signed or self.dc_offset):
            raise InputError(f"{'--signed' if self.signed else '--dc-offset'} is for soft values, and these are bits.")
        return llr_batches(
            frames,
            flip_sign=self.flip_sign,
            offset_binary=self.offset_binary,
            hard=is_hard,
            signed=self.signed,
            warn=advice.warn,
            dc_offset=self.dc_offset,
        )

    def given(self, *, drop_partial: bool) -> advice.Given:
        return advice.Given(self.flip_sign, self.skip, drop_partial, self.dc_offset)

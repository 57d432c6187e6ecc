"""Cutting arrays and streams of values into batches of whole frames."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np
import numpy.typing as npt

from gpudec.errors import FileError

Array = npt.NDArray[Any]
Index = tuple[int | slice, ...]
Layout = Literal["auto", "rows", "columns", "stream"]
BitOrder = Literal["msb", "lsb"]
ComplexAs = Literal["auto", "real", "imag", "iq", "qi"]

_MOST_POWER_IN_Q = 0.7
"""Of that in I, for samples to count as BPSK. That is an SNR of −3.7 dB."""

BATCH_VALUES = 2**21
"""About this many values are in memory at a time. A judgement, which affects only speed and memory."""


class PartialFrameError(FileError):
    """The values are no whole number of frames, which a wrong length or a slip can explain."""


@dataclass(frozen=True)
class ReadOptions:
    """What the caller of `read_frames` asked for. `name` is the file as messages call it."""

    name: str
    length: int
    layout: Layout = "auto"
    variable: str | None = None
    bits: bool = False
    skip_lines: int | None = None
    decimal_comma: bool = False
    drop_partial: bool = False
    progress: Callable[[float], None] = lambda fraction: None
    bit_order: BitOrder = "msb"
    complex_as: ComplexAs = "auto"
    skip: int = 0
    column: str | None = None
    per_stage: int = 1
    big_endian: bool = False
    warn: Callable[[str], None] = warnings.warn
    strict: bool = False

    @property
    def usual_names(self) -> tuple[str, ...]:
        """What people call the array or the column that holds the values."""
        return ("bits",) if self.bits else ("llr", "llrs")

    @property
    def values_a_sample(self) -> int:
        return 2 if self.complex_as in ("iq", "qi") else 1


@dataclass(frozen=True)
class Frames:
    """An open file of frames. Iterate over it once, for arrays of shape [frames, length].

    Attributes:
        batches: Those arrays, as they are read.
        shape: The axes that count frames, if the file holds an array of frames.
        columns: Whether each frame is a column of that array.
        live: Whether the frames come from a pipe as they arrive, and so cannot be read again.
        packed: Whether the values were packed into bytes, and so are bits.

    Examples:
        >>> from gpudec import read_frames
        >>> np.save("columns.npy", np.ones((8, 3)))
        >>> with read_frames("columns.npy", 8) as frames:
        ...     frames.columns, [batch.shape for batch in frames]
        (True, [(3, 8)])
    """

    batches: Iterator[Array]
    shape: tuple[int, ...] | None = None
    columns: bool = False
    live: bool = False
    packed: bool = False

    def __iter__(self) -> Iterator[Array]:
        return self.batches


class Stored(Protocol):
    """An array that may lie on disk, such as an HDF5 dataset."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, index: Index, /) -> Any: ...


@dataclass(frozen=True)
class Transposed:
    """A stored array with its axes in reverse order."""

    stored: Stored

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape[::-1]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored.dtype

    def __getitem__(self, index: Index) -> Array:
        return np.asarray(self.stored[index[::-1]]).T


def blocks(shape: tuple[int, ...]) -> Iterator[Index]:
    """Indices, one entry for each axis, that walk through an array in C order about a batch at a time."""
    if not shape:
        yield ()
    elif math.prod(shape):
        axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= BATCH_VALUES)
        step, inner = BATCH_VALUES // math.prod(shape[axis + 1 :]), [slice(0, size) for size in shape[axis + 1 :]]
        for outer in np.ndindex(shape[:axis]):
            for start in range(0, shape[axis], step):
                yield (*outer, slice(start, min(start + step, shape[axis])), *inner)


def is_vector(shape: tuple[int, ...]) -> bool:
    return sum(size != 1 for size in shape) <= 1


def is_complex(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "c" or dtype.names in (("real", "imag"), ("r", "i"))


def is_bpsk(pairs: Array) -> bool:
    """Whether Q is plainly weaker than I."""
    in_phase, quadrature = np.square(np.nan_to_num(pairs, posinf=0, neginf=0), dtype=float).sum(axis=0)
    return bool(quadrature <= _MOST_POWER_IN_Q * in_phase)


def values_of_samples(pieces: Iterable[Array], options: ReadOptions) -> Iterator[Array]:
    """Real values from rows of I and Q. Unless told, it takes I alone, and only if Q is plainly weaker."""
    how = options.complex_as
    for pairs in pieces:
        if how == "auto" and pairs.any():
            if not is_bpsk(pairs) and options.bits:
                raise FileError(f"{options.name} holds complex numbers, or two channels, and not bits.")
            if not is_bpsk(pairs):
                raise FileError(
                    f"{options.name} holds I and Q, as complex numbers or two channels, and Q is not much weaker; "
                    "add --complex iq if they carry bits in turn, or --complex real or imag."
                )
            how = "real"
        yield pairs[:, {"imag": [1], "iq": [0, 1], "qi": [1, 0]}.get(how, [0])].ravel()


def as_pairs(samples: Array) -> Array:
    """Rows of I and Q from a vector of complex samples."""
    names = samples.dtype.names
    return np.column_stack([samples[name] for name in names] if names else [samples.real, samples.imag])


def pieces_of(array: Stored, options: ReadOptions) -> Iterator[Array]:
    done = 0
    for index in blocks(array.shape):
        values = np.ravel(array[index])
        yield values
        done += values.size
        options.progress(done / math.prod(array.shape))


def regroup(pieces: Iterable[Array], options: ReadOptions) -> Iterator[Array]:
    """Batches of whole frames from vectors of any size."""
    rest, total = None, 0
    for piece in pieces:
        new, total = piece[max(options.skip - total, 0) :], total + piece.size
        values = new if rest is None or not rest.size else np.concatenate([rest, new])
        whole = values.size - values.size % options.length
        if whole:
            yield values[:whole].reshape(-1, options.length)
        rest = values[whole:]
    check_whole_frames(total, options)


def in_pairs(pieces: Iterable[Array], options: ReadOptions) -> Iterator[Array]:
    """Rows of I and Q from vectors in which they take turns."""
    return regroup(pieces, replace(options, length=2, skip=0))


def centred(samples: Array) -> Array:
    """Unsigned samples of a converter, with their zero moved from the middle of the range to 0."""
    if samples.dtype.kind != "u":
        return samples
    return np.asarray(samples.astype(np.result_type(samples.dtype, np.float32)) - np.iinfo(samples.dtype).max / 2)


def check_whole_frames(values: int, options: ReadOptions) -> None:
    if options.skip and options.skip >= values:
        raise FileError(f"{options.name} holds {values:,} values, so none is left after --skip {options.skip}.")
    values -= options.skip
    frames, rest = divmod(values, options.length)
    if rest and not frames:
        raise FileError(f"{options.name} holds {values:,} values, but a frame of this code has {options.length}.")
    if rest and not options.drop_partial:
        raise PartialFrameError(
            f"{options.name} holds {values:,} values, which is {frames:,} frame(s) of {options.length} "
            f"and {rest} left over; if the recording stops inside a frame, add --drop-partial."
        )

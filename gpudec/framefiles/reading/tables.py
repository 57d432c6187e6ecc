"""Tables of numbers, as text or as an array: which columns hold the values, and how frames or a stream lie there."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles import framing
from gpudec.framefiles.framing import Array, Frames, Index, ReadOptions, Stored, Transposed, is_complex, is_vector

OPENING_ROWS = 32
"""Columns are judged by so many rows. A judgement: enough for the tests below, and no wait on a live pipe."""
_FEWEST_EVEN_STEPS = 5
_EVENNESS = 0.9
"""The smallest step over the largest. Five random values rise so evenly about once in a million columns."""
_FEWEST_UNEVEN_STEPS = 16
"""So many random values rise once in 16! ≈ 2e13 columns."""
_WIDEST_TABLE = 2**16
"""Of a wider array no opening rows are read, which keeps them within a batch."""
_COMPLEX_TITLES = (["i", "q"], ["re", "im"], ["real", "imag"])


def is_axis(column: Array) -> bool:
    """Whether a column rises as a counter or a time axis does, and soft values do not."""
    column = column[np.isfinite(column)]
    if len(column) < _FEWEST_EVEN_STEPS:
        return False
    steps = np.diff(column / 2)
    is_even = steps.min() > _EVENNESS * steps.max() > 0
    return bool(is_even or (steps.min() >= 0 and np.count_nonzero(steps) >= _FEWEST_UNEVEN_STEPS - 1))


def _is_setting(column: Array) -> bool:
    """Whether a column stays as it is, or creeps upwards with one sign, as an SNR or a coarse clock does."""
    if len(column) < _FEWEST_UNEVEN_STEPS:
        return False
    return bool((column[1:] >= column[:-1]).all() and np.sign(column[0]) == np.sign(column[-1]))


def is_iq(titles: Sequence[str]) -> bool:
    return [title.lower() for title in titles] in _COMPLEX_TITLES


def value_columns(opening: Array, columns: list[int], titles: Sequence[str], options: ReadOptions) -> list[int]:
    """Those of `columns` that hold the values, judged by a table's first rows and by its titles, if it has any."""
    if options.column is not None:
        return [_named_column(name.strip(), opening.shape[1], titles, options) for name in options.column.split(",")]
    named = [column for column in columns if titles and titles[column].lower() in options.usual_names]
    if len(named) == 1:
        return named
    columns = list(columns)
    for edge in (0, -1):
        while len(columns) > 1 and is_axis(opening[:, columns[edge]]):
            columns.pop(edge)
    widths = {1, options.per_stage if options.length == 1 else options.length} if options.complex_as == "auto" else {2}

    def are_iq(some: list[int]) -> bool:
        return bool(titles) and is_iq([titles[column] for column in some])

    # Bits are often constant, and so is a frame that lies in a column.
    if options.bits or (options.length > 1 and not titles):
        return columns
    if len(columns) == options.length or are_iq(columns):
        return columns
    varying = [column for column in columns if not _is_setting(opening[:, column])]
    fits = len(varying) in widths or are_iq(varying)
    if fits and varying != columns:
        left_out = ", ".join(str(column + 1) for column in columns if column not in varying)
        options.warn(
            f"Column {left_out} of {options.name} is passed over, as it keeps its sign and never falls in the first "
            f"{len(opening)} rows; --column says which columns hold the values."
        )
        return varying
    return columns


def _named_column(name: str, width: int, titles: Sequence[str], options: ReadOptions) -> int:
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    if name.lower() in (lower := [title.lower() for title in titles]):
        return lower.index(name.lower())
    known = f", headed {', '.join(titles[:12])}" if titles else ""
    raise FileError(f"{options.name} has no column {name!r}: it has columns 1 to {width}{known}.")


@dataclass(frozen=True)
class _Squeezed:
    """A stored array without its axes of length 1."""

    stored: Stored

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(size for size in self.stored.shape if size != 1)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored.dtype

    def __getitem__(self, index: Index) -> Any:
        parts = iter(index)
        return self.stored[tuple(0 if size == 1 else next(parts) for size in self.stored.shape)]


@dataclass(frozen=True)
class _Columns:
    """Some columns of a stored table."""

    stored: Stored
    kept: list[int]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape[0], len(self.kept)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored.dtype

    def __getitem__(self, index: Index) -> Any:
        return np.asarray(self.stored[index[0], slice(None)])[..., np.array(self.kept)[index[1]]]


def frames_of_array(array: Stored, options: ReadOptions, *, matlab: bool = False) -> Frames:
    """The frames of an array: its rows, its columns, or consecutive pieces of a vector."""
    if options.complex_as != "auto" and not is_complex(array.dtype):
        raise FileError(f"{options.name} holds real numbers, so --complex does not apply.")
    if symbols := _frames_of_symbols(array, options, matlab):
        return symbols
    length = options.length / options.values_a_sample
    fits = options.length > 1 and options.layout != "stream" and length in array.shape[:1] + array.shape[-1:]
    if options.column is not None or not fits:
        if len(array.shape) > 2 and not is_vector(array.shape):
            array = _Squeezed(array)
        if table := _without_other_columns(array, options):
            array, matlab = table, False
    shape, layout = array.shape, options.layout
    if layout == "stream" or options.length == 1 or (is_vector(shape) and length not in shape[:1] + shape[-1:]):
        framing.check_whole_frames(math.prod(shape) * options.values_a_sample, options)
        values = _values(Transposed(array) if _runs_down_columns(shape, options, matlab) else array, options)
        return Frames(framing.regroup(values, options), columns=matlab and shape[0] > 1)
    in_rows = shape[-1] == length and layout != "columns"
    in_columns = shape[0] == length and len(shape) > 1 and layout != "rows"
    if in_rows and in_columns and matlab:
        raise FileError(
            f"{options.name} has shape {shape}, so frames could be its rows or its columns; say which with --layout."
        )
    if not in_rows and not in_columns:
        where = "rows or columns" if layout == "auto" else layout
        is_half = is_complex(array.dtype) and length / 2 in shape and options.values_a_sample == 1 and not options.bits
        advice = "; if I and Q each carry a bit, add --complex iq" if is_half else ""
        raise FileError(
            f"{options.name} has shape {shape}, but this code needs {where} of {length:.10g} values{advice}."
        )
    array = array if in_rows else Transposed(array)
    return Frames(framing.regroup(_values(array, options), options), array.shape[:-1], columns=not in_rows)


def _frames_of_symbols(array: Stored, options: ReadOptions, matlab: bool) -> Frames | None:
    """Of an array whose last or first axis holds the metrics of a symbol."""
    if (
        options.length == 1
        or options.per_stage == 1
        or options.layout != "auto"
        or options.column
        or is_vector(array.shape)
    ):
        return None
    for in_columns in (matlab, not matlab):
        table = Transposed(array) if in_columns else array
        *frames, symbols, labels = table.shape
        if labels == options.length:  # in the order of storage, each frame is one row
            return None
        if labels == options.per_stage and (symbols * labels == options.length or not frames):
            framing.check_whole_frames(math.prod(table.shape), options)
            shape = tuple(frames) if symbols * labels == options.length else None
            return Frames(framing.regroup(_values(table, options), options), shape, columns=in_columns)
    return None


def _without_other_columns(array: Stored, options: ReadOptions) -> Stored | None:
    """The values of a table such as `[t y]`, or of its transpose, if it holds anything else."""
    if len(array.shape) != 2 or array.dtype.names:
        if options.column is not None:
            raise FileError(
                f"{options.name} has shape {array.shape} and is no plain table, so --column does not apply."
            )
        return None
    for table in (array, Transposed(array)):
        rows, width = table.shape
        if options.column is not None or (rows and 1 < width <= _WIDEST_TABLE):
            opening = np.real(table[slice(0, OPENING_ROWS), slice(None)]).astype(float)
            kept = value_columns(opening, list(range(width)), (), options)
            if options.column is not None or len(kept) < width:
                return _Columns(table, kept)
    return None


def _runs_down_columns(shape: tuple[int, ...], options: ReadOptions, matlab: bool) -> bool:
    """A stream runs in the order of storage, unless a row or a column holds each output of a stage."""
    if options.layout in ("rows", "columns"):
        return options.layout == "columns"
    per_stage = options.per_stage / options.values_a_sample
    if len(shape) == 2 and per_stage > 1 and shape[1 if matlab else 0] == per_stage < max(shape):
        options.warn(
            f"{options.name} has shape {shape}, so it is read as a {'column' if matlab else 'row'} for each encoder "
            f"output; if they follow one another instead, give --layout {'columns' if matlab else 'rows'}."
        )
        return not matlab
    return matlab  # MATLAB's own order, that of x(:), runs down the columns


def _values(array: Stored, options: ReadOptions) -> Iterator[Array]:
    pieces = framing.pieces_of(array, options)
    return framing.values_of_samples(map(framing.as_pairs, pieces), options) if is_complex(array.dtype) else pieces

"""Frames from text and CSV files as people save them. What could be read in two ways is refused."""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles.framing import Array, ReadOptions, as_pairs, in_pairs, regroup, values_of_samples
from gpudec.framefiles.reading.lines import matrix_rows, numbered_lines
from gpudec.framefiles.reading.rows import Row, RowParser

_WHOLE_OR_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?")
_LINES_AT_ONCE = 2**14
"""One odd line sends no more than these down the slow path. A judgement, which affects only speed."""


def text_batches(data: Iterable[bytes], options: ReadOptions) -> Iterator[Array]:
    return regroup(_real_values(data, options), options)


def _real_values(data: Iterable[bytes], options: ReadOptions) -> Iterator[Array]:
    """Complex samples are cells such as 1+2i, columns headed I and Q, or with `complex_as` any values in pairs."""
    is_plain = options.complex_as == "auto" or (options.length == 1 and options.layout == "columns")
    as_written = options if is_plain else dataclasses.replace(options, layout="stream")
    parser = RowParser(as_written)
    pieces: Iterator[Array] = (piece for piece in _values(data, parser, as_written) if piece.size)
    pieces = itertools.chain(list(itertools.islice(pieces, 1)), pieces)  # the first rows tell which it is
    if parser.is_complex:
        yield from values_of_samples(map(as_pairs, pieces), options)
    elif options.complex_as != "auto":
        yield from values_of_samples(in_pairs(pieces, options), options)
    else:
        for piece in pieces:
            if parser.is_complex:
                raise FileError(f"{options.name} starts with real numbers and goes on with complex ones.")
            yield piece


def _values(data: Iterable[bytes], parser: RowParser, options: ReadOptions) -> Iterator[Array]:
    table = _Table(options)

    def one_by_one(first: int, lines: list[str]) -> Array:
        parts = ((number, part) for number, line in enumerate(lines, first) for part in matrix_rows(line.strip(" ")))
        return table.add(row for number, part in parts for row in parser.rows(number, part))

    for first, lines in numbered_lines(data, options.name, cut_long=table.is_stream):
        pieces, done = [np.empty(0)], 0
        while done < len(lines):
            some = lines[done : done + (_LINES_AT_ONCE if parser.is_settled else 1)]
            while len(some) > 1 and not some[-1].strip():
                some.pop()
            rows = parser.plain_rows(some) if parser.is_settled and table.takes(len(some)) else None
            pieces.append(one_by_one(first + done, some) if rows is None else table.add_plain(rows))
            done += len(some)
        yield np.concatenate(pieces)
    yield table.add(parser.finish())
    yield table.finish()


class _Table:
    """Works out from the rows' lengths how frames lie in the file, and holds rows back only while that is open."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._width = 0
        self._first_line = 0
        self._held: list[Array] = []
        self.is_stream = options.layout == "stream" or (options.length == 1 and options.layout == "rows")
        self._line_sizes: Counter[int] = Counter()  # of a stream's first lines
        self._like_one_column = options.layout == "auto" or (options.length == 1 and options.layout == "stream")
        self._like_one_column &= not options.bits and not options.decimal_comma and options.column is None

    def add(self, rows: Iterable[Row]) -> Array:
        """The values that can go out now."""
        values: list[complex] = []
        for row in rows:
            values += self._add(*row)
        return np.array(values)

    def takes(self, rows: int) -> bool:
        """Whether so many more rows of the same width need no check."""
        if self.is_stream:
            return len(self._line_sizes) > self._options.per_stage
        if self._options.length == 1 and self._options.layout == "columns":
            return True
        return not self._held or (len(self._held) + rows <= self._options.length and not self._like_one_column)

    def add_plain(self, rows: Array) -> Array:
        if not self._held:
            return rows.ravel()
        self._held += list(rows)
        return np.empty(0)

    def _add(self, number: int, line: str, row: list[complex]) -> list[complex]:
        options = self._options
        if not self._width:
            self._width, self._first_line = len(row), number
        self._like_one_column = self._like_one_column and bool(_WHOLE_OR_DECIMAL_COMMA.fullmatch(line))
        if self.is_stream:
            if len(self._line_sizes) <= options.per_stage:
                self._line_sizes[number] += len(row)
            if self._like_one_column and len(row) == 2 and options.complex_as == "auto":
                raise FileError(
                    f"The commas in {options.name} could be decimal marks or part I and Q; "
                    "add --decimal-comma, --complex iq, or --layout rows if each holds a bit."
                )
            return row
        if len(row) != self._width:
            self._refuse_decimal_commas()
            if self._width not in (1, options.length) and len(row) == options.length:
                self._refuse_width(self._first_line, self._width)
            raise FileError(
                f"Line {number} of {options.name} has {len(row)} value(s), but line {self._first_line} has "
                f"{self._width}; if frames run on over line ends, add --layout stream."
            )
        if self._width == 1 or (self._width in (options.length, options.per_stage) and options.layout != "columns"):
            return row
        if options.layout == "rows" or len(self._held) == options.length > 1:
            self._refuse_width(self._first_line, self._width)
        self._held.append(np.array(row))
        return []

    def finish(self) -> Array:
        options, rows = self._options, len(self._held)
        if not self._width:
            raise FileError(f"{options.name} holds no lines of numbers.")
        sizes = list(self._line_sizes.values())
        is_line_for_each_output = len(sizes) == options.per_stage > 1 and len(set(sizes)) == 1 and sizes[0] > len(sizes)
        if options.layout == "stream" and is_line_for_each_output:
            raise FileError(
                f"{options.name} has {options.per_stage} equal lines; give --layout columns if there is one for each "
                "encoder output, or --layout rows if they follow one another."
            )
        if options.length == 1 and options.layout == "columns":
            return np.array(self._held).T.ravel()
        if rows == options.length:
            self._refuse_decimal_commas()
            if options.layout == "auto" and self._width % rows == 0:
                raise FileError(f"Frames could run along the lines of {options.name} or down them; give --layout.")
        elif rows > 1 or (rows == 1 and self._width % options.length and not options.drop_partial):
            self._refuse_width(self._first_line, self._width)
        return np.array(self._held).T.ravel()

    def _refuse_decimal_commas(self) -> None:
        if self._like_one_column:
            raise FileError(
                f"The commas in {self._options.name} could be decimal marks or part two columns; "
                "add --decimal-comma or --layout columns."
            )

    def _refuse_width(self, number: int, width: int) -> NoReturn:
        self._refuse_decimal_commas()
        name, length = self._options.name, self._options.length
        if self._options.layout == "columns":
            raise FileError(f"With frames in columns, {name} must have exactly {length} lines of numbers.")
        advice = "; if one column numbers the frames, head it 'frame'" if width == length + 1 else ""
        raise FileError(f"Line {number} of {name} has {width} values, but a frame of this code has {length}{advice}.")

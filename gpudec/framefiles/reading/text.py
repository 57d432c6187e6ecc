"""Frames from text and CSV files as people save them. What could be read in two ways is refused."""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles.framing import Array, ReadOptions, in_pairs, regroup, values_of_samples
from gpudec.framefiles.reading.lines import numbered_lines
from gpudec.framefiles.reading.rows import Row, RowParser

_WHOLE_OR_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?")
_LINES_AT_ONCE = 2**14
"""One odd line sends no more than these down the slow path."""


def text_batches(data: Iterable[bytes], options: ReadOptions) -> Iterator[Array]:
    if options.complex_as == "auto":
        return regroup(_values(data, options), options)
    parts = _values(data, dataclasses.replace(options, layout="stream"))
    return regroup(values_of_samples(in_pairs(parts, options), options), options)


def _values(data: Iterable[bytes], options: ReadOptions) -> Iterator[Array]:
    parser, table = RowParser(options), _Table(options)

    def one_by_one(first: int, lines: list[str]) -> Array:
        rows = (row for number, line in enumerate(lines, first) for row in parser.rows(number, line.strip(" ")))
        return table.add(rows)

    for first, lines in numbered_lines(data, options.name, cut_long=options.layout == "stream"):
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
        self._like_one_column = not options.bits and (options.layout == "auto" or options.length == 1)

    def add(self, rows: Iterable[Row]) -> Array:
        """The values that can go out now."""
        values: list[float] = []
        for row in rows:
            values += self._add(*row)
        return np.array(values)

    def takes(self, rows: int) -> bool:
        """Whether so many more rows of the same width need no check."""
        return not self._held or (len(self._held) + rows <= self._options.length and not self._like_one_column)

    def add_plain(self, rows: Array) -> Array:
        if not self._held:
            return rows.ravel()
        self._held += list(rows)
        return np.empty(0)

    def _add(self, number: int, line: str, row: list[float]) -> list[float]:
        options = self._options
        if not self._width:
            self._width, self._first_line = len(row), number
        self._like_one_column = self._like_one_column and bool(_WHOLE_OR_DECIMAL_COMMA.fullmatch(line))
        if options.layout == "stream":
            if self._like_one_column and len(row) == 2 and options.complex_as == "auto":
                raise FileError(
                    f"The commas in {options.name} could be decimal marks or part I and Q; "
                    "add --decimal-comma or --complex iq."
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
        if self._width == 1 or (self._width == options.length and options.layout != "columns"):
            return row
        if options.layout == "rows" or len(self._held) == options.length:
            self._refuse_width(self._first_line, self._width)
        self._held.append(np.array(row))
        return []

    def finish(self) -> Array:
        options, rows = self._options, len(self._held)
        if not self._width:
            raise FileError(f"{options.name} holds no lines of numbers.")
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

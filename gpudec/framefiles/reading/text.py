"""Frames from text and CSV files as people save them. What could be read in two ways is refused."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles.framing import Array, ReadOptions, regroup
from gpudec.framefiles.reading.lines import cells_of, numbered_lines

_INDEX_TITLES = {"", "frame", "index", "id", "row", "no", "no.", "unnamed: 0"}
_TRUTH = {"false": "0", "true": "1"}
_WHOLE_OR_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?")
_SURELY_A_COUNT = 8
"""A first row of this many numbers that count up from 0 or 1 names the columns."""


def text_batches(data: Iterable[bytes], options: ReadOptions) -> Iterator[Array]:
    return regroup(_values(data, options), options)


def _values(data: Iterable[bytes], options: ReadOptions) -> Iterator[Array]:
    parser, table = _Parser(options), _Table(options)
    for lines in numbered_lines(data, options.name):
        values: list[float] = []
        for number, line in lines:
            if row := parser.row(number, line):
                values += table.add(number, line, row)
        yield np.array(values)
    yield table.finish()


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


class _Parser:
    """Turns lines into rows of numbers, and passes over comments, titles, headers and an index column."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._headers: set[str] = set()
        self._titles: list[str] = []
        self._started = False
        self._has_index = False
        self._decimal_marks: dict[str, int] = {}

    def row(self, number: int, line: str) -> list[float]:
        if number <= (self._options.skip_lines or 0):
            return []
        cells = cells_of(line, decimal_comma=self._options.decimal_comma)
        if not cells or line in self._headers:  # files that were joined repeat their header
            return []
        if not self._started:
            self._has_index = len(cells) == len(self._titles) > 1 and self._titles[0].lower() in _INDEX_TITLES
            if self._options.skip_lines is None and self._is_header(number, cells):
                self._headers.add(line)
                self._titles = cells
                return []
            if not self._options.bits and self._options.length > 4 and self._is_bit_string(cells[0]):
                self._refuse(number, "is a string of bits, not soft values; add --hard")
            self._check_column_order(number)
            self._started = True
        cells = cells[self._has_index :]
        length = self._options.length
        if len(self._titles) - self._has_index >= len(cells) > length and not any(map(_is_number, cells[length:])):
            cells = cells[:length]  # columns of remarks
        first = next((place for place, cell in enumerate(cells) if cell), len(cells))
        return self._numbers(number, cells[first:])

    def _check_column_order(self, number: int) -> None:
        """Sorting columns by name puts llr10 before llr2."""
        names = [name for title in self._titles if (name := re.fullmatch(r"(\D*)(\d{1,9})(\D*)", title))]
        places = [int(name[2]) for name in names]
        one_series = len({(name[1], name[3]) for name in names}) == 1 and len(places) == self._options.length
        if one_series and places != sorted(places):
            self._refuse(number, "lies under column names that are out of order; sort them, or give --skip-lines")

    def _is_bit_string(self, cell: str) -> bool:
        return len(cell) == self._options.length and not cell.strip("01")

    def _is_header(self, number: int, cells: list[str]) -> bool:
        length, filled = self._options.length, [cell for cell in cells if cell]
        if any(filled == [str(i) for i in range(start, start + len(filled))] for start in (0, 1)):
            if len(filled) >= _SURELY_A_COUNT or (not cells[0] and not self._options.bits):
                return True
            if len(filled) > 2:
                self._refuse(number, "could be data or column numbers; say which with --skip-lines")
        numbers = sum(_is_number(cell) or cell.lower() in _TRUTH for cell in filled)
        if numbers == len(filled):
            return False
        numbers = max(numbers, sum(map(_is_number, re.split(r"[,\s]+", " ".join(filled)))))
        # A first frame with a slip in it must not vanish as if it were a title.
        near_frame = (len(filled) >= length - 1 and 2 * numbers >= len(filled)) or numbers >= _SURELY_A_COUNT
        starts_like_numbers = sum(bool(re.match(r"[^\w\s]?\d", cell)) for cell in filled) >= max(length / 2, 3)
        text = "".join(filled)
        near_bits = self._options.bits and text.count("0") + text.count("1") >= max(len(text), length, 5) - 2
        return not (near_frame or starts_like_numbers or near_bits)

    def _numbers(self, number: int, cells: list[str]) -> list[float]:
        if self._options.bits:
            cells = [_TRUTH.get(cell.lower(), cell) for cell in cells]
            cells = [bit for cell in cells for bit in (cell if cell and not cell.strip("01") else [cell])]
        joined = "".join(cells)
        try:
            row = [float(cell.replace(",", ".")) for cell in cells] if "," in joined else list(map(float, cells))
        except ValueError:
            row = [math.nan]
        if "_" in joined or any(map(math.isnan, row)):
            place, cell = next(
                (i, c) for i, c in enumerate(cells, 1) if "_" in c or not _is_number(c) or "nan" in c.lower()
            )
            self._refuse(number, f"has {repr(cell[:30]) if cell else 'an empty cell'} as value {place}, not a number")
        for mark in ".,":
            if mark in joined:
                self._decimal_marks.setdefault(mark, number)
        if len(self._decimal_marks) > 1:
            point, comma = self._decimal_marks["."], self._decimal_marks[","]
            raise FileError(
                f"{self._options.name} has a point in a number on line {point} and a comma in one on line {comma}; "
                "save it with one decimal mark and no thousands separators."
            )
        return row

    def _refuse(self, number: int, problem: str) -> NoReturn:
        raise FileError(f"Line {number} of {self._options.name} {problem}.")


class _Table:
    """Works out from the rows' lengths how frames lie in the file, and holds rows back only while that is open."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._width = 0
        self._first_line = 0
        self._held: list[Array] = []
        self._like_one_column = not options.bits and options.layout == "auto"

    def add(self, number: int, line: str, row: list[float]) -> list[float]:
        """The values that can go out now."""
        options = self._options
        if not self._width:
            self._width, self._first_line = len(row), number
        self._like_one_column = self._like_one_column and bool(_WHOLE_OR_DECIMAL_COMMA.fullmatch(line))
        if options.layout == "stream":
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

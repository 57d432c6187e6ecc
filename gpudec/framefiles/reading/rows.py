"""From the lines of a text file to rows of numbers: what is a header, which columns count, and what is missing."""

import cmath
import itertools
import math
import re
from typing import NamedTuple, NoReturn

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles.framing import Array, ReadOptions
from gpudec.framefiles.reading.lines import cells_of
from gpudec.framefiles.reading.tables import OPENING_ROWS, is_axis, is_iq, value_columns

_INDEX_TITLES = {"", "frame", "index", "id", "row", "no", "no.", "unnamed: 0"}
_TRUTH = {"false": "0", "true": "1"}
_SURELY_A_COUNT = 8
"""A first row of this many numbers that count up from 0 or 1 names the columns."""
_WIDE_OPENING_ROWS = 8
"""The rows by which columns are judged if each row is a frame, or is wide, so that few wait in memory."""
_COMPLEX_NUMBER = re.compile(r"\(?[-+]?[\d.][\d.e+-]*[ij]\)?", re.IGNORECASE)
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d|\d\d?:\d\d:\d\d")


class Row(NamedTuple):
    number: int
    line: str
    values: list[complex]


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]
    """Without the empty ones at the end."""
    slots: int
    """The cells with those."""


def _number(cell: str) -> complex:
    """NaN for a cell that is none. MATLAB writes 1+2i, and NumPy (1+2j) or (1+-2j)."""
    try:
        if _COMPLEX_NUMBER.fullmatch(cell):
            return complex(cell.lower().replace("i", "j").replace("+-", "-"))
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _is_number(cell: str) -> bool:
    return not cmath.isnan(_number(cell)) or cell.lower().lstrip("+-") == "nan"


def _as_table(lines: list[_Line]) -> Array:
    """The real parts of the cells, as wide as the first line, with NaN where there is no number."""
    table = np.full((len(lines), len(lines[0].cells)), np.nan)
    for row, line in zip(table, lines, strict=True):
        row[: len(line.cells)] = [_number(cell).real for cell in line.cells[: len(row)]]
    return table


def _is_short_count(cells: list[str]) -> bool:
    """The header that pandas gives one or two columns without names."""
    return cells in (["0"], ["0", "1"])


def _is_words(lines: list[_Line], column: int) -> bool:
    cells = [line.cells[column] for line in lines if line.cells[column:] and line.cells[column]]
    return bool(cells) and not any(_is_number(cell) or cell.lower() in _TRUTH for cell in cells)


class RowParser:
    """Turns lines into rows of numbers, and passes over comments, titles, headers, counters and remarks."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._headers: set[str] = set()
        self._titles: list[str] = []
        self._opening: list[_Line] = []  # the first lines of data, from which the columns are judged
        self._waiting: list[_Line] = []  # the lines that wait for that
        self._waits = False
        self._may_be_header = False  # the first line is 0, or 0,1
        self._has_index = False
        self._extra: list[int] = []  # the columns of counters and of words
        self._order: list[int] = []  # of the columns that are left, if it was given
        self._opening_rows = _WIDE_OPENING_ROWS
        self._is_iq = False  # two columns make one complex value
        self.is_complex = False
        self._margin: int | None = None  # the empty cells before the values of each row
        self._width = 0
        self._rows = 0
        self._gap: tuple[int, str] | None = None  # a fault, should more data follow
        self._double_spaced = False
        self._decimal_marks: dict[str, int] = {}

    @property
    def is_settled(self) -> bool:
        """Whether enough lines have come for `plain_rows`."""
        return len(self._opening) == self._opening_rows

    def rows(self, number: int, text: str) -> list[Row]:
        """The rows that this line completes: none, its own, or all that waited."""
        if number <= (self._options.skip_lines or 0) or text in self._headers:  # joined files repeat their header
            return []
        cells = cells_of(text, decimal_comma=self._options.decimal_comma)
        slots = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        line = _Line(number, text, cells, slots)
        if not self._opening and not (cells and self._starts_data(line)):
            return []
        self._waiting.append(line)
        if cells and not self.is_settled:
            self._opening.append(line)
            if self.is_settled:
                self._find_extra_columns()
        return [] if self._waits else self._release()

    def finish(self) -> list[Row]:
        if self._opening and not self.is_settled:
            self._find_extra_columns()
        return self._release()

    def plain_rows(self, lines: list[str]) -> Array | None:
        """Many rows at NumPy's speed, if they are plain numbers laid out as the first; if not, `rows` says why."""
        first = self._opening[0]
        skipped = [0, *self._extra] if self._has_index else self._extra
        if self.is_complex and not self._is_iq:
            return None
        if self._gap or self._margin or (self._headers and not self._headers.isdisjoint(lines)):
            return None
        if self._options.bits and not skipped:
            values = self._plain_bits(lines)
        else:
            values = self._plain_numbers(lines, first)
            if values is None or values.shape[1] != len(first.cells) or np.isnan(values).any():
                return None
            values = np.delete(values, skipped, axis=1) if skipped else values
            values = values[:, self._order] if self._order else values
            values = np.ascontiguousarray(values).view(complex) if self._is_iq else values
        if values is None or values.shape[1] != self._width or (self._width == 1 and len(values) != len(lines)):
            return None
        if self._options.bits and ((values != 0) & (values != 1)).any():
            return None
        self._rows += len(values)
        return values

    def _plain_numbers(self, lines: list[str], first: _Line) -> Array | None:
        has_commas = "," in self._decimal_marks
        delimiter = next((mark for mark in (";|\t" if has_commas else ";|,\t") if mark in first.text), None)
        if self._options.decimal_comma and delimiter == ",":
            return None
        if has_commas or not self._decimal_marks:
            text = "\n".join(lines)
            if "." in text:
                return None
            lines = text.replace(",", ".").split("\n") if has_commas else lines
        if delimiter and first.slots == len(first.cells) + 1:
            lines = [line.removesuffix(delimiter) for line in lines]
        if not any(line.strip() for line in lines):
            return None
        try:
            return np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None

    def _plain_bits(self, lines: list[str]) -> Array | None:
        """Lines with their bits and separators in the same places as the first line has."""
        pattern = np.frombuffer((self._opening[0].text + "\n").encode(), np.uint8)
        characters = np.frombuffer(("\n".join(lines) + "\n").encode(), np.uint8)
        if (
            characters.size != pattern.size * len(lines)
            or self._opening[0].text.strip("01 ,;\t")
            or self._decimal_marks
        ):
            return None
        table, is_bit = characters.reshape(-1, pattern.size), (pattern | 1) == ord("1")
        if (table[:, ~is_bit] != pattern[~is_bit]).any():
            return None
        return (table[:, is_bit] - ord("0")).astype(float)

    def _starts_data(self, line: _Line) -> bool:
        options, cells, titles = self._options, line.cells, [title.lower() for title in self._titles]
        if options.skip_lines is None and self._is_header(line.number, cells):
            self._headers.add(line.text)
            self._titles = cells
            return False
        self._has_index = len(cells) <= len(titles) <= line.slots and len(titles) > 1 and titles[0] in _INDEX_TITLES
        if not options.bits and max(options.length, len(cells[0]) // 4) > 4 and self._is_bit_string(cells[0]):
            self._refuse(line.number, "is a string of bits, not soft values; add --hard")
        self._check_column_order(line.number)
        self.is_complex = any(map(_COMPLEX_NUMBER.fullmatch, cells))
        width = len(cells) - self._has_index
        self._waits = width not in (1, options.length) or options.column is not None or is_iq(titles[-2:])
        if self._waits and width <= OPENING_ROWS:
            self._opening_rows = OPENING_ROWS
        self._may_be_header = options.skip_lines is None and not options.bits and not titles and _is_short_count(cells)
        self._waits |= self._may_be_header
        return True

    def _settle_short_count(self) -> None:
        """pandas writes every float with a point, so above floats a bare 0 is its header more often than a value."""
        first, *others = self._opening
        name, cells = self._options.name, [cell for line in others for cell in line.cells]
        if len(others) < _SURELY_A_COUNT - 1 or set(cells) <= {"0", "1"}:
            return
        if all(not cell.lstrip("+-").isdigit() for cell in cells):
            self._options.warn(
                f"Line {first.number} of {name} is taken as a header; if it is data, add --skip-lines 0."
            )
            self._waiting.remove(first)
            self._opening_rows -= self.is_settled
            self._opening = others
        else:
            self._options.warn(
                f"Line {first.number} of {name} is taken as data; if it is a header, add --skip-lines {first.number}."
            )

    def _find_extra_columns(self) -> None:
        """Columns of words and whatever else holds no values. In place of a value, a counter shows a lack."""
        if self._may_be_header:
            self._settle_short_count()
        options, lines, length = self._options, self._opening, self._options.length
        table, self._waits = _as_table(lines), False
        self._has_index &= options.column is None
        every = list(range(self._has_index, table.shape[1]))
        titles = self._titles[: table.shape[1]] if table.shape[1] <= len(self._titles) <= lines[0].slots else []
        if length == 1 and titles and self._titles[len(titles) :] and options.column is None:
            options.warn(f"In {options.name}, {self._column(len(titles))} is passed over, as it starts with no value.")
        if len(every) in (1, length) and options.column is None and not is_iq(titles[-2:]):
            for column in every[:1] + every[-1:]:
                if len(every) > 1 and is_axis(table[:, column]):
                    problem = f"starts a table whose column {column + 1} counts up, so a frame lacks one value"
                    self._refuse(lines[0].number, problem)
            return
        may_have_words = (options.layout != "columns" or length == 1) and bool(self._titles or lines[1:])
        words = [column for column in every if may_have_words and _is_words(lines, column)]
        if len(every) - len(words) < length and not 0 < len(every) - len(words) <= 2:
            words = []
        kept = value_columns(table, [column for column in every if column not in words], titles, options)
        self._extra = [column for column in every if column not in kept]
        self._order = [] if kept == sorted(kept) else [sorted(kept).index(column) for column in kept]
        self._is_iq = bool(titles) and is_iq([titles[column] for column in kept])
        self.is_complex |= self._is_iq
        if words and length > 1 and options.layout != "stream" and len(kept) not in (1, length) and not self._is_iq:
            advice = "; if one of them numbers the frames, put it first and head it 'frame'"
            self._refuse(
                lines[0].number,
                f"starts a table with text in {self._column(words[0])} and {len(kept)} columns of values, "
                f"but a frame of this code has {length}{advice if len(kept) > length else ''}",
            )

    def _column(self, column: int) -> str:
        """As a user finds it in the file."""
        has_title = column < len(self._titles) <= self._opening[0].slots
        return f"column {column + 1}" + (f" ({self._titles[column]!r})" if has_title else "")

    def _release(self) -> list[Row]:
        lines, self._waiting = self._waiting, []
        return [Row(line.number, line.text, values) for line in lines if (values := self._values(line))]

    def _values(self, line: _Line) -> list[complex]:
        if not line.cells:
            self._note_empty(line)
            return []
        if self._gap:
            self._refuse(*self._gap)
        length = self._options.length
        cells = line.cells[self._has_index :]
        if self._extra:
            cells = [cell for place, cell in enumerate(cells, self._has_index) if place not in self._extra]
        titles = len(self._titles) - self._has_index - len(self._extra)
        if titles >= len(cells) > length and not any(map(_is_number, cells[length:])):
            cells = cells[:length]  # columns of remarks
        if not any(cells):
            self._refuse(line.number, "has a number, but its row is empty; write 0 for each erased bit")
        expected = self._width or (length if line.slots == length else min(titles, length))
        if len(cells) < expected and line.slots > len(line.cells):
            self._note_short(line)
        if self._margin is None:
            self._margin = next(place for place, cell in enumerate(cells) if cell)
        if any(cells[: self._margin]) and self._options.layout == "stream":  # for frames, the lengths then differ
            self._refuse(self._opening[0].number, "starts with an empty cell; write 0 for an erased bit")
        values = self._numbers(line.number, cells if any(cells[: self._margin]) else cells[self._margin :])
        if (self._order or self._is_iq) and len(values) != (len(self._order) or 2):
            self._refuse(
                line.number, f"has {len(values)} value(s) in the {len(self._order) or 2} columns that are read"
            )
        values = [values[place] for place in self._order] or values
        values = [complex(*values)] if self._is_iq else values
        self._width = self._width or len(values)
        self._rows += 1
        return values

    def _note_empty(self, line: _Line) -> None:
        """A row of empty cells is a frame that is missing. In a single column, so is a blank line inside a frame."""
        length = self._options.length
        is_blank = self._width == 1 and not line.text
        self._double_spaced |= is_blank and self._rows == 1
        inside_frame = is_blank and not self._double_spaced and (length == 1 or self._rows % length > 0)
        if inside_frame or line.slots >= len(self._opening[0].cells):
            self._gap = self._gap or (line.number, "is an empty row inside the data; delete it, or fill it with 0")

    def _note_short(self, line: _Line) -> None:
        column = len(line.cells)
        title = f" ({self._titles[column]!r})" if column < len(self._titles) <= line.slots else ""
        fault = line.number, f"has an empty cell in column {column + 1}{title}; write 0 for an erased bit"
        if self._options.layout != "stream":
            self._refuse(*fault)
        if line.slots == self._opening[0].slots and self._width:  # only the last row of a stream may be short
            self._gap = fault

    def _check_column_order(self, number: int) -> None:
        """Sorting columns by name puts llr10 before llr2."""
        names = [name for title in self._titles if (name := re.fullmatch(r"(\D*)(\d{1,9})(\D*)", title))]
        places = [int(name[2]) for name in names]
        one_series = len({(name[1], name[3]) for name in names}) == 1 and len(places) == self._options.length
        if one_series and places != sorted(places):
            self._refuse(number, "lies under column names that are out of order; sort them, or give --skip-lines")

    def _is_bit_string(self, cell: str) -> bool:
        return self._options.length in (1, len(cell)) and not cell.strip("01")

    def _is_header(self, number: int, cells: list[str]) -> bool:
        length, filled = self._options.length, [cell for cell in cells if cell]
        if any(filled == [str(i) for i in range(start, start + len(filled))] for start in (0, 1)):
            if len(filled) >= _SURELY_A_COUNT or (not cells[0] and not self._options.bits):
                return True
            if len(filled) > 2:
                self._refuse(number, "could be data or column numbers; say which with --skip-lines")
        numbers = sum(_is_number(cell) or cell.lower() in _TRUTH for cell in filled)
        if numbers == len(filled) or (numbers and numbers == len(filled) - 1 and _TIMESTAMP.match(filled[0])):
            return False
        numbers = max(numbers, sum(map(_is_number, re.split(r"[,\s]+", " ".join(filled)))))
        # A first frame with a slip in it must not vanish as if it were a title.
        near_frame = (len(filled) >= length - 1 and 2 * numbers >= len(filled)) or numbers >= _SURELY_A_COUNT
        starts_like_numbers = sum(bool(re.match(r"[^\w\s]?\d", cell)) for cell in filled) >= max(length / 2, 3)
        text = "".join(filled)
        near_bits = self._options.bits and text.count("0") + text.count("1") >= max(len(text), length, 5) - 2
        return not (near_frame or starts_like_numbers or near_bits)

    def _numbers(self, number: int, cells: list[str]) -> list[complex]:
        if self._options.bits:
            cells = [_TRUTH.get(cell.lower(), cell) for cell in cells]
            cells = [bit for cell in cells for bit in (cell if cell and not cell.strip("01") else [cell])]
        joined = "".join(cells)
        try:
            row: list[complex] = list(map(float, cells))
        except ValueError:
            row = list(map(_number, cells))
            self.is_complex |= any(isinstance(value, complex) for value in row)
        if "_" in joined or any(map(cmath.isnan, row)):
            place, cell = next((i, c) for i, c in enumerate(cells, 1) if "_" in c or cmath.isnan(row[i - 1]))
            where = f"as value {place}"
            if self._has_index or self._extra:  # the values are not numbered as the file's columns are
                kept = (column for column in itertools.count(self._has_index) if column not in self._extra)
                where = f"in {self._column(next(itertools.islice(kept, place - 1 + (self._margin or 0), None)))}"
            self._refuse(number, f"has {repr(cell[:30]) if cell else 'an empty cell'} {where}, not a number")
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

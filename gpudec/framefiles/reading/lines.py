"""From the bytes of a text file to its lines, and from a line to its cells."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator

from gpudec.errors import FileError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "∞": "inf", "“": '"', "”": '"', "\u00a0": " ", "\u202f": " "}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a")
)
# A spreadsheet's error value, such as #N/A, is a cell.
_COMMENT = re.compile(r"(^\s*(%|//|```)|#(?!N/A|NV|[A-Z/0]+[!?]|##+[,;\t])).*")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_SPACE_BETWEEN_CELLS = re.compile(r"[^,\s]\s+[^,\s]")
_PARTING_COMMA = re.compile(r",\s|^\s*,|,[^\s,]*,")


def numbered_lines(data: Iterable[bytes], name: str) -> Iterator[list[tuple[int, str]]]:
    """The whole lines in each chunk of `data`, numbered from 1, whatever their encoding and line ends."""
    decoder, head, rest, count = None, b"", "", 0
    for chunk in _then_nothing(data):
        if decoder is None:
            head += chunk
            if chunk and len(head) < 4:
                continue
            decoder = codecs.getincrementaldecoder(_encoding(head))(errors="replace")
            text = decoder.decode(head, final=not chunk)
        else:
            text = decoder.decode(chunk, final=not chunk)
        # Some editors and crashes pad a file with NUL.
        if _BINARY.search(text.rstrip("\x00")):
            raise FileError(f"{name} is binary, not text; if it holds raw numbers, say so, as in --from f32 or i8.")
        lines = (rest + text.rstrip("\x00")).splitlines(keepends=True)
        rest = lines.pop() if chunk and lines and not lines[-1].endswith("\n") else ""
        yield [(number, line.translate(_PLAIN).strip(" \r\n")) for number, line in enumerate(lines, count + 1)]
        count += len(lines)


def _then_nothing(data: Iterable[bytes]) -> Iterator[bytes]:
    yield from filter(None, data)
    yield b""


def _encoding(head: bytes) -> str:
    """Numbers are ASCII, so UTF-8 also does for every legacy code page: only words in a header come out wrong."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2], head[1:400:2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 0 not in letters and zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return "utf-8"


def cells_of(line: str, *, decimal_comma: bool) -> list[str]:
    """The cells of a line, without quotes and without empty ones at the end. A comma left in a cell is decimal."""
    line = _COMMENT.sub("", line)
    line = line.replace("[", "").replace("]", "").rstrip(",;| \t")
    if '"' in line:
        bare = re.sub('"[^"]*"', "x", line)
        delimiter = next((mark for mark in ";\t|," if mark in bare), " ")
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    elif delimiter := next((mark for mark in ";|" if mark in line), ""):
        cells = line.split(delimiter)
    elif "," in line and not decimal_comma and not _has_decimal_commas(line):
        cells = line.split(",")
    elif "\t" in line and all(len(cell.split()) < 2 for cell in line.split("\t")):
        cells = line.split("\t")
    else:
        cells = line.split()
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _has_decimal_commas(line: str) -> bool:
    """Whether blanks, not commas, part the cells, as in `0,5 -1,25`."""
    return bool(_SPACE_BETWEEN_CELLS.search(line)) and not _PARTING_COMMA.search(line)

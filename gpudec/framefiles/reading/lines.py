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
_PLAIN = {
    "−": "-",
    "–": "-",
    "‐": "-",
    "‑": "-",
    "∞": "inf",
    "“": '"',
    "”": '"',
    "\u00a0": " ",
    "\u202f": " ",
} | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
# A spreadsheet's error value, such as #N/A, is a cell.
_COMMENT = re.compile(r"(^\s*(%|//|```)|#(?!N/A|NV|[A-Z/0]+[!?]|##+[,;\t])).*")
_BINARY = [chr(point) for point in (*range(0x09), *range(0x0E, 0x1A))]
_LONG_LINE = 1024
"""Characters, past which a stream's line comes in pieces. Half of it still holds several numbers of any format."""
_PLAIN_NUMBERS = re.compile(r"[-+0-9.eE,; \t]*")
_SPACE_BETWEEN_CELLS = re.compile(r"[^,\s]\s+[^,\s]")
_MATRIX_LITERAL = re.compile(r"\[\s*[^\s;]+( +|(?<=[^,]),(?=[^;]*[.,]))[^\s;][^;]*;\s*[^\s;]")
_PARTING_COMMA = re.compile(r",\s|^\s*,|,[^\s,]*,")


def numbered_lines(data: Iterable[bytes], name: str, *, cut_long: bool = False) -> Iterator[tuple[int, list[str]]]:
    """The whole lines in each chunk of `data`, whatever their encoding and line ends, and the number of the first.

    With `cut_long`, a long line of numbers comes in pieces, which share its number.
    """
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
        text = text.rstrip("\x00")  # some editors and crashes pad a file with NUL
        if any(character in text for character in _BINARY):
            raise FileError(
                f"{name} is binary, not text; say what it holds, as in --from f32 or i8 for raw numbers, "
                "cf32 for complex samples, or bytes for packed bits."
            )
        for odd, plain in _PLAIN.items():
            text = text.replace(odd, plain)
        text = rest + text
        end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1 if chunk else len(text)
        lines, rest = text[:end].splitlines(), text[end:]
        yield count + 1, lines
        count += len(lines)
        if cut_long and len(rest) > _LONG_LINE and _PLAIN_NUMBERS.fullmatch(rest):
            # Several cells stay behind, so that the last piece still shows what parts them.
            place = next((place for mark in ";\t ," if (place := rest.rfind(mark, 0, -_LONG_LINE // 2)) > 0), 0)
            if place or not rest.strip("01"):
                yield count + 1, [rest[: place or -_LONG_LINE // 2]]
                rest = rest[place + 1 if place else -_LONG_LINE // 2 :]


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
    """The cells of a line, without quotes, and with the empty ones at its end. A comma left in a cell is decimal."""
    if not decimal_comma and line.isascii() and not line.encode().translate(None, b"0123456789+-.eE,"):
        return line.split(",") if line else []
    if any(mark in line for mark in "#%/`"):
        line = _COMMENT.sub("", line)
    whole = line.replace("[", "").replace("]", "")
    line = whole.rstrip(",;| \t")
    ending = whole[len(line) :]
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
    empty = sum(map(ending.count, ",;|\t"))
    if empty and not cells:
        cells = [""]
    return [cell.strip() for cell in cells] + [""] * empty


def matrix_rows(line: str) -> list[str]:
    """The rows of a MATLAB literal such as `[1 2;3 4]`, or else the line itself."""
    return line.split(";") if _MATRIX_LITERAL.match(line) else [line]


def _has_decimal_commas(line: str) -> bool:
    """Whether blanks, not commas, part the cells, as in `0,5 -1,25`."""
    return bool(_SPACE_BETWEEN_CELLS.search(line)) and not _PARTING_COMMA.search(line)

"""The cells of a table as people save it: any encoding, separator and spelling of numbers, below a title."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import Any

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""

_SEPARATORS = (",", ";", "\t", "|", "&", " ")
_MISSING = ("", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ])\d{3}(\1\d{3})*")
_POWER_OF_TEN = re.compile(r"(?:[x×*·]|\\times|\\cdot)10\^?\{?([-+]?\d+)\}?$")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


def decoded(content: bytes) -> str:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")  # as Excel saves in Western Europe and America


def header_and_rows(text: str, score: Callable[[Sequence[str]], int]) -> tuple[list[str], list[Row]]:
    """The first row with the highest score, under whichever separator gives that, and the rows below it."""
    best: tuple[int, list[str], list[Row]] = 0, [], []
    for separator in _SEPARATORS:
        try:
            rows = list(_rows(text, separator))
        except csv.Error:
            continue
        for place, (_, cells) in enumerate(rows):
            if (points := score(cells)) > best[0]:
                best = points, cells, rows[place + 1 :]
    return best[1:]


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines = [line.rstrip().removesuffix("\\\\") for line in io.StringIO(text, newline=None)]
    if separator == " ":  # columns that are lined up, where a unit and the mark of a comment belong to a word
        lines = [re.sub(r"\s+(?=[(\[])|(?<=^[#%])\s+", "", line.lstrip()).replace("\t", " ") for line in lines]
    options: dict[str, Any] = {"delimiter": separator, "skipinitialspace": separator != "\t"}
    try:
        reader = csv.reader((line + "\n" for line in lines), strict=True, **options)
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error:  # a stray quote, as in a title, must take no rows with it
        rows = [(number, next(csv.reader([line], **options), [])) for number, line in enumerate(lines, 1)]
    for number, cells in rows:
        if any(plain := [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]):
            yield number, plain


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def number(cell: str) -> float | None:
    """Such as 0.5, 0,5, 5e-1, 5×10^-1, 50% or 3 dB; None for anything else."""
    text = re.sub(r"[\s$]", "", unicodedata.normalize("NFKC", cell)).lower().replace("−", "-").removesuffix("db")
    text = _POWER_OF_TEN.sub(r"e\1", text.lstrip("'=").strip('"')).replace(",", ".")
    if not _NUMBER.fullmatch(digits := text.removesuffix("%")):
        return None
    return float(digits) / 100 if text.endswith("%") else float(digits)


def whole_number(cell: str, *, has_decimals: bool) -> int | None:
    """Also with its thousands marked, or as 1e6. In a table whose whole numbers have decimals, 64.000 is 64."""
    text = unicodedata.normalize("NFKC", cell)
    if _GROUPED.fullmatch(text) and not (has_decimals and re.fullmatch(r"\d+[.,]000", text)):
        return int(re.sub(r"\D", "", text))
    value = number(cell)
    return int(value) if value is not None and value.is_integer() else None

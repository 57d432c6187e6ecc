"""Keeping a user's text plain, wherever it is shown."""

import unicodedata

from gpudec.errors import InputError

_DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def checked_label(label: str | None) -> str:
    """A label that an HDF5 string can hold."""
    if label is None:
        return ""
    if not isinstance(label, str) or any(c == "\0" or unicodedata.category(c) == "Cs" for c in label):
        raise InputError(f"A label must be Unicode text with no NUL in it, not {label!r}.")
    return label


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that it cannot steer a terminal or break a line."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or c in _DIRECTION_MARKS else c
        for c in text
    )


def spreadsheet_text(text: str) -> str:
    """`text` as a CSV cell that a spreadsheet does not take for a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def plot_text(text: str) -> str:
    """`text` as a legend entry: matplotlib reads $…$ as maths, and hides an entry that starts with _."""
    text = printable(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text

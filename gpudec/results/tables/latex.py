"""The cells of a table in LaTeX."""

import re

_ESCAPES = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
        **{"<": "$<$", ">": "$>$", "≥": r"$\geq$", "±": r"$\pm$"},
        **{"[": "{[}", "*": "{*}"},  # at the start of a row, they would be read as options of the line break before
    }
)
_TITLES = {
    "SNR": "SNR (dB)",
    "Eb/N0": "$E_b/N_0$ (dB)",
    "Es/N0": "$E_s/N_0$ (dB)",
    "E[L]": "$E[L]$",
    "d_min": r"$d_{\min}$",
}
_NUMBER = re.compile(r"(?<![\w.])([-+]?\d(?:[\d,]*\d)?(?:\.\d+)?)(?:e([-+]\d+))?(?!\w)")


def latex_text(text: str) -> str:
    """Text that prints as it is written."""
    return text.translate(_ESCAPES)


def latex_title(title: str) -> str:
    return _TITLES.get(title) or latex_text(title)


def latex_cell(cell: str) -> str:
    """A cell with its numbers in maths mode, and 1.2e-05 as a power of ten."""

    def number(match: re.Match[str]) -> str:
        power = rf" \times 10^{{{int(match[2])}}}" if match[2] and int(match[2]) else ""
        return f"${match[1].replace(',', '{,}')}{power}$"

    return "--" if cell == "-" else _NUMBER.sub(number, latex_text(cell)).replace("$$", " ")

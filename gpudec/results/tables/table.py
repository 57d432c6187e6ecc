"""A table of finished cells, and its forms as text and HTML."""

import html
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gpudec.results.tables.latex import latex_cell, latex_text, latex_title

WIDTH = 80
"""Of a classic terminal."""
_GAP = 2
_MOST_HTML_ROWS = 200
"""A judgement of what a notebook shows without slowing down."""

Cells = Mapping[str, str]


class Column(NamedTuple):
    """How a column is laid out."""

    title: str
    is_text: bool = False
    is_spare: bool = False
    """It is left out where the width is short, the last one first."""
    part: int = 0
    """If the table is too wide, the columns of a later part go below the others."""


class Section(NamedTuple):
    """Rows under a heading, which may be empty. A row may lack some columns."""

    heading: str
    rows: Sequence[Cells]


@dataclass(frozen=True, repr=False)
class Table:
    """A table that prints as text, shows as HTML in a notebook, and exports to LaTeX.

    Attributes:
        columns: The layout of each column, by the key that it has in the rows.
        sections: The headings and their rows.
        width: The characters that a line of text may have, or None for any number.

    Examples:
        >>> from gpudec import sweep
        >>> sweep("G=7,5 K=20 zt", [0, 1], errors=5, quiet=True).table(["snr_db", "frame_errors"])
        G=7,5 K=20 zt, ml  (N=44, K=20)
         SNR  errors
        0.00       5
        1.00       5
    """

    columns: Mapping[str, Column]
    sections: Sequence[Section]
    width: int | None = WIDTH

    def texts(self) -> list[tuple[str, str]]:
        """The sections as plain text, which is quick also for ten thousand rows.

        A table that is too wide loses its spare columns, puts its text above the numbers, and then goes on below.

        Returns:
            A heading and a body for each section.

        Examples:
            >>> from gpudec import sweep
            >>> sweep("G=7,5 K=20 zt", 0, errors=5, quiet=True).table("frame_errors").texts()
            [('G=7,5 K=20 zt, ml  (N=44, K=20)', 'errors\\n     5')]
        """
        return [(self._wrapped(heading), "\n\n".join(self._parts(rows))) for heading, rows in self.sections]

    def latex(self) -> str:
        """The table for a paper. It needs the LaTeX package booktabs.

        Returns:
            A `tabular`, in which a section's heading spans the columns.

        Examples:
            >>> from gpudec import sweep
            >>> sweep("G=7,5 K=20 zt", 0, errors=5, quiet=True).table("ebn0_db").latex().splitlines()[:3]
            ['\\\\begin{tabular}{r}', '\\\\toprule', '$E_b/N_0$ (dB) \\\\\\\\']
        """
        keys = self._present([row for _, rows in self.sections for row in rows]) or list(self.columns)
        columns = [self.columns[key] for key in keys]
        alignments = "".join("l" if column.is_text else "r" for column in columns)
        lines = [rf"\begin{{tabular}}{{{alignments}}}", r"\toprule"]
        lines.append(" & ".join(latex_title(column.title) for column in columns) + r" \\")
        for heading, rows in self.sections:
            lines.append(r"\midrule")
            if heading and len(self.sections) > 1:
                unbroken = heading.replace(", K=", ",\0K=")
                for line in textwrap.wrap(unbroken, max(14 * len(keys), 40), break_on_hyphens=False):
                    part = line.replace("\0", " ")
                    lines.append(rf"\multicolumn{{{len(keys)}}}{{l}}{{{latex_text(part)}}} \\")
            elif heading:  # it belongs in the caption
                lines.append(f"% {heading}")
            for row in rows:
                cells = [(latex_text if self.columns[key].is_text else latex_cell)(row.get(key, "-")) for key in keys]
                lines.append(" & ".join(cells) + r" \\")
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])

    def __repr__(self) -> str:
        return "\n\n".join(f"{heading}\n{body}" if heading else body for heading, body in self.texts())

    def _repr_html_(self) -> str:
        tables, rows_left = [], _MOST_HTML_ROWS
        for heading, rows in self.sections:
            if rows_left > 0:
                keys = self._present(rows)
                head = _html_row("th", [self.columns[key].title for key in keys])
                body = "".join(_html_row("td", [row.get(key, "-") for key in keys]) for row in rows[:rows_left])
                caption = f'<caption style="caption-side: top; text-align: left">{html.escape(heading)}</caption>'
                parts = caption if heading else "", f"<thead>{head}</thead>", f"<tbody>{body}</tbody>"
                tables.append(f"<table>{''.join(parts)}</table>")
            rows_left -= len(rows)
        more = f"<p>and {-rows_left:,} more rows</p>" if rows_left < 0 else ""
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(tables) or "<p>No rows</p>"}{more}</div>'

    def _present(self, rows: Sequence[Cells]) -> list[str]:
        return [key for key in self.columns if any(key in row for row in rows)]

    def _wrapped(self, text: str) -> str:
        if self.width is None or len(text) <= self.width:
            return text
        return textwrap.fill(text, self.width, subsequent_indent="  ", break_on_hyphens=False)

    def _parts(self, rows: Sequence[Cells]) -> Iterator[str]:
        keys = self._present(rows)
        widths = {key: max(len(self.columns[key].title), *(len(row.get(key, "-")) for row in rows)) for key in keys}

        def fits(some: Sequence[str]) -> bool:
            return self.width is None or sum(widths[key] + _GAP for key in some) - _GAP <= self.width

        def line(cells: Cells, some: Sequence[str]) -> str:
            pad = {True: str.ljust, False: str.rjust}
            padded = (pad[self.columns[key].is_text](cells.get(key, "-"), widths[key]) for key in some)
            return (" " * _GAP).join(padded).rstrip()

        needed = [key for key in keys if not self.columns[key].is_spare]
        above = [] if fits(needed) else [key for key in keys if self.columns[key].is_text]
        keys, needed = ([key for key in some if key not in above] for some in (keys, needed))
        parts = [needed[:1]]
        for key in needed[1:]:
            begins_part = self.columns[key].part > self.columns[parts[-1][-1]].part
            if not fits([*parts[-1], key]) or (begins_part and not fits(needed)):
                parts.append(needed[:1])
            parts[-1].append(key)
        for key in keys:
            if key not in needed and fits([*parts[0], key]):
                parts[0] = [other for other in keys if other in parts[0] or other == key]
        for part in parts:
            lines, last = [line({key: self.columns[key].title for key in part}, part)], ""
            for row in rows:
                if (text := ", ".join(row[key] for key in above if row.get(key))) != last:
                    lines.append(self._wrapped(last := text))
                lines.append(line(row, part))
            yield "\n".join(lines)


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="text-align: right">{html.escape(c)}</{tag}>' for c in cells) + "</tr>"

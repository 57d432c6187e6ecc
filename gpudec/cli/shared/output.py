"""The form in which a command prints: a table, LaTeX, CSV or JSON, with the columns that were asked for."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import typer

from gpudec import InputError
from gpudec.cli.shared.common import out, printable
from gpudec.results import (
    RECORD_COLUMNS,
    Column,
    Record,
    Results,
    Section,
    Table,
    chosen_columns,
    csv_text,
    json_text,
    only_columns,
)

JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
CsvOption = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
LatexOption = Annotated[bool, typer.Option("--latex", help="Print a LaTeX table, for the package booktabs.")]
ColumnsOption = Annotated[
    str | None,
    typer.Option("--columns", metavar="NAME,...", help="The columns, by their names in CSV: a,b; or +c to add one."),
]

Row = dict[str, Any]
_LEAST_WIDTH = 80
"""Of a classic terminal, for which the tables are laid out."""


class Field(NamedTuple):
    """How a table shows one key of a row."""

    title: str
    show: Callable[[Any], str] = str
    is_text: bool = False
    is_usual: bool = True
    is_spare: bool = False


Fields = Mapping[str, Field]


@dataclass(frozen=True)
class Output:
    """It is made first, so that a slip in these options is refused before any work."""

    as_json: bool = False
    as_csv: bool = False
    as_latex: bool = False
    columns: str | None = None

    def __post_init__(self) -> None:
        if self.as_json + self.as_csv + self.as_latex > 1:
            raise InputError("Give either --json, --csv or --latex.")

    @property
    def is_data(self) -> bool:
        return self.as_json or self.as_csv

    @property
    def is_text(self) -> bool:
        return not (self.is_data or self.as_latex)

    def check(self, known: Iterable[str]) -> None:
        chosen_columns(self.columns, [], known)

    def print_data(self, rows: Sequence[Row], known: Iterable[str] = ()) -> None:
        print(
            json_text(only_columns(rows, self.columns, known)) if self.as_json else csv_text(rows, self.columns, known)
        )

    def print_rows(self, rows: Sequence[Row], fields: Fields, heading: str = "") -> None:
        """Fields that the rows lack are passed over."""
        if self.is_data:
            self.print_data(rows, fields)
            return
        keys = chosen_columns(self.columns, [key for key, field in fields.items() if field.is_usual], fields)
        usual = self.columns is None
        columns = {k: Column(fields[k].title, fields[k].is_text, usual and fields[k].is_spare) for k in keys}
        cells = [
            {k: "-" if row.get(k) is None else printable(fields[k].show(row[k])) for k in keys if k in row or not usual}
            for row in rows
        ]
        self._print(Table(columns, [Section(printable(heading), cells)], table_width() if usual else None))

    def print_results(self, results: Results[Record]) -> None:
        if self.is_data:
            self.print_data([record.to_dict() for record in results], RECORD_COLUMNS)
        elif self.as_latex and (results or self.columns):
            print(results.to_latex(self.columns))
        elif results:
            self._print(results.table(self.columns, width=table_width()))

    def _print(self, table: Table) -> None:
        bold, plain = ("\x1b[1m", "\x1b[0m") if out.is_terminal and not out.is_dumb_terminal else ("", "")
        if self.as_latex:
            print(table.latex())
        else:
            print(
                "\n\n".join(f"{bold}{heading}{plain}\n{body}" if heading else body for heading, body in table.texts())
            )


def table_width() -> int:
    """A wide terminal gets more columns, and a pipe always the same."""
    return max(out.width, _LEAST_WIDTH) if out.is_terminal else _LEAST_WIDTH


def print_text(text: str, indent: str = "  ", first: str = "") -> None:
    """Words on lines as wide as a table's. One that is longer than a line, such as a list of positions, is cut."""
    options: dict[str, Any] = {"initial_indent": first, "subsequent_indent": indent, "break_on_hyphens": False}
    print(textwrap.fill(text, table_width(), **options) or first.rstrip())


def print_facts(facts: Sequence[tuple[str, str]], width: int = 0) -> None:
    """Labels, each with its text beside it."""
    width = width or max(len(label) for label, _ in facts)
    for label, text in facts:
        print_text(text, " " * (width + 2), label.ljust(width + 2))

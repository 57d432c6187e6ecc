"""Choosing records from results files, and printing them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.cli.shared.common import out, parse_count, parse_range
from gpudec.decoding import METHODS
from gpudec.results import Record, Results, csv_text, json_text, load, text_tables

FilesArgument = Annotated[list[Path], typer.Argument(metavar="FILE", help="Results files.", readable=False)]
CodeFilter = Annotated[
    list[str] | None, typer.Option("--code", metavar="CODE", help="Only this code or pattern; may be repeated.")
]
MethodFilter = Annotated[str | None, typer.Option("--method", metavar="NAMES", help="Only these methods: ml,wava.")]
SnrFilter = Annotated[str | None, typer.Option("--snr", metavar="DB", help="Only these SNRs: 4,5 or 4:5:0.5.")]
Ebn0Filter = Annotated[str | None, typer.Option("--ebn0", metavar="DB", help="Only these values of Eb/N0.")]
SeedFilter = Annotated[str | None, typer.Option("--seed", metavar="N", help="Only these seeds.")]
MaxListFilter = Annotated[str | None, typer.Option("--max-list", metavar="N", help="Only these list limits.")]
LabelFilter = Annotated[str | None, typer.Option("--label", metavar="TEXT", help="Only this label or pattern.")]


def select(
    files: Sequence[Path],
    code: list[str] | None,
    method: str | None,
    snr: str | None,
    ebn0: str | None,
    seed: str | None,
    max_list: str | None,
    label: str | None,
) -> Results[Record]:
    return load(files).filter(
        code=code or None,
        method=listed(method, _method),
        snr_db=None if snr is None else parse_range(snr),
        ebn0_db=None if ebn0 is None else parse_range(ebn0),
        seed=listed(seed, parse_count),
        max_list=listed(max_list, parse_count),
        label=label,
    )


def listed(text: str | None, parse: Callable[[str], Any]) -> list[Any] | None:
    return None if text is None else [parse(item.strip()) for item in text.split(",")]


def check_one_format(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise InputError("Give either --json or --csv.")


def print_rows(rows: Sequence[dict[str, Any]], as_json: bool) -> None:
    print(json_text(rows) if as_json else csv_text(rows))


def print_results(results: Results[Record], as_json: bool = False, as_csv: bool = False) -> None:
    if as_json or as_csv:
        print_rows([record.to_dict() for record in results], as_json)
        return
    bold, plain = ("\x1b[1m", "\x1b[0m") if out.is_terminal and not out.is_dumb_terminal else ("", "")
    if results:
        print("\n\n".join(f"{bold}{heading}{plain}\n{table}" for heading, table in text_tables(results)))


def _method(name: str) -> str:
    if name not in METHODS:
        raise InputError(f"The method {name!r} is unknown; choose from {', '.join(METHODS)}.")
    return name

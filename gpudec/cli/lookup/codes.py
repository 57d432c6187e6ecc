"""`gpudec codes`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.cli.shared.common import JsonOption, err, out
from gpudec.codes import Code, bare_parity_checks, code_names, explain, origin_of
from gpudec.plots import MAX_TEXT_MEMORY, save_trellis, trellis_text

_ASCII_DOTS = dict.fromkeys(range(0x2800, 0x2900), ".")


def codes(
    code: Annotated[
        str, typer.Argument(metavar="[CODE]", help="A code to explain, or a pattern or part of the names to list.")
    ] = "*",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Draw the trellis to a .png, .pdf or .svg.")
    ] = None,
    stages: Annotated[int | None, typer.Option("--stages", metavar="N", help="Stages to draw in that file.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the named codes, or explain one code and draw its trellis.

    Examples:
      gpudec codes 'standard-tb-*'
      gpudec codes lte
      gpudec codes "G=7,5 crc=0x9 K=20 tb" -o trellis.png
      gpudec codes H=7,5,2,6 -o dual.png
    """
    if names := _matching_names(code):
        if output:
            raise InputError(f"-o draws the trellis of one code, and {code!r} is a list of {len(names)}.")
        _list(names, as_json)
        return
    checks = bare_parity_checks(code)
    parsed = None if checks and not as_json else Code.parse(code)
    if output:
        save_trellis(parsed or checks, output, stages=stages)
        err.print(f"Drew the trellis in {output}.")
    if parsed and as_json:
        print(json.dumps(_record(parsed.name, parsed), indent=2))
    elif parsed:
        _print_columns([list(fact) for fact in explain(parsed)])
        if parsed.memory <= MAX_TEXT_MEMORY:
            out.print()
            _print_trellis(parsed)
    elif max(checks) < 2 << MAX_TEXT_MEMORY:
        _print_trellis(checks)
    elif not output:
        raise InputError("This trellis is too large for a terminal; draw it with -o, or add K and a termination.")


def _matching_names(text: str) -> list[str]:
    if any(mark in text for mark in "*?[") and "=" not in text:
        if not code_names(text):
            raise InputError(f"No code name matches {text!r}; `gpudec codes` lists them all.")
        return code_names(text)
    return [] if not text or code_names(text) else code_names(f"*{text}*")


def _record(name: str | None, code: Code) -> dict[str, Any]:
    fields = ("description", "message_length", "block_length", "rate", "memory", "crc_degree", "termination")
    return {"name": name} | {field: getattr(code, field) for field in fields}


def _list(names: list[str], as_json: bool) -> None:
    named = {name: Code.parse(name) for name in names}
    if as_json:
        print(json.dumps([_record(name, code) for name, code in named.items()], indent=2))
        return
    rows = [[name, str(code.block_length), code.description, origin_of(name)] for name, code in named.items()]
    # Where the whole list would wrap, the descriptions matter most.
    fits = sum(max(len(row[column]) + 2 for row in rows) for column in range(4)) <= out.width
    _print_columns([row[: 3 + fits] for row in [["name", "N", "description", "origin"], *rows]])


def _print_columns(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        out.print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _print_trellis(subject: Code | list[int]) -> None:
    text = trellis_text(subject)
    out.print(text.translate(_ASCII_DOTS) if out.options.ascii_only else text)

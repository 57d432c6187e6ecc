"""`gpudec codes`."""

import json
import textwrap
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.cli.shared.common import (
    OUTPUT_FLAGS,
    MoreWords,
    err,
    out,
)
from gpudec.cli.shared.output import (
    ColumnsOption,
    CsvOption,
    Field,
    Fields,
    JsonOption,
    LatexOption,
    Output,
    print_facts,
    print_text,
    table_width,
)
from gpudec.codes import Code, bare_parity_checks, code_families, code_names, origin_of
from gpudec.links import LINK_ORIGINS, Link, explain, is_link
from gpudec.plots import MAX_TEXT_MEMORY, save_trellis, trellis_text
from gpudec.results import only_columns

_ASCII_DOTS = dict.fromkeys(range(0x2800, 0x2900), ".")  # for Unicode's Braille patterns
_FIELDS: Fields = {
    "name": Field("name", is_text=True),
    "block_length": Field("N"),
    "description": Field("description", is_text=True),
    "origin": Field("origin", is_text=True, is_usual=False),
    "message_length": Field("K", is_usual=False),
    "rate": Field("rate", "{:.4f}".format, is_usual=False),
    "memory": Field("v", is_usual=False),
    "crc_degree": Field("m", is_usual=False),
    "termination": Field("termination", is_text=True, is_usual=False),
}


def codes(
    context: typer.Context,
    code: Annotated[
        str, typer.Argument(metavar="[CODE]", help="A code to explain, or a pattern or part of the names to list.")
    ] = "*",
    more: MoreWords = None,
    output: Annotated[
        Path | None, typer.Option(*OUTPUT_FLAGS, metavar="FILE", help="Draw the trellis to a .png, .pdf or .svg.")
    ] = None,
    stages: Annotated[int | None, typer.Option("--stages", metavar="N", help="Stages to draw in that file.")] = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    as_latex: LatexOption = False,
    columns: ColumnsOption = None,
) -> None:
    """Show the families and standards, list named codes, or explain one code and draw its trellis.

    Examples:
      gpudec codes
      gpudec codes 'standard-tb-*'
      gpudec codes lte
      gpudec codes "G=7,5 crc=0x9 K=20 tb" -o trellis.png
      gpudec codes H=7,5,2,6 -o dual.png
    """
    form, code = Output(as_json, as_csv, as_latex, columns), " ".join([code, *(more or [])])
    form.check(_FIELDS)
    if stages is not None and not output:
        raise InputError("--stages is for the picture of a trellis, so it needs -o FILE.")
    if names := _matching_names(code):
        if output:
            raise InputError(f"-o draws the trellis of one code, and {code!r} is a list of {len(names)}.")
        is_bare = getattr(context.get_parameter_source("code"), "name", None) == "DEFAULT"
        if is_bare and form.is_text and not columns:
            _print_families()
        else:
            _list([_record(name) | {"name": name} for name in names], form)
        return
    checks = bare_parity_checks(code)
    parsed = None if checks and form.is_text and not columns else _code_of(code)
    if output:
        save_trellis(parsed or checks, output, stages=stages)
        err.print(f"Drew the trellis in {output}.")
    if parsed and as_json:
        print(json.dumps(only_columns([_record(code)], columns)[0], indent=2))
    elif parsed and (columns or not form.is_text):
        _list([_record(code)], form)
    elif parsed:
        print_facts(explain(code if is_link(code) else parsed))
        if parsed.memory <= MAX_TEXT_MEMORY:
            out.print()
            _print_trellis(parsed)
    elif max(checks) < 2 << MAX_TEXT_MEMORY:
        _print_trellis(checks)
    elif not output:
        raise InputError("This trellis is too large for a terminal; draw it with -o, or add K and a termination.")


def _print_families() -> None:
    facts = []
    for pattern, origin in code_families().items():
        names = code_names(pattern)
        facts.append((pattern, origin if len(names) == 1 else f"{origin}: {len(names)} codes, such as {names[-1]}"))
    print_facts(facts + [(name, f"{origin}; a link, for `gpudec find`") for name, origin in LINK_ORIGINS.items()])
    print()
    print_text("`gpudec codes NAME` explains a code, and `gpudec codes 'yang-tb-*'` or '*' lists names.", indent="")


def _names(pattern: str) -> list[str]:
    return code_names(pattern) + [name for name in LINK_ORIGINS if fnmatchcase(name, pattern.lower())]


def _matching_names(text: str) -> list[str]:
    if any(mark in text for mark in "*?[") and "=" not in text:
        if not _names(text):
            raise InputError(f"No code name matches {text!r}; `gpudec codes` shows the families.")
        return _names(text)
    return [] if not text or _names(text) else _names(f"*{text}*")


def _code_of(text: str) -> Code:
    return Link.parse(text).code if is_link(text) else Code.parse(text)


def _record(text: str) -> dict[str, Any]:
    code = _code_of(text)
    fields = ("description", "message_length", "block_length", "rate", "memory", "crc_degree", "termination")
    values = {field: getattr(code, field) for field in fields}
    if not is_link(text):
        return {"name": code.name} | values | {"origin": code.name and origin_of(code.name)}
    link, name = Link.parse(text), text.lower() if text.lower() in LINK_ORIGINS else None
    values |= {"description": link.description, "block_length": link.length, "rate": code.message_length / link.length}
    return {"name": name} | values | {"origin": name and LINK_ORIGINS[name]}


def _list(rows: list[dict[str, Any]], form: Output) -> None:
    """Long descriptions are cut short, and the origins are there only if the terminal is wide enough for all."""
    if form.columns or not form.is_text:
        form.print_rows(rows, _FIELDS)
        return
    rows = [{key: field.title for key, field in _FIELDS.items()}, *rows]
    name, length, text, origin = (max(len(str(row[key])) for row in rows) for key in list(_FIELDS)[:4])
    fits = name + length + text + origin + 6 <= table_width()
    for row in rows:
        start = f"{row['name']:<{name}}  {row['block_length']:>{length}}  "
        whole = f"{row['description']:<{text}}  {row['origin']}"
        short = textwrap.shorten(row["description"], table_width() - len(start), placeholder=" ...")
        print(start + (whole if fits else short))


def _print_trellis(subject: Code | list[int]) -> None:
    text = trellis_text(subject)
    out.print(text.translate(_ASCII_DOTS) if out.options.ascii_only else text)

"""Choosing records from results files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.cli.shared.common import listed, parse_confidence, parse_count, parse_range
from gpudec.decoding import METHODS
from gpudec.results import Record, Results, load


def _filter(flag: str, metavar: str, what: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"Only {what}.")


FilesArgument = Annotated[list[Path], typer.Argument(metavar="FILE", help="Results files.", readable=False)]
CodeFilter = Annotated[list[str] | None, _filter("--code", "CODE", "this code or pattern; may be repeated")]
MethodFilter = Annotated[list[str] | None, _filter("--method", "NAMES", "these methods: ml,wava")]
SnrFilter = Annotated[str | None, _filter("--snr", "DB", "these SNRs: 4,5 or 4:5:0.5")]
Ebn0Filter = Annotated[str | None, _filter("--ebn0", "DB", "these values of Eb/N0")]
Esn0Filter = Annotated[str | None, _filter("--esn0", "DB", "these values of Es/N0")]
SeedFilter = Annotated[str | None, _filter("--seed", "N", "these seeds")]
MaxListFilter = Annotated[str | None, _filter("--max-list", "N", "these list limits")]
LabelFilter = Annotated[str | None, _filter("--label", "TEXT", "this label or pattern")]
ChannelFilter = Annotated[list[str] | None, _filter("--channel", "NAMES", "these channels or patterns: awgn,hard")]
ConfidenceFilter = Annotated[str | None, _filter("--min-confidence", "P", "these minimum confidences; 0 for none")]


def select(files: Sequence[Path], context: typer.Context) -> Results[Record]:
    """The records that pass the filters among a command's parameters."""
    given = context.params
    scales = {f"{name}_db": parse_range(given[name]) for name in ("snr", "ebn0", "esn0") if given[name] is not None}
    return load(files).filter(
        code=given["code"] or None,
        method=listed(given["method"], _method),
        seed=listed(given["seed"], parse_count),
        max_list=listed(given["max_list"], parse_count),
        label=given["label"],
        channel=listed(given["channel"], str),
        min_confidence=listed(given["min_confidence"], parse_confidence),
        **scales,
    )


def _method(name: str) -> str:
    if name not in METHODS:
        raise InputError(f"The method {name!r} is unknown; choose from {', '.join(METHODS)}.")
    return name

"""Choosing records from results files."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from gpudec import InputError
from gpudec.cli.shared.common import listed, parse_confidence, parse_count, parse_range
from gpudec.decoding import METHODS
from gpudec.results import FIELDS, Record, Results, in_order, load

Command = TypeVar("Command", bound=Callable[..., None])

FilesArgument = Annotated[list[Path], typer.Argument(metavar="FILE", help="Results files.", readable=False)]
CurvesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Results files, or tables of published curves.", readable=False)
]

_FILTERS = {field.name.removesuffix("_db"): field for field in FIELDS if field.only}
"""By the name of the parameter."""
_METAVARS = {"text": "TEXT", "i8": "N", "u8": "N", "f8": "P", "u1": "YES|NO"}
_MAY_HOLD_COMMAS = ("code", "label")


def _option(name: str) -> Any:
    field = _FILTERS[name]
    metavar = "DB" if field.form == "decibels" else _METAVARS[field.type]
    text = f"Only {field.only}."
    flag = f"--{name.replace('_', '-')}"
    return Annotated[list[str] | None, typer.Option(flag, metavar=metavar, help=text)]


def with_options(options: Mapping[str, tuple[Any, Any]]) -> Callable[[Command], Command]:
    """Give a command that takes `**more` these options too, each as its annotation and its default."""

    def add(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
        for name, (annotation, default) in options.items():
            own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation))
            command.__annotations__[name] = annotation
        vars(command)["__signature__"] = signature.replace(parameters=own)
        return command

    return add


def with_filters(command: Command) -> Command:
    """Give a command an option for each field that has a filter. Repeated ones add up."""
    return with_options({name: (_option(name), None) for name in _FILTERS})(command)


def select(files: Sequence[Path], context: typer.Context) -> Results[Record]:
    """The records that pass the filters among a command's parameters."""
    wanted = {
        _FILTERS[name].name: _values(name, given)
        for name, given in context.params.items()
        if name in _FILTERS and given
    }
    records = load(files)
    if not records.published:
        return records.filter(**wanted)
    # A published curve has no decoder, so it stays beside whichever decoders are chosen.
    known = {name: wanted[name] for name in records.published[0].to_dict().keys() & wanted.keys() - {"code"}}
    if len(records.published) == len(records) and (others := [name for name in wanted if name not in known]):
        raise InputError(f"A published curve has no {others[0]} to filter by; choose among such curves with --label.")
    return in_order([*(records.points + records.estimates).filter(**wanted), *records.published.filter(**known)])


def _values(name: str, given: Sequence[str]) -> Any:
    field = _FILTERS[name]
    if field.form == "decibels":
        return [value for text in given for value in parse_range(text)]
    if name in _MAY_HOLD_COMMAS:
        return given
    if field.type in ("i8", "u8"):
        return listed(given, lambda text: None if text.lower() == "none" else parse_count(text))
    return listed(given, {"min_confidence": parse_confidence, "method": _method}.get(name, str))


def _method(name: str) -> str:
    if name not in METHODS:
        raise InputError(f"The method {name!r} is unknown; choose from {', '.join(METHODS)}.")
    return name

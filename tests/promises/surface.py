"""What programs can see of gpudec, as plain values. Run by a release, it prints that release's record."""

import dataclasses
import enum
import importlib
import inspect
import json
import re
import typing

import numpy as np
from typer.main import get_command

import gpudec
from gpudec.cli.app import app

PACKAGES = (
    "analysis",
    "channels",
    "cli",
    "codes",
    "decoding",
    "framefiles",
    "plots",
    "results",
    "simulation",
    "system",
)
MODULES = ("gpudec", *(f"gpudec.{name}" for name in PACKAGES), "gpudec.limits", "gpudec.bounds")
PROTOCOLS = {f"__{name}__" for name in ("call", "contains", "enter", "exit", "getitem", "iter", "len", "next")}
REQUIRED = "<required>"


def plain(value):
    if isinstance(value, enum.Enum):
        return plain(value.value)
    if isinstance(value, np.ndarray | tuple | list):
        return [plain(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    if isinstance(value, str) and value == gpudec.__version__:
        return "<version>"
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):  # by what it holds, not by how it prints
        held = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {type(value).__name__: {field.name: plain(item) for field, item in held if item != field.default}}
    return getattr(value, "__name__", None) or repr(value)


def parameters(function):
    """The name, kind and default of each parameter, in order; None for native code, which has no signature."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[one.name, one.kind.name, REQUIRED if one.default is one.empty else plain(one.default)] for one in found]


def member_names(cls):
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("gpudec"):
            names |= {*vars(base), *inspect.get_annotations(base)}
            if code := getattr(vars(base).get("__init__"), "__code__", None):
                source = "" if code.co_filename.startswith("<") else inspect.getsource(code)
                names |= set(re.findall(r"self\.(\w+)(?=[^=(\n]* = )", source))
    return sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS)


def describe_class(cls):
    entry = {"kind": "class", "bases": [base.__name__ for base in cls.__mro__[1:] if is_public_base(base)]}
    if not issubclass(cls, enum.Enum) and not getattr(cls, "_is_protocol", False):
        entry["parameters"] = parameters(cls)
    if dataclasses.is_dataclass(cls):
        entry["fields"] = [field.name for field in dataclasses.fields(cls)]
    if issubclass(cls, tuple):
        entry["unpacks_to"] = list(cls._fields)
    if issubclass(cls, enum.Enum):
        entry["choices"] = plain(list(cls))
    return entry


def is_public_base(base):
    return base is not object and (base.__module__ == "builtins" or base.__name__ in gpudec.__all__)


def describe(value):
    if inspect.ismodule(value):
        return {"kind": "module"}
    if typing.get_origin(value) is typing.Literal:
        return {"kind": "literal", "choices": plain(typing.get_args(value))}
    if inspect.isclass(value):
        return describe_class(value)
    if callable(value):
        return {"kind": "function", "parameters": parameters(value)}
    return {"kind": "constant", "value": plain(value)}


def exports(path):
    module = gpudec.bounds if path == "gpudec.bounds" else importlib.import_module(path)
    own = [name for name, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
    names = getattr(module, "__all__", None) or [*own, *filter(str.isupper, vars(module))]
    return {name: getattr(module, name) for name in sorted(names) if name == "__version__" or name[0] != "_"}


def library():
    entries = {}
    for path in MODULES:
        for name, value in exports(path).items():
            entries[f"{path}.{name}"] = describe(value)
            for member in member_names(value) if inspect.isclass(value) else ():
                found = getattr(value, member, None)
                is_method = callable(found) and not inspect.isclass(found)
                entries[f"{path}.{name}.{member}"] = describe(found) if is_method else {"kind": "attribute"}
    return entries


def choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    if isinstance(hint, enum.EnumType):
        return plain(list(hint))
    return [choice for part in typing.get_args(hint) for choice in choices(part)]


def describe_option(option, command):
    limited = getattr(option, "type", option)  # where the range is depends on typer's version
    return {
        "kind": "flag" if getattr(option, "is_flag", False) else option.param_type_name,
        "default": REQUIRED if option.required else plain(option.default),
        "repeats": bool(option.multiple or option.nargs == -1),
        "choices": choices(typing.get_type_hints(inspect.unwrap(command.callback))[option.name]) or None,
        "range": [getattr(limited, end, None) for end in ("min", "max")],
    }


def command_line():
    root = get_command(app)
    entries = {}
    for name, command in {"gpudec": root, **{f"gpudec {name}": one for name, one in root.commands.items()}}.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        options = [one for one in command.params if one not in arguments]
        demands = [f"#{place}" for place, one in enumerate(arguments, 1) if one.required]
        entries[name] = {"kind": "command", "demands": demands + [one.opts[0] for one in options if one.required]}
        entries |= {f"{name} #{place}": describe_option(one, command) for place, one in enumerate(arguments, 1)}
        for option in options:
            entries |= {
                f"{name} {flag}": describe_option(option, command) for flag in option.opts + option.secondary_opts
            }
    entries |= {f"gpudec {flag}": {"kind": "flag"} for flag in root.context_settings["help_option_names"]}
    return entries


def surface():
    return library() | command_line()


if __name__ == "__main__":
    print("{", ",\n".join(f"{json.dumps(name)}: {json.dumps(one)}" for name, one in surface().items()), "}", sep="\n")

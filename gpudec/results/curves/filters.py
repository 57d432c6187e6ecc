"""Which records have the values that a user asks for."""

import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from gpudec import limits
from gpudec.channels import parse_channel
from gpudec.channels.user import USER_PREFIX
from gpudec.codes import Code
from gpudec.decoding.methods import METHODS, limit_in_effect
from gpudec.errors import InputError
from gpudec.results.estimate import Estimate
from gpudec.results.record import FIELD, Field, Record, fields_of

R = TypeVar("R", bound=Record)
Test = Callable[[Record], bool]

_PRINTED_DECIMALS = (2, 3, 6)
"""Of a value in dB: in tables, and in CSV."""
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def matching(records: Sequence[R], wanted: Mapping[str, Any]) -> list[R]:
    """The records that have each of these fields, and in it one of the values given."""
    kept = list(records)
    for name, values in wanted.items():
        if name not in FIELD:
            raise InputError(f"No record has the field {name!r}; filter by any of {', '.join(FIELD)}.")
        test = _test(FIELD[name], several(values), records)
        kept = [record for record in kept if _has(record, FIELD[name]) and test(record)]
    return kept


def several(value: Any) -> list[Any]:
    """An option that takes one value or several, as a list."""
    single = isinstance(value, str | bytes) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0
    return [value] if single else list(value)


def is_pattern(code: object) -> bool:
    return isinstance(code, str) and any(mark in code for mark in "*?[")


def _has(record: Record, field: Field) -> bool:
    """Every record is trusted or not, also where that is none of its columns."""
    return hasattr(record, field.name) if field.type == "u1" else field.name in fields_of(type(record))


def _test(field: Field, values: list[Any], records: Sequence[Record]) -> Test:
    if field.name == "code":
        patterns = [one.lower() for one in values if is_pattern(one)]
        exact = {Code.parse(one).description for one in values if not is_pattern(one)}
        return lambda record: record.description in exact or _matches(record.code_name.lower(), patterns)
    if field.name == "max_list":
        none = [limits.MAX_LIST for one in values if one is None or one == "none"]
        lists = {*none, *(_number(field, one) for one in values if one is not None and one != "none")}
        return lambda record: _has_limit(record, lists)
    if field.name == "method":
        values = [name.strip() for one in values for name in str(one).split(",")]
        if unknown := [name for name in values if name not in METHODS]:
            warnings.warn(f"No record has the method {unknown[0]!r}; they are {', '.join(METHODS)}.", stacklevel=4)
    if field.name == "channel":
        own = {r.channel.removeprefix(USER_PREFIX): r.channel for r in records if r.channel.startswith(USER_PREFIX)}
        values = [one if is_pattern(one) else own.get(one) or parse_channel(one).full_name for one in values]
    if field.type == "text":
        texts = list(map(str, values))
        return lambda record: _matches(field.of(record), texts)
    allowed = {_truth(field, one) if field.type == "u1" else _number(field, one) for one in values}
    if field.form == "decibels":
        near = {round(float(one), max(_PRINTED_DECIMALS)) for one in allowed}
        return lambda r: field.of(r) is not None and any(round(field.of(r), n) in near for n in _PRINTED_DECIMALS)
    return lambda record: field.of(record) in allowed


def _has_limit(record: Record, lists: set[Any]) -> bool:
    if isinstance(record, Estimate):
        return any(record.setting.max_list == limit_in_effect(record.code, record.method, one) for one in lists if one)
    return record.max_list in lists


def _number(field: Field, value: Any) -> Any:
    """A number may come as text."""
    try:
        return value if isinstance(value, numbers.Real) else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{field.name} takes a number or a list of numbers, not {value!r}.") from None


def _truth(field: Field, value: Any) -> bool:
    if (truth := _TRUTHS.get(str(value).lower())) is None:
        raise InputError(f"{field.name} is true or false, not {value!r}.")
    return truth


def _matches(text: str, patterns: list[str]) -> bool:
    return text in patterns or any(fnmatchcase(text, pattern) for pattern in patterns)

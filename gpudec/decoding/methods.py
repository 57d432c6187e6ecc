"""The decoding methods, and a table of what each one is. Code asks the table, and never tests a method's name."""

from typing import Literal, NamedTuple, get_args

from gpudec import limits
from gpudec.codes import Code
from gpudec.errors import InputError

Method = Literal["ml", "single", "multi", "wava", "viterbi"]
METHODS: tuple[Method, ...] = get_args(Method)


class MethodProperties(NamedTuple):
    """How a method differs from the others. All but `has_list` and `is_ml` matter only for a tail-biting code."""

    has_list: bool = True
    """It goes on to serial list Viterbi decoding if the best path is no codeword."""
    is_ml: bool = True
    """With no list limit, it decides for the most likely codeword."""
    needs_tail_biting: bool = False
    ranks_all_paths: bool = False
    """Its candidates include paths that are not tail-biting, so tail-biting is one more test beside the CRC."""
    balances: bool = False
    """A frame that the first pass leaves open gets a second, from balanced start metrics, and may end there."""
    wraps_around: bool = False
    """Its next pass starts from the end metrics of the last one."""
    list_step: Literal["list", "multi_trellis"] = "list"
    """The step in which a listed frame is counted."""
    has_fixed_steps: bool = True
    """The step in which a frame ends is part of the method's definition, and so the same in every version."""


METHOD_PROPERTIES: dict[Method, MethodProperties] = {
    "ml": MethodProperties(balances=True, has_fixed_steps=False),
    "single": MethodProperties(ranks_all_paths=True),
    "multi": MethodProperties(list_step="multi_trellis"),
    "wava": MethodProperties(is_ml=False, needs_tail_biting=True, ranks_all_paths=True, wraps_around=True),
    "viterbi": MethodProperties(has_list=False, is_ml=False, ranks_all_paths=True, wraps_around=True),
}

_CODEWORDS_IN_ENDLESS_LIST = 16
"""A list that holds 16 codewords on average holds none with a chance of about e⁻¹⁶, or 1e-7."""


def known_method(method: str) -> Method:
    if method not in METHODS:
        raise InputError(f"The method {method!r} is unknown; choose from {', '.join(METHODS)}.")
    return method


def properties_of(method: str) -> MethodProperties:
    return METHOD_PROPERTIES[known_method(method)]


def methods_for(code: Code) -> list[Method]:
    """The methods that can decode this code."""
    return [name for name in METHODS if code.termination == "tb" or not properties_of(name).needs_tail_biting]


def checked_method(code: Code, method: str) -> Method:
    if properties_of(method).needs_tail_biting and code.termination != "tb":
        raise InputError(f"{method} wraps around a tail-biting code, and this one is {code.termination}; use ml.")
    return known_method(method)


def never_runs_out(code: Code, method: str, max_list: int) -> bool:
    """Whether a full list would hold so many codewords that erasures are negligible beside undetected errors."""
    is_tail_biting, properties = code.termination == "tb", properties_of(method)
    if not properties.has_list:
        return not is_tail_biting and not code.crc_degree
    tests = code.crc_degree + (code.memory if is_tail_biting and properties.ranks_all_paths else 0)
    return max_list >= min(_CODEWORDS_IN_ENDLESS_LIST << tests, limits.MAX_LIST) or not (tests or is_tail_biting)


def limit_in_effect(code: Code, method: str, max_list: int | None) -> int:
    """The list limit by which an estimate is known: `limits.MAX_LIST` for none, and for a default that is as good."""
    if max_list == limits.DEFAULT_MAX_LIST:
        is_endless = not properties_of(method).has_list or never_runs_out(code, method, max_list)
        return limits.MAX_LIST if is_endless else max_list
    return max_list or limits.MAX_LIST

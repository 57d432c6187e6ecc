"""The operation counts of Sui, Towell, Asmani, Yang, Grissett and Wesel for serial list Viterbi decoding."""

import math
import numbers
from dataclasses import dataclass

from gpudec.codes import Code
from gpudec.errors import InputError


@dataclass(frozen=True)
class Complexity:
    """Operations on an average frame. For `wava`, the last three already carry the factor P_WAVA.

    Attributes:
        viterbi: C_SSV, the first pass and its traceback.
        second_pass: C_WAVA, the wrap-around pass.
        traceback: C_trace, the further tracebacks.
        insertion: C_list, keeping the list in order.

    Examples:
        >>> complexity("standard-tb-v4-m3", mean_rank=1.0).traceback
        0.0
    """

    viterbi: float
    second_pass: float
    traceback: float
    insertion: float

    @property
    def total(self) -> float:
        """C_SLVD: the sum of the four."""
        return self.viterbi + self.second_pass + self.traceback + self.insertion


def complexity(
    code: Code | str,
    mean_rank: float,
    *,
    method: str = "single",
    p_wava: float | None = None,
    conditional: bool = True,
    c1: float = 1.0,
    c2: float = 1.0,
) -> Complexity:
    """The paper's complexity of the decoder `method`, from its measured mean list rank E[L] over all frames.

    C_SLVD = C_SSV + C_trace + C_list, counted in additions. C_SSV grows as (K + m)·2^v, C_trace as E[L] − 1, and C_list
    as I·log2(I) for I insertions into the list.

    Args:
        code: A code, or its name or description.
        mean_rank: E[L], such as a point's `mean_rank`.
        method: "single", "multi" or "wava". For a code that is not tail-biting, "single", "multi" and "ml" are one
            decoder.
        p_wava: For "wava" only: the share of frames that its first pass leaves undecided.
        conditional: Whether the list terms of "wava" take the mean rank of those frames alone, or E[L] itself.
        c1: The weight of a traceback step against an add-compare-select operation.
        c2: The same for a list insertion.

    Returns:
        The operations on an average frame, in each part of the decoder.

    Examples:
        >>> round(complexity("standard-tb-v4-m3", 1.0).total)
        5714
    """
    code = _checked(code, method, ("single", "multi", "wava"))
    for name, value, lowest in (("The mean rank", mean_rank, 1), ("c1", c1, 0), ("c2", c2, 0)):
        _check_range(name, value, lowest, 1e300)
    if (method == "wava") != (p_wava is not None):
        raise InputError("The wava method needs p_wava, and the others take none.")
    share = 1.0
    if p_wava is not None:
        share = _check_range("p_wava", p_wava, 0, 1)
        if conditional and share:
            mean_rank = 1 + (mean_rank - 1) / share

    bits, v, states = code.input_length, code.memory, code.machine.states
    section = 1.5 * 2 * states
    one_pass = bits * section + states
    if code.termination == "zt":
        forward, one_trace, roots = 5 * (states - 1) + max(bits - v, 0) * section, 2 * (bits + v) + 1.5 * bits, 0
    elif code.termination == "truncated":  # it opens like a zero-terminated trellis and ends like a tail-biting one
        forward, one_trace, roots = 2 * (states - 1) + max(bits - v, 0) * section + states, 3.5 * bits, states - 1
    else:
        from_each_start = method == "multi" and code.termination == "tb"
        forward, one_trace, roots = states * bits * section if from_each_start else one_pass, 3.5 * bits, states - 1
    insertions = bits * mean_rank + roots
    return Complexity(
        viterbi=forward + c1 * one_trace,
        second_pass=share * one_pass if method == "wava" else 0.0,
        traceback=share * c1 * (mean_rank - 1) * one_trace,
        insertion=share * c2 * insertions * math.log2(insertions),
    )


def approximate_mean_rank(code: Code | str, fer: float, *, method: str = "single") -> float:
    """E[L] ≈ 1 − Pe + Pe·L̄, where Pe = `fer` is the undetected error rate at an unlimited list.

    L̄, the mean rank in pure noise, is 2^m, or 2^(m+v) where a single trellis also lists paths that are not tail-biting.

    Args:
        code: A code, or its name or description.
        fer: Pe.
        method: "single", "multi" or "ml".

    Returns:
        The approximate mean list rank.

    Examples:
        >>> approximate_mean_rank("standard-tb-v4-m3", 0.5)
        64.5
    """
    code = _checked(code, method, ("single", "multi", "ml"))
    fer = _check_range("The FER", fer, 0, 1)
    all_paths = code.termination == "tb" and method == "single"
    return 1 - fer + fer * 2.0 ** (code.crc_degree + code.memory * all_paths)


def _checked(code: Code | str, method: str, methods: tuple[str, ...]) -> Code:
    code = Code.parse(code)
    if code.termination != "tb":
        methods = ("single", "multi", "ml")  # one and the same decoder here
    if method not in methods:
        raise InputError(f"For a {code.termination} code this formula covers {', '.join(methods)}, not {method!r}.")
    return code


def _check_range(name: str, value: float, lowest: float, highest: float) -> float:
    if not isinstance(value, numbers.Real) or not lowest <= float(value) <= highest:
        span = f"from {lowest} to {highest}" if highest == 1 else f"of at least {lowest}"
        raise InputError(f"{name} must be a finite number {span}, not {value!r}.")
    return float(value)

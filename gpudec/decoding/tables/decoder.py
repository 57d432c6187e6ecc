"""Everything that the kernels of either back end know about a code."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gpudec.codes import Code, gf2
from gpudec.codes.encoding import encoder_tables
from gpudec.decoding.tables.sections import Table, Trellis, mirrored_states, trellis

WRAP_PASSES = 4
"""The most passes of the wrap-around Viterbi algorithm."""

LARGEST_EXIT_SUM = 32000  # as in early_exit.hpp
_WIDEST_EXIT = (2**15 - LARGEST_EXIT_SUM) // 2 - 1  # rounding adds less than 2 to each value


@dataclass(frozen=True, eq=False)
class DecoderTables:
    encoder: dict[str, Any]
    forward: Trellis
    backward: Trellis
    mirrored: Table
    """The backward trellis's number for each state."""
    tail_labels: Table
    """[state, nibble]: the tail's code bits. The tail is no part of the trellis, only a metric of each end state."""
    span: int
    """The metrics of the paths into one row differ by no more than the magnitudes of this many LLRs."""
    unreachable16: int
    """The metric of a barred start state in 16 bits, or 0 if int8 LLRs could overflow those."""
    exit_span: int
    """No sum in the genie-aided early exit exceeds this many of its values. With 0, the code has no such exit."""
    exit_barred: int
    """The early exit's start metric of the states other than 0."""
    wrap_passes: int = WRAP_PASSES


@lru_cache(maxsize=8)
def tables_of(code: Code) -> DecoderTables:
    forward = trellis(code)
    machine = code.machine
    section_bits = max(kind.label_bits for kind in forward.kinds)
    tail_bits = min(code.tail_stages, code.encoder.tail_stages) * machine.outputs  # a longer tail adds only zeros
    # Any path can be steered into any state within the mixing window, which bounds how far metrics drift apart.
    mixes = machine.mixing_stages is not None and machine.mixing_stages <= code.stages
    window = (machine.mixing_stages or code.stages) * machine.outputs
    section_bits += machine.outputs * (len(forward.sections) > code.stages)  # rows inside a stage
    largest_int8 = 128 * 8
    fits16 = mixes and (window + max(window, tail_bits) + section_bits) * largest_int8 < 2**15
    exit_span = 2 * window + section_bits + tail_bits
    has_exit = mixes and exit_span <= _WIDEST_EXIT and not _has_zero_weight_path(code)
    return DecoderTables(
        encoder=encoder_tables(code),
        forward=forward,
        backward=trellis(code, backward=True) if code.termination == "tb" else forward,
        mirrored=mirrored_states(code.memory).astype(np.uint32),
        tail_labels=_tail_labels(code),
        span=window + machine.outputs + max(section_bits, 3 * machine.outputs) + tail_bits,
        unreachable16=window * largest_int8 + 8 if fits16 else 0,
        exit_span=exit_span if has_exit else 0,
        exit_barred=0 if code.starts_anywhere else LARGEST_EXIT_SUM * window // exit_span,
    )


def _has_zero_weight_path(code: Code) -> bool:
    """Whether some path besides the zero path sends no 1. It would tie with the word sent, unseen by an exit."""
    machine = code.machine
    masks = ((code.positions >= 0) @ (1 << np.arange(machine.outputs))).tolist()
    states = [1 << bit for bit in range(code.memory)] if code.starts_anywhere else []
    loud_masks = set()
    for mask in masks[: code.stages]:
        if states or mask not in loud_masks:
            moves = [machine.step(state, 0) for state in states]
            moves += [machine.step(0, 1 << bit) for bit in range(machine.inputs)]
            silent = gf2.Span(outputs & mask for _, outputs in moves).kernel
            states = [gf2.apply([state for state, _ in moves], choice) for choice in silent]
            if gf2.Span(states).kernel:
                return True
            if not silent:
                loud_masks.add(mask)
    tail = list(zip(code.tail_columns, masks[code.stages :], strict=True))
    sent = (sum((gf2.apply(c, s) & mask) << t * machine.outputs for t, (c, mask) in enumerate(tail)) for s in states)
    return bool(gf2.Span(sent).kernel)


def _tail_labels(code: Code) -> Table:
    n = code.machine.outputs
    tails = [sum(columns[bit] << t * n for t, columns in enumerate(code.tail_columns)) for bit in range(code.memory)]
    nibbles = [gf2.table(tail >> shift & 15 for tail in tails) for shift in range(0, code.tail_stages * n, 4)]
    return np.ascontiguousarray(np.transpose(nibbles), np.uint32)

"""Everything that the kernels of either back end know about a code."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gpudec.codes import Code, gf2
from gpudec.codes.encoding import encoder_tables
from gpudec.decoding.tables.sections import Table, Trellis, trellis

WRAP_PASSES = 4
"""The most passes of the wrap-around Viterbi algorithm."""


@dataclass(frozen=True, eq=False)
class DecoderTables:
    encoder: dict[str, Any]
    forward: Trellis
    backward: Trellis
    mirrored: Table
    """The backward trellis's number for each state."""
    tail_labels: Table
    """[state, nibble]: the tail's code bits. The tail is no part of the trellis, only a cost of each end state."""
    span: int
    """The costs of the paths into one row differ by no more than the magnitudes of this many LLRs."""
    unreachable16: int
    """The cost of a barred start state in 16-bit metrics, or 0 if int8 LLRs could overflow those."""
    short_list: int
    """The paths that `ml` tries on the balanced trellis before it turns to the multi-trellis list."""
    wrap_passes: int = WRAP_PASSES


@lru_cache(maxsize=8)
def tables_of(code: Code) -> DecoderTables:
    forward = trellis(code)
    machine, v = code.machine, code.memory
    section_bits = max(kind.label_bits for kind in forward.kinds)
    tail_bits = code.tail_stages * machine.outputs
    # Any path can be steered into any state within the mixing window, which bounds how far metrics drift apart.
    mixes = machine.mixing_stages is not None and machine.mixing_stages <= code.stages
    window = (machine.mixing_stages or code.stages) * machine.outputs
    section_bits += machine.outputs * (len(forward.sections) > code.stages)  # rows inside a stage
    largest_int8 = 128 * 8
    fits16 = mixes and (window + max(window, tail_bits) + section_bits) * largest_int8 < 2**15
    return DecoderTables(
        encoder=encoder_tables(code),
        forward=forward,
        backward=trellis(code, backward=True) if code.termination == "tb" else forward,
        mirrored=gf2.table(1 << v - 1 - bit for bit in range(v)).astype(np.uint32),
        tail_labels=_tail_labels(code),
        span=window + machine.outputs + max(section_bits, 3 * machine.outputs) + tail_bits,
        unreachable16=window * largest_int8 + 8 if fits16 else 0,
        short_list=max(16, machine.states // 2),
    )


def _tail_labels(code: Code) -> Table:
    n = code.machine.outputs
    tails = [sum(columns[bit] << t * n for t, columns in enumerate(code.tail_columns)) for bit in range(code.memory)]
    nibbles = [gf2.table(tail >> shift & 15 for tail in tails) for shift in range(0, code.tail_stages * n, 4)]
    return np.ascontiguousarray(np.transpose(nibbles), np.uint32)

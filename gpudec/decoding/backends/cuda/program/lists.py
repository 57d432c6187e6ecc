"""The tables and the limits of `kernels/cuda/list.cu`."""

from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.decoding.backends.cuda.program.layout import Layout, section_steps
from gpudec.decoding.tables.decoder import DecoderTables
from gpudec.decoding.tables.sections import TAGS, Shape

MOST_SECTIONS = 2047
"""A partial path has 11 bits for its section."""

# A frame that exceeds one of these goes to the CPU. They are judgements that affect only speed.
STACK = 240
"""Partial paths. With these, sixteen warps of the paper's codes fit a multiprocessor of 100 KiB."""
LOG = 1 << 14
"""The partial paths of a last round, from which the decision is traced back."""
MOST_RANK = 2048

_PATH_BYTES = 16
_NIBBLE_BYTES = 64


def sizes(code: Code, decoder: DecoderTables) -> tuple[int, int]:
    """The most nibbles in a label, and the most input bits in a section. The length of the code changes neither."""
    kinds = decoder.forward.kinds
    if kinds[0].shape == Shape.SHIFT:
        return -(-section_steps(code) * code.machine.outputs // 4), section_steps(code)
    return max(-(-kind.label_bits // 4) for kind in kinds), max(kind.input_bits for kind in kinds)


def warp_bytes(code: Code, decoder: DecoderTables) -> int:
    """Of shared memory: the stack, and the frame's branch metrics."""
    return STACK * _PATH_BYTES + len(decoder.forward.sections) * sizes(code, decoder)[0] * _NIBBLE_BYTES


def tables(code: Code, decoder: DecoderTables, layout: Layout) -> dict[str, npt.NDArray[Any]]:
    trellis, (nibbles, most_inputs) = decoder.forward, sizes(code, decoder)
    branches = np.zeros((len(trellis.kinds), TAGS + layout.team_size * layout.own_states, 2), np.uint32)
    for table, kind in zip(branches, trellis.kinds, strict=True):
        both = np.stack([kind.branches, 4 * kind.labels], axis=2)
        table[:TAGS], table[TAGS : TAGS + kind.out_states] = both[0] ^ both[0, 0], both[:, 0]
    of_kinds = np.array([(k.label_bits, k.input_bits, 2**2**k.tag_bits - 1) for k in trellis.kinds])
    label_bits, input_bits, masks = of_kinds[trellis.sections].T
    positions = _by_section(trellis.positions, label_bits, 4 * nibbles, code.block_length)
    columns = _by_section(decoder.encoder["check_columns"][: code.input_length], input_bits, most_inputs, 0)
    syndromes = np.zeros((len(columns) + 1, 1 << most_inputs), np.uint32)
    for bit in range(most_inputs):
        syndromes[:-1, np.arange(1 << most_inputs) >> bit & 1 == 1] ^= columns[:, bit, None]
    return {
        "list_branches": branches,
        "list_sections": np.stack([trellis.sections * branches.shape[1], masks | input_bits << 16], axis=1),
        "list_positions": positions,
        "list_syndromes": syndromes,
    }


def _by_section(values: npt.NDArray[Any], counts: npt.NDArray[Any], width: int, padding: int) -> npt.NDArray[np.uint32]:
    rows = np.full((len(counts), width), padding, np.uint32)
    rows[np.arange(width) < counts[:, None]] = values
    return rows

"""One stage of any encoder, cut into pieces that are small enough for sections that run from their tables.

Inside the stage a node is what is still to be known of a branch: the state that it left, and what it adds so far to
the next state and to the outputs that are not yet sent. Three moves lead from node to node: take an input, send an
output, and forget a bit of the old state. Each at most doubles the branches that merge, so a piece can end anywhere.
"""

from typing import Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.codes import gf2
from gpudec.codes.encoders.machine import Machine

Integers = npt.NDArray[np.int64]
Move = tuple[Literal["take", "send", "forget"], int]


class Piece(NamedTuple):
    """Each array has a value for each branch."""

    before: Integers
    after: Integers
    inputs: Integers
    labels: Integers
    input_bits: int
    outputs: tuple[int, ...]
    """The output that each label bit is."""


def cut_stage(machine: Machine, most_branches: int, most_label_bits: int) -> list[Piece]:
    """Pieces with at most `most_branches` into and out of a node, whose ends have no fewer nodes than the stage's."""
    v = machine.memory
    forget: list[Move] = [("forget", bit) for bit in range(v)]
    moves: list[Move] = []
    unsent = list(range(machine.outputs))
    for taken in range(machine.inputs):
        later = machine.output_columns[v + taken + 1 :]
        ready = [j for j in unsent if not any(column >> j & 1 for column in later)]
        unsent = [j for j in unsent if j not in ready]
        moves.append(("take", taken))
        moves.extend(("send", j) for j in ready)
    pieces = _pieces(machine, forget + moves, most_branches, most_label_bits)
    if all(piece.after.max() + 1 >= machine.states for piece in pieces):
        return pieces
    return _pieces(machine, moves + forget, most_branches, most_label_bits)


def _pieces(machine: Machine, moves: list[Move], most_branches: int, most_label_bits: int) -> list[Piece]:
    v = machine.memory
    effects = [s << v | y << 2 * v for s, y in zip(machine.next_columns, machine.output_columns, strict=True)]
    nodes = gf2.table(effect | 1 << bit for bit, effect in enumerate(effects[:v]))
    pieces: list[Piece] = []
    piece = _empty(len(nodes))
    for move in moves:
        longer, reached = _extended(piece, nodes, move, effects, v)
        fan = max(len(longer.after) // (longer.after.max() + 1), 1 << longer.input_bits)
        if fan > most_branches or len(longer.outputs) > most_label_bits:
            pieces.append(piece)
            longer, reached = _extended(_empty(len(nodes)), nodes, move, effects, v)
        piece, nodes = longer, reached
    return [*pieces, piece]


def _empty(nodes: int) -> Piece:
    return Piece(np.arange(nodes), np.arange(nodes), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), 0, ())


def _extended(piece: Piece, nodes: Integers, move: Move, effects: list[int], v: int) -> tuple[Piece, Integers]:
    """The piece with one more move, and the nodes that it then ends in."""
    (action, index), ends = move, nodes[piece.after]
    if action == "take":
        ends = np.concatenate([ends, ends ^ effects[v + index]])
        piece = piece._replace(
            before=np.tile(piece.before, 2),
            labels=np.tile(piece.labels, 2),
            inputs=np.concatenate([piece.inputs, piece.inputs | 1 << piece.input_bits]),
            input_bits=piece.input_bits + 1,
        )
    elif action == "send":
        labels = piece.labels | (ends >> 2 * v + index & 1) << len(piece.outputs)
        piece = piece._replace(labels=labels, outputs=(*piece.outputs, index))
        ends = ends & ~(1 << 2 * v + index)
    else:
        ends = ends & ~(1 << index)
    reached, after = np.unique(ends, return_inverse=True)
    return piece._replace(after=after), reached

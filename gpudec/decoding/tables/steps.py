"""A code's trellis as steps of one binary choice each, for the list decoder of `kernels/cpu/walk`.

The states are numbered anew after every step, so that choice 0 keeps a state's number and choice 1 adds the step's
`flip` to it, as in an in-place Viterbi decoder. Any linear encoder has this form. A stage of k inputs takes k steps,
and each code bit is sent in the first step that settles it, as a parity of the state and the choice. A rate-1/n code
needs v bits of state, and a rate-(n−1)/n code v + 1, as its minimal trellis does.
"""

from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from gpudec.codes import Code, gf2
from gpudec.codes.encoders.machine import Machine
from gpudec.codes.encoding import sent_positions
from gpudec.decoding.tables.sections import Table, as_table

CHOICE_BIT = 15
"""Where a label's mask has the choice, above the state."""

# Past these sizes meet-in-the-middle search is as quick even for short lists: see docs/methods/list-decoding.md.
_MOST_STEPS = 256  # as kMostSteps in step_tables.hpp
_MOST_STATE_BITS = 11
_MOST_NODES = 1 << 19


@dataclass(frozen=True, eq=False)
class StepTables:
    """A path is linear in its v bits of start state and its choices. Those are its *coordinates*, in that order."""

    state_bits: int
    flips: Table
    """[step]."""
    first_labels: Table
    """[step], then that of the tail's code bits, which depend on the last state alone, and then their end."""
    label_masks: Table
    """[label]: the bits of the state before the step, and the choice, whose parity is sent."""
    label_positions: Table
    """[label]: its LLR. Punctured bits have no label."""
    end_states: Table
    """[state after the last step]: the encoder's state."""
    inputs: Table
    """[coordinate, word]: what it adds to the encoder's input bits."""
    state_gaps: Table
    """[coordinate]: what it adds to the sum of the start state and the end state."""


class _Step(NamedTuple):
    flip: int
    labels: list[tuple[int, int]]
    """Each output that is sent, with its mask."""
    inputs: list[int]
    """What each bit of the state, and last the choice, adds to the stage's inputs."""


class _TooFewStateBitsError(Exception):
    pass


def step_tables(code: Code) -> StepTables | None:
    """None for a code that needs no list, or is too large for this decoder."""
    if (code.crc_degree or code.termination == "tb") and code.input_length <= _MOST_STEPS:
        for state_bits in range(code.memory, _MOST_STATE_BITS + 1):
            if code.input_length << state_bits > _MOST_NODES:
                break
            try:
                return _tables(code, state_bits)
            except _TooFewStateBitsError:
                continue
    return None


def _tables(code: Code, state_bits: int) -> StepTables:
    v, k = code.memory, code.machine.inputs
    stage_from = cache(lambda states: _stage(code.machine, states))
    states = tuple(1 << bit if bit < v else 0 for bit in range(state_bits))
    positions: list[list[int]] = sent_positions(code).tolist()
    steps: list[_Step] = []
    for _ in range(code.stages):
        stage, states = stage_from(states)
        steps += stage
    labels = [[(positions[t // k][output], mask) for output, mask in step.labels] for t, step in enumerate(steps)]
    labels.append(
        [
            (position, _mask([gf2.apply(columns, state) for state in states], output))
            for columns, stage_positions in zip(code.tail_columns, positions[code.stages :], strict=True)
            for output, position in enumerate(stage_positions)
        ]
    )
    labels = [[(position, mask) for position, mask in some if position < code.block_length] for some in labels]

    # From the end backwards: what each bit of a state adds to the end state and, above that, to the inputs.
    of_state, of_choices = list(states), []
    for t, step in reversed(list(enumerate(steps))):
        *added, own = (inputs << v + t // k * k for inputs in step.inputs)
        of_choices.append(own ^ gf2.apply(of_state, step.flip))
        of_state = [later ^ now for later, now in zip(of_state, added, strict=True)]
    rows = [row ^ 1 << bit for bit, row in enumerate(of_state[:v])] + of_choices[::-1]
    row_bytes = 4 * -(-code.input_length // 32)
    return StepTables(
        state_bits,
        flips=as_table([step.flip for step in steps]),
        first_labels=as_table([0, *accumulate(map(len, labels))]),
        label_masks=as_table([mask for some in labels for _, mask in some]),
        label_positions=as_table([position for some in labels for position, _ in some]),
        end_states=as_table(gf2.table(states)),
        inputs=as_table(np.frombuffer(b"".join((row >> v).to_bytes(row_bytes, "little") for row in rows), "<u4")),
        state_gaps=as_table([row & (1 << v) - 1 for row in rows]),
    )


def _stage(machine: Machine, states: tuple[int, ...]) -> tuple[list[_Step], tuple[int, ...]]:
    """The steps of one stage. `states` has the encoder's state for each bit of ours: before them, and then after.

    An *effect* is what a bit adds to the outputs, the next state and the inputs, packed from the top down.
    """
    k, first_output = machine.inputs, machine.inputs + machine.memory

    def effect(state: int, inputs: int) -> int:
        following, outputs = machine.step(state, inputs)
        return outputs << first_output | following << k | inputs

    # In reduced echelon form each choice settles an output that nothing else touches, which keeps the states few.
    span = gf2.Span(effect(0, 1 << bit) for bit in range(k))
    choices = [gf2.Span(span.basis[i + 1 :]).reduce(choice)[0] for i, choice in enumerate(span.basis)]
    effects = [span.reduce(effect(state, 0))[0] for state in states]
    unsent, steps = list(range(first_output, first_output + machine.outputs)), []
    for i, choice in enumerate(choices):
        sent = [bit for bit in unsent if not _mask(choices[i + 1 :], bit)]
        unsent = [bit for bit in unsent if bit not in sent]
        still_to_come = (1 << first_output) - (1 << k) + sum(1 << bit for bit in unsent)
        reached = gf2.Span(one & still_to_come for one in effects)
        beyond, flip = reached.reduce(choice & still_to_come)
        if beyond:  # The choice takes the place of a sum of state bits that no longer matters.
            if not reached.kernel:
                raise _TooFewStateBitsError
            flip = reached.kernel[0]
            effects[flip.bit_length() - 1] ^= choice
        labels = [(bit - first_output, _mask(effects, bit) | (choice >> bit & 1) << CHOICE_BIT) for bit in sent]
        steps.append(_Step(flip, labels, [one & (1 << k) - 1 for one in (*effects, choice)]))
        effects = [one & still_to_come for one in effects]
    return steps, tuple(one >> k for one in effects)


def _mask(columns: list[int], bit: int) -> int:
    """One row of a matrix."""
    return sum((column >> bit & 1) << i for i, column in enumerate(columns))

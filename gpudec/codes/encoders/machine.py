"""An encoder of any family as a linear state machine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt

from gpudec.codes import gf2


@dataclass(frozen=True)
class Machine:
    """One stage of an encoder, as matrices over GF(2) given by their columns.

    The columns belong to the `memory` state bits and then to the stage's input bits, so they apply to
    `state | inputs << memory`. Bit j of `inputs`, or of an output, is the stage's j-th bit in time.
    """

    memory: int
    outputs: int
    next_columns: tuple[int, ...]
    output_columns: tuple[int, ...]

    @property
    def inputs(self) -> int:
        return len(self.next_columns) - self.memory

    @property
    def states(self) -> int:
        return 1 << self.memory

    def step(self, state: int, inputs: int) -> tuple[int, int]:
        """The next state and the output bits."""
        vector = state | inputs << self.memory
        return gf2.apply(self.next_columns, vector), gf2.apply(self.output_columns, vector)

    def branches(self) -> tuple[npt.NDArray[np.int64], npt.NDArray[np.int64]]:
        """`step` for everything, as two arrays indexed [inputs, state]."""
        return gf2.table(self.next_columns).reshape(-1, self.states), gf2.table(self.output_columns).reshape(
            -1, self.states
        )

    def bit_steps(self) -> list[tuple[npt.NDArray[np.int64], npt.NDArray[np.int64], int]]:
        """The stage as a step for each input bit: its next nodes and outputs [node, bit], and which outputs those are.

        Within a stage a node is the next state so far, and above it the outputs that still wait for an input. A
        standard code has one such output, its parity bit, so this is its dual trellis.
        """
        v, columns, steps = self.memory, self.output_columns, []
        following, outputs, pending = gf2.table(self.next_columns[:v]), gf2.table(columns[:v]), (1 << self.outputs) - 1
        for step in range(v, v + self.inputs):
            later = int(np.bitwise_or.reduce([0, *columns[step + 1 :]]))
            held = np.sort(gf2.table(gf2.Span(column & later for column in columns[: step + 1]).basis))
            total = outputs[:, None] ^ np.array([0, columns[step]])
            states = following[:, None] ^ np.array([0, self.next_columns[step]])
            steps.append((states | np.searchsorted(held, total & later) << v, total & ~later, pending & ~later))
            following, outputs, pending = np.tile(np.arange(self.states), len(held)), held.repeat(self.states), later
        return steps

    def reachable(self, stages: int) -> gf2.Span:
        """The states that `stages` stages can reach from state 0."""
        span = gf2.Span([])
        for _ in range(min(stages, self.memory)):
            span = gf2.Span([self.step(state, 0)[0] for state in span.basis] + list(self.next_columns[self.memory :]))
        return span

    @cached_property
    def mixing_stages(self) -> int | None:
        """The fewest stages in which every state can reach every other, if there is such a number."""
        return next((t for t in range(1, self.memory + 1) if len(self.reachable(t).basis) == self.memory), None)

    def can_tail_bite(self, stages: int) -> bool:
        return not self._circulation(stages).kernel

    def start_columns(self, stages: int) -> npt.NDArray[np.uint32]:
        """What each input bit adds to the tail-biting start state: the pre-encoding, done once for all messages."""
        circulation = self._circulation(stages)
        start_of = gf2.table(circulation.reduce(1 << bit)[1] for bit in range(self.memory))
        advance = gf2.table(self.next_columns[: self.memory]).tolist()
        end_states = [list(self.next_columns[self.memory :])]
        for _ in range(stages - 1):
            end_states.append([advance[state] for state in end_states[-1]])
        return np.asarray(start_of[np.array(end_states[::-1]).ravel()], np.uint32)

    def _circulation(self, stages: int) -> gf2.Span:
        """I + A^stages, which takes a tail-biting start state to the end state of an encoding from state 0."""
        free_run = gf2.power(self.next_columns[: self.memory], stages)
        return gf2.Span(column ^ 1 << bit for bit, column in enumerate(free_run))

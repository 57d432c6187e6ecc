"""An encoder whose outputs are XORs of the outputs of another, from this stage and from earlier ones."""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_, xor

from gpudec.codes import gf2
from gpudec.codes.encoders.families import Encoder, ShiftEncoder
from gpudec.codes.encoders.machine import Machine


@dataclass(frozen=True)
class ExpandedEncoder:
    """Its state is that of `base`, with the earlier outputs that are still needed, in the fewest bits."""

    base: Encoder
    xors: tuple[int, ...]
    """For each output: bit δ·n + j stands for output j of the n that `base` gave δ stages ago."""

    @property
    def delay(self) -> int:
        return (max(self.xors).bit_length() - 1) // self.base.machine.outputs

    @property
    def memory(self) -> int:
        return len(self._basis)

    @cached_property
    def machine(self) -> Machine:
        states = gf2.Span(self._basis)
        steps = [self._step(state, 0) for state in self._basis] + self._input_steps()
        next_columns = tuple(states.reduce(state)[1] for state, _ in steps)
        return Machine(self.memory, len(self.xors), next_columns, tuple(outputs for _, outputs in steps))

    @property
    def tail_stages(self) -> int:
        return self.base.tail_stages + self.delay

    def tail_input(self, state: int, stages_left: int) -> int:
        """The tail of `base`, and then zeros while the earlier outputs run out."""
        if stages_left <= self.delay:
            return 0
        return self.base.tail_input(gf2.apply(self._basis, state) % self.base.machine.states, stages_left - self.delay)

    def simplest(self) -> "ShiftEncoder | ExpandedEncoder":
        """The XORs of a shift register's outputs are the outputs of a longer one, which has faster kernels."""
        base, delay = self.base, self.delay
        if not isinstance(base, ShiftEncoder):
            return self
        taps = [generator << delay - ago for ago in range(delay + 1) for generator in base.generators]
        generators = tuple(reduce(xor, (tap for i, tap in enumerate(taps) if bits >> i & 1)) for bits in self.xors)
        if not all(generators) or base.memory + delay > self.memory:
            return self
        return ShiftEncoder(generators, base.memory + delay, base.feedback and base.feedback << delay)

    @cached_property
    def _kept(self) -> int:
        """The outputs that a later stage needs, numbered as in `xors`."""
        n = self.base.machine.outputs
        return reduce(or_, (bits >> ago * n for bits in self.xors for ago in range(1, self.delay + 1)), 0)

    def _step(self, state: int, inputs: int) -> tuple[int, int]:
        """On a state that is written out: that of `base`, with the kept outputs above it."""
        base = self.base.machine
        following, outputs = base.step(state % base.states, inputs)
        window = outputs | state >> base.memory << base.outputs
        sent = sum(gf2.parity(window & bits) << output for output, bits in enumerate(self.xors))
        return following | (window & self._kept) << base.memory, sent

    def _input_steps(self) -> list[tuple[int, int]]:
        return [self._step(0, 1 << bit) for bit in range(self.base.machine.inputs)]

    @cached_property
    def _basis(self) -> list[int]:
        """Of the written-out states that can follow `delay` stages. No others occur, and each has a branch into it."""
        basis = [1 << bit for bit in range(self.base.memory)]
        for _ in range(self.delay):
            basis = gf2.Span(state for state, _ in [self._step(s, 0) for s in basis] + self._input_steps()).basis
        return basis

"""The two families of convolutional encoders."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gpudec import limits
from gpudec.codes import gf2
from gpudec.codes.encoders.machine import Machine
from gpudec.errors import InputError


def octal(polynomials: Iterable[int]) -> str:
    return ",".join(f"{polynomial:o}" for polynomial in polynomials)


def _polynomials(name: str, values: Iterable[Any], fewest: int, most: int) -> tuple[int, ...]:
    polynomials = tuple(limits.whole_number(f"A polynomial of {name}", value, 0, 2**64) for value in values)
    limits.whole_number(f"The number of polynomials in {name}", len(polynomials), fewest, most)
    return polynomials


@dataclass(frozen=True)
class StandardEncoder:
    """The systematic feedback (n, n−1, v) encoder of H = (h⁽ⁿ⁻¹⁾, …, h⁽⁰⁾), in observer form. Bit 0 is D⁰."""

    parity_checks: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parity_checks", _polynomials("H", self.parity_checks, 2, limits.MAX_STREAMS))
        limits.whole_number(f"The memory v of H={octal(self.parity_checks)}", self.memory, 1, limits.MAX_MEMORY)
        if not self.parity_checks[-1] & 1:
            raise InputError(
                f"H={octal(self.parity_checks)} has no systematic encoder: "
                "its last polynomial is the feedback, and needs a constant term (an odd number)."
            )

    @property
    def memory(self) -> int:
        return max(self.parity_checks).bit_length() - 1

    @cached_property
    def machine(self) -> Machine:
        feedback, *rails = reversed(self.parity_checks)
        sums = [1 << bit for bit in range(self.memory)] + rails
        systematic = [0] * self.memory + [2 << rail for rail in range(len(rails))]
        return Machine(
            self.memory,
            len(self.parity_checks),
            tuple((total ^ feedback * (total & 1)) >> 1 for total in sums),
            tuple(bits | total & 1 for bits, total in zip(systematic, sums, strict=True)),
        )

    @property
    def tail_stages(self) -> int:
        return -(-self.memory // self.machine.inputs)

    def tail_input(self, state: int, stages_left: int) -> int:
        """The input that leads to the smallest state from which 0 can still be reached; of several, the smallest."""
        machine = self.machine
        free_run = gf2.power(machine.next_columns[: self.memory], stages_left - 1)
        later = machine.reachable(stages_left - 1)
        input_columns = machine.next_columns[self.memory :]
        drift = machine.step(state, 0)[0]

        def left_over(following: int) -> int:
            return later.reduce(gf2.apply(free_run, following))[0]

        # One number ranks the choices: first what the later stages cannot undo, then the state, then the input.
        def rank(following: int, inputs: int) -> int:
            return (left_over(following) << self.memory | following) << machine.inputs | inputs

        choices = gf2.Span(rank(column, 1 << bit) for bit, column in enumerate(input_columns))
        return choices.reduce(rank(drift, 0))[1]


@dataclass(frozen=True)
class ShiftEncoder:
    """A rate-1/n encoder on one shift register: feedforward, or recursive if it has `feedback`.

    Bit `memory` of a polynomial taps the newest bit. A generator equal to the feedback is a systematic output.
    """

    generators: tuple[int, ...]
    memory: int
    feedback: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "generators", _polynomials("G", self.generators, 1, limits.MAX_GENERATORS))
        name = f"G={octal(self.generators)}"
        memory = limits.whole_number(f"The memory v of {name}", self.memory, 1, limits.MAX_MEMORY)
        object.__setattr__(self, "memory", memory)
        if not all(self.generators):
            raise InputError(f"{name} has a generator of 0, which sends nothing.")
        if max(self.generators) >> memory + 1:
            raise InputError(f"{name} needs v={max(self.generators).bit_length() - 1}, not v={memory}.")
        if self.feedback is not None:
            object.__setattr__(self, "feedback", limits.whole_number("The feedback", self.feedback, 1, 2**64))
            if self.feedback >> memory != 1:
                raise InputError(
                    f"The feedback {self.feedback:o} must have exactly {memory + 1} bits, "
                    "since its highest bit is the current input."
                )

    @cached_property
    def machine(self) -> Machine:
        newest = 1 << self.memory
        registers = [1 << bit | newest * self.tail_input(1 << bit, 1) for bit in range(self.memory)] + [newest]
        return Machine(
            self.memory,
            len(self.generators),
            tuple(register >> 1 for register in registers),
            tuple(sum(gf2.parity(register & g) << j for j, g in enumerate(self.generators)) for register in registers),
        )

    @property
    def tail_stages(self) -> int:
        return self.memory

    def tail_input(self, state: int, stages_left: int) -> int:
        """The input that shifts a zero into the register."""
        return gf2.parity(state & (self.feedback or 0))


Encoder = StandardEncoder | ShiftEncoder


def run_tail(encoder: Encoder, state: int) -> tuple[list[int], int]:
    """The outputs of each stage of the zero-termination tail from `state`, and the state that it ends in."""
    outputs = []
    for stages_left in range(encoder.tail_stages, 0, -1):
        state, output = encoder.machine.step(state, encoder.tail_input(state, stages_left))
        outputs.append(output)
    return outputs, state

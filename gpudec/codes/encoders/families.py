"""The three families of convolutional encoders."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gpudec import limits
from gpudec.codes import gf2
from gpudec.codes.encoders.machine import Machine
from gpudec.errors import InputError


def octal(polynomials: Iterable[int]) -> str:
    return ",".join(f"{polynomial:o}" for polynomial in polynomials)


def _octal_repr(value: Any) -> str:
    """Polynomials as Python would read them back."""
    if isinstance(value, tuple):
        return f"({', '.join(map(_octal_repr, value))}{',' if len(value) == 1 else ''})"
    return repr(value) if value is None else f"{value:#o}"


def _polynomials(name: str, values: Iterable[Any], fewest: int, most: int) -> tuple[int, ...]:
    polynomials = tuple(limits.whole_number(f"A polynomial of {name}", value, 0, 2**64) for value in values)
    limits.whole_number(f"The number of polynomials in {name}", len(polynomials), fewest, most)
    return polynomials


@dataclass(frozen=True)
class StandardEncoder:
    """The systematic feedback (n, n−1, v) encoder of H = (h⁽ⁿ⁻¹⁾, …, h⁽⁰⁾), in observer form. Bit 0 is D⁰."""

    parity_checks: tuple[int, ...]

    def __repr__(self) -> str:
        return f"StandardEncoder(parity_checks={_octal_repr(self.parity_checks)})"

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

    def __repr__(self) -> str:
        generators, feedback = map(_octal_repr, (self.generators, self.feedback))
        return f"ShiftEncoder(generators={generators}, memory={self.memory}, feedback={feedback})"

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
            _check_feedback(self.feedback, memory)

    @cached_property
    def machine(self) -> Machine:
        return _shift_registers([self.generators], [self.memory], [self.feedback or 0])

    @property
    def tail_stages(self) -> int:
        return self.memory

    def tail_input(self, state: int, stages_left: int) -> int:
        """The input that shifts a zero into the register."""
        return gf2.parity(state & (self.feedback or 0))


@dataclass(frozen=True)
class MatrixEncoder:
    """A rate-k/n encoder with a shift register for each input, as MATLAB's `poly2trellis` has it.

    Each row is written like the generators of a `ShiftEncoder`, and the rows' outputs are added. A stage's first input
    bit goes to the first row, whose register is the lowest part of the state.
    """

    rows: tuple[tuple[int, ...], ...]
    memories: tuple[int, ...]
    feedbacks: tuple[int, ...] = ()

    def __repr__(self) -> str:
        rows, feedbacks = map(_octal_repr, (self.rows, self.feedbacks))
        return f"MatrixEncoder(rows={rows}, memories={self.memories}, feedbacks={feedbacks})"

    def __post_init__(self) -> None:
        limits.whole_number("The number of rows in G", len(self.rows), 2, limits.MAX_GENERATORS)
        normal = {
            "rows": tuple(_polynomials("a row of G", row, 1, limits.MAX_GENERATORS) for row in self.rows),
            "memories": tuple(limits.whole_number("A memory v", v, 0, limits.MAX_MEMORY) for v in self.memories),
            "feedbacks": _polynomials("the feedback", self.feedbacks, 0, len(self.rows)),
        }
        for field, value in normal.items():
            object.__setattr__(self, field, value)
        name, inputs = "G=" + "/".join(map(octal, self.rows)), len(self.rows)
        if len({len(row) for row in self.rows}) > 1:
            raise InputError(f"The rows of {name} differ in length; write 0 where an input does not reach an output.")
        if len(self.memories) != inputs or len(self.feedbacks) not in (0, inputs):
            raise InputError(f"{name} needs one memory for each row, and one feedback for each if it has any.")
        limits.whole_number(f"The total memory v of {name}", self.memory, 1, limits.MAX_MEMORY)
        limits.whole_number(f"The memory plus the inputs of {name}", self.memory + inputs, 1, limits.MAX_REGISTER_BITS)
        if not all(map(any, zip(*self.rows, strict=True))):
            raise InputError(f"{name} has a column of zeros, which sends nothing.")
        for row, memory in zip(self.rows, self.memories, strict=True):
            if max(row) >> memory + 1:
                raise InputError(f"The row {octal(row)} needs v={max(row).bit_length() - 1}, not v={memory}.")
        for feedback, memory in zip(self.feedbacks, self.memories, strict=False):
            _check_feedback(feedback, memory)

    @property
    def memory(self) -> int:
        return sum(self.memories)

    @cached_property
    def machine(self) -> Machine:
        return _shift_registers(self.rows, self.memories, self.feedbacks or [0] * len(self.rows))

    @property
    def tail_stages(self) -> int:
        return max(self.memories)

    def tail_input(self, state: int, stages_left: int) -> int:
        """The inputs that shift a zero into every register."""
        inputs = 0
        for row, (feedback, memory) in enumerate(zip(self.feedbacks, self.memories, strict=False)):
            inputs |= gf2.parity(state & feedback & (1 << memory) - 1) << row
            state >>= memory
        return inputs


def _check_feedback(feedback: int, memory: int) -> None:
    if feedback >> memory != 1:
        raise InputError(
            f"The feedback {feedback:o} must have exactly {memory + 1} bits, "
            "since its highest bit is the current input."
        )


def _shift_registers(rows: Sequence[Sequence[int]], memories: Sequence[int], feedbacks: Sequence[int]) -> Machine:
    cells: list[tuple[int, int]] = []
    inputs: list[tuple[int, int]] = []
    for generators, memory, feedback in zip(rows, memories, feedbacks, strict=True):
        newest, below = 1 << memory, len(cells)
        registers = [1 << bit | newest * (feedback >> bit & 1) for bit in range(memory)] + [newest]
        *own_cells, own_input = [
            (register >> 1 << below, sum(gf2.parity(register & g) << j for j, g in enumerate(generators)))
            for register in registers
        ]
        cells += own_cells
        inputs.append(own_input)
    next_columns, output_columns = zip(*cells, *inputs, strict=True)
    return Machine(len(cells), len(rows[0]), next_columns, output_columns)


Encoder = StandardEncoder | ShiftEncoder | MatrixEncoder


def run_tail(encoder: Encoder, state: int) -> tuple[list[int], int]:
    """The outputs of each stage of the zero-termination tail from `state`, and the state that it ends in."""
    outputs = []
    for stages_left in range(encoder.tail_stages, 0, -1):
        state, output = encoder.machine.step(state, encoder.tail_input(state, stages_left))
        outputs.append(output)
    return outputs, state

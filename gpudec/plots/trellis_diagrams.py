"""Pictures of a trellis, for the terminal and for matplotlib. A solid branch is a 0, a dashed one a 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpudec import limits
from gpudec.codes import description
from gpudec.codes.code import Code
from gpudec.codes.encoders.families import StandardEncoder, octal
from gpudec.errors import InputError
from gpudec.plots.drawing.page import without_type_3

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PLOT_MEMORY = 6
MAX_TEXT_MEMORY = 3
_MAX_STAGES = 32
"""These three were chosen by eye: beyond them the branches run together."""
_BRAILLE_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
"""The bit of each dot in the Unicode block of Braille patterns."""


class Edge(NamedTuple):
    start: int
    end: int
    bit: int
    """The code bit in a dual trellis, and the first input bit in the trellis of a code with generators."""
    sent: str = ""
    inputs: str = ""


@dataclass(frozen=True)
class Diagram:
    title: str
    state_bits: int
    sections: list[list[Edge]]
    labels: list[str]
    """One for each section."""
    root: bool


def dual_stage(parity_checks: Sequence[int]) -> list[list[Edge]]:
    """The n sections of one stage of Yamada's dual trellis, whose states are the v + 1 partial sums of the check."""
    checks = parity_checks[::-1]
    instant = max(j for j, check in enumerate(checks) if check & 1)  # λ, the last chance to make the check hold
    states = set(range(1 << max(checks).bit_length() - 1))
    sections = []
    for j, check in enumerate(checks):
        shift = int(j == len(checks) - 1)
        bits = [(state, bit) for state in sorted(states) for bit in (0, 1) if j != instant or bit == state & 1]
        sections.append([Edge(state, (state ^ check * bit) >> shift, bit) for state, bit in bits])
        states = {branch.end for branch in sections[-1]}
    return sections


def _shift_stage(code: Code, stage: int) -> list[Edge]:
    def sent(outputs: int) -> str:
        kept = code.positions[stage] >= 0
        return "".join(str(outputs >> j & 1 ^ (j in code.invert)) if keep else "x" for j, keep in enumerate(kept))

    machine, k = code.machine, code.machine.inputs
    moves = [(state, bits, *machine.step(state, bits)) for state in range(machine.states) for bits in range(1 << k)]
    return [Edge(state, end, bits & 1, sent(outputs), f"{bits:0{k}b}"[::-1]) for state, bits, end, outputs in moves]


def _bit_name(diagram: Diagram) -> str:
    return {0: "code bit", 1: "input"}.get(len(diagram.sections[0][0].inputs), "first input")


def diagram_of(subject: Code | str | Sequence[int], stages: int | None, max_memory: int) -> Diagram:
    """The first stages of a code's trellis, from every state, or the dual trellis of a bare H."""
    if isinstance(subject, str):
        subject = description.bare_parity_checks(subject) or Code.parse(subject)
    root = subject.starts_anywhere if isinstance(subject, Code) else True
    if isinstance(subject, Code) and isinstance(subject.encoder, StandardEncoder):
        subject = subject.encoder.parity_checks
    if stages is not None:
        stages = limits.whole_number("The number of stages to draw", stages, 1, _MAX_STAGES)
    if isinstance(subject, Code):
        _check_memory(subject.memory, max_memory)
        sections = [_shift_stage(subject, stage) for stage in range(min(stages or 3, subject.stages))]
        labels = [f"stage {stage + 1}" for stage in range(len(sections))]
        return Diagram(f"Trellis of {subject}", subject.memory, sections, labels, root)
    checks = [limits.whole_number("A polynomial of H", check, 0, 2**64) for check in subject]
    limits.whole_number("The number of polynomials in H", len(checks), 2, limits.MAX_STREAMS)
    if not any(check & 1 for check in checks):
        raise InputError(f"H={octal(checks)} has no dual trellis: no polynomial has a constant term (an odd number).")
    _check_memory(max(checks).bit_length() - 1, max_memory)
    stages = stages or 2
    labels = [f"y({j})" for j in range(len(checks))] * stages
    title = f"Dual trellis of H=({octal(checks)})"
    return Diagram(title, max(checks).bit_length(), dual_stage(checks) * stages, labels, root)


def _check_memory(memory: int, most: int) -> None:
    if memory > most:
        raise InputError(f"A trellis of v={memory} has too many states to draw; the limit is v={most}.")


def diagram_size(code: Code | str | Sequence[int], stages: int | None) -> tuple[float, float]:
    """The width and height, in inches, of a figure for `plot_trellis`."""
    diagram = diagram_of(code, stages, MAX_PLOT_MEMORY)
    states, steps = 1 << diagram.state_bits, len(diagram.sections)
    return min(3.5 + steps * (0.7 if steps > 4 else 1.3), 24), min(2.6 + 0.22 * states, 16)


def plot_trellis(
    code: Code | str | Sequence[int], *, stages: int | None = None, root: bool | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a few stages of a code's trellis, for v up to 6. A standard code gets its dual trellis.

    Args:
        code: A code, or a bare H such as "H=7,5,2,6" or `[0o7, 0o5, 0o2, 0o6]`, which need not have an encoder.
        stages: The stages to draw, up to 32. The default is 3, or 2 of a dual trellis.
        root: Whether to join the end states in a root node. The default is yes for a bare H, `tb` and `open`.
        ax: The axes to draw on, by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> plot_trellis("H=7,5,2,6").get_title()
        'Dual trellis of H=(7,5,2,6)'
    """
    from matplotlib.collections import LineCollection

    diagram = diagram_of(code, stages, MAX_PLOT_MEMORY)
    states, steps = 1 << diagram.state_bits, len(diagram.sections)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=diagram_size(code, stages), layout="constrained")[1]
    without_type_3(ax)
    branches = [(time, branch) for time, section in enumerate(diagram.sections) for branch in section]
    width = 1.2 if states <= 16 else 0.6
    for bit, style, colour in ((0, "solid", "C0"), (1, "dashed", "C1")):
        lines = [[(time, b.start), (time + 1, b.end)] for time, b in branches if b.bit == bit]
        label = f"{_bit_name(diagram)} {bit}"
        ax.add_collection(LineCollection(lines, linestyles=style, colors=colour, linewidths=width, label=label))
    nodes = {(time, b.start) for time, b in branches} | {(time + 1, b.end) for time, b in branches}
    ax.scatter([time for time, _ in nodes], [state for _, state in nodes], s=22 * width, color="black", zorder=3)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    for time, branch in branches:
        if branch.sent and len(diagram.sections[0]) <= 16:
            height = branch.start + 0.2 * (branch.end - branch.start)
            ax.text(time + 0.2, height, branch.sent, fontsize=7, ha="center", va="center", bbox=box)
    has_root = diagram.root if root is None else root
    if has_root:
        ends = sorted(state for time, state in nodes if time == steps)
        middle = (ends[0] + ends[-1]) / 2
        links = [[(steps, state), (steps + 1, middle)] for state in ends]
        ax.add_collection(LineCollection(links, linestyles="dotted", colors="grey", label="to the root, metric 0"))
        ax.scatter([steps + 1], [middle], s=60, marker="s", color="C3", zorder=3)
        ax.annotate("root", (steps + 1, middle), xytext=(8, 0), textcoords="offset points", va="center")
    ticks = range(0, states, max(states // 32, 1))
    ax.set_yticks(ticks, [f"{state:0{diagram.state_bits}b}" for state in ticks], family="monospace")
    ax.set_xticks(np.arange(steps) + 0.5, diagram.labels)
    ax.set(xlim=(-0.2, steps + 1.3 * has_root + 0.3), ylim=(states - 0.6, -0.4), ylabel="state", title=diagram.title)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=2, ncols=3, frameon=False)
    return ax


def trellis_text(code: Code | str | Sequence[int]) -> str:
    """One stage of the trellis in Braille dots, with what each branch of a code with generators sends."""
    diagram = diagram_of(code, 1, MAX_TEXT_MEMORY)
    states, steps = 1 << diagram.state_bits, len(diagram.sections)
    step_width, state_height = max(min(60 // steps, 32), 6), 3 if states <= 8 else 2
    dots = np.zeros((4 * (state_height * (states - 1) + 1), 2 * (step_width * steps + 1)), bool)
    nodes = set()
    along = np.linspace(0, 1, 4 * max(dots.shape))
    for time, section in enumerate(diagram.sections):
        for branch in section:
            x = 2 * step_width * (time + along)
            y = 4 * state_height * (branch.start + along * (branch.end - branch.start)) + 1
            drawn = np.hypot(x - x[0], y - y[0]) % 6 < (3 if branch.bit else 6)
            dots[np.rint(y[drawn]).astype(int), np.rint(x[drawn]).astype(int)] = True
            nodes |= {(time, branch.start), (time + 1, branch.end)}
    cells = np.einsum("rycx,yx->rc", dots.reshape(len(dots) // 4, 4, -1, 2), _BRAILLE_DOTS)
    rows = [[chr(0x2800 + cell) if cell else " " for cell in row] for row in cells.tolist()]
    for time, state in nodes:
        rows[state_height * state][step_width * time] = "o"
    margin = diagram.state_bits + 1
    lines = [" " * margin + "".join(label.center(step_width) for label in diagram.labels)]
    for number, row in enumerate(rows):
        state, between = divmod(number, state_height)
        leaving = [b for b in diagram.sections[0] if b.start == state and b.sent and not between]
        notes = "".join(f"   {b.inputs}/{b.sent} to {b.end:0{diagram.state_bits}b}" for b in leaving)
        lines.append(("" if between else f"{state:0{diagram.state_bits}b}").ljust(margin) + "".join(row) + notes)
    meaning = f"solid: {_bit_name(diagram)}"
    if diagram.sections[0][0].sent:
        meaning = f"input/outputs, x is punctured; {meaning}"
    return "\n".join([f"{diagram.title} ({meaning} 0, dashed: 1)", *(line.rstrip() for line in lines)])

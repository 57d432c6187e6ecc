"""How the threads of a GPU share a code's trellis. `kernels/cuda/parts/team.cuh` has the other side of this."""

from dataclasses import dataclass

from gpudec.codes import Code
from gpudec.decoding.tables.decoder import DecoderTables
from gpudec.decoding.tables.sections import Shape

THREADS = 128
"""In a block, unless one frame needs more: a warp for each scheduler of a multiprocessor."""
DRAW_THREADS = 64
"""In a block of `draw_frames`. Its values lie in global memory, since shared memory would hold too few frames."""
LANES = 32
"""Of a warp, and so the columns of a tile."""

_PACKED_VALUES = 15  # of 128 times the 8 tags, which leaves 512 of half a Pair's range for tags and rounding
_LARGEST_TEAM = 512  # which leaves each thread 128 registers
_OWN_STATES = {Shape.SHIFT: 32, Shape.DUAL: 16, Shape.TABLE: 8}  # judgements that affect only speed
_BRANCH_METRICS = 32  # of a section that runs from its tables


@dataclass(frozen=True)
class Layout:
    in_registers: bool
    """One thread has all states of its frame."""
    team_size: int
    """The threads that share a frame."""
    own_states: int
    """The states of each."""
    row_words: int
    team_words: int
    """The memory through which a team's metrics change hands."""
    shared_rows: bool
    """That memory is shared, not global."""

    @property
    def pass_threads(self) -> int:
        return max(THREADS, self.team_size)

    @property
    def teams(self) -> int:
        """In a block."""
        return self.pass_threads // self.team_size

    @property
    def shared_bytes(self) -> int:
        """Of a pass."""
        return 4 * self.teams * self.team_words if self.shared_rows else 0

    @property
    def global_words(self) -> int:
        """For each team."""
        return 0 if self.shared_rows else self.team_words


def section_steps(code: Code) -> int:
    """Of a shift register's whole section, which a very short code does not have."""
    return min(3, code.memory)


def has_packed_pass(code: Code, decoder: DecoderTables, layout: Layout) -> bool:
    """Whether 15 bits hold the path metrics of any int8 values: those of a row, and half a section either way."""
    kind, outputs, mixing = decoder.forward.kinds[0], code.machine.outputs, code.machine.mixing_stages
    section = section_steps(code) * outputs if kind.shape == Shape.SHIFT else outputs
    return layout.in_registers and mixing is not None and mixing * outputs + section / 2 <= _PACKED_VALUES


def layout_of(decoder: DecoderTables, shared_limit: int) -> Layout:
    """The layout on a device that gives a block `shared_limit` bytes of shared memory."""
    kinds = decoder.forward.kinds + decoder.backward.kinds
    shape, widest = kinds[0].shape, max(kind.out_states for kind in kinds)
    # More outputs a stage mean more branch metrics than registers can hold beside many metrics.
    few_outputs = decoder.encoder["outputs"] <= 4
    if shape == Shape.SHIFT:
        in_registers = widest <= (64 if few_outputs else 8)
    else:
        in_registers = widest <= 64 and few_outputs and len(kinds) == 2
    if in_registers:
        return Layout(True, 1, widest, 0, 0, True)
    own = min(widest, max(_OWN_STATES[shape] if few_outputs else 8, widest // _LARGEST_TEAM))
    row = max(4, widest + widest // 32 * 4)
    words = row if shape == Shape.SHIFT else 2 * row + (_BRANCH_METRICS if shape == Shape.TABLE else 0)
    team = widest // own
    if shape == Shape.SHIFT and team == 8:
        words += 16  # a team's stores in the early exit cover half of the 32 banks, and the next team gets the others
    return Layout(False, team, own, row, words, 4 * words * max(1, THREADS // team) <= shared_limit)

"""A code as the tables of `kernels/soft`: a step for each input bit, and one for each stage of a zero tail."""

from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _soft
from gpudec.codes import Code, gf2
from gpudec.codes.encoding import encoder_tables

Soft = Literal["message", "code"]
Integers = npt.NDArray[np.int64]

_PROBES = 64  # random codewords: a bit that can vary is the same in all of them once in 2^64


class StepKind(NamedTuple):
    """The branches of a step. Bit j of a label is the step's j-th output, and its input bit comes after those."""

    bits: int
    later_nodes: int
    labels: npt.NDArray[np.uint32]
    """The distinct ones."""
    branches: npt.NDArray[np.uint32]
    """[node, input, field]: from, to, the index of the label, and the input. One past the labels is no branch."""


class SoftTrellis:
    """Each bit of each step's labels is a slot, which may read one of a frame's values, and may be wanted as a result.

    The values are the LLRs of a code without repetition, and then those of a prior, if there is one.
    """

    def __init__(self, code: Code, soft: Soft, has_prior: bool, follows_crc: bool) -> None:
        machine, self.code, self.soft = code.machine, code, soft
        self.states, self.starts_anywhere = machine.states, code.starts_anywhere
        self.is_tail_biting = code.termination == "tb"
        self.syndromes = 2**code.crc_degree if follows_crc else 1
        self.target = code.checks.target
        self.columns = np.concatenate([code.checks.columns, np.zeros(code.tail_stages, np.uint64)])

        steps = machine.bit_steps()
        later_nodes = [len(following) for following, _, _ in steps[1:]] + [machine.states]
        known = [[j for j in range(machine.outputs) if mask >> j & 1] for _, _, mask in steps]
        self.kinds = [
            _step_kind(following, _gathered(outputs, own) | np.arange(2) << len(own), len(own) + 1, later)
            for (following, outputs, _), own, later in zip(steps, known, later_nodes, strict=True)
        ]
        self.kinds += [_tail_kind(gf2.table(columns), machine.outputs) for columns in code.tail_columns]
        self.width = max(later_nodes)
        kinds = np.r_[np.tile(np.arange(machine.inputs), code.stages), machine.inputs : len(self.kinds)]
        bits = np.array([kind.bits for kind in self.kinds])[kinds]
        self.step_kinds, self.first_slots = kinds.astype(np.uint32), (np.cumsum(bits) - bits).astype(np.uint32)

        # Within a stage, the outputs come first and the inputs after them; the slots take these in their own order.
        order = [place for rail, own in enumerate(known) for place in (*own, machine.outputs + rail)]

        def by_slot(outputs: Integers, inputs: Integers) -> npt.NDArray[np.int32]:
            stages = np.hstack([outputs[: code.stages], inputs.reshape(code.stages, -1)])[:, order]
            return np.concatenate([stages.ravel(), outputs[code.stages :].ravel()]).astype(np.int32)

        no_inputs, messages = np.full(code.input_length, -1), np.full(code.input_length, -1)
        messages[code.checks.message_positions] = np.arange(code.message_length)
        priors = np.where(messages < 0, -1, code.block_length + messages) if has_prior else no_inputs
        self.slot_values = by_slot(code.positions, priors)
        signs, plain = 1 - 2 * inversions(code).astype(np.float32), np.ones(code.message_length, np.float32)
        self.value_signs = np.concatenate([signs, plain]) if has_prior else signs
        if soft == "code":
            self.slot_wanted, self.wanted_signs = by_slot(code.positions, no_inputs), _with_constant_bits(code, signs)
        else:
            self.slot_wanted, self.wanted_signs = by_slot(np.full_like(code.positions, -1), messages), plain

    @property
    def starts(self) -> int:
        """The passes that a frame takes."""
        return self.states if self.is_tail_biting else 1

    @property
    def steps(self) -> int:
        return len(self.step_kinds)

    @property
    def row(self) -> int:
        """The nodes of a step, with their syndromes."""
        return self.width * self.syndromes

    @cached_property
    def native(self) -> _soft.Trellis:
        return _soft.Trellis(self)


soft_trellis = lru_cache(maxsize=8)(SoftTrellis)


def inversions(code: Code) -> npt.NDArray[np.uint8]:
    """[N]: what scrambling, `invert` and whitening add to each word, which is the word of the zero input."""
    return np.asarray(encoder_tables(code)["inverted"], np.uint8)


def _with_constant_bits(code: Code, signs: npt.NDArray[np.float32]) -> npt.NDArray[np.float32]:
    """A bit that is the same in all codewords has an infinite LLR, which the kernels need not find."""
    words = code.encode(np.random.default_rng(0).integers(0, 2, (_PROBES + 1, code.message_length), np.uint8))
    is_constant = (words == words[0]).all(axis=0) & (code.start_taps == 0)
    return np.where(is_constant, np.where(words[0], -np.inf, np.inf), signs).astype(np.float32)


def _gathered(outputs: Integers, bits: list[int]) -> Any:
    return sum(((outputs >> bit & 1) << place for place, bit in enumerate(bits)), np.zeros_like(outputs))


def _step_kind(following: Integers, labels: Integers, bits: int, later_nodes: int) -> StepKind:
    distinct, indices = np.unique(labels, return_inverse=True)
    nodes, inputs = np.indices(following.shape)
    branches = np.stack([nodes, following, indices.reshape(following.shape), inputs], axis=2)
    return StepKind(bits, later_nodes, distinct.astype(np.uint32), branches.astype(np.uint32))


def _tail_kind(labels: Integers, bits: int) -> StepKind:
    """A tail's outputs follow from the state before it, which stays. Branches that do not exist pair the states up."""
    states = np.arange(len(labels))[:, None]
    kind = _step_kind(states ^ np.arange(2), labels[:, None].repeat(2, axis=1), bits, len(labels))
    kind.branches[:, 1, 2] = len(kind.labels)
    return kind

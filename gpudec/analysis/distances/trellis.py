"""A code's linear part as tables for `gpudec._analysis`. Inversions and a CRC's constants change no distance."""

from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.codes import Code, gf2
from gpudec.errors import InputError

_MAX_EVENT_STAGES = 1024  # events are grown by recursion
_MAX_EVENT_BRANCHES = 2**22  # of a stage, which are tabulated: 32 MB
_MAX_WIDTH = 2**16  # the largest memory, with two outputs that wait for an input


class InnerTrellis:
    """The trellis of a code without its CRC, one input bit a step, and what a pass over it costs."""

    def __init__(self, code: Code, most_stages: int | None = None) -> None:
        if code.termination == "open":
            raise InputError(
                f"Distances, bounds and estimates need one codeword for each message, and {code} has one from each "
                "start state; a sweep counts its errors, and truncated is the same code from a known start."
            )
        branches = _bit_branches(code)
        self.stages = min(code.stages, most_stages or code.stages)
        self.steps = self.stages * code.machine.inputs
        kept = np.r_[: self.stages, code.stages : len(code.positions)]
        positions, copies = code.positions[kept], (code.positions >= 0).astype(int)[kept]
        self.heaviest_stage = max(int(copies.sum(axis=1).max()), code.machine.outputs)
        """No branch weighs more."""
        self.crc_degree = code.crc_degree
        self.outputs = code.machine.outputs
        self.block_length = int(copies.sum())
        self.width: int = branches.shape[1]
        self.nodes: int = self.steps * self.width
        self.starts = code.machine.states if code.termination == "tb" else 1
        numbers = {"steps": self.steps, "outputs": self.outputs, "width": self.width}
        arrays = {"branches": branches, "positions": np.maximum(positions, 0), "tail_outputs": _tail_outputs(code)}
        self.native = _analysis.BitTrellis(
            _tables(code, **arrays, copies=copies, sent=(copies > 0) @ (1 << np.arange(self.outputs)))
            | numbers
            | {"tail_stages": code.tail_stages, "block_length": self.block_length}
        )
        self.no_checks = _analysis.Checks(np.zeros(self.steps, np.uint64), 0)


def native_checks(code: Code) -> _analysis.Checks:
    return _analysis.Checks(code.checks.columns, code.crc_degree)


def generator_matrix(code: Code) -> npt.NDArray[np.uint8]:
    """[K, N]: what each message bit adds to a codeword."""
    words = code.encode(np.eye(code.message_length + 1, code.message_length, dtype=np.uint8))
    return np.asarray(words[:-1] ^ words[-1])


def check_events_fit(code: Code) -> None:
    """Error events grow by whole stages, with one branch for each value of a stage's inputs."""
    if code.stages > _MAX_EVENT_STAGES or code.machine.states << code.machine.inputs > _MAX_EVENT_BRANCHES:
        raise InputError(
            f"The iee method takes at most {_MAX_EVENT_STAGES:,} stages of {_MAX_EVENT_BRANCHES:,} branches, and this "
            f"code has {code.stages:,} of {code.machine.states << code.machine.inputs:,}; use the sieve."
        )


def _tables(code: Code, **arrays: npt.NDArray[np.int64]) -> dict[str, Any]:
    numbers = {
        "inputs": code.machine.inputs,
        "states": code.machine.states,
        "tail_biting": int(code.termination == "tb"),
    }
    return numbers | {name: values.astype(np.uint32).ravel() for name, values in arrays.items()}


def _tail_outputs(code: Code) -> npt.NDArray[np.int64]:
    """[tail stage, state before the tail]"""
    return np.array([gf2.table(columns) for columns in code.tail_columns], np.int64).reshape(-1, code.machine.states)


def _bit_branches(code: Code) -> npt.NDArray[np.int64]:
    """[step within a stage, state, input bit] -> (next state, outputs that are now known).

    Within a stage the state is the next stage's state so far, and above it the outputs that still wait for an input.
    A standard code has one such output, its parity bit, so this is its dual trellis.
    """
    machine, v = code.machine, code.memory
    columns = machine.output_columns
    waiting = [int(np.bitwise_or.reduce([0, *columns[v + step + 1 :]])) for step in range(machine.inputs)]
    held = [
        np.sort(gf2.table(gf2.Span(c & later for c in columns[: v + j + 1]).basis)) for j, later in enumerate(waiting)
    ]
    if (width := machine.states * max(map(len, held))) > _MAX_WIDTH:
        raise InputError(f"Analysis of {code} needs a trellis of {width:,} states, and the limit is {_MAX_WIDTH:,}.")

    nodes = np.arange(width)
    states = nodes & machine.states - 1
    branches = np.empty((machine.inputs, len(nodes), 2, 2), np.int64)
    for step, later in enumerate(waiting):
        if step == 0:
            following, outputs = gf2.table(machine.next_columns[:v])[states], gf2.table(columns[:v])[states]
        else:
            following, outputs = states, np.resize(held[step - 1], width >> v)[nodes >> v]
        for bit in (0, 1):
            total = outputs ^ bit * columns[v + step]
            kept = np.searchsorted(held[step], total & later)
            branches[step, :, bit, 0] = following ^ bit * machine.next_columns[v + step] | kept << v
            branches[step, :, bit, 1] = total & ~later
    return branches

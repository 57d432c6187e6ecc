"""A code's linear part as tables for `gpudec._analysis`. Inversions and a CRC's constants change no distance."""

from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.codes import Code, gf2, symbol_shape
from gpudec.codes.rows import rows_of
from gpudec.errors import InputError

_MAX_EVENT_STAGES = 1024  # events are grown by recursion
_MAX_EVENT_BRANCHES = 2**22  # of a stage, which are tabulated: 32 MB
_HIGHEST_COUNTED = 512  # a weight, for each copy of a bit: beyond it, a forecast's own count of the paths would be slow
_MAX_COPIES = 56  # so that those weights fit the 16 bits of spectra/start_lanes.hpp
_MAX_WIDTH = 2**16  # the largest memory, with two outputs that wait for an input


class InnerTrellis:
    """The trellis of a code without its CRC, one input bit a step, and what a pass over it costs.

    For symbols it is that of the expanded code of `codes/rows.py`, in which every nonzero symbol has the same weight.
    """

    def __init__(self, code: Code, most_stages: int | None = None, bits_per_symbol: int = 1) -> None:
        if code.termination == "open":
            raise InputError(
                f"Distances, bounds and estimates need one codeword for each message, and {code} has one from each "
                "start state; a sweep counts its errors, and truncated is the same code from a known start."
            )
        self.unit = 1 << bits_per_symbol - 1
        """The weight of a symbol."""
        copies = code.copies
        if bits_per_symbol > 1:
            rows = rows_of(code, bits_per_symbol)
            code, sources = rows.code, rows.code.sources[rows.sources]
            copies = np.bincount(sources, minlength=code.positions.size).reshape(code.positions.shape)
        if copies.max() > _MAX_COPIES:
            raise InputError(
                f"Analysis takes codes that send a bit up to {_MAX_COPIES} times, and this one sends some "
                f"{copies.max():,} times; sending all bits q times multiplies every weight by q, so choose a smaller N."
            )
        self.highest_counted = _HIGHEST_COUNTED * int(copies.max())
        """A forecast counts the paths up to this weight, and takes a search beyond it to meet them all."""
        self.machine, branches = code.machine, _bit_branches(code)
        self.stages = min(code.stages, most_stages or code.stages)
        self.steps = self.stages * code.machine.inputs
        kept = np.r_[: self.stages, code.stages : len(code.positions)]
        positions, copies = code.positions[kept], copies[kept]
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


def checked_symbol_bits(code: Code, bits_per_symbol: int) -> int:
    try:
        return symbol_shape(code, bits_per_symbol)[1].bit_length() - 1
    except InputError as error:  # its second sentence is advice for decoding
        raise InputError(f"{str(error).partition('. ')[0].removesuffix('.')}.") from None


def generator_matrix(code: Code, bits_per_symbol: int = 1) -> npt.NDArray[np.uint8]:
    """[K, N]: what each message bit adds to a codeword, or to one of the expanded code."""
    if bits_per_symbol > 1:
        rows = rows_of(code, bits_per_symbol)
        return np.take(generator_matrix(rows.code), rows.sources, axis=1)
    words = code.encode(np.eye(code.message_length + 1, code.message_length, dtype=np.uint8))
    return np.asarray(words[:-1] ^ words[-1])


def check_events_fit(trellis: InnerTrellis) -> None:
    """Error events grow by whole stages, with one branch for each value of a stage's inputs."""
    branches = trellis.machine.states << trellis.machine.inputs
    if trellis.stages > _MAX_EVENT_STAGES or branches > _MAX_EVENT_BRANCHES:
        raise InputError(
            f"The iee method takes at most {_MAX_EVENT_STAGES:,} stages of {_MAX_EVENT_BRANCHES:,} branches, and this "
            f"code has {trellis.stages:,} of {branches:,}; use the sieve."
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
    """[step within a stage, node, input bit] -> (next node, outputs that are now known). Narrow steps are repeated."""
    steps = [np.stack([following, outputs], axis=2) for following, outputs, _ in code.machine.bit_steps()]
    if (width := max(map(len, steps))) > _MAX_WIDTH:
        raise InputError(f"Analysis of {code} needs a trellis of {width:,} states, and the limit is {_MAX_WIDTH:,}.")
    return np.stack([np.resize(step, (width, 2, 2)) for step in steps])

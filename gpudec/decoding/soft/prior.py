"""A prior on the message, which the decoders take as further outputs of the encoder: its inputs, sent as they are."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes import Code
from gpudec.codes.encoders.families import Encoder, ShiftEncoder
from gpudec.codes.encoders.machine import Machine
from gpudec.codes.encoding import frame_array
from gpudec.codes.rows import RowCode
from gpudec.decoding import dlpack
from gpudec.decoding.backends.interface import DecodeResult
from gpudec.decoding.methods import Method
from gpudec.decoding.soft.trellis import inversions
from gpudec.decoding.symbols import Observation
from gpudec.errors import InputError

Array = npt.NDArray[Any]


def prior_rows(code: Code, prior: Any, shape: tuple[int, ...]) -> Array:
    """[frames, K], from a prior for each frame of a batch of this shape, or from one that they share."""
    array = frame_array(dlpack.to_host(prior), "prior LLRs", "K", code.message_length)
    if array.dtype.kind == "b":
        raise InputError("The prior is booleans; it takes LLRs, such as inf * (1 - 2 * bits) for known bits.")
    if np.isnan(array).any():
        bit = np.argwhere(np.isnan(array))[0, -1]
        raise InputError(f"The prior of message bit {bit} is NaN; use 0 for a bit of which nothing is known.")
    try:
        rows = np.broadcast_to(array, (*shape, code.message_length))
    except ValueError:
        raise InputError(
            f"The prior has shape {array.shape}, but these frames need {(*shape, code.message_length)}, "
            f"or ({code.message_length},) for one that they share."
        ) from None
    return rows.astype(dlpack.kernel_type(rows.dtype), copy=False).reshape(-1, code.message_length)


class WithPrior:
    """Frames with a prior. Their decision is the most probable codeword, and its confidence counts the prior too."""

    def __init__(self, seen: Observation, priors: Array) -> None:
        code, self._seen = seen.row_code, seen
        rows = seen.true_rows(np.abs(priors, dtype=float).sum(axis=1, where=np.isfinite(priors)))
        self._code, inputs = _systematic(code)
        self._rows = np.zeros((len(rows), self._code.block_length), np.result_type(rows, priors, np.float32))
        stages, outputs = np.divmod(code.sources, code.machine.outputs)
        self._rows[:, self._code.positions[stages, outputs]] = rows * (1 - 2 * inversions(code).astype(np.float32))
        stages, rails = np.divmod(code.checks.message_positions, code.machine.inputs)
        with np.errstate(invalid="ignore"):
            self._rows[:, self._code.positions[stages, inputs[rails]]] += priors
        # A prior and a systematic bit that are both certain and disagree leave no codeword.
        self._is_impossible = np.isnan(self._rows).any(axis=1) & ~np.isnan(rows).any(axis=1)
        self._rows[self._is_impossible] = 0
        if np.isnan(rows).any():
            frame, position = np.argwhere(np.isnan(rows))[0]
            raise InputError(
                f"The LLR at position {position} of frame {frame} is NaN; use 0 for a bit that was not received."
            )

    def decided(self, decode: Callable[..., DecodeResult], method: Method, max_list: int) -> DecodeResult:
        def with_prior(*_: object) -> DecodeResult:
            found = decode(self._code, self._rows, method, max_list)
            return DecodeResult(found.bits, found.ok & ~self._is_impossible, found.rank)

        return self._seen.decided(with_prior, method, max_list)

    def confidence(
        self, weigh: Callable[..., npt.NDArray[np.float64]], decided: DecodeResult, max_list: int, least: float
    ) -> npt.NDArray[np.float64]:
        return weigh(self._code, self._rows, decided, max_list, least)


@dataclass(frozen=True)
class _SystematicEncoder:
    """`base`, with its inputs as further outputs."""

    base: Encoder

    @property
    def memory(self) -> int:
        return self.base.memory

    @cached_property
    def machine(self) -> Machine:
        base = self.base.machine
        inputs = [column | 1 << base.outputs + rail for rail, column in enumerate(base.output_columns[base.memory :])]
        return replace(
            base, outputs=base.outputs + base.inputs, output_columns=(*base.output_columns[: base.memory], *inputs)
        )

    @property
    def tail_stages(self) -> int:
        return self.base.tail_stages

    def tail_input(self, state: int, stages_left: int) -> int:
        return self.base.tail_input(state, stages_left)


@dataclass(frozen=True, repr=False)
class _SystematicCode(RowCode):
    @cached_property
    def description(self) -> str:
        """It only tells such codes apart."""
        return f"{self.encoder} {self.crcs} K={self.message_length} {self.termination} tail={self.tail}"

    def __hash__(self) -> int:
        return hash(self.description)


@lru_cache(maxsize=8)
def _systematic(code: Code) -> tuple[Code, npt.NDArray[np.int64]]:
    """A code with the same paths that sends all outputs in order and uninverted, and the output that each input is."""
    encoder, machine = code.encoder, code.machine
    taps = [
        sum((column >> j & 1) << i for i, column in enumerate(machine.output_columns)) for j in range(machine.outputs)
    ]
    inputs = [1 << machine.memory + rail for rail in range(machine.inputs)]
    if set(inputs) <= set(taps):
        outputs = np.array([taps.index(one) for one in inputs])
    else:
        outputs = machine.outputs + np.arange(machine.inputs)
        if outputs[-1] >= limits.MAX_GENERATORS:
            raise InputError(
                f"A prior takes an output of the encoder for each of its {machine.inputs} inputs, beside its own "
                f"{machine.outputs}, and the limit is {limits.MAX_GENERATORS} in all."
            )
        if isinstance(encoder, ShiftEncoder):  # which has faster kernels
            encoder = replace(encoder, generators=(*encoder.generators, encoder.feedback or 1 << encoder.memory))
        else:
            encoder = cast(Encoder, _SystematicEncoder(encoder))
    plain = _SystematicCode(encoder, code.message_length, code.termination, code.crcs, tail=code.tail)
    return plain, outputs

"""The code of a stream, which has no length and no termination, and its encoder."""

import math
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _cpu
from gpudec.codes import Code, gf2
from gpudec.decoding import dlpack
from gpudec.errors import InputError

Bits = npt.NDArray[np.uint8]

_FRAME_WORDS = re.compile(r"(?<!\S)((k|tail)\s*=\s*\d+|zt|tb|truncated|open)(?!\S)", re.IGNORECASE)
_TRIAL_LENGTHS = (840, 990, 780)  # one of them fills whole stages of any encoder
# These four are those of `StreamStep` in `stream_encoder.hpp`.
_STATE_BITS, _STEP_INPUTS, _STEP_OUTPUTS, _SPARE_BYTES = 16, 32, 48, 8


class StreamCode:
    """An encoder with its puncturing pattern. A period is one run through that pattern."""

    def __init__(self, frame: Code) -> None:
        self.description = " ".join(_FRAME_WORDS.sub("", frame.description).split())
        self.machine = frame.machine
        rows = frame.puncture or ["1"] * self.machine.outputs
        self.pattern = np.array([[bit == "1" for bit in row] for row in rows]).T
        self.period_stages = len(self.pattern)
        self.period_bits = self.period_stages * self.machine.inputs
        self.period_values = int(self.pattern.sum())
        self._inverted = sum(1 << output for output in frame.invert)
        self._sent_before = np.concatenate([[0], np.cumsum(self.pattern.sum(axis=1))])

    def block(self, periods: int) -> Code:
        return Code.parse(f"{self.description} K={periods * self.period_bits} open")

    def values_in(self, stages: int) -> int:
        return stages // self.period_stages * self.period_values + int(self._sent_before[stages % self.period_stages])

    def stage_of(self, value: int) -> int:
        periods, place = divmod(value, self.period_values)
        return periods * self.period_stages + int(np.searchsorted(self._sent_before, place, "right")) - 1

    @cached_property
    def is_recursive(self) -> bool:
        return any(gf2.power(self.machine.next_columns[: self.machine.memory], self.machine.memory))

    @cached_property
    def cycle_periods(self) -> int:
        """The periods that `run` takes at a time."""
        return max(min(_STEP_INPUTS // self.period_bits, _STEP_OUTPUTS // self.period_values), 1)

    def run(self, inputs: Bits, bits: int, states: npt.NDArray[np.uint64]) -> Bits:
        """Encode the first `bits` of each packed row, rounded up to whole cycles. `states` become the end states."""
        cycles = -(-bits // (self.cycle_periods * self.period_bits))
        periods = cycles * self.cycle_periods
        padded = np.zeros((len(inputs), periods * self.period_bits // 8 + _SPARE_BYTES), np.uint8)
        padded[:, : -(-bits // 8)] = inputs[:, : -(-bits // 8)]
        outputs = np.empty((len(inputs), periods * self.period_values // 8 + _SPARE_BYTES), np.uint8)
        _cpu.encode_streams(self._steps, cycles, states, padded, outputs)
        return outputs

    @cached_property
    def _steps(self) -> npt.NDArray[np.uint64]:
        pattern = np.tile(self.pattern, (self.cycle_periods, 1))
        return np.stack([self._step(part) for part in self._parts(pattern)])

    def _parts(self, pattern: npt.NDArray[np.bool_]) -> Iterator[npt.NDArray[np.bool_]]:
        while len(pattern):
            fits = np.cumsum(pattern.sum(axis=1))[: _STEP_INPUTS // self.machine.inputs] <= _STEP_OUTPUTS
            yield pattern[: fits.sum()]
            pattern = pattern[fits.sum() :]

    def _step(self, pattern: npt.NDArray[np.bool_]) -> npt.NDArray[np.uint64]:
        machine, places = self.machine, [np.flatnonzero(row).tolist() for row in pattern]

        def result(vector: int, inverted: int = 0) -> int:
            state, inputs, sent = vector % machine.states, vector >> _STATE_BITS, list[int]()
            for kept in places:
                state, outputs = machine.step(state, inputs % (1 << machine.inputs))
                inputs >>= machine.inputs
                sent += [(outputs ^ inverted) >> place & 1 for place in kept]
            return state | sum(bit << place for place, bit in enumerate(sent, _STATE_BITS))

        sums = np.zeros(((_STATE_BITS + _STEP_INPUTS) // 8, 256), np.uint64)
        for bit in range(_STATE_BITS + _STEP_INPUTS):
            known, row = 1 << bit % 8, sums[bit // 8]
            row[known : 2 * known] = row[:known] ^ np.uint64(result(1 << bit))
        sums[0] ^= np.uint64(result(0, self._inverted))
        return np.concatenate([np.array([len(pattern) * machine.inputs, pattern.sum()], np.uint64), sums.ravel()])


def stream_code(code: Code | str) -> StreamCode:
    """The stream of a code or of its description. A length or a termination in it is ignored."""
    return _stream_code(code if isinstance(code, str) else Code.parse(code).description)


@lru_cache(maxsize=16)
def _stream_code(text: str) -> StreamCode:
    errors = []
    for length in _TRIAL_LENGTHS:
        try:
            frame = Code.parse(f"{_FRAME_WORDS.sub('', text)} K={length} truncated")
        except InputError as error:
            errors.append(error)
            continue
        parts = {"crc": frame.crc_degree, "scramble": frame.scramble, "puncture_at": frame.puncture_at}
        parts |= {"N": frame.puncture_to, "interleave": frame.interleave, "whiten": frame.whiten}
        for word, is_there in parts.items():
            if is_there:
                raise InputError(
                    f"{word}= counts from the start of a frame, and a stream has none; leave it out, or find the "
                    "frames by their marker with `gpudec find`."
                )
        return StreamCode(frame)
    raise errors[0]


def vector(values: Any, what: str) -> npt.NDArray[Any]:
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"The {what} are not an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {what} must be real numbers, not {array.dtype}.")
    if array.size != math.prod(sorted(array.shape)[-1:]):
        raise InputError(
            f"A stream is one vector, but the {what} have shape {array.shape}; flatten them in time order."
        )
    return array.reshape(-1)


def llr_vector(llr: Any, position: int) -> npt.NDArray[Any]:
    """The values of a stream from that position on, from an array of any library."""
    values = vector(dlpack.to_host(llr), "LLRs")
    if values.dtype.kind == "b":
        raise InputError("The LLRs are booleans; turn hard bits into LLRs with 1 - 2 * bits.")
    if values.dtype.kind == "f" and values.size and np.isnan(values.min()):
        position += int(np.isnan(values).argmax())
        raise InputError(f"The LLR at position {position} is NaN; use 0 for a bit that was not received.")
    return values


class StreamEncoder:
    """Encodes an endless stream a piece at a time, from state 0 and the start of the puncturing pattern.

    Args:
        code: A code, or its name or description, which needs no K and no termination.

    Examples:
        >>> encoder = StreamEncoder("G=7,5")
        >>> encoder.push([1, 0]).tolist(), encoder.push([0]).tolist()
        ([1, 1, 1, 0], [1, 1])
    """

    def __init__(self, code: Code | str) -> None:
        self._code = stream_code(code)
        self._state = np.zeros(1, np.uint64)  # before `_pending`
        self._pending: Bits = np.empty(0, np.uint8)

    def push(self, bits: npt.ArrayLike) -> Bits:
        """Take the next bits.

        Args:
            bits: A vector of any length.

        Returns:
            The code bits of the stages that they complete.

        Examples:
            >>> StreamEncoder("G=7,5 puncture=11,10").push([1, 0, 0]).tolist()
            [1, 1, 1, 1, 1]
        """
        code, new = self._code, vector(bits, "bits")
        if (wrong := (new != 0) & (new != 1)).any():
            raise InputError(f"Message bits are 0 or 1, not {new[wrong][0]}.")
        already = code.values_in(self._pending.size // code.machine.inputs)
        inputs = np.concatenate([self._pending, new.astype(np.uint8)])
        whole = inputs.size - inputs.size % (code.cycle_periods * code.period_bits)
        self._pending = inputs[whole:].copy()
        first = self._encode(inputs[:whole], self._state)
        return np.concatenate([first, self._encode(self._pending, self._state.copy())])[already:]

    def finish(self) -> None:
        """Check that the stream did not stop inside a stage. No tail is sent.

        Examples:
            >>> encoder = StreamEncoder("H=33,25,37,31")
            >>> encoder.push([1, 0, 1, 1]).size
            4
            >>> encoder.finish()
            Traceback (most recent call last):
            gpudec.errors.InputError: A stage of this code takes 3 bits, but the last has only 1.
        """
        inputs = self._code.machine.inputs
        if rest := self._pending.size % inputs:
            raise InputError(f"A stage of this code takes {inputs} bits, but the last has only {rest}.")

    def _encode(self, bits: Bits, state: npt.NDArray[np.uint64]) -> Bits:
        outputs = self._code.run(np.packbits(bits, bitorder="little")[None], bits.size, state)[0]
        return np.unpackbits(
            outputs, count=self._code.values_in(bits.size // self._code.machine.inputs), bitorder="little"
        )


def encode_stream(code: Code | str, bits: npt.ArrayLike) -> Bits:
    """Encode one stream from state 0, with no tail. `decode_stream` is the inverse.

    Args:
        code: A code, or its name or description, which needs no K and no termination.
        bits: A vector of any length that fills whole stages.

    Returns:
        The code bits, punctured.

    Examples:
        >>> encode_stream("G=7,5", [1, 0, 1]).tolist()
        [1, 1, 1, 0, 0, 0]
    """
    encoder = StreamEncoder(code)
    words = encoder.push(bits)
    encoder.finish()
    return words

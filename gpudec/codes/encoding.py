"""Encoding: a code as the tables that the shared kernel header `encoder.hpp` runs on."""

from functools import lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _cpu
from gpudec.codes.structure import Structure
from gpudec.errors import InputError


def frame_array(values: Any, what: str, symbol: str, length: int) -> npt.NDArray[Any]:
    """`values` as a real array of shape [..., length], without a copy if it is one."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"The {what} are not a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {what} must be real numbers, not {array.dtype}.")
    if array.shape == (0,):
        return array.reshape(0, length)
    check_frame_shape(array.shape, what, symbol, length)
    return array


def check_frame_shape(shape: tuple[int, ...], what: str, symbol: str, length: int) -> None:
    if shape[-1:] != (length,):
        advice = "; transpose them, so that each frame is a row" if shape[-2:-1] == (length,) else ""
        raise InputError(
            f"The {what} have shape {shape}, but this code needs {symbol}={length} on the last axis{advice}."
        )


def encoder_tables(code: Structure) -> dict[str, Any]:
    """The fields of `EncoderTables` in `encoder.hpp`: ints, and flat arrays of uint32."""
    machine, checks = code.machine, code.checks
    starts = machine.start_columns(code.stages) if code.termination == "tb" else np.zeros(code.input_length)
    is_message = np.zeros(-(-code.input_length // 32) * 32, np.uint8)
    is_message[checks.message_positions] = 1
    arrays = {
        "stage_columns": [s | y << 16 for s, y in zip(machine.next_columns, machine.output_columns, strict=True)],
        "tail_columns": code.tail_columns,
        "start_columns": starts,
        "check_columns": [checks.columns & np.uint64(0xFFFFFFFF), checks.columns >> np.uint64(32)],
        "check_target": [checks.target & 0xFFFFFFFF, checks.target >> 32],
        "check_positions": checks.check_positions,
        "message_positions": checks.message_positions,
        "message_masks": np.packbits(is_message, bitorder="little").view("<u4"),
        "positions": sent_positions(code),
        "inverted": np.isin(np.nonzero(code.positions >= 0)[1], code.invert),
    }
    return {
        "memory": code.memory,
        "inputs": machine.inputs,
        "outputs": machine.outputs,
        "stages": code.stages,
        "tail_stages": code.tail_stages,
        "crc_degree": code.crc_degree,
        "block_length": code.block_length,
        "tail_biting": int(code.termination == "tb"),
    } | {name: np.array(values, np.uint32).ravel() for name, values in arrays.items()}


def sent_positions(code: Structure) -> npt.NDArray[np.int64]:
    """`code.positions`, with N for a punctured output: the kernels keep a zero LLR there."""
    return np.where(code.positions < 0, code.block_length, code.positions)


@lru_cache(maxsize=64)
def native_encoder(code: Structure) -> _cpu.Encoder:
    return _cpu.Encoder(encoder_tables(code))


def encode(code: Structure, messages: npt.ArrayLike) -> npt.NDArray[np.uint8]:
    array = frame_array(messages, "messages", "K", code.message_length)
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        raise InputError(f"Message bits are 0 or 1, not {array[wrong].flat[0]}.")
    rows = np.ascontiguousarray(array, np.uint8).reshape(-1, code.message_length)
    words = np.empty((len(rows), code.block_length), np.uint8)
    native_encoder(code).encode(rows, words)
    return words.reshape(*array.shape[:-1], code.block_length)

"""Encoding: a code as the tables that the shared kernel header `encoder.hpp` runs on."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _cpu
from gpudec.codes import gf2
from gpudec.codes.notation.sequences import sequence_bits
from gpudec.codes.structure import Structure
from gpudec.errors import InputError

_METRICS_AT_A_TIME = 2**20  # a judgement that affects only speed and memory


def real_array(values: Any, what: str) -> npt.NDArray[Any]:
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"The {what} are not a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {what} must be real numbers, not {array.dtype}.")
    return array


def frame_array(values: Any, what: str, symbol: str, length: int) -> npt.NDArray[Any]:
    """`values` as a real array of shape [..., length], without a copy if it is one."""
    array = real_array(values, what)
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
    if code.repeats:
        raise ValueError("The kernels have one LLR for each output, so they take rows_of(code).code.")
    tables = _unscrambled_tables(code)
    if not code.scramble:
        return tables
    # The encoder is linear, so scrambling inverts the bits that the sequence itself encodes to.
    sequence = sequence_bits(code.scramble, code.input_length)[None]
    inverted = np.empty((1, code.block_length), np.uint8)
    _cpu.Encoder(tables).encode(sequence, inverted)
    return tables | {"inverted": inverted.ravel().astype(np.uint32)}


def _unscrambled_tables(code: Structure) -> dict[str, Any]:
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
        "inverted": code.inverted,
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
        "open_start": int(code.termination == "open"),
        **code.channel_uses._asdict(),
    } | {name: np.array(values, np.uint32).ravel() for name, values in arrays.items()}


def sent_positions(code: Structure) -> npt.NDArray[np.int64]:
    """`code.positions`, with N for a punctured output: the kernels keep a zero LLR there."""
    return np.where(code.positions < 0, code.block_length, code.positions)


@lru_cache(maxsize=64)
def native_encoder(code: Structure) -> _cpu.Encoder:
    return _cpu.Encoder(encoder_tables(code))


@lru_cache(maxsize=16)
def _sent_once(code: Structure) -> tuple[Structure, npt.NDArray[np.int64], npt.NDArray[np.uint8]]:
    """A repeating code up to its repetition, the bit of that which each bit sent is, and the whitening."""
    once = replace(code, puncture_to=None, interleave=(), whiten="")
    return once, once.positions.ravel()[code.sources], sequence_bits(code.whiten, code.block_length)


def _words(code: Structure, rows: npt.NDArray[np.uint8]) -> npt.NDArray[np.uint8]:
    """From rows of K bits, or of K + m bits that hold their CRC."""
    if code.repeats:
        once, sources, whitening = _sent_once(code)
        return np.take(_words(once, rows), sources, axis=1) ^ whitening
    words = np.empty((len(rows), code.block_length), np.uint8)
    native_encoder(code).encode(rows, words)
    return words


def encode(code: Structure, messages: npt.ArrayLike) -> npt.NDArray[np.uint8]:
    array = frame_array(messages, "messages", "K", code.message_length)
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        raise InputError(f"Message bits are 0 or 1, not {array[wrong].flat[0]}.")
    rows = np.ascontiguousarray(array, np.uint8).reshape(-1, code.message_length)
    return _words(code, rows).reshape(*array.shape[:-1], code.block_length)


def nearest_words(code: Structure, messages: npt.ArrayLike, llr: npt.NDArray[Any]) -> npt.NDArray[np.uint8]:
    """The codewords of decided messages. Those of an open code start in the state that fits `llr` best."""
    words = encode(code, messages)
    if code.termination == "open":
        rows = words.reshape(-1, code.block_length)
        _restart(code, rows, llr.reshape(rows.shape), np.arange(len(rows)), np.zeros(len(rows), np.int64))
    return words


def listed_words(code: Structure, inputs: npt.NDArray[np.uint8], llr: npt.NDArray[Any]) -> npt.NDArray[np.uint8]:
    """The words [frame, place, N] of the K + m input bits on each frame's list of paths, which is best first."""
    frames, size, _ = inputs.shape
    rows = inputs.reshape(-1, code.input_length)
    words = _words(code, rows)
    if code.termination == "open" and len(rows):
        # The same inputs are listed once for each start state, the best first.
        frame = np.arange(len(rows)) // size
        keys = np.unique(np.packbits(rows, axis=1), axis=0, return_inverse=True)[1].ravel() * frames + frame
        order, repeats = np.argsort(keys, kind="stable"), np.empty(len(rows), np.int64)
        repeats[order] = np.arange(len(rows)) - np.searchsorted(keys[order], keys[order])
        _restart(code, words, llr, frame, repeats % code.machine.states)
    return words.reshape(frames, size, code.block_length)


def _restart(
    code: Structure,
    words: npt.NDArray[np.uint8],
    llr: npt.NDArray[Any],
    frame: npt.NDArray[np.int64],
    place: npt.NDArray[np.int64],
) -> None:
    """Change each word from state 0 into that from the start state at `place` in the order of fit to `llr[frame]`."""
    moved, states = np.flatnonzero(code.start_taps), np.arange(code.machine.states)
    taps, parity = code.start_taps[moved], gf2.table([1] * code.memory).astype(np.uint8)
    largest = np.finfo(float).max / (2 * code.block_length)
    rows, columns = _METRICS_AT_A_TIME // max(len(states), len(moved)), _METRICS_AT_A_TIME // len(states)
    for first in range(0, len(words), rows):
        some = slice(first, first + rows)
        values = np.clip(llr[frame[some, None], moved].astype(float), -largest, largest)
        agreement = np.where(words[some, moved], -values, values)
        path_metrics = np.zeros((len(values), len(states)))
        for left in range(0, len(moved), columns):
            flips, part = parity[taps[left : left + columns, None] & states], agreement[:, left : left + columns]
            path_metrics += np.maximum(part, 0) @ flips + np.maximum(-part, 0) @ (1 - flips)  # nothing cancels
        if place[some].any():
            starts = np.argsort(path_metrics, axis=1, kind="stable")[np.arange(len(path_metrics)), place[some]]
        else:
            starts = path_metrics.argmin(axis=1)
        words[some, moved] ^= parity[starts[:, None] & taps]

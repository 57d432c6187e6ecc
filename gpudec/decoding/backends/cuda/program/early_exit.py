"""What `kernels/cuda/early_exit` needs to know of a code and a channel."""

import math

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.codes.encoders.families import StandardEncoder
from gpudec.decoding.backends.cuda.program.layout import LANES, Layout
from gpudec.decoding.tables.decoder import LARGEST_EXIT_SUM, DecoderTables

DRAWN_AT_ONCE = 8
"""Two blocks of Philox, which give a thread independent instructions."""
EXIT_RANGE = 13312
"""The most by which the metrics of a row may differ. Of the 15,360 values that are safe, 2,048 are left for falling."""

_MOST_WORD_SUM_BYTES = 256 << 10  # about two L1 caches; a judgement that affects only speed
_AWGN_RANGE = 8.5  # as in ByteScale::of_awgn

# These affect only speed. The first and the third left fewest frames open on standard-tb-v6-m10 and istc25-n128.
_SMOOTHING = 0.85  # the time constant of the quiet cut's filter, in units of `span_in_stages`
_CUT_REACH = 9  # in time constants; rounding errors grow by e to this power
_SUM_SLOPE = 2.7  # of the dual sum, times the amplitude; 2 gives each path its likelihood
_SYMMETRIC_SLOPE = 20.0  # of the quiet cut on other channels, over the whole range of a byte


def unit_bytes(code: Code) -> int:
    """A stage's values lie in one or more units of so many bytes."""
    return 2 if code.machine.outputs <= 2 else 4


def byte_rows(code: Code) -> int:
    """The units of a frame. The values that are drawn beyond N go to a spare one."""
    stage_units = -(-code.machine.outputs // unit_bytes(code))
    return (code.stages + code.tail_stages) * stage_units + bool(code.block_length % DRAWN_AT_ONCE)


def byte_places(code: Code, decoder: DecoderTables) -> npt.NDArray[np.int64]:
    """Where each position's byte lies, from the start of a frame's column, and then those of the punctured bits."""
    outputs, unit, length = code.machine.outputs, unit_bytes(code), code.block_length
    positions = np.concatenate([decoder.forward.positions, decoder.encoder["positions"][code.stages * outputs :]])
    stage, output = np.divmod(np.arange(len(positions)), outputs)
    places = (stage * -(-outputs // unit) + output // unit) * LANES * unit + output % unit
    by_position = places[np.argsort(positions, kind="stable")]
    spare = np.full(-length % DRAWN_AT_ONCE, (byte_rows(code) - 1) * LANES * unit)
    return np.concatenate([by_position[:length], spare, by_position[length:]])


def parity_checks(code: Code, layout: Layout) -> list[int]:
    """The generators of the dual code, if the sum over it applies and takes fewer instructions than a pass."""
    encoder = code.encoder
    applies = (
        code.termination == "tb" and layout.in_registers and code.machine.outputs > 2 and not any(code.channel_uses)
    )
    return list(encoder.parity_checks[::-1]) if applies and isinstance(encoder, StandardEncoder) else []


def numbers(decoder: DecoderTables) -> dict[str, int]:
    return {
        "largest_byte": min(255, EXIT_RANGE // max(decoder.exit_span, 1)),
        "exit_barred": decoder.exit_barred * EXIT_RANGE // LARGEST_EXIT_SUM,
    }


def span_in_stages(code: Code) -> float:
    """The stages that hold v parity bits, which is the scale on which the trellis forgets a state."""
    return code.memory * code.stages / max(code.block_length - code.input_length, 1)


def tuning(code: Code, largest_byte: int, awgn_amplitude: float | None, may_cut: bool) -> dict[str, float]:
    """The fields of `Exits` that steer the quiet cut and the dual sum. A slope is in bits for each step of a byte."""
    constant = max(min(_SMOOTHING * span_in_stages(code), code.stages / 4), 1)
    # Amplitudes outside these ends gain nothing, and would leave the weights too little precision or range.
    slope = min(max(awgn_amplitude, 0.5), 4) * _AWGN_RANGE if awgn_amplitude else _SYMMETRIC_SLOPE
    slope *= math.log2(math.e) / largest_byte
    return {
        "cut_decay": math.exp(-1 / constant),
        "cut_stages": min(code.stages, int(_CUT_REACH * constant), 256) // 4 * 4 if may_cut else 0,
        "chernoff_slope": slope,
        "sum_slope": _SUM_SLOPE * slope,
    }


def word_sums(code: Code) -> npt.NDArray[np.uint32]:
    """[128 code bits][nibble of the inputs][value]: what it adds to the word sent. Empty for a long code."""
    inputs, length = -(-code.input_length // 32) * 32, -(-code.block_length // 128) * 128
    if inputs * length // 2 > _MOST_WORD_SUM_BYTES:
        return np.zeros(0, np.uint32)
    words = np.zeros((code.message_length + 1, length), np.uint8)
    words[:, : code.block_length] = code.encode(np.eye(len(words), code.message_length, dtype=np.uint8))
    packed = np.packbits(words, axis=1, bitorder="little").view("<u4")
    by_input = np.zeros((inputs, length // 32), np.uint32)
    by_input[code.checks.message_positions] = packed[:-1] ^ packed[-1]
    sums = np.zeros((inputs // 4, 1, length // 32), np.uint32)
    sums[0] = packed[-1]
    for bit in range(4):
        sums = np.concatenate([sums, sums ^ by_input[bit::4, None]], axis=1)
    return sums.reshape(inputs // 4, 16, -1, 4).transpose(2, 0, 1, 3)

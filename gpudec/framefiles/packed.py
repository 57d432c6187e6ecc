"""Bits packed eight to a byte, raw or as hex digits. Each frame starts on a new byte, except in a stream."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from gpudec.errors import FileError, InputError
from gpudec.framefiles.framing import Array, BitOrder, ReadOptions
from gpudec.framefiles.reading.lines import numbered_lines

_NUMPY_ORDERS: dict[str, Literal["big", "little"]] = {"msb": "big", "lsb": "little"}
_HEX_BYTES_A_LINE = 32
"""So that a line fits a terminal."""
_COMMENT = re.compile(r"(#|//|```).*")
_ONE_DIGIT_BYTE = re.compile(r"0x([0-9a-f])\b")
_PUNCTUATION = re.compile(r"""0x|\\x|[\s,;:\[\]{}"'-]""")
_ADDRESS = re.compile(r"\s*[0-9a-f]{4,}:\s")


def bits_of_bytes(data: Iterable[bytes], options: ReadOptions) -> Iterator[Array]:
    """Batches of frames. The spare bits of a frame's last byte must be 0, or the frames may be meant to run on."""
    width = options.length if options.layout == "stream" else -(-options.length // 8) * 8
    rest, done = np.empty(0, np.uint8), 0
    skip = options.skip
    for chunk in data:
        new = np.unpackbits(np.frombuffer(chunk, np.uint8), bitorder=_NUMPY_ORDERS[options.bit_order])
        bits, skip = np.concatenate([rest, new[skip:]]), max(skip - new.size, 0)
        frames, rest = bits[: bits.size - bits.size % width].reshape(-1, width), bits[bits.size - bits.size % width :]
        if options.layout == "auto" and (spare := frames[:, options.length :].any(axis=1)).any():
            raise FileError(
                f"Frame {done + spare.argmax()} (from 0) of {options.name} has a 1 in the spare bits after its "
                f"{options.length}; check --bit-order, or add --layout stream if frames run on inside a byte, or "
                "--layout rows to ignore those bits."
            )
        if len(frames):
            yield frames[:, : options.length]
        done += len(frames)
    is_padding = rest.size < 8 and not rest.any()
    if not done or not (is_padding or options.drop_partial):
        advice = "; if the recording stops inside a frame, add --drop-partial" if done else ""
        raise FileError(
            f"{options.name} holds {done:,} frame(s) of {options.length} bits and {rest.size} bits left over{advice}."
        )


def bytes_of_hex(data: Iterable[bytes], options: ReadOptions) -> Iterator[bytes]:
    """If the first line holds one frame, each line must: a digit that is lost would shift all later frames."""
    frame_bytes, first_size = -(-options.length // 8), 0
    for first, lines in numbered_lines(data, options.name):
        chunk = bytearray()
        for number, line in enumerate(lines, first):
            if not (found := _hex_line(number, line, options)):
                continue
            first_size = first_size or len(found)
            if options.layout != "stream" and first_size == frame_bytes != len(found):
                raise FileError(
                    f"Line {number} of {options.name} has {len(found)} byte(s), but a frame has {frame_bytes}; "
                    "if frames run on over line ends, add --layout stream."
                )
            chunk += found
        yield bytes(chunk)


def _hex_line(number: int, line: str, options: ReadOptions) -> bytes:
    line = _COMMENT.sub("", line.lower())
    if _ADDRESS.match(line):
        raise FileError(f"Line {number} of {options.name} starts with an address; write plain hex, as xxd -p does.")
    groups = _PUNCTUATION.sub(" ", line).split()
    ends_in_half_a_byte = len(groups) == 1 and len(groups[0]) == -(-options.length // 4) and len(groups[0]) % 2
    if ends_in_half_a_byte and options.bit_order == "msb" and options.layout != "stream":
        groups[0] += "0"
    else:
        groups = _PUNCTUATION.sub(" ", _ONE_DIGIT_BYTE.sub(r"0x0\1", line)).split()
    try:
        return bytes.fromhex(" ".join(groups))
    except ValueError:
        wrong = next(group for group in groups if not re.fullmatch("([0-9a-f]{2})+", group))
        raise FileError(f"Line {number} of {options.name} has {wrong[:30]!r}, not pairs of hex digits.") from None


class Packer:
    """Turns batches of bits into the content of a file. A stream's bits wait until they fill a byte."""

    def __init__(self, *, as_hex: bool, bit_order: BitOrder, continuous: bool) -> None:
        self._as_hex, self._order, self._continuous = as_hex, _NUMPY_ORDERS[bit_order], continuous
        self._waiting = np.empty(0, np.uint8)
        self._column = 0

    def pack(self, batch: Array) -> bytes:
        if (wrong := (batch != 0) & (batch != 1)).any():
            raise InputError(f"Bytes and hex hold bits, and cannot hold the value {batch[wrong].flat[0]}.")
        if self._continuous:
            bits = np.concatenate([self._waiting, batch.astype(np.uint8).ravel()])
            self._waiting = bits[bits.size // 8 * 8 :]
            return self._run_on(bits[: bits.size // 8 * 8])
        packed = np.packbits(batch.astype(np.uint8), axis=1, bitorder=self._order)
        if self._as_hex and packed.size:
            return (packed.tobytes().hex("\n", packed.shape[1]) + "\n").encode()
        return packed.tobytes()

    def finish(self) -> bytes:
        return self._run_on(self._waiting) + (b"\n" if self._column else b"")

    def _run_on(self, bits: Array) -> bytes:
        data = np.packbits(bits, bitorder=self._order).tobytes()
        if not self._as_hex or not data:
            return data
        text = (bytes(self._column) + data).hex("\n", -_HEX_BYTES_A_LINE)[2 * self._column :]
        self._column = (self._column + len(data)) % _HEX_BYTES_A_LINE
        return (text if self._column else text + "\n").encode()

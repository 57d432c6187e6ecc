"""`corrected` is counted only when it is read. Until then a result keeps the signs, at two bits for each LLR."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _cpu
from gpudec.codes import Code
from gpudec.codes.encoding import nearest_words
from gpudec.decoding import dlpack

_VALUES_AT_A_TIME = 2**20  # a judgement that affects only speed and memory


@dataclass(frozen=True, eq=False)
class Received:
    """What the decoder saw and decided, in bits packed from the lowest, whatever becomes of the caller's arrays."""

    code: Code
    signs: npt.NDArray[np.uint16]
    """[2, frame, group]: which LLRs are negative, and which are zero."""
    messages: npt.NDArray[np.uint8]

    @classmethod
    def empty(cls, code: Code, frames: int) -> "Received":
        signs = np.zeros((2, frames, -(-code.block_length // 16)), np.uint16)
        return cls(code, signs, np.empty((frames, -(-code.message_length // 32) * 4), np.uint8))

    @classmethod
    def of(cls, code: Code, llr: npt.NDArray[Any], bits: npt.NDArray[np.uint8]) -> "Received":
        received = cls.empty(code, len(llr))
        received.fill_signs(llr)
        received.fill_messages(bits)
        return received

    def fill_signs(self, llr: npt.NDArray[Any]) -> None:
        _cpu.pack_signs(dlpack.with_whole_rows(llr), self.signs)

    def fill_messages(self, bits: npt.NDArray[np.uint8]) -> None:
        self.messages[:, : -(-self.code.message_length // 8)] = np.packbits(bits, axis=1, bitorder="little")

    def corrected(self) -> npt.NDArray[np.int64]:
        code, counts = self.code, np.empty(len(self.messages), np.int64)
        step = max(_VALUES_AT_A_TIME // code.block_length, 1)
        for first in range(0, len(counts), step):
            some = slice(first, first + step)
            planes = np.unpackbits(
                self.signs.view(np.uint8)[:, some], axis=2, count=code.block_length, bitorder="little"
            )
            negative, received = planes[0], planes[1] == 0
            messages = np.unpackbits(self.messages[some], axis=1, count=code.message_length, bitorder="little")
            words = nearest_words(code, messages, (1 - 2 * negative.view(np.int8)) * received)
            counts[some] = np.count_nonzero((words != negative) & received, axis=1)
        return counts


@dataclass(frozen=True, eq=False)
class Reshaped:
    """The counts of a back end, in the shape and the kind of array that the caller gave."""

    source: Any
    shape: tuple[int, ...]
    like: Any = None
    """An array of the result, if that is on a GPU."""

    def corrected(self) -> Any:
        counts, device = self.source.corrected().reshape(self.shape), dlpack.device_of(self.like)
        return counts if device is None else dlpack.like(self.like, device, counts)

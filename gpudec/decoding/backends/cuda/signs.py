"""What the result of decoding a device array keeps for `corrected`: two bits for each LLR and each decided bit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.decoding.backends.cuda import runtime
from gpudec.decoding.corrections import Received


@dataclass(frozen=True, eq=False)
class SignsOnGpu:
    """They stay on their device until the count is asked for."""

    code: Code
    device: int
    parts: dict[range, tuple[Any, Any]] = field(default_factory=dict)
    """For each range of frames, what the kernel `pack_signs` made of its LLRs and of its decisions."""

    def corrected(self) -> Any:
        code, counts = self.code, np.empty(sum(map(len, self.parts)), np.int64)
        with runtime.using(self.device) as cp:
            for frames, (llr, bits) in self.parts.items():
                signs = _unpacked(llr.get(), len(frames), code.block_length)
                messages = _unpacked(bits.get(), len(frames), code.message_length).view(np.uint8)
                counts[frames.start : frames.stop] = Received.of(code, signs, messages).corrected()
            return runtime.upload(cp, counts)


def _unpacked(words: npt.NDArray[np.uint32], frames: int, length: int) -> npt.NDArray[np.int8]:
    """The signs as −1, 0 and 1."""
    negative, zero = (
        np.unpackbits(plane.copy().view(np.uint8), count=frames * length, bitorder="little").view(np.int8)
        for plane in words.T
    )
    signs: npt.NDArray[np.int8] = 1 - 2 * negative - zero
    return signs.reshape(frames, length)

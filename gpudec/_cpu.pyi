from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

class Cancelled(Exception): ...
class NotANumber(Exception): ...

def instruction_sets() -> list[str]: ...
def pack_signs(llr: npt.NDArray[Any], signs: npt.NDArray[np.uint16], /) -> None: ...
def encode_streams(
    steps: npt.NDArray[np.uint64],
    cycles: int,
    states: npt.NDArray[np.uint64],
    inputs: npt.NDArray[np.uint8],
    outputs: npt.NDArray[np.uint8],
    /,
) -> None: ...

class Cancel:
    def set(self) -> None: ...
    def is_set(self) -> bool: ...

class Channel:
    def __init__(
        self, seed: int, stream: int, amplitude: float, kind: int, bits: int, step: float, natural: int, fading: int, /
    ) -> None: ...

def transmit(
    instruction_set: str,
    channel: Channel,
    symbol_bits: int,
    frames: npt.NDArray[np.uint64],
    words: npt.NDArray[np.uint8],
    received: npt.NDArray[np.float32],
    /,
) -> None: ...

class Options:
    def __init__(
        self,
        method: object,
        max_list: int,
        memory: int,
        short_list: int,
        threads: int,
        list_size: int,
        codewords_only: bool,
        /,
    ) -> None: ...

class Encoder:
    def __init__(self, tables: dict[str, Any], /) -> None: ...
    def encode(self, bits: npt.NDArray[np.uint8], words: npt.NDArray[np.uint8], /) -> None: ...
    def generate(
        self,
        instruction_set: str,
        channel: Channel,
        frames: npt.NDArray[np.uint64],
        messages: npt.NDArray[np.uint8],
        received: npt.NDArray[np.float32],
        /,
    ) -> None: ...

class Decoder:
    def __init__(self, tables: object, steps: object, instruction_set: str, /) -> None: ...
    def decode(
        self,
        options: Options,
        llr: npt.NDArray[Any],
        start: int,
        stop: int,
        bits: npt.NDArray[np.uint8],
        ok: npt.NDArray[np.bool_],
        rank: npt.NDArray[np.int64],
        signs: npt.NDArray[np.uint16],
        messages: npt.NDArray[np.uint8],
        cancel: Cancel | None,
    ) -> bool: ...
    def estimate_confidence(
        self,
        options: Options,
        llr: npt.NDArray[Any],
        words: npt.NDArray[np.uint8],
        start_taps: npt.NDArray[np.uint32],
        least_odds: float,
        confidence: npt.NDArray[np.float64],
        cancel: Cancel | None,
    ) -> None: ...
    def simulate(
        self,
        options: Options,
        max_lists: Sequence[int],
        channel: Channel,
        start: int,
        count: int,
        listed: npt.NDArray[np.uint64] | None,
        rank_edges: list[int],
        cancel: Cancel | None,
    ) -> tuple[list[tuple[bytes, int, int, int, bytes]], bytes, list[int], list[float]]: ...

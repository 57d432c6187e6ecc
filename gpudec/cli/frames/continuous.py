"""`encode --continuous` and `decode --continuous`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.cli.frames import advice
from gpudec.cli.frames.frame_options import FrameCounter
from gpudec.cli.shared.common import err
from gpudec.decoding import StreamDecoder, StreamEncoder, stream_code
from gpudec.framefiles import Write, can_tell_sign, diagnose_stream, to_llr

Batches = Iterable[npt.NDArray[Any]]

_DIAGNOSED_VALUES = 2**13
_ENOUGH_TO_LOCK = 4000
_LISTED_SLIPS = 100


def encode(encoder: StreamEncoder, batches: Batches, write: Write, counter: FrameCounter, *, bpsk: bool) -> None:
    write(np.empty(0, np.int8 if bpsk else np.uint8))
    for batch in batches:
        words = encoder.push(batch)
        with counter.adding(words.size):
            write(to_llr(words, hard=True) if bpsk else words)
    encoder.finish()


class StreamRun:
    """Writes a stream's bits as they are decided, and says what is found as soon as it is."""

    def __init__(self, code: str, decoder: StreamDecoder, *, phase_is_given: bool, flipped: bool) -> None:
        self._stream, self._decoder, self._flipped = stream_code(code), decoder, flipped
        self._searches = not phase_is_given and decoder.period > 1
        self._start: npt.NDArray[Any] = np.empty(0, np.float32)
        self._said_phase = self._diagnosed = False
        self._said_slips = 0

    def decode(self, batches: Batches, write: Write, counter: FrameCounter) -> None:
        def emit(bits: npt.NDArray[np.uint8]) -> None:
            with counter.adding(bits.size):
                write(bits)
            self._say_news()

        write(np.empty(0, np.uint8))
        try:
            for batch in batches:
                if self._start.size < _DIAGNOSED_VALUES:
                    self._start = np.concatenate([self._start, batch[: _DIAGNOSED_VALUES - self._start.size, 0]])
                emit(self._decoder.push(batch))
        except KeyboardInterrupt:
            if counter.keeps:
                emit(self._decoder.finish())
            raise
        emit(self._decoder.finish())
        self._diagnose()

    def say_totals(self, bits: int) -> None:
        decoder = self._decoder
        err.print(
            f"Decoded {bits:,} bit(s) of the stream {self._stream.description}, with {len(decoder.slips):,} slip(s) "
            f"and a delay of at most {decoder.delay:,} stages. {decoder.backend.summary}"
        )
        if decoder.received:
            err.print(advice.channel_errors(decoder.corrected, decoder.received))
        if self._searches and not decoder.locked and decoder.corrected:
            cause = "is too short to be sure" if decoder.received < _ENOUGH_TO_LOCK else "is noise or has another code"
            advice.warn(f"No phase fits clearly better than the others: the input {cause}.")
        elif not can_tell_sign(self._stream.block(-(-64 // self._stream.period_stages))):
            err.print(advice.SIGN_NOTE.format("drop" if self._flipped else "add"))

    def _say_news(self) -> None:
        decoder = self._decoder
        if self._searches and decoder.phase is not None and not self._said_phase:
            self._said_phase = True
            err.print(
                f"Phase {decoder.phase}: the input starts at value {decoder.phase} of a period of {decoder.period}."
            )
        for slip in decoder.slips[self._said_slips : _LISTED_SLIPS]:
            err.print(f"Slip near value {slip.position:,}: {abs(slip.lost)} {'lost' if slip.lost > 0 else 'too many'}.")
        self._said_slips = len(decoder.slips)
        if self._start.size == _DIAGNOSED_VALUES:
            self._diagnose()

    def _diagnose(self) -> None:
        """Also after a lock, since a code that is nearly right can fit one phase better than the others."""
        if self._diagnosed:
            return
        self._diagnosed = True
        if suggestion := diagnose_stream(self._stream.description, self._start):
            description = stream_code(suggestion.code).description
            advice.warn(advice.remedy(suggestion, flipped=self._flipped, description=description))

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
"""The fewest in which another convention is looked for, unless the stream ends. A judgement: 16 pieces at rate 1/2."""
_ENOUGH_TO_LOCK = 4000
"""Values. A strong signal locks after about 1,500."""
_LISTED_EVENTS = 100
"""Of each kind, so that a bad recording does not flood the terminal."""


def encode(encoder: StreamEncoder, batches: Batches, write: Write, counter: FrameCounter, *, bpsk: bool) -> None:
    write(np.empty(0, np.int8 if bpsk else np.uint8))
    for batch in batches:
        words = encoder.push(batch)
        with counter.adding(words.size):
            write(to_llr(words, hard=True) if bpsk else words)


class StreamRun:
    """Writes a stream's bits as they are decided, and says what is found as soon as it is."""

    def __init__(self, code: str, decoder: StreamDecoder, *, phase_is_given: bool, given: advice.Given) -> None:
        self._stream, self._decoder, self._given = stream_code(code), decoder, given
        self._searches = not phase_is_given and decoder.period > 1
        self._gathered: npt.NDArray[Any] = np.empty(0, np.int8)
        self._said_phase = self._has_advised = False
        self._said_slips = self._said_turns = self._pieces = 0

    def decode(self, batches: Batches, write: Write, counter: FrameCounter) -> None:
        def emit(bits: npt.NDArray[np.uint8]) -> None:
            with counter.adding(bits.size):
                write(bits)
            self._say_news()

        write(np.empty(0, np.uint8))
        try:
            for batch in batches:
                emit(self._decoder.push(batch))
                self._gathered = np.concatenate([self._gathered, batch[:, 0]])
                if self._gathered.size >= _DIAGNOSED_VALUES:
                    self._diagnose()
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
            return
        for start, stop in decoder.noise[:_LISTED_EVENTS]:
            advice.warn(f"Values {start:,} to {stop:,} fit no better than noise, so their bits are likely wrong.")
        if not can_tell_sign(self._stream.block(-(-64 // self._stream.period_stages))):
            err.print(advice.SIGN_NOTE.format("drop" if self._given.flip_sign else "add"))
            if decoder.turns:
                advice.warn("Nor can it tell a turn of 90° from one of 270°, so the bits after each may be inverted.")

    def _say_news(self) -> None:
        decoder = self._decoder
        if self._searches and decoder.phase is not None and not self._said_phase:
            self._said_phase = True
            err.print(
                f"Phase {decoder.phase}: the input starts at value {decoder.phase} of a period of {decoder.period}."
            )
        for slip in decoder.slips[self._said_slips : _LISTED_EVENTS]:
            err.print(f"Slip near value {slip.position:,}: {abs(slip.lost)} {'lost' if slip.lost > 0 else 'too many'}.")
        for position, degrees in decoder.turns[self._said_turns : _LISTED_EVENTS]:
            err.print(
                f"Carrier phase slip near value {position:,}: a turn of {degrees}°, which is undone from there on."
            )
        self._said_slips, self._said_turns = len(decoder.slips), len(decoder.turns)

    def _diagnose(self) -> None:
        """The start also after a lock, since a code that is nearly right can fit one phase better than the others."""
        values, self._gathered = self._gathered, self._gathered[:0]
        is_wanted = self._pieces == 0 or (advice.is_due(self._pieces) and not self._decoder.locked)
        self._pieces += 1
        if not is_wanted or self._has_advised or self._decoder.turns:
            return
        if suggestion := diagnose_stream(self._stream.description, values):
            self._has_advised = True
            description = stream_code(suggestion.code).description
            advice.warn(advice.remedy(suggestion, self._given, description=description, unit="piece"))

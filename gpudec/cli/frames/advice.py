"""What `gpudec decode` and `gpudec find` say about whether their output is right."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.cli.shared.common import err
from gpudec.codes import Code
from gpudec.decoding import DecodeResult
from gpudec.framefiles import ChancePasses, Suggestion

_LISTED_ERASURES = 10
"""So that the warning stays one line."""

SIGN_NOTE = (
    "Note: This code cannot tell a flipped sign, as the complement of a codeword is a codeword. "
    "If the bits come out inverted, {} --flip-sign."
)


class Given(NamedTuple):
    """The options that advice may change, so that it never asks for what is already there."""

    flip_sign: bool = False
    skip: int = 0
    drop_partial: bool = False
    dc_offset: float = 0.0

    def whole_offset(self, offset: float) -> float:
        """That of the file's values, from one that is left in the LLRs."""
        return self.dc_offset + (-offset if self.flip_sign else offset)


def warn(text: str) -> None:
    err.print(f"Warning: {text}")


def note(text: str) -> None:
    err.print(f"Note: {text}")


def is_due(batch: int) -> bool:
    """Whether to look at the batch with this number from 0, while all so far was noise: ever more rarely."""
    return batch & (batch + 1) == 0


def channel_errors(corrected: int, received: int) -> str:
    rate = corrected / received
    return f"Corrected {corrected:,} of {received:,} received bits: a channel bit error rate of {rate:.3g}."


def offset_remedy(offset: float, given: Given) -> str:
    return f"{'change to' if given.dc_offset else 'add'} --dc-offset {given.whole_offset(offset):g}"


def remedy(suggestion: Suggestion, given: Given, *, description: str | None = None, unit: str = "frame") -> str:
    """`description` is what to write for the suggested code, if that is not its name."""
    causes, remedies = [], []
    if suggestion.offset:
        offset = given.whole_offset(suggestion.offset)
        reading = f"x - {offset:g}" if offset >= 0 else f"x + {-offset:g}"
        if given.flip_sign != suggestion.flip_sign:
            reading = f"{offset:g} - x"
        causes.append(f"an offset of {offset:g} taken away (each value x read as {reading})")
        remedies.append(offset_remedy(suggestion.offset, given))
    if suggestion.flip_sign:
        causes.append("the opposite sign")
        remedies.append("drop --flip-sign" if given.flip_sign else "add --flip-sign")
    if suggestion.change:
        causes.append(suggestion.change)
        remedies.append(f"use the code '{description or suggestion.code}'")
    if slip := suggestion.slip:
        causes.append(f"a slip: each starts {abs(slip)} value(s) {'later' if slip > 0 else 'earlier'}")
        skip = given.skip + slip if given.skip + slip >= 0 else (given.skip + slip) % suggestion.code.block_length
        remedies.append(f"give --skip {skip}" if given.drop_partial else f"give --skip {skip} --drop-partial")
    if suggestion.continuous:
        causes.append("no termination, as one endless stream")
        has_frames = suggestion.code.crc_degree or suggestion.code.scramble
        remedies.append("find its frames by their marker with `gpudec find`" if has_frames else "add --continuous")
    before, after = suggestion.error_rates
    comparison = f", not {before:.1%}" if before > after else ""
    return (
        f"The input does not fit this code, but {suggestion.passed} of {suggestion.frames} {unit}(s) tried decode "
        f"with {' and '.join(causes)}: {' and '.join(remedies)}. "
        f"Then {after:.1%} of the bits need correcting{comparison}. {suggestion.caveat}"
    ).strip()


class Findings:
    """Adds up what the results of a run say about the link."""

    def __init__(self, code: Code, max_list: int | None, min_confidence: float | None) -> None:
        self._min_confidence = min_confidence
        self._doubt: float | None = None  # the expected number of wrong decisions
        self._chance = ChancePasses(code, max_list)
        self._frames = self._erasures = self._corrected = self._received = 0
        self._first_erasures: list[int] = []

    def add(self, received: npt.NDArray[np.integer], result: DecodeResult) -> None:
        """`received` counts the bits of each frame that were not erased."""
        erased = np.flatnonzero(~result.ok)
        self._first_erasures += (self._frames + erased[: _LISTED_ERASURES - len(self._first_erasures)]).tolist()
        self._erasures += erased.size
        self._frames += len(received)
        self._corrected += int(result.corrected[result.ok].sum())
        self._received += int(received[result.ok].sum())
        self._chance.add(result)
        if hasattr(result, "confidence"):
            self._doubt = (self._doubt or 0) + float(np.sum(1 - result.confidence[result.ok]))

    def say(self) -> None:
        if self._received:
            err.print(channel_errors(self._corrected, self._received))
        if self._doubt is not None and (kept := self._frames - self._erasures):
            err.print(f"By their confidence, about {self._doubt:.3g} of the {kept:,} accepted frame(s) are wrong.")
        if self._erasures:
            unsure = f", or its confidence was below {self._min_confidence:.12g}" if self._min_confidence else ""
            listed = ", ".join(map(str, self._first_erasures))
            if self._erasures > _LISTED_ERASURES:
                listed += ", ..."
            warn(
                f"{self._erasures:,} of {self._frames:,} frame(s) are erasures, whose bits are only a guess: "
                f"no path tried was a codeword, or nothing was received{unsure} (frame {listed}, counting from 0)."
            )
        if warning := self._chance.warning():
            warn(warning)

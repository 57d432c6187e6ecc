"""What `gpudec decode` says about whether its output is right."""

import numpy as np
import numpy.typing as npt

from gpudec.cli.shared.common import err
from gpudec.codes import Code
from gpudec.decoding import DecodeResult
from gpudec.framefiles import ChancePasses, Suggestion

_LISTED_ERASURES = 10

SIGN_NOTE = (
    "Note: This code cannot tell a flipped sign, as the complement of a codeword is a codeword. "
    "If the bits come out inverted, {} --flip-sign."
)


def warn(text: str) -> None:
    err.print(f"Warning: {text}")


def channel_errors(corrected: int, received: int) -> str:
    rate = corrected / received
    return f"Corrected {corrected:,} of {received:,} received bits: a channel bit error rate of {rate:.3g}."


def remedy(suggestion: Suggestion, *, flipped: bool, skipped: int = 0, description: str | None = None) -> str:
    causes, remedies = [], []
    if suggestion.flip_sign:
        causes.append("the opposite sign")
        remedies.append("drop --flip-sign" if flipped else "add --flip-sign")
    if suggestion.change:
        causes.append(suggestion.change)
        remedies.append(f"use the code '{description or suggestion.code}'")
    if slip := suggestion.slip:
        causes.append(f"a slip: each starts {abs(slip)} value(s) {'later' if slip > 0 else 'earlier'}")
        skip = skipped + slip if skipped + slip >= 0 else (skipped + slip) % suggestion.code.block_length
        remedies.append(f"give --skip {skip} --drop-partial")
    before, after = suggestion.error_rates
    return (
        f"The input does not fit this code, but {suggestion.passed} of {suggestion.frames} "
        f"{'piece' if description else 'frame'}(s) tried decode with {' and '.join(causes)}: {' and '.join(remedies)}. "
        f"Then {after:.1%} of the bits need correcting, not {before:.1%}."
    )


class Findings:
    """Adds up what the results of a run say about the link."""

    def __init__(self, code: Code, max_list: int | None, min_confidence: float | None) -> None:
        self._min_confidence = min_confidence
        self._doubt: float | None = None  # the expected number of wrong decisions
        self._chance = ChancePasses(code, max_list)
        self._frames = self._erasures = self._corrected = self._received = 0
        self._first_erasures: list[int] = []

    def add(self, llr: npt.NDArray[np.generic], result: DecodeResult) -> None:
        erased = np.flatnonzero(~result.ok)
        self._first_erasures += (self._frames + erased[: _LISTED_ERASURES - len(self._first_erasures)]).tolist()
        self._erasures += erased.size
        self._frames += len(llr)
        self._corrected += int(result.corrected[result.ok].sum())
        self._received += int(np.count_nonzero(llr) - np.count_nonzero(llr[erased]))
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
            listed = ", ".join(map(str, self._first_erasures)) + ", ..." * (self._erasures > _LISTED_ERASURES)
            warn(
                f"{self._erasures:,} of {self._frames:,} frame(s) are erasures, whose bits are only a guess: "
                f"no path tried was a codeword{unsure} (frame {listed}, counting from 0)."
            )
        if warning := self._chance.warning():
            warn(warning)

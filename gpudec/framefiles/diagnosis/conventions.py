"""Spotting soft values that follow another convention than the code says.

Every hypothesis is first tried on the code without its CRC and without a list. The few that fit best are then tried on
the whole code, unless it is large.
"""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.codes.encoding import frame_array, nearest_words
from gpudec.decoding import dlpack
from gpudec.decoding.api import decode
from gpudec.decoding.streams.encoding import stream_code
from gpudec.errors import InputError
from gpudec.framefiles.diagnosis import candidates, look_alikes
from gpudec.framefiles.diagnosis.fitting import (
    MOST_NODES,
    NOISE_LUCKS,
    SIGNAL_LUCKS,
    as_bytes,
    fit,
    head,
    inner,
    luck,
    nodes,
    noise_nats,
)
from gpudec.framefiles.diagnosis.hypotheses import LONGEST_SLIP

# These six are judgements. They bound the time, which `python -m experiments.recordings diagnosis` measures.
_FEWEST_FRAMES, _MOST_FRAMES = 3, 32
_FRAMES_LOOKED_AT = 256
_NODES_A_HYPOTHESIS = 2**21 + 2**20
_VALUES_A_HYPOTHESIS = 2**14
_STREAM_STAGES = 256
_CONVINCING_NATS = 12.0
"""Odds of e¹² ≈ 160,000 to 1, against at most a few hundred hypotheses."""
_VALUES_TO_KNOW_NOISE = 1000
"""Fewer values of a weak signal can fit as badly as noise."""


@dataclass(frozen=True)
class Suggestion:
    """A convention under which its frames decode.

    Attributes:
        code: The code to decode with.
        flip_sign: Whether to negate the values first.
        change: What is different about `code`, or "" if nothing is.
        frames: Frames that were tried.
        passed: Frames that decode under it, and fit it better.
        slip: The values by which each frame starts later than it was cut; negative if earlier.
        error_rates: The share of signs that the decoder corrects, as given and under this convention.
        offset: What to subtract from the values, before any change of their sign.
        continuous: Whether the values are one endless stream, for `decode_stream`, and no frames.
        caveat: What else would look the same and give other bits, or "" if nothing is known to.

    Examples:
        >>> words = Code.parse("G=171,133 K=40 zt").encode([1, 0, 0, 1, 1] * 8)
        >>> suggest_convention("G=133,171 K=40 zt", 1 - 2.0 * words).code
        Code.parse('G=171,133 K=40 zt')
    """

    code: Code
    flip_sign: bool
    change: str
    frames: int
    passed: int
    slip: int = 0
    error_rates: tuple[float, float] = (np.nan, np.nan)
    offset: float = 0.0
    continuous: bool = False
    caveat: str = ""


class Diagnosis(NamedTuple):
    suggestion: Suggestion | None = None
    is_noise: bool = False
    """As given, the frames fit no better than random signs do."""


def suggest_convention(code: Code | str, llr: Any) -> Suggestion | None:
    """Say if the frames fit far better under another convention.

    It tries the opposite sign, an offset, inverted and swapped outputs, reversed generators, a scrambler or another
    mask on the CRC, a slip of up to 8 values, other lengths, and an endless stream. A decoder with a long list, a short
    CRC or none accepts nearly any frame, so this compares what has to be corrected, not `ok` flags.

    Args:
        code: The code that the frames are thought to have.
        llr: LLRs of shape [..., N], as for `decode`. The first 32 frames are tried, and later ones if those fit
            nothing. Of very large frames only the start is.

    Returns:
        The best other convention, or None when the input fits as given, is noise, or cannot tell; see `can_tell_sign`.

    Examples:
        >>> code = Code.parse("lte-pbch")
        >>> suggest_convention(code, 2.0 * code.encode([1, 0] * 12) - 1).flip_sign
        True
    """
    return diagnose_frames(Code.parse(code), llr).suggestion


def diagnose_frames(code: Code, llr: Any, *, lengths: bool = True) -> Diagnosis:
    """`suggest_convention`, and whether the first frames are noise. With `lengths`, the frames follow one another."""
    every = frame_array(dlpack.to_host(llr), "LLRs", "N", code.block_length).reshape(-1, code.block_length)
    try:
        screen = inner(code)
    except InputError:
        return Diagnosis()
    count = min(_NODES_A_HYPOTHESIS // nodes(screen), _VALUES_A_HYPOTHESIS // screen.block_length)
    count = min(max(count, _FEWEST_FRAMES), _MOST_FRAMES)
    is_noise = None
    for first in _places(every, count):
        diagnosis, is_settled = _diagnose(code, screen, every[first:][:_FRAMES_LOOKED_AT], count, lengths, first == 0)
        is_noise = diagnosis.is_noise if is_noise is None else is_noise
        if is_settled:
            break
    return Diagnosis(diagnosis.suggestion and _with_caveat(diagnosis.suggestion, code), bool(is_noise))


def _places(frames: npt.NDArray[Any], count: int) -> Iterator[int]:
    """Where to try: at the start, where the sizes of the values vary least, as those of BPSK do, and further on."""
    yield 0
    if (groups := len(frames) // count) > 1:
        chosen = np.unique(np.linspace(1, groups - 1, _FRAMES_LOOKED_AT).astype(int))
        sizes = np.abs(as_bytes(np.nan_to_num(frames[(count * chosen[:, None] + np.arange(3)).ravel(), :1024])))
        sizes = sizes.reshape(len(chosen), -1).astype(float)
        steadiest = int(chosen[np.argmin((sizes.std(axis=1) + 1) / (sizes.mean(axis=1) + 1e-9))])
        yield from (count * group for group in dict.fromkeys((steadiest, groups // 2)))
    if len(frames) > count:
        yield len(frames) - count


def _diagnose(
    code: Code, screen: Code, every: npt.NDArray[Any], count: int, follow_on: bool, is_start: bool
) -> tuple[Diagnosis, bool]:
    """That of the first `count` frames, and whether it settles the matter, since they fit as given or otherwise."""
    is_whole = nodes(code) <= MOST_NODES
    judge = code if is_whole else screen
    starts = every[:, : screen.block_length + LONGEST_SLIP]
    starts = starts[np.flatnonzero(starts.any(axis=1) & ~np.isnan(starts).any(axis=1))[:count]]
    if not len(starts):
        return Diagnosis(), False
    rows = as_bytes(starts)
    values = rows[:, : judge.block_length]
    given = fit(judge, values, with_list=is_whole)
    before = float(given.error_rate.mean())
    if shifted := look_alikes.without_offset(judge, starts[:, : judge.block_length], given, with_list=is_whole):
        offset, flip_sign, found = shifted
        rates = before, float(found.error_rate.mean())
        return Diagnosis(Suggestion(code, flip_sign, "", len(rows), int(found.ok.sum()), 0, rates, offset)), True
    if given.ok.all() and not before:
        return Diagnosis(), True
    # One of many hypotheses fits noise best by luck, so it must also stand out from the fit of random signs.
    noise = noise_nats(judge, values, with_list=is_whole)
    tried = list(candidates.screened(code, screen, rows, is_whole=is_whole))
    if is_whole:
        tried += candidates.masked(code, values)
    if follow_on and is_start:
        tried += candidates.resized(code, screen, every.reshape(-1), len(rows), is_whole=is_whole)
    best, best_gain = None, _CONVINCING_NATS
    for codes, hypothesis, found, freedom in tried:
        nats, frames = found.nats - freedom, len(found.nats)
        gains = nats - given.nats[:frames]
        passed = found.ok & (gains > 0)
        gain = float(gains[passed | (gains < 0)].sum()) * len(rows) / frames
        stands_out = nats.mean() > noise + SIGNAL_LUCKS * luck(judge, frames)
        wins = np.mean(gains > 0) >= 0.8 and passed.mean() >= 0.5 and gain > best_gain and stands_out
        if wins and (made := next(iter(codes), None)):
            rates = before, float(found.error_rate.mean())
            best = Suggestion(made[0], hypothesis.flip_sign, made[1], frames, int(passed.sum()), hypothesis.slip, rates)
            best_gain = gain + 1  # the margin keeps the simpler of two hypotheses that fit alike
    has_passed_a_crc = bool(code.crc_degree) and is_whole and (best is not None or given.ok.mean() >= 0.5)
    if follow_on and not has_passed_a_crc:
        held = best or Suggestion(code, False, "", len(rows), len(rows))
        if stream := look_alikes.as_stream(held.code, every[: len(rows) + 1].reshape(-1), held.slip, held.flip_sign):
            flip_sign, after = stream
            best = dataclasses.replace(held, flip_sign=flip_sign, slip=0, error_rates=(before, after), continuous=True)
    lead = (given.nats.mean() - noise) / luck(judge, len(rows))
    is_noise = bool(lead < NOISE_LUCKS) and values.size >= _VALUES_TO_KNOW_NOISE
    return Diagnosis(best, is_noise), best is not None or (lead > SIGNAL_LUCKS and given.ok.mean() >= 0.5)


def _with_caveat(suggestion: Suggestion, given: Code) -> Suggestion:
    """Advice that makes frames `ok` must say what else would, with other bits."""
    code, caveats = suggestion.code, []
    if code.scramble != given.scramble:
        caveats.append("Another mask on the CRC looks the same, and leaves the bits as they are.")
    elif code.crcs != given.crcs:
        caveats.append(
            "A scrambler over the message and its CRC looks the same, and then the bits are still scrambled; if the "
            "link has one, give scramble= instead."
        )
    if suggestion.continuous:
        caveats.append("Frames of another length, or that start elsewhere, look much the same.")
    elif not code.crc_degree and (suggestion.slip or code.block_length != given.block_length):
        caveats.append("A weak endless stream looks much the same, and without a CRC its frames would be ok too.")
    if (suggestion.change or suggestion.offset) and not suggestion.continuous and not can_tell_sign(code):
        inverted = tuple(output for output in range(code.machine.outputs) if output not in code.invert)
        other = dataclasses.replace(code, invert=inverted)
        name = stream_code(other).description if code.termination == "open" and not code.crc_degree else other
        caveats.append(f"'{name}' fits just as well and gives other bits, as a rule inverted.")
    return dataclasses.replace(suggestion, caveat=" ".join(caveats))


def diagnose_stream(code: Code | str, llr: npt.NDArray[Any]) -> Suggestion | None:
    """The same for a piece of a stream, cut into frames in each phase."""
    stream = stream_code(code)
    block = stream.block(max(min(_STREAM_STAGES, 2**20 >> stream.machine.memory) // stream.period_stages, 1))
    found = []
    for phase in range(min(stream.period_values, LONGEST_SLIP)):
        frames = max(llr.size - phase, 0) // block.block_length
        rows = llr[phase:][: frames * block.block_length].reshape(frames, block.block_length)
        suggestion = diagnose_frames(block, rows, lengths=False).suggestion
        found += [suggestion] if suggestion and not suggestion.slip else []
    return min(found, key=lambda one: (round(one.error_rates[1], 2), len(one.change)), default=None)


def can_tell_sign(code: Code | str) -> bool:
    """Whether negated LLRs can be told from the right ones.

    They cannot if the complement of each codeword is a codeword. The bits then come out wrong, as a rule inverted, and
    only what they mean can show it.

    Args:
        code: A code, or its name or description.

    Returns:
        False for such a code.

    Examples:
        >>> can_tell_sign("G=133,171 K=60 tb"), can_tell_sign("G=133,171 K=60 zt")
        (False, True)
    """
    code = Code.parse(code)
    if nodes(code) > MOST_NODES and code.termination in ("zt", "truncated"):
        with contextlib.suppress(InputError):
            if can_tell_sign(head(code, max(MOST_NODES >> code.memory, 1) // code.machine.inputs or 1)):
                return True
    llr = 2 * code.encode(np.zeros((1, code.message_length), np.uint8)).view(np.int8) - 1
    if nodes(code) > MOST_NODES:
        return bool((nearest_words(code, np.ones((1, code.message_length), np.uint8), llr) != (llr < 0)).any())
    result = decode(code, llr, "viterbi", backend="cpu", threads=1)
    return bool(not result.ok[0] or result.corrected[0])

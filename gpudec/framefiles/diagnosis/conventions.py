"""Spotting soft values that follow another convention than the code says.

Every reading is first tried on the code without its CRC and without a list. The few that fit best are then tried on the
whole code, unless it is large.
"""

import contextlib
import dataclasses
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.codes.encoding import frame_array, nearest_words
from gpudec.decoding.api import decode
from gpudec.decoding.streams.encoding import stream_code
from gpudec.errors import InputError
from gpudec.framefiles.diagnosis.fitting import MOST_NODES, Fit, as_bytes, fit, head, inner, nodes
from gpudec.framefiles.diagnosis.readings import Reading, codes_of_length, readings

Rows = npt.NDArray[np.int8]

_MOST_FRAMES = 32
_FRAMES_LOOKED_AT = 256
_NODES_A_READING = 2**21 + 2**20
_VALUES_A_READING = 2**14
_FINALISTS = 4
_LENGTH_NODES = 2**27
_LENGTH_VALUES = 2**16
_LENGTH_STAGES = 32
_FEWEST_ALIKE = 3
_CONVINCING_NATS = 12.0
_VALUES_TO_KNOW_NOISE = 1000
_STREAM_STAGES = 256


@dataclass(frozen=True)
class Suggestion:
    """A reading of the input under which its frames decode.

    Attributes:
        code: The code to decode with.
        flip_sign: Whether to negate the values first.
        change: What is different about `code`, or "" if nothing is.
        frames: Frames that were tried.
        passed: Frames that decode with this reading, and fit it better.
        slip: The values by which each frame starts later than it was cut; negative if earlier.
        error_rates: The share of signs that the decoder corrects, as given and with this reading.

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


class Diagnosis(NamedTuple):
    suggestion: Suggestion | None = None
    is_noise: bool = False
    """As given, the frames fit no better than random signs do."""


class _Finalist(NamedTuple):
    codes: Iterable[tuple[Code, str]]
    """The code and its change, if there is one. A large one is made only once it has won."""
    reading: Reading
    fit: Fit
    freedom: float = 0.0
    """The nats by which a frame fits better merely because fewer of its values are checks."""


def suggest_convention(code: Code | str, llr: npt.ArrayLike) -> Suggestion | None:
    """Say if the first frames fit far better when the link is read in another way.

    It tries the opposite sign, inverted and swapped outputs, reversed generators, another mask on the CRC, a slip of up
    to 8 values, and other lengths. A decoder with a long list, a short CRC or none accepts nearly any frame, so this
    compares what has to be corrected, not `ok` flags.

    Args:
        code: The code that the frames are thought to have.
        llr: LLRs of shape [..., N]. At most 32 frames are tried, and of very large frames only the start.

    Returns:
        The best other reading, or None when the input fits as given, is noise, or cannot tell; see `can_tell_sign`.

    Examples:
        >>> code = Code.parse("lte-pbch")
        >>> suggest_convention(code, 2.0 * code.encode([1, 0] * 12) - 1).flip_sign
        True
    """
    return diagnose_frames(Code.parse(code), llr).suggestion


def diagnose_frames(code: Code, llr: npt.ArrayLike, *, lengths: bool = True) -> Diagnosis:
    every = frame_array(llr, "LLRs", "N", code.block_length).reshape(-1, code.block_length)[:_FRAMES_LOOKED_AT]
    try:
        screen = inner(code)
    except InputError:
        return Diagnosis()
    is_whole = nodes(code) <= MOST_NODES
    judge = code if is_whole else screen
    count = min(_NODES_A_READING // nodes(screen), _VALUES_A_READING // screen.block_length)
    count = min(max(count, 3), _MOST_FRAMES)
    starts = every[:, : screen.block_length + 8]
    rows = as_bytes(starts[np.flatnonzero(starts.any(axis=1) & ~np.isnan(starts).any(axis=1))[:count]])
    if not len(rows):
        return Diagnosis()
    values = rows[:, : judge.block_length]
    given = fit(judge, values, with_list=is_whole)
    if given.ok.all() and not given.error_rate.any():
        return Diagnosis()
    # One of many readings fits noise best by luck, so a reading must also stand out from the fit of random signs.
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), values.shape)
    noise = fit(judge, values * signs, with_list=is_whole).nats.mean()
    finalists = [*_screened(code, screen, rows, is_whole=is_whole), *(_masked(code, values) if is_whole else ())]
    if lengths:
        finalists += _resized(code, screen, every.reshape(-1), len(rows), is_whole=is_whole)
    best, best_gain = None, _CONVINCING_NATS
    for codes, reading, found, freedom in finalists:
        nats, frames = found.nats - freedom, len(found.nats)
        gains = nats - given.nats[:frames]
        passed = found.ok & (gains > 0)
        gain = float(gains[passed | (gains < 0)].sum()) * len(rows) / frames
        stands_out = nats.mean() > noise + 1.5 * np.sqrt(judge.block_length / frames)
        wins = np.mean(gains > 0) >= 0.8 and passed.mean() >= 0.5 and gain > best_gain and stands_out
        for other, change in itertools.islice(codes, int(wins)):
            rates = float(given.error_rate.mean()), float(found.error_rate.mean())
            best = Suggestion(other, reading.flip_sign, change, frames, int(passed.sum()), reading.slip, rates)
            best_gain = gain + 1  # the margin keeps the simpler of two readings that fit alike
    is_noise = given.nats.mean() < noise + 0.75 * np.sqrt(judge.block_length / len(rows))
    return Diagnosis(best, bool(is_noise) and values.size >= _VALUES_TO_KNOW_NOISE)


def diagnose_stream(code: Code | str, llr: npt.NDArray[Any]) -> Suggestion | None:
    """The same for the start of a stream, cut into frames in each phase."""
    stream = stream_code(code)
    block = stream.block(max(min(_STREAM_STAGES, 2**20 >> stream.machine.memory) // stream.period_stages, 1))
    found = []
    for phase in range(min(stream.period_values, 8)):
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


def _screened(code: Code, screen: Code, rows: Rows, *, is_whole: bool) -> Iterator[_Finalist]:
    """The readings that fit `screen` best, and the opposite sign, which perhaps only the CRC can tell."""
    groups, fits = defaultdict(list), {}
    tried = list(readings(code))[1:]
    for reading in tried:
        decoder, values = reading.for_decoder_of(screen, rows)
        groups[decoder].append((reading, values))
    for decoder, members in groups.items():
        with contextlib.suppress(InputError):
            together = fit(decoder.code(screen), np.concatenate([values for _, values in members]))
            for (reading, _), *parts in zip(members, *(np.split(part, len(members)) for part in together), strict=True):
                fits[reading] = Fit(*parts)
    best = sorted(fits, key=lambda reading: -fits[reading].nats.sum())[:_FINALISTS]
    for reading in (reading for reading in tried if reading in best or reading == Reading(flip_sign=True)):
        freedom = np.log(2) * abs(reading.slip)
        if is_whole:
            for other, change in _code_of(reading, code):
                found = fit(other, reading.values(rows, code.block_length), with_list=True)
                yield _Finalist([(other, change)], reading, found, freedom)
        elif fits[reading].nats.sum() >= fits[best[0]].nats.sum() - 1:
            yield _Finalist(_code_of(reading, code), reading, fits[reading], freedom)


def _code_of(reading: Reading, code: Code) -> Iterator[tuple[Code, str]]:
    with contextlib.suppress(InputError):
        yield reading.code(code), reading.change(code)


def _masked(code: Code, rows: Rows) -> Iterator[_Finalist]:
    """The code with another final XOR, if the best paths of most frames miss their CRC by the same bits."""
    if len(code.crcs) > 1 or not code.crc_degree or len(rows) < _FEWEST_ALIKE:
        return
    with contextlib.suppress(InputError):  # without its CRC, a punctured code need not be one
        inputs = decode(code.with_crc(None), rows, "viterbi", backend="cpu", threads=1).bits
        sums = np.bitwise_xor.reduce(inputs * code.checks.columns, axis=1)
        ((miss, count),) = Counter(int(total) ^ code.checks.target for total in sums).most_common(1)
        if miss and count >= _FEWEST_ALIKE:
            if code.crcs[0].low_byte_first:
                miss = int.from_bytes(miss.to_bytes(code.crc_degree // 8, "big"), "little")
            other = code.with_crc(dataclasses.replace(code.crcs[0], xor_out=code.crcs[0].xor_out ^ miss))
            yield _Finalist([(other, "another mask on the CRC")], Reading(), fit(other, rows, with_list=True))


def _resized(code: Code, screen: Code, stream: npt.NDArray[Any], count: int, *, is_whole: bool) -> list[_Finalist]:
    """Frames that follow one another at another distance, which shows in how well their first stages fit."""
    given = code.block_length
    try:
        stages = max(min(code.stages // 2, _LENGTH_STAGES), 1)
        start = screen if not is_whole and screen.stages <= 2 * stages else head(code, stages)
    except InputError:
        return []
    frames = min(stream.size // given, count, 16) - 1
    if frames < 1:
        return []
    reach = min(_LENGTH_NODES // nodes(start), _LENGTH_VALUES // start.block_length) // frames // 2
    shortest = max(given // 2, (start if is_whole else screen).block_length)
    lengths = np.arange(max(given - reach, shortest), min(given + reach, 2 * given) + 1)
    firsts = lengths[:, None] * np.arange(1, frames + 1)
    is_inside = firsts + start.block_length <= stream.size
    windows = np.lib.stride_tricks.sliding_window_view(stream, start.block_length)
    nats = np.zeros(firsts.shape)
    nats[is_inside] = fit(start, as_bytes(np.nan_to_num(windows[firsts[is_inside]]))).nats
    scores = nats.sum(axis=1) / np.maximum(is_inside.sum(axis=1), 1)
    finalists = []
    for place in np.argsort(-scores, kind="stable")[: _FINALISTS if is_whole else 1]:
        length = int(lengths[place])
        if scores[place] <= scores[lengths == given].max(initial=0):
            break
        rows = stream[: min(stream.size // length, count) * length].reshape(-1, length)
        if not is_whole:
            found = fit(screen, as_bytes(np.nan_to_num(rows[:, : screen.block_length])))
            return [_Finalist(codes_of_length(code, length), Reading(), found)]
        for other, change in codes_of_length(code, length):
            found = fit(other, as_bytes(np.nan_to_num(rows)), with_list=True)
            found = found._replace(nats=found.nats * given / length)
            freedom = np.log(2) * max(other.rate - code.rate, 0) * given
            finalists.append(_Finalist([(other, change)], Reading(), found, freedom))
    return finalists

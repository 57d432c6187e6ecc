"""The hypotheses that are worth a closer look, each with its fit."""

import contextlib
import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.codes.notation.sequences import read_sequence, sequence_bits
from gpudec.decoding.api import decode
from gpudec.errors import InputError
from gpudec.framefiles.diagnosis.fitting import Fit, as_bytes, fit, head, nodes
from gpudec.framefiles.diagnosis.hypotheses import Hypothesis, codes_of_length, hypotheses

Rows = npt.NDArray[np.int8]

# These four are judgements. They bound the time, which `python -m experiments.recordings diagnosis` measures.
_BEST_KEPT = 4
_LENGTH_NODES = 2**27
_LENGTH_VALUES = 2**16
_LENGTH_STAGES = 32
_FEWEST_ALIKE = 3
"""Frames that miss their CRC by the same bits. Two can be one frame sent twice."""
_MOST_OF_ONE_SIGN = 0.75
"""The values of a codeword have each sign about equally often, unless its message is nearly constant."""
_SCRAMBLERS = ("ccsds", "pn9")
_FEWEST_BITS_FOR_A_SCRAMBLER = 8
"""Of the CRC. With fewer, over 1% of all masks would be taken for one of the scramblers."""


class Candidate(NamedTuple):
    codes: Iterable[tuple[Code, str]]
    """The code and its change, if there is one. A large one is made only once it has won."""
    hypothesis: Hypothesis
    fit: Fit
    freedom: float = 0.0
    """The nats by which a frame fits better merely because fewer of its values are checks."""


def screened(code: Code, screen: Code, rows: Rows, *, is_whole: bool) -> Iterator[Candidate]:
    """The hypotheses that fit `screen` best, and the opposite sign, which perhaps only the CRC can tell."""
    groups, fits = defaultdict(list), {}
    tried = list(hypotheses(code))[1:]
    for hypothesis in tried:
        decoder, values = hypothesis.for_decoder_of(screen, rows)
        groups[decoder].append((hypothesis, values))
    for decoder, members in groups.items():
        with contextlib.suppress(InputError):
            together = fit(decoder.code(screen), np.concatenate([values for _, values in members]))
            for (hypothesis, _), *parts in zip(
                members, *(np.split(part, len(members)) for part in together), strict=True
            ):
                fits[hypothesis] = Fit(*parts)
    best = sorted(fits, key=lambda hypothesis: -fits[hypothesis].nats.sum())[:_BEST_KEPT]
    for hypothesis in (
        hypothesis for hypothesis in tried if hypothesis in best or hypothesis == Hypothesis(flip_sign=True)
    ):
        freedom = np.log(2) * abs(hypothesis.slip)
        if is_whole:
            for other, change in _code_of(hypothesis, code):
                found = fit(other, hypothesis.values(rows, code.block_length), with_list=True)
                yield Candidate([(other, change)], hypothesis, found, freedom)
        elif fits[hypothesis].nats.sum() >= fits[best[0]].nats.sum() - 1:
            yield Candidate(_code_of(hypothesis, code), hypothesis, fits[hypothesis], freedom)


def _code_of(hypothesis: Hypothesis, code: Code) -> Iterator[tuple[Code, str]]:
    with contextlib.suppress(InputError):
        yield hypothesis.code(code), hypothesis.change(code)


def masked(code: Code, rows: Rows) -> Iterator[Candidate]:
    """The code with a scrambler or another final XOR, if most best paths miss their CRC by the same bits."""
    if len(code.crcs) > 1 or not code.crc_degree or len(rows) < _FEWEST_ALIKE:
        return
    with contextlib.suppress(InputError):  # without its CRC, a punctured code need not be one
        inputs = decode(code.with_crc(None), rows, "viterbi", backend="cpu", threads=1).bits
        misses = np.bitwise_xor.reduce(inputs * code.checks.columns, axis=1) ^ np.uint64(code.checks.target)
        ((miss, count),) = Counter(misses.tolist()).most_common(1)
        alike = misses == miss
        # Values of one sign all decode to one word, which some mask always turns into a codeword.
        is_one_sided = abs(np.sign(rows[alike]).mean()) > 2 * _MOST_OF_ONE_SIGN - 1
        if miss and count >= _FEWEST_ALIKE and not (is_one_sided and len(np.unique(inputs[alike], axis=0)) < count / 2):
            other, change = _explanation(code, miss)
            yield Candidate([(other, change)], Hypothesis(), fit(other, rows, with_list=True))


def _explanation(code: Code, miss: int) -> tuple[Code, str]:
    """A scrambler adds the same bits to each frame, and so the same syndrome."""
    if code.crc_degree >= _FEWEST_BITS_FOR_A_SCRAMBLER:
        for name in [""] if code.scramble else _SCRAMBLERS:
            scramble = name and read_sequence("scramble", name)
            added = sequence_bits(scramble or code.scramble, code.input_length)
            if np.bitwise_xor.reduce(added * code.checks.columns) == miss:
                return dataclasses.replace(code, scramble=scramble), f"the scrambler {name}" if name else "no scrambler"
    if code.crcs[0].low_byte_first:
        miss = int.from_bytes(miss.to_bytes(code.crc_degree // 8, "big"), "little")
    crc = dataclasses.replace(code.crcs[0], xor_out=code.crcs[0].xor_out ^ miss)
    return code.with_crc(crc), "another mask on the CRC"


def resized(code: Code, screen: Code, stream: npt.NDArray[Any], count: int, *, is_whole: bool) -> list[Candidate]:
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
    kept = []
    for place in np.argsort(-scores, kind="stable")[: _BEST_KEPT if is_whole else 1]:
        length = int(lengths[place])
        if scores[place] <= scores[lengths == given].max(initial=0):
            break
        rows = stream[: min(stream.size // length, count) * length].reshape(-1, length)
        if not is_whole:
            found = fit(screen, as_bytes(np.nan_to_num(rows[:, : screen.block_length])))
            return [Candidate(codes_of_length(code, length), Hypothesis(), found)]
        for other, change in codes_of_length(code, length):
            found = fit(other, as_bytes(np.nan_to_num(rows)), with_list=True)
            found = found._replace(nats=found.nats * given / length)
            freedom = np.log(2) * max(other.rate - code.rate, 0) * given
            kept.append(Candidate([(other, change)], Hypothesis(), found, freedom))
    return kept

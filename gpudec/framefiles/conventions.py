"""Spotting soft values that follow another convention than the code says: the sign, the generators or a CRC mask."""

import contextlib
import dataclasses
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.codes.encoders.families import Encoder, MatrixEncoder, ShiftEncoder, StandardEncoder
from gpudec.codes.encoding import frame_array
from gpudec.codes.gf2 import reverse_bits
from gpudec.decoding.api import decode, decode_list
from gpudec.errors import InputError

_MOST_FRAMES = 32
_MOST_NODES = 2**19
_LIST_SIZE = 64
_FEWEST_ALIKE = 3
_CONVINCING_NATS = 12.0


@dataclass(frozen=True)
class Suggestion:
    """A reading of the input under which its frames decode.

    Attributes:
        code: The code to decode with.
        flip_sign: Whether to negate the values first.
        change: What is different about `code`, or "" if only the sign is.
        frames: Frames that were tried.
        passed: Frames that decode with this reading, and fit it better.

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


def suggest_convention(code: Code | str, llr: npt.ArrayLike) -> Suggestion | None:
    """Say if the first frames fit far better with the opposite sign, reversed generators or another CRC mask.

    A decoder with a long list or a short CRC accepts nearly any frame, so this compares likelihoods, not `ok` flags.

    Args:
        code: The code that the frames are thought to have.
        llr: LLRs of shape [..., N]. At most 32 frames are tried.

    Returns:
        The best other reading, or None when the input fits as given, is noise, or cannot tell.

    Examples:
        >>> code = Code.parse("lte-pbch")
        >>> suggest_convention(code, 2.0 * code.encode([1, 0] * 12) - 1).flip_sign
        True
    """
    code = Code.parse(code)
    frames = _sample(code, llr)
    if not len(frames):
        return None
    given = _fit(code, frames)[0]
    # One of many readings fits noise best by luck, so a reading must also stand out from the fit of random signs.
    scrambled = frames * np.random.default_rng(0).choice([-1, 1], frames.shape)
    chance = _fit(code, scrambled)[0].sum() + 1.5 * np.sqrt(frames.size)
    best, best_gain = None, _CONVINCING_NATS
    for other, change in itertools.chain(_relatives(code), _masked(code, frames)):
        for flip_sign in (False, True) if change else (True,):
            fit, ok = _fit(other, -frames if flip_sign else frames)
            gains = fit - given
            passed = ok & (gains > 0)
            gain = float(gains[passed | (gains < 0)].sum())
            if np.mean(gains > 0) >= 0.8 and passed.mean() >= 0.5 and gain > best_gain and fit.sum() > chance:
                # The margin keeps the simpler of two readings that fit alike.
                best, best_gain = Suggestion(other, flip_sign, change, len(frames), int(passed.sum())), gain + 1
    return best


def _sample(code: Code, llr: npt.ArrayLike) -> npt.NDArray[np.float64]:
    """The first frames that are not all zero, scaled to unit length."""
    count = min(max(_MOST_NODES // (code.input_length << code.memory), 1), _MOST_FRAMES)
    rows = frame_array(llr, "LLRs", "N", code.block_length).reshape(-1, code.block_length)[: 8 * _MOST_FRAMES]
    frames = rows[(rows != 0).any(axis=1) & ~np.isnan(rows).any(axis=1)][:count].astype(np.float64)
    largest = np.where(np.isinf(frames), 0, np.abs(frames)).max(axis=1, keepdims=True)
    frames = np.clip(frames / np.where(largest > 0, largest, 1), -1, 1)
    unit: npt.NDArray[np.float64] = frames / np.linalg.norm(frames, axis=1, keepdims=True)
    return unit


def _fit(code: Code, frames: npt.NDArray[np.float64]) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.bool_]]:
    """Each frame's log-likelihood at its own SNR, and whether a short list holds a codeword.

    Where it holds none, the worst path of the list stands in for the best codeword, which cannot be better.
    """
    paths = decode_list(code, frames, _LIST_SIZE)
    correlations = np.einsum("fln,fn->fl", 1 - 2 * paths.words.astype(np.int8), frames) / np.sqrt(code.block_length)
    ok = np.asarray(paths.ok.any(axis=1))
    worst = correlations.min(axis=1, where=np.isfinite(paths.metric), initial=1)
    best = np.where(ok, correlations.max(axis=1, where=paths.ok, initial=0), worst).clip(0, 1)
    # The floor keeps one bit of a noiseless frame from counting as proof.
    return -code.block_length / 2 * np.log(1.05 - best**2), ok


def _relatives(code: Code) -> Iterator[tuple[Code, str]]:
    """The code itself, then those that people mix it up with."""
    yield code, ""
    seen = {code}
    for mirror, swap, change in (
        (True, False, "each polynomial's bits reversed"),
        (False, True, "the polynomials in the opposite order"),
        (True, True, "each polynomial's bits reversed, in the opposite order"),
    ):
        with contextlib.suppress(InputError):  # the mirror image of an encoder need not be one
            other = dataclasses.replace(code, encoder=_rearranged(code.encoder, mirror=mirror, swap=swap))
            if other not in seen:
                seen.add(other)
                yield other, change


def _masked(code: Code, frames: npt.NDArray[np.float64]) -> Iterator[tuple[Code, str]]:
    """The code with another final XOR, if the best paths of most frames miss their CRC by the same bits."""
    if len(code.crcs) > 1 or not code.crc_degree or len(frames) < _FEWEST_ALIKE:
        return
    with contextlib.suppress(InputError):  # without its CRC, a punctured code need not be one
        inputs = decode(code.with_crc(None), frames, backend="cpu").bits
        sums = np.bitwise_xor.reduce(inputs * code.checks.columns, axis=1)
        ((miss, count),) = Counter(int(total) ^ code.checks.target for total in sums).most_common(1)
        if miss and count >= _FEWEST_ALIKE:
            crc = dataclasses.replace(code.crcs[0], xor_out=code.crcs[0].xor_out ^ miss)
            yield code.with_crc(crc), "another mask on the CRC"


def _rearranged(encoder: Encoder, *, mirror: bool, swap: bool) -> Encoder:
    def rearrange(*polynomials: int) -> tuple[int, ...]:
        return tuple(reverse_bits(p, encoder.memory + 1) if mirror else p for p in polynomials)[:: -1 if swap else 1]

    if isinstance(encoder, StandardEncoder):
        return StandardEncoder(rearrange(*encoder.parity_checks))
    if isinstance(encoder, MatrixEncoder):
        return encoder
    feedback = rearrange(encoder.feedback)[0] if encoder.feedback else None
    return ShiftEncoder(rearrange(*encoder.generators), encoder.memory, feedback)

"""Ways to an error rate that share nothing with the importance sampler but the decoder.

Each finds an SNR at which a case has about the rate that is wanted, and measures the rate there. It returns None for a
case that it cannot do.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr
from scipy.stats import binom

import gpudec

Array = npt.NDArray[Any]

# These set the effort, and so the standard errors.
_ERRORS, _ERRORS_WITH_CONFIDENCE = 2500, 1000
_FRAMES_AT_1E_5 = 6e7
"""The most frames. They triple with each further decade."""
_MOST_PATTERNS, _FEWEST_DECODINGS, _REPEATS = 300_000, 40_000, 4
_MOST_FRAMES = 2**22
_PARTICLES, _REPLICAS, _MOVES = 1500, 20, 4
_SURVIVAL, _ACCEPTANCE = 0.3, 0.35

_NEGLECTED = 1e-3
"""The most that the error patterns which are too heavy to list may add to an exact sum."""
_QUANTIZER_STEPS = {"quantized:2": (1.0, 2), "quantized:3": (0.59, 4)}
"""The step and the cells on each side of 0, from docs/channels.md."""


@dataclass(frozen=True)
class Case:
    code: str
    method: Any
    max_list: int | None
    channel: str
    min_confidence: float

    @property
    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("method", "max_list", "channel", "min_confidence")}

    def __str__(self) -> str:
        confidence = f", confidence {self.min_confidence}" if self.min_confidence else ""
        return f"`{self.code}`, {self.method}, list {self.max_list or 'unlimited'}, {self.channel}{confidence}"

    def failures(self, messages: Array, received: Array) -> Array:
        found = gpudec.decode(self.code, received, self.method, max_list=self.max_list, backend="cpu", threads=1)
        return np.asarray(~found.ok | (found.bits != messages).any(axis=1))


@dataclass(frozen=True)
class Reference:
    snr_db: float
    fer: float
    standard_error: float
    way: str


def by_counting(case: Case, rate: float, rng: np.random.Generator) -> Reference:
    """A decoder with an error floor is counted on its floor."""
    options: dict[str, Any] = case.options | {"seed": int(rng.integers(2**32)), "threads": 1, "quiet": True}
    try:
        rough = max(100 * rate, 1e-5) if rate < 1e-4 else 10 * rate
        low, high = (gpudec.find_snr(case.code, fer, estimate=False, **options).snr_db for fer in (10 * rough, rough))
        decades = math.log10(rough / rate)
        if case.channel == "rayleigh":  # log FER is about linear in dB here, and elsewhere in A²
            snr_db = high + decades * (high - low)
        else:
            snr_db = 10 * math.log10((1 + decades) * 10 ** (high / 10) - decades * 10 ** (low / 10))
    except gpudec.InputError:
        snr_db = 8
    errors = _ERRORS_WITH_CONFIDENCE if case.min_confidence else _ERRORS
    frames = round(min(3 * errors / rate, _FRAMES_AT_1E_5 * 3 ** math.log10(1e-5 / min(rate, 1e-5))))
    (point,) = gpudec.sweep(case.code, round(snr_db, 2), errors=errors, max_frames=frames, **options)
    return Reference(point.snr_db, point.fer, math.sqrt(point.fer * (1 - point.fer) / point.frames), "counting")


def by_exact_sum(case: Case, rate: float, rng: np.random.Generator) -> Reference | None:
    """Decodes every error pattern of `hard` up to a weight. Only the messages, which may settle ties, are random."""
    code = gpudec.Code.parse(case.code)
    length = code.block_length
    shares: list[tuple[float, float]] = []  # [weight]: the share that fails, and the variance of that

    def rates(snr_db: float) -> tuple[float, float, float]:
        """The sum, its standard error, and the chance of a heavier pattern."""
        crossover = ndtr(-(10 ** (snr_db / 20)))
        chances, (means, variances) = binom.pmf(range(len(shares)), length, crossover), np.transpose(shares)
        return chances @ means, math.sqrt(chances**2 @ variances), binom.sf(len(shares) - 1, length, crossover)

    for weight in itertools.count():
        if (patterns := math.comb(length, weight)) > _MOST_PATTERNS or (shares and shares[0][0]):
            return None
        copies = math.ceil(_FEWEST_DECODINGS / _REPEATS / patterns)
        places = np.tile(np.array(list(itertools.combinations(range(length), weight)), np.intp), (copies, 1))
        flips = np.zeros((len(places), length), np.uint8)
        np.put_along_axis(flips, places, 1, axis=1)
        failed = np.empty((_REPEATS, len(places)), bool)
        for row in failed:
            messages = rng.integers(0, 2, (len(places), code.message_length), np.uint8)
            row[:] = case.failures(messages, 1 - 2 * (code.encode(messages) ^ flips).astype(np.float32))
        shares.append((failed.mean(), failed.var(axis=0, ddof=1).mean() / failed.size))
        if rates(5)[0] > rate > rates(25)[0]:
            snr_db = round(brentq(lambda snr: math.log(max(rates(snr)[0], 1e-300) / rate), 5, 25), 2)
            fer, error, rest = rates(snr_db)
            if rest < _NEGLECTED * fer:
                return Reference(snr_db, fer + rest / 2, math.hypot(error, rest / 2), "exact sum")
    return None


def by_every_frame(case: Case, rate: float, rng: np.random.Generator) -> Reference | None:
    """Decodes every message with every output of a quantizer."""
    code, (step, cells) = gpudec.Code.parse(case.code), _QUANTIZER_STEPS[case.channel]
    if (2 * cells) ** code.block_length << code.message_length > _MOST_FRAMES:
        return None
    outputs = np.indices((2 * cells,) * code.block_length, np.int8).reshape(code.block_length, -1).T
    levels, failing = 2 * (outputs - cells).astype(np.float32) + 1, np.zeros(len(outputs))
    for message in np.array(list(itertools.product((0, 1), repeat=code.message_length)), np.uint8):
        failing += case.failures(message, levels * (1 - 2.0 * code.encode(message))) / 2**code.message_length
    outputs, failing = outputs[failing > 0], failing[failing > 0]

    def fer(snr_db: float) -> float:
        below = ndtr(step * np.arange(1 - cells, cells) - 10 ** (snr_db / 20))
        return float(np.diff(below, prepend=0, append=1)[outputs].prod(axis=1) @ failing)

    if not fer(5) > rate > fer(25):
        return None
    snr_db = round(brentq(lambda snr: math.log(max(fer(snr), 1e-300) / rate), 5, 25, xtol=1e-3), 2)
    return Reference(snr_db, fer(snr_db), 0.0, "exact sum")


class _Failures:
    """A population of frames that fail at an SNR. A frame is a message and a vector of standard normal values."""

    def __init__(self, case: Case, rng: np.random.Generator) -> None:
        self._case, self._rng, code = case, rng, gpudec.Code.parse(case.code)
        self._messages = rng.integers(0, 2, (4 * _PARTICLES, code.message_length), np.uint8)
        self._signs = 1 - 2 * code.encode(self._messages).astype(np.float32)
        self._shape = (2 if case.channel == "rayleigh" else 1, _PARTICLES, code.block_length)
        self._sent, self._normals = self._fresh()

    def select(self, snr_db: float) -> float:
        """Keeps those that fail at this SNR too, copies them up to the full number, and returns their share."""
        kept = np.flatnonzero(self._fail(self._sent, self._normals, snr_db))
        if len(kept):
            copies = np.resize(self._rng.permutation(kept), _PARTICLES)
            self._sent, self._normals = self._sent[copies], self._normals[:, copies]
        return len(kept) / _PARTICLES

    def move(self, snr_db: float, step: float) -> float:
        """Preconditioned Crank-Nicolson moves, which keep the law of the failures. Returns the share accepted."""
        accepted = 0.0
        for _ in range(_MOVES):
            sent, normals = self._fresh()
            normals = step * normals + math.sqrt(1 - step**2) * self._normals
            fails = self._fail(sent, normals, snr_db)
            self._sent[fails], self._normals[:, fails] = sent[fails], normals[:, fails]
            accepted += fails.mean() / _MOVES
        return accepted

    def _fresh(self) -> tuple[Array, Array]:
        return self._rng.integers(len(self._signs), size=_PARTICLES), self._rng.standard_normal(self._shape, np.float32)

    def _fail(self, sent: Array, normals: Array, snr_db: float) -> Array:
        gains = np.sqrt(-log_ndtr(-normals[1])) if self._case.channel == "rayleigh" else 1
        values = gains * (gains * 10 ** (snr_db / 20) + normals[0])
        if self._case.channel in _QUANTIZER_STEPS:
            step, cells = _QUANTIZER_STEPS[self._case.channel]
            values = 2 * np.clip(np.floor(values / step), -cells, cells - 1) + 1
        return self._case.failures(self._messages[sent], values * self._signs[sent])


def by_subset_simulation(case: Case, rate: float, rng: np.random.Generator) -> Reference | None:
    """Subset simulation (Au and Beck, 2001) over the SNR, for `ml`: a frame that fails would fail at any lower SNR too.

    The rate is the product of the shares that still fail at each next SNR. A trial run fixes the SNRs and the steps,
    so each replica is unbiased, and their spread gives the standard error. It is poor at finding single codewords.
    """
    frames, ladder = _Failures(case, rng), list[tuple[float, float]]()
    snr_db, rise, step, reached = 0.0, 1.0, 0.6, 1.0
    while reached > rate:
        share = frames.select(snr_db)
        if not share or snr_db > 60:
            return None
        reached *= share
        ladder.append((snr_db, step))
        step = min(step * math.exp(frames.move(snr_db, step) - _ACCEPTANCE), 0.9)
        if len(ladder) > 1:
            rise *= min(max(math.log(_SURVIVAL) / math.log(min(share, 0.99)), 0.5), 1.5)
        snr_db = round(snr_db + rise, 3)
    products = np.ones(_REPLICAS)
    for replica in range(_REPLICAS):
        frames = _Failures(case, rng)
        for snr_db, step in ladder:
            products[replica] *= frames.select(snr_db)
            frames.move(snr_db, step)
    return Reference(snr_db, products.mean(), products.std(ddof=1) / math.sqrt(_REPLICAS), "subset simulation")

"""Drawing, decoding and weighing the samples of an estimate.

A sample has two parts. A pair of frames with mirrored noise is drawn around a codeword, and each counts if the decoder
decides on that very word. One frame is drawn around a path of the inner code, and counts any other failure.
Received values are written as if the zero word were sent: positive is right.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec._cpu import Cancel, Cancelled
from gpudec.analysis.distances.work import Progress
from gpudec.decoding import Backend
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.job import Job
from gpudec.simulation.sampling.tilts import Tilt
from gpudec.simulation.sampling.words import Reals, Words, pick, source_of

_BLOCK = 64
"""Samples that share a random generator, whatever the ranges."""
_QUICK_BITS, _QUICK_SAMPLES, _SLOW_SAMPLES = 16, 2 * _BLOCK, 16
_BATCH_VALUES = 2**20
_PATHS_PER_CALL, _FEWEST_FRAMES_PER_CALL = 2**26, 16
"""A decoder cannot be stopped within a call, so frames with long lists go a few at a time."""
_WAVA_SHARES = np.array([0.4, 0.2, 0.4])
"""Of noise on the condition that the word wins, of noise around a tie, and of noise around a tie of wava's metric."""


@dataclass(frozen=True, eq=False)
class Samples:
    """The values of the samples `start` … `stop` − 1. The mean of each row is a rate."""

    start: int
    stop: int
    around_words: Reals
    around_paths: Reals
    undetected: Reals
    """All of the first row, and a part of the second."""
    weights: npt.NDArray[np.int64] | None
    """For a pilot: the weight of each codeword, or 0 where none was found."""
    wins: Reals | None
    """For a pilot: how often it is the decision, against how often it beats the word sent."""
    densities: Reals | None
    """For a pilot: [sample, tilt] the density under that tilt against the mixture's, where the sample counts."""

    @property
    def failures(self) -> Reals:
        return self.around_words + self.around_paths


class _Randomness(NamedTuple):
    """What one part of each sample is made from."""

    played: Reals
    component: Reals
    member: Reals
    shape: Reals
    depth: Reals
    keys: npt.NDArray[np.uint64]
    noise: Reals

    def of(self, rows: npt.NDArray[np.intp]) -> "_Randomness":
        """`rows` rise."""
        if len(rows) == len(self.keys):
            return self
        return _Randomness._make(values[rows] for values in self)


@dataclass(frozen=True, eq=False)
class Proposal:
    """How the samples of a job are drawn. Sample i is a function of this and i."""

    job: Job
    weight_shares: Reals
    """[weight]: how often a codeword of that weight is drawn."""
    tilts: tuple[Tilt, ...]
    tilt_shares: Reals
    word_rate: float = 1.0
    """The share of the samples that have frames around a codeword."""
    path_rate: float = 1.0
    is_thorough: bool = True
    """Whether codewords come from the longest list that can be had. Beside erasures they matter little."""
    is_pilot: bool = False
    """A pilot has random numbers of its own, so that what it chooses is independent of the samples that count."""

    @property
    def fewest_samples(self) -> int:
        """Those of a first range: few where each may take long, and else as many as repay a call."""
        return _QUICK_SAMPLES if self.job.code.crc_degree + self.job.code.memory <= _QUICK_BITS else _SLOW_SAMPLES

    def sample(self, backend: Backend, start: int, stop: int, cancel: Cancel | None = None) -> Samples:
        def look(done: float = 0.0) -> None:
            if cancel and cancel.is_set():
                raise Cancelled

        if type(backend) is CpuBackend:  # each of its threads has a range of its own
            backend = CpuBackend(1)
        values, weights = np.zeros((4, stop - start)), np.zeros(stop - start, np.int64)
        densities = np.zeros((stop - start, len(self.tilts)))
        batch = max(_BATCH_VALUES // self.job.code.block_length, _BLOCK)
        for first in range(start, stop, batch):
            look()
            random = self._randomness(0, first, min(first + batch, stop))
            played = np.flatnonzero(random.played < self.word_rate)
            rows = played + first - start
            weights[rows], values[0, rows], values[3, rows] = self._around_words(backend, random.of(played), look)
            if self.tilts:
                random = self._randomness(1, first, min(first + batch, stop))
                played = np.flatnonzero(random.played < self.path_rate)
                rows = played + first - start
                values[1, rows], values[2, rows], densities[rows] = self._around_paths(backend, random.of(played), look)
        words, paths = values[0] / self.word_rate, values[1] / self.path_rate
        extras = (weights, values[3], densities) if self.is_pilot else (None, None, None)
        return Samples(start, stop, words, paths, words + values[2] / self.path_rate, *extras)

    def _randomness(self, part: int, start: int, stop: int) -> _Randomness:
        blocks = []
        for block in range(start // _BLOCK, -(-stop // _BLOCK)):
            place = (self.job.noise_stream, int(self.is_pilot), part, block)
            rng = np.random.default_rng(np.random.SeedSequence(self.job.seed, spawn_key=place))
            uniforms, depths = rng.random((4, _BLOCK)), rng.standard_exponential(_BLOCK)
            keys, noise = (
                rng.bit_generator.random_raw(_BLOCK),
                rng.standard_normal((_BLOCK, self.job.code.block_length)),
            )
            blocks.append((*uniforms, depths, keys, noise))
        skipped = start % _BLOCK
        return _Randomness._make(np.concatenate(parts)[skipped:][: stop - start] for parts in zip(*blocks, strict=True))

    def _around_words(
        self, backend: Backend, random: _Randomness, look: Progress
    ) -> tuple[npt.NDArray[np.int64], Reals, Reals]:
        """The weights, the values, and the wins of `Samples`."""
        from scipy.special import log_ndtr

        weights = pick(self.weight_shares, random.component)
        source = source_of(self.job.code, is_thorough=self.is_thorough)
        words, counts = source.draw(weights, random.member, random.keys, look)
        rows = np.flatnonzero(counts)
        words, random = words[rows], random.of(rows)
        noise_around = _near_wava_error if self.job.method == "wava" else _beyond
        log_chances, wins = log_ndtr(-self.job.amplitude * np.sqrt(weights)), np.zeros(len(weights))
        for half in (random, random._replace(noise=-random.noise)):  # a word costs more to draw than to decode
            received, log_density = noise_around(words, self.job.amplitude, half)
            ok, errors = self._decide(backend, received, look)
            hit = ok & (errors == words).all(axis=1)
            wins[rows[hit]] += np.exp(-log_density[hit] - log_chances[rows[hit]]) / 2
        with np.errstate(divide="ignore"):
            values = wins * np.exp(np.log(counts / self.weight_shares[weights]) + log_chances)
        return weights * (counts > 0), values, wins

    def _around_paths(self, backend: Backend, random: _Randomness, look: Progress) -> tuple[Reals, Reals, Reals]:
        """The values, their undetected part, and the densities of `Samples`."""
        source, amplitude = source_of(self.job.code), self.job.amplitude
        chosen, received = pick(self.tilt_shares, random.component), amplitude + random.noise
        for index, tilt in enumerate(self.tilts):
            rows = np.flatnonzero(chosen == index)
            received[rows] -= amplitude * tilt.draw(source, random.member[rows], random.keys[rows], look)
        ok, errors = self._decide(backend, received, look)
        failed = ~ok
        if self.job.method == "viterbi":  # once it has lost the word sent, it may settle for a worse one
            failed |= np.sum(received * errors, axis=1) > 0
        values, densities = np.zeros(len(ok)), np.zeros((len(ok), len(self.tilts)))
        with np.errstate(over="ignore", invalid="ignore"):  # a density that overflows is a value of 0
            ratios = np.exp(amplitude * (amplitude / 2 - received[failed]))
            each = np.stack([tilt.density(source, ratios, look) for tilt in self.tilts], axis=1)
            values[failed] = 1 / np.sum(each * self.tilt_shares, axis=1)
            densities[failed] = np.nan_to_num(each * values[failed, None])
        return values, values * ok, densities

    def _decide(self, backend: Backend, received: Reals, look: Progress) -> tuple[npt.NDArray[np.bool_], Words]:
        """Whether the decoder found a codeword, and where that differs from the word sent."""
        job, code = self.job, self.job.code
        sent = code.encode(np.zeros(code.message_length, np.uint8))  # which is not zero if a bit is inverted
        llr = np.multiply(received, 1 - 2.0 * sent, dtype=np.float32)
        ok, bits = np.empty(len(llr), bool), np.empty((len(llr), code.message_length), np.uint8)
        frames = max(_PATHS_PER_CALL // min(job.max_list, 1 << code.crc_degree), _FEWEST_FRAMES_PER_CALL)
        for first in range(0, len(llr), frames):
            if look:
                look(0.0)
            result = backend.decode(code, llr[first : first + frames], job.method, job.max_list)
            ok[first : first + frames], bits[first : first + frames] = result.ok, result.bits
        return ok, code.encode(bits) ^ sent


def _beyond(words: Words, amplitude: float, random: _Randomness) -> tuple[Reals, Reals]:
    """Frames on the condition that each word beats the one sent, and the log of their density against the channel's."""
    from scipy.special import log_ndtr, ndtri_exp

    lengths = np.sqrt(words.sum(axis=1))
    log_chances, received = log_ndtr(-amplitude * lengths), random.noise * words
    change = ndtri_exp(log_chances - random.depth) - received.sum(axis=1) / lengths
    np.multiply(words, (change / lengths)[:, None], out=received)
    received += random.noise
    received += amplitude
    return received, -log_chances


def _near_wava_error(words: Words, amplitude: float, random: _Randomness) -> tuple[Reals, Reals]:
    """The same for wava, which also decides on words that lose: the end of a word that wraps around counts twice."""
    from scipy.special import logsumexp

    received, log_density = _beyond(words, amplitude, random)
    twice_late = words * (1.0 + (np.arange(words.shape[1]) >= words.shape[1] // 2))
    shifts = [
        -amplitude * metric * (metric.sum(axis=1) / np.sum(metric**2, axis=1))[:, None]
        for metric in (words.astype(float), twice_late)
    ]
    chosen = pick(_WAVA_SHARES, random.shape)
    for index, shift in enumerate(shifts, 1):
        received[chosen == index] = (amplitude + random.noise + shift)[chosen == index]
    logs = [np.where(np.sum(received * words, axis=1) <= 0, log_density, -np.inf)]
    logs += [np.sum(shift * (received - amplitude - shift / 2), axis=1) for shift in shifts]
    return received, logsumexp(np.array(logs) + np.log(_WAVA_SHARES)[:, None], axis=0)

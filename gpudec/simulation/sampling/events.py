"""Noise that makes whole error events of the inner code unreliable, which is how a list runs out."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.work import Progress
from gpudec.simulation.sampling.channels import DEPTHS, TIE, Levels, Reals, TiltedChannel
from gpudec.simulation.sampling.patterns import Patterns
from gpudec.simulation.sampling.words import WordSource, pick

_Z_GRID = np.geomspace(0.01, 1, 64)
_LARGEST_DENSITY = 1e300
_FAINT = 1e-30
"""An event factor so small that paths of two events do not count."""
_ONE_EVENT = 0.1
"""The mean of a Poisson number of events that, given that there is one, is nearly always one."""
_STEP = TIE // 3


def _of_paths(paths: int) -> Reals:
    """Gallager's tilt for a list: a value at which j of ρ competing paths send a 1 gets 2j/(1 + ρ) of Chernoff's. One
    of them is the path drawn, and each other sends a 1 a little less than half of the time."""
    shares = np.zeros((2, 7))
    for j in range(paths):
        for bit in (0, 1):
            shares[bit, 6 * (j + bit) // (1 + paths)] = math.comb(paths - 1, j) * 0.45**j * 0.55 ** (paths - 1 - j)
    return shares


SHAPES = {
    "one": _of_paths(1),
    "two": _of_paths(2),
    "five": _of_paths(5),
    # The path drawn is the sum of two that compete, so where it sends a 0 both may send a 1.
    "sum": np.array([[0.3, 0, 0.35, 0, 0.35, 0, 0], [0, 0, 0.8, 0, 0.2, 0, 0]]),
    # It lies in a subspace of paths that all tie.
    "subspace": np.array([[0.4, 0, 0, 0.6, 0, 0, 0], [0, 0, 0, 1.0, 0, 0, 0]]),
}
"""[the bit of the path drawn, thirds of Chernoff's tilt]: the chance that a value within an error event gets that."""


@dataclass(frozen=True)
class Tilt:
    """Draws a nonzero path in proportion to z^weight · event_factor^events, and tilts every value within its events."""

    z: float
    event_factor: float
    shape: str
    """One of `SHAPES`."""
    open_ends: bool = False
    """The paths of a tail-biting code begin and end anywhere."""

    @property
    def level_shares(self) -> Reals:
        """[the bit of the path drawn, level]"""
        shares = np.zeros((2, len(DEPTHS)))
        shares[:, ::_STEP] = SHAPES[self.shape]
        return shares


class Drawn(NamedTuple):
    """A path for each frame."""

    tilts: npt.NDArray[np.int64]
    levels: Levels
    """[frame, position]"""
    states: npt.NDArray[np.uint32]
    """[frame, stage]"""

    def of(self, rows: npt.NDArray[np.intp]) -> "Drawn":
        return Drawn._make(values[rows] for values in self)


@dataclass(frozen=True)
class Mixture:
    tilts: tuple[Tilt | Patterns, ...]
    shares: tuple[float, ...]
    rate: float = 0.0
    """A guess at the mean weight. Frames that weigh less are weighed with less care, which affects only speed."""

    def draw(
        self, source: WordSource, components: Reals, members: Reals, keys: npt.NDArray[np.uint64], progress: Progress
    ) -> Drawn:
        """From two uniform numbers and a key for each frame."""
        chosen, code = pick(np.array(self.shares), components), source.code
        order = np.argsort(chosen, kind="stable")
        levels, states = (
            np.zeros((len(keys), code.block_length), np.uint8),
            np.zeros((len(keys), code.stages), np.uint32),
        )
        for tilt, (first, last) in zip(
            self.tilts, pairwise(np.searchsorted(chosen[order], range(len(self.tilts) + 1))), strict=True
        ):
            if not len(rows := order[first:last]):
                continue
            if isinstance(tilt, Patterns):
                levels[first:last] = tilt.draw(code, members[rows])
            else:
                starts = pick(_sums_by_start(source, [tilt], progress)[0], members[rows])
                paths = source.trellis.native, tilt.open_ends, source.first_copies, tilt.z, tilt.event_factor
                _analysis.draw_events(
                    *paths, tilt.level_shares, starts, keys[rows], levels[first:last], states[first:last], progress
                )
        back = np.argsort(order)
        return Drawn(chosen, levels[back], states[back])

    def densities(
        self, source: WordSource, channel: TiltedChannel, values: Reals, drawn: Drawn, progress: Progress
    ) -> tuple[Reals, npt.NDArray[np.bool_]]:
        """[frame, tilt]: the density under each tilt, against the channel's. And [frame]: whether it may count.

        On a circle, paths that add little to a frame's density are left out of it. A frame that was drawn from one of
        those does not count, which makes up for that exactly.
        """
        densities, counts = np.ones((len(values), len(self.tilts))), np.ones(len(values), bool)
        with np.errstate(over="ignore", invalid="ignore"):
            bases = np.exp(values * (-channel.slope * _STEP / TIE))  # the likelihood ratio of a level is their power
            by_paths = {place: tilt for place, tilt in enumerate(self.tilts) if isinstance(tilt, Tilt)}
            for place, tilt in enumerate(self.tilts):
                if isinstance(tilt, Patterns):
                    densities[:, place] = tilt.density(source.code, channel, values)
            for open_ends in sorted({tilt.open_ends for tilt in by_paths.values()}):
                places = [place for place, tilt in by_paths.items() if tilt.open_ends == open_ends]
                tilts = [by_paths[place] for place in places]
                terms = np.array([tilt.level_shares * [[1], [tilt.z]] for tilt in tilts]) * np.exp(-channel.log_norms)
                norms = _sums_by_start(source, tilts, progress).sum(axis=1)
                sums, is_summed = np.empty((len(values), len(tilts))), np.empty(len(values), bool)
                _analysis.sum_events(
                    source.trellis.native,
                    open_ends,
                    source.first_copies,
                    bases,
                    drawn.states,
                    np.ascontiguousarray(terms[..., ::_STEP]),
                    np.array([tilt.event_factor for tilt in tilts]),
                    np.take(self.shares, places) / norms,
                    1 / self.rate if self.rate else math.inf,
                    sums,
                    is_summed,
                    progress,
                )
                densities[:, places] = sums / norms
                counts &= is_summed | ~np.isin(drawn.tilts, places)
        return np.fmin(densities, _LARGEST_DENSITY), counts  # also where an overflow left NaN


def candidate_tilts(source: WordSource, max_list: int, has_open_ends: bool, progress: Progress) -> dict[Tilt, float]:
    """From one event of low weight to as many, or as long, as fill the list, each with its share before any pilot.

    The grid affects only speed. It spans the tilts that had the least variance in wider grids, for five encoders on
    three channels with lists of 2 to 1,024. The shape "two" gave the smallest weights to the frames of the largest.
    """
    bits, least, shares = math.log2(max_list), source.least_weight(progress), defaultdict[Tilt, float](float)
    for open_ends in (False, True) if has_open_ends else (False,):
        logs, means = _mean_weights(source, open_ends, progress)
        extras = np.array([0.15, 0.35 + 0.08 * bits, 0.8 + 0.2 * bits])
        short, medium, long = map(
            _rounded, np.exp(np.interp((1 if open_ends else least) + least * extras, means, logs))
        )
        if source.code.termination == "tb" and not open_ends:
            # Near the largest z, paths that go all the way round would crowd out the events. Only `long` may have them.
            tried = np.geomspace(short, medium, 8)
            circling = _sums(source, False, tried, np.zeros(len(tried)), source.trellis.starts, progress).sum(axis=1)
            medium = _rounded(tried[circling - circling[0] <= _ONE_EVENT / 4][-1])
        singles = _single_events(source, open_ends, [short, medium, long], progress)
        single_sums, several = dict(zip((short, medium, long), singles, strict=True)), 1 + bits / 4
        grid = {
            (short, _ONE_EVENT): {"one": 1, "two": 2, "five": 1, "sum": 1, "subspace": 1},
            (medium, _ONE_EVENT): {"one": 1, "two": 6, "five": 2, "sum": 1, "subspace": 1},
            (long, _ONE_EVENT): {"one": 2, "two": 3, "five": 1},
            (short, several): {"two": 1},
            (medium, several): {"one": 1, "two": 2},
        }
        for (z, events), shapes in grid.items():
            for shape, share in shapes.items():
                shares[Tilt(z, _rounded(events / (single_sums[z] or 1)), shape, open_ends)] += share
    return shares


def _rounded(value: float) -> float:
    """To four digits, so that no tilt depends on the last bits of a library's functions."""
    return float(f"{value:.4g}")


def _single_events(source: WordSource, open_ends: bool, z: npt.ArrayLike, progress: Progress) -> Reals:
    """Σ z^weight over the paths from state 0 that are one error event."""
    return _sums(source, open_ends, z, np.full(np.shape(z), _FAINT), 1, progress)[:, 0] / _FAINT


def _mean_weights(source: WordSource, open_ends: bool, progress: Progress) -> tuple[Reals, Reals]:
    """ln z, and the mean weight of one error event there, which is the slope of the log of their sum."""
    totals = _single_events(source, open_ends, _Z_GRID, progress)
    if not totals.any():  # the circle is too short for an event that begins and ends in state 0
        totals = _sums(source, open_ends, _Z_GRID, np.ones(len(_Z_GRID)), source.trellis.starts, progress).sum(axis=1)
    usable = (totals > 1 / _LARGEST_DENSITY / _FAINT) & (totals < 1 / math.sqrt(_FAINT))
    logs = np.log(_Z_GRID[usable])
    return logs, np.maximum.accumulate(np.gradient(np.log(totals[usable]), logs))


def _sums(
    source: WordSource, open_ends: bool, z: npt.ArrayLike, event_factors: npt.ArrayLike, starts: int, progress: Progress
) -> Reals:
    z, event_factors = np.array(z, float), np.array(event_factors, float)
    sums = np.empty((len(z), starts))
    _analysis.sum_events_by_start(
        source.trellis.native, open_ends, source.first_copies, z, event_factors, sums, progress
    )
    return sums


def _sums_by_start(source: WordSource, tilts: Sequence[Tilt], progress: Progress) -> Reals:
    """[tilt, start state]. The tilts agree in `open_ends`."""
    keys = [(tilt.z, tilt.event_factor, tilt.open_ends) for tilt in tilts]
    if new := [key for key in dict.fromkeys(keys) if key not in source.event_sums]:
        z, factors, _ = zip(*new, strict=True)
        sums = _sums(source, tilts[0].open_ends, z, factors, source.trellis.starts, progress)
        source.event_sums.update(zip(new, sums, strict=True))
    return np.array([source.event_sums[key] for key in keys])

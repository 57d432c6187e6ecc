"""Tilted channels, error events and patterns: their draws and densities, against lists of all paths."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gpudec import Code, Job, generate_frames
from gpudec.simulation.sampling.channels import DEPTHS, TIE, tilted_channel
from gpudec.simulation.sampling.events import SHAPES, Mixture, Tilt
from gpudec.simulation.sampling.patterns import NO_TILT, dominating_points
from gpudec.simulation.sampling.words import WordSource

CHANNELS = ["awgn", "hard", "quantized:3:0.4", "rayleigh"]


def is_near(values, mean):
    return abs(values.mean() - mean) <= 4.5 * stats.sem(values) + 1e-12


def drawn_frames(job, mixture, frames):
    rng, source, channel = np.random.default_rng(0), WordSource(job.code), tilted_channel(job)
    drawn = mixture.draw(source, *rng.random((2, frames)), rng.bit_generator.random_raw(frames), None)
    values = channel.values(drawn.levels, channel.noise(rng, drawn.levels.shape))
    return drawn, values, *mixture.densities(source, channel, values, drawn, None)


@pytest.mark.parametrize("name", CHANNELS)
def test_a_tilted_channel_is_the_channel_of_a_sweep_times_its_likelihood_ratio(name):
    job = Job("G=7,5 K=98 zt", 1, channel=name)
    channel, rng = tilted_channel(job), np.random.default_rng(0)
    messages, received = generate_frames(job, range(200))
    plain = (received * (1 - 2.0 * job.code.encode(messages))).reshape(-1, 1)
    for level in (0, 2, TIE):
        levels = np.full(plain.shape, level, np.uint8)
        tilted = channel.values(levels, channel.noise(rng, plain.shape))
        assert is_near(tilted.ravel(), channel.means[level])
        assert tilted.std() == pytest.approx(channel.deviations[level], rel=0.03)
        for edge in (-1.5, 0, 0.5):
            weighed = np.exp(channel.log_ratios(levels, plain)).ravel() * (plain.ravel() < edge)
            assert is_near(weighed - (tilted.ravel() < edge), 0)
    assert channel.means[TIE] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", CHANNELS)
def test_frames_are_reweighted_to_another_snr(name):
    job = Job("G=7,5 K=2 zt", 2, channel=name)
    rng, levels = np.random.default_rng(0), np.zeros((40_000, 8), np.uint8)
    here, there = tilted_channel(job), tilted_channel(replace(job, snr_db=0))
    values, others = (channel.values(levels, channel.noise(rng, levels.shape)) for channel in (here, there))
    ratios = np.exp(there.log_likelihood(values) - here.log_likelihood(values))
    assert is_near(ratios, 1)
    assert is_near(ratios * (values[:, :3].sum(axis=1) < 0) - (others[:, :3].sum(axis=1) < 0), 0)


def all_paths(termination, stages):
    """Of G=7,5: each nonzero path's bits, which of them lie within error events, and the number of events."""
    for start in range(4 if termination in ("tb", "open") else 1):
        for number in range(1 << stages):
            state, bits, inside, events = start, [], [], int(start != 0 and termination == "open")
            for bit in [number >> i & 1 for i in range(stages)] + [0, 0] * (termination == "zt"):
                register = bit << 2 | state
                bits += [(register & taps).bit_count() % 2 for taps in (7, 5)]
                inside += [register != 0] * 2
                events, state = events + (register == 4), register >> 1
            if any(inside) and (termination != "tb" or state == start):
                yield bits, inside, events


@pytest.mark.parametrize("termination", ["zt", "truncated", "tb", "open"])
def test_paths_are_drawn_and_summed_by_their_terms(termination):
    job = Job(f"G=7,5 K=6 {termination.replace('open', 'tb')}", 0)
    bits, inside, events = map(np.array, zip(*all_paths(termination, 6), strict=True))
    tilts = tuple(Tilt(0.5, 0.3 + i, shape, termination == "open") for i, shape in enumerate(SHAPES))
    channel = tilted_channel(job)
    _, values, densities, _ = drawn_frames(job, Mixture(tilts, (0.2,) * 5), 20)
    ratios = np.exp(-channel.slope * values[:, :, None] * DEPTHS - channel.log_norms)
    for tilt, found in zip(tilts, densities.T, strict=True):
        terms = tilt.z ** bits.sum(axis=1) * tilt.event_factor**events
        by_bit = ratios @ tilt.level_shares.T
        exact = np.where(inside, np.where(bits, by_bit[:, None, :, 1], by_bit[:, None, :, 0]), 1).prod(axis=2)
        exact = exact @ terms / terms.sum()
        assert (found <= exact * (1 + 1e-9)).all() if termination == "tb" else found == pytest.approx(exact, rel=1e-9)

    drawn = drawn_frames(job, Mixture(tilts[:1], (1.0,)), 4000)[0]  # whose levels are just the path's ones
    seen, chances = Counter(map(bytes, drawn.levels // TIE)), Counter()
    for path, term in zip(bits.astype(np.uint8), 0.5 ** bits.sum(axis=1) * 0.3**events, strict=True):
        chances[bytes(path)] += term
    counts, law = (
        np.array([seen[path] for path in chances]),
        stats.binom(4000, np.array([*chances.values()]) / chances.total()),
    )
    assert counts.sum() == 4000 and min(law.cdf(counts).min(), law.sf(counts - 1).min()) > 1e-7


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("G=23,35 K=9 tb", "awgn"),
        ("H=17,15,13 K=12 tb", "rayleigh"),
        ("H=1,2,3,4,5,6,7,10,11,12,13 K=10 zt", "awgn"),
        ("G=13,15 feedback=13 puncture=11,10 K=9 truncated invert=1", "quantized:2"),
        ("G=7,5 K=6 N=20 tb interleave=block:2", "hard"),
        ("G=6,5 crc=0xB K=6 tb", "awgn"),
    ],
)
@pytest.mark.parametrize("rate", [0, 1])
def test_the_weights_of_a_mixture_give_the_channel_back(text, name, rate):
    """On a circle that holds whichever states are left out, as a large `rate` does to all but one."""
    job = Job(text, 2, channel=name)
    channel, tilts = tilted_channel(job), (Tilt(0.5, 0.2, "two"), Tilt(0.7, 1, "sum"), NO_TILT)
    noisy = drawn_frames(job, Mixture(tilts[:1], (1.0,)), 12)[1]
    mixture = Mixture((*tilts, dominating_points(job.code, channel, 3, noisy)), (0.3, 0.3, 0.1, 0.3), rate)
    _, values, densities, counts = drawn_frames(job, mixture, 20_000)
    weights = counts / (densities @ mixture.shares)
    assert is_near(weights, 1)
    assert is_near(weights * (values[:, [0, -1]] < 0).all(axis=1), below_zero(job) ** 2)


def below_zero(job):
    if job.channel == "rayleigh":
        return (1 - job.amplitude / math.hypot(job.amplitude, math.sqrt(2))) / 2
    return stats.norm.sf(job.amplitude)


def test_a_dominating_point_makes_both_paths_tie():
    code = Code.parse("G=7,5 K=8 zt")
    paths = code.encode(np.eye(8, dtype=np.uint8)[[2, 3]])
    erased = np.where(paths.any(axis=0), 0.1, 3) - paths.all(axis=0)
    (pattern,) = dominating_points(code, tilted_channel(Job(code, 9)), 2, erased[None]).patterns
    assert pattern.levels == (4, 4, 9, 4, 9, 4, 4, 4)  # in sixths: 5/7 for each path
    assert pattern.outputs == tuple(range(8)) and pattern.shifts == range(0, 13, 2)

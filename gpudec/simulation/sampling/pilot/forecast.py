"""The pilot: which strata a sample has, and how much of each."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpudec.analysis.distances.work import Progress
from gpudec.decoding.job import Job
from gpudec.decoding.methods import never_runs_out, properties_of
from gpudec.errors import InputError
from gpudec.results.estimate import Estimate
from gpudec.results.record import Count
from gpudec.simulation.sampling.around_words import counts_errors
from gpudec.simulation.sampling.channels import tilted_channel
from gpudec.simulation.sampling.pilot.event_shares import erasure_bound, paths_tried
from gpudec.simulation.sampling.pilot.sharing import Curve
from gpudec.simulation.sampling.pilot.trial import Draw, Found
from gpudec.simulation.sampling.pilot.word_shares import fit_words, weight_terms
from gpudec.simulation.sampling.proposal import Proposal
from gpudec.simulation.sampling.words import WordSource, source_of

_NEGLIGIBLE_ERASURES = 1e-4
"""Left out: erasures that are bounded by this share of the other failures. The bound widens the interval."""
_SMALLEST_RATE = 1e-280
"""Weights a little below it are no floats."""
_WORD_DRAWS, _FEWEST_WORD_DRAWS, _MINOR_SHARE = 256, 32, 0.01
"""A stratum is minor at that share of the other. Words then get the fewest draws, and erasures get a bound."""
_WORD_FRAMES, _LONGEST_PERIOD = 100, 8
"""An unlisted codeword takes as long to draw as so many frames around events. Neither part skips more samples."""
_VARIANCE_OF_A_SAMPLE, _MOST_FRAMES_IN_A_SAMPLE, _MOST_PATHS_IN_A_SAMPLE = 8, 32, 2**16
"""A sample holds enough frames that the default number of samples is mostly trusted."""
_COUNTED_FRAMES, _COUNTED_FRAMES_WITH_CONFIDENCE = 100, 10
"""A sweep counts so many in the time of one draw."""


class TooQuiet(InputError):
    """The SNR is too high for an estimate, and for counting too."""


@dataclass(frozen=True)
class Forecast:
    """What a pilot found."""

    proposal: Proposal
    rate: float
    """The one that was aimed at."""
    relative_variance: float
    """Of one sample."""
    frames_per_sample: float
    """Counted frames that take as long as one sample."""


def pilot(
    job: Job, count: Count, draw: Draw, look: Progress, curve: Curve | None = None, stored: Estimate | None = None
) -> Forecast:
    """A function of the job, the count and the SNRs with which it shares frames, which `stored` keeps if it has any.

    `draw` and `look` may raise, and so end it at any time.
    """
    if tilted_channel(job).is_saturated:
        raise TooQuiet(
            f"At {job.snr_db:g} dB the values of {job.channel_name} lie too far beyond its outer thresholds for an "
            "estimate; take a lower SNR or a larger step."
        )
    is_endless = _never_runs_out(job) and counts_errors(job)
    is_thorough = is_endless or count == "undetected"
    source = source_of(job.code, is_thorough=is_thorough)
    terms = weight_terms(job, source, look) if counts_errors(job) or job.min_confidence else np.zeros(0)
    curve = curve or Curve([])
    fit = None if is_endless else curve.shared_fit(job, stored, draw, look)
    erasures = fit.failures if fit else Found()
    if max(terms.sum(), erasures.mean) < _SMALLEST_RATE:
        raise TooQuiet(
            f"At {job.snr_db:g} dB the error rate of {job.code} lies below {_SMALLEST_RATE:g}; take a lower SNR."
        )

    words, by_words = None, Found()
    if terms.sum() >= _SMALLEST_RATE:
        draws = _WORD_DRAWS
        if not is_thorough:
            is_minor = terms.sum() <= _MINOR_SHARE * erasures.mean
            draws = _FEWEST_WORD_DRAWS if is_minor else max(round(draws / source.draw_cost), _FEWEST_WORD_DRAWS)
        words, by_words = fit_words(job, count, terms, is_thorough, draw, draws)
    proposal = Proposal(job, words, scales=(by_words.mean or terms.sum() or 1.0, erasures.mean or by_words.mean or 1.0))

    bound = 0.0 if is_endless else math.inf
    if fit and count == "frame" and counts_errors(job) and erasures.mean <= _MINOR_SHARE * by_words.mean:
        bound = erasure_bound(curve.fit(job, draw, look), draw, look)
    by_events = Found()
    if fit and bound > _NEGLIGIBLE_ERASURES * by_words.mean:
        by_events = fit.undetected if count == "undetected" else erasures
        # Where no word has won, the union bound says how much they could add.
        word_spread = by_words.root_mean_square or min(terms.sum(), by_events.mean)
        proposal = _balanced(replace(proposal, events=fit.events), count, source, word_spread, by_events)
    rate = by_words.mean + by_events.mean
    square = math.pow(by_words.root_mean_square / (rate or 1), 2) * proposal.word_period
    square += math.pow(by_events.root_mean_square / (rate or 1), 2) * proposal.event_period / proposal.event_frames
    counted = _COUNTED_FRAMES_WITH_CONFIDENCE if job.min_confidence else _COUNTED_FRAMES
    variance = square if proposal.events else square - 1
    return Forecast(
        replace(proposal, erasure_bound=bound / proposal.event_frames), rate, variance, counted * proposal.event_frames
    )


def _never_runs_out(job: Job) -> bool:
    code, properties = job.code, properties_of(job.method)
    starts = 2**code.memory if code.termination == "tb" and properties.ranks_all_paths else 1
    other_paths = starts * 2**code.input_length - 2**code.message_length
    return (properties.has_list and job.max_list > other_paths) or never_runs_out(code, job.method, job.max_list)


def _balanced(proposal: Proposal, count: Count, source: WordSource, word_spread: float, events: Found) -> Proposal:
    """Neyman's allocation: each stratum in proportion to its spread, over the root of its time."""
    longest = round(_LONGEST_PERIOD * source.draw_cost)
    if count == "undetected" and proposal.words and events.root_mean_square <= word_spread:
        return replace(proposal, event_period=_LONGEST_PERIOD)
    wanted = events.relative_square / _VARIANCE_OF_A_SAMPLE
    affordable = min(_MOST_FRAMES_IN_A_SAMPLE, _MOST_PATHS_IN_A_SAMPLE // paths_tried(proposal.job))
    frames = max(math.ceil(min(wanted, affordable)), 1)
    frames_per_word = (
        events.root_mean_square / word_spread * math.sqrt(_WORD_FRAMES * source.draw_cost) if word_spread else 1
    )
    return replace(proposal, event_frames=frames, word_period=max(round(min(frames_per_word / frames, longest)), 1))

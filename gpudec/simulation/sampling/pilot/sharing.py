"""Which SNRs of a curve share their frames around error events, each reweighting them by its own likelihood."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gpudec.analysis.distances.work import Progress
from gpudec.channels import rounded_db
from gpudec.decoding.job import Job
from gpudec.results.estimate import Estimate
from gpudec.simulation.sampling.channels import TIE, tilted_channel
from gpudec.simulation.sampling.pilot.event_shares import EventFit, fit_events
from gpudec.simulation.sampling.pilot.trial import Draw

_MOST_VARIANCE = math.log(2)
"""Of the log of the reweighting. Each shared frame is then worth half a frame of one's own, or more."""
_FARTHEST_DB = 0.5
"""The tilts suit only their own SNR. A judgement that affects only speed, as do the next two."""
_TRIAL_FRAMES, _EVENT_VALUES = 128, 24

Group = tuple[float, tuple[float, ...]]


class Curve:
    """The SNRs that one decoder is to be estimated at. Their pilots share what they have in common."""

    def __init__(self, snrs_db: Iterable[float]) -> None:
        self.snrs_db = sorted(set(map(rounded_db, snrs_db)))
        self._fits: dict[Job, EventFit] = {}
        self._groups: dict[Job, dict[float, Group]] = {}

    def fit(self, job: Job, draw: Draw, look: Progress) -> EventFit:
        if job not in self._fits:
            self._fits[job] = fit_events(job, draw, look)
        return self._fits[job]

    def shared_fit(self, job: Job, stored: Estimate | None, draw: Draw, look: Progress) -> EventFit:
        """That of the SNR whose frames this job takes. An estimate that has samples goes on with the same."""
        drawn, members = self._group_of(job)
        if stored and stored.ranges and stored.shared_snr_db != (drawn if members else None):
            drawn = job.snr_db if stored.shared_snr_db is None else stored.shared_snr_db
            members = () if stored.shared_snr_db is None else tuple(sorted({drawn, job.snr_db}))
        fit = self.fit(replace(job, snr_db=drawn), draw, look)
        return fit._replace(events=replace(fit.events, shared_by=members))

    def _group_of(self, job: Job) -> Group:
        """The SNR at which the frames of this job are drawn, and all that share them, or () if it is alone."""
        if job.min_confidence:  # it needs LLRs at their true scale, so a decision differs from one SNR to the next
            return job.snr_db, ()
        if (decoder := replace(job, snr_db=0)) not in self._groups:
            groups: dict[float, Group] = {}
            rest = self.snrs_db
            while rest:
                drawn = max(snr for snr in rest if _pays(replace(job, snr_db=snr), rest[0]))
                members = tuple(snr for snr in rest if snr <= drawn or _pays(replace(job, snr_db=drawn), snr))
                groups |= dict.fromkeys(members, (drawn, members if len(members) > 1 else ()))
                rest = [snr for snr in rest if snr not in groups]
            self._groups[decoder] = groups
        return self._groups[decoder].get(job.snr_db, (job.snr_db, ()))


def _pays(job: Job, snr_db: float) -> bool:
    """Whether frames of this job, each with one error event, can stand in for those of another SNR."""
    if not 0 < abs(snr_db - job.snr_db) <= _FARTHEST_DB + 1e-9:
        return snr_db == job.snr_db
    channel, levels = tilted_channel(job), np.zeros((_TRIAL_FRAMES, job.code.block_length), np.uint8)
    levels[:, : min(_EVENT_VALUES, job.code.block_length // 2)] = TIE
    values = channel.values(levels, channel.noise(np.random.default_rng(0), levels.shape))
    logs = tilted_channel(replace(job, snr_db=snr_db)).log_likelihood(values) - channel.log_likelihood(values)
    return bool(np.var(logs) <= _MOST_VARIANCE)

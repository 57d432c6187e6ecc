"""Measuring the speed of a back end."""

import contextlib
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from gpudec._cpu import Cancel
from gpudec.channels import Channel
from gpudec.codes import Code
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.interface import Backend, BackendName
from gpudec.decoding.backends.selection import select_backend, without_fallback
from gpudec.decoding.job import STEPS, Job, Tally
from gpudec.decoding.methods import Method
from gpudec.errors import InputError
from gpudec.simulation.request.notation import decibels, is_number
from gpudec.simulation.request.options import Decibels

_RANGES = 20
"""For each thread, so that the last ones, which threads finish at different times, are about 5% of a run."""


@dataclass(frozen=True)
class Benchmark:
    """The speed of a back end on one job.

    Attributes:
        job: What was simulated.
        device: The processor or the GPU.
        frames: The frames that were simulated.
        seconds: The wall-clock time that they took.
        step_shares: The share of frames that ended in each step of the cascade.
        step_seconds: Seconds per simulated frame in each part of the work, summed over threads.
        hard_frames_per_second: How fast one CPU core draws again and decodes the frames that need a list, if there are
            any.

    Examples:
        >>> round(sum(benchmark("standard-tb-v4-m5", 5, seconds=0.05).step_shares.values()), 6)
        1.0
    """

    job: Job
    device: str
    frames: int
    seconds: float
    step_shares: dict[str, float]
    step_seconds: dict[str, float]
    hard_frames_per_second: float | None

    @property
    def frames_per_second(self) -> float:
        """The rate of all threads together, with drawing the frames included."""
        return self.frames / self.seconds

    @property
    def hand_off_share(self) -> float:
        """The share of frames that need a list, which is the most that a GPU hands over to the CPU."""
        return self.step_shares["list"] + self.step_shares["multi_trellis"]


def benchmark(
    code: Code | str,
    snr_db: Decibels,
    *,
    method: Method = "ml",
    seconds: float = 2.0,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    channel: str | Channel = "awgn",
    min_confidence: float | None = None,
) -> Any:
    """Simulate for about `seconds`, after a warm-up, and report the rate and where the time went.

    Args:
        code: A code, or its name or description.
        snr_db: 10·log10(A²), or several. The lower it is, the more frames need a list.
        method: One of `METHODS`.
        seconds: How long to measure at each SNR, at most an hour.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.
        channel: As for `sweep`.
        min_confidence: As for `sweep`.

    Returns:
        A `Benchmark`: the rate, and the time and the share of frames of each step. For several SNRs, a list of them.

    Examples:
        >>> benchmark("standard-tb-v4-m5", 5, seconds=0.1).frames_per_second > 0
        True
    """
    if not 0 < seconds <= 3600:
        raise InputError(f"A benchmark takes more than 0 and at most 3,600 seconds, not {seconds}.")
    code, least = Code.parse(code), 0.0 if min_confidence is None else min_confidence
    jobs = [Job(code, snr, method, channel=channel, min_confidence=least) for snr in decibels(snr_db)]
    chosen = without_fallback(select_backend(backend, threads=threads))
    with chosen if isinstance(backend, str) else contextlib.nullcontext():
        found = [_measure(chosen, job, seconds) for job in jobs]
    return found[0] if is_number(snr_db) else found


def _measure(chosen: Backend, job: Job, seconds: float) -> Benchmark:
    size = _range_size(chosen, job, seconds / _RANGES)
    total, began = Tally.empty(0, 0), time.perf_counter()
    cancel, frames = Cancel(), 0
    tasks: deque[Future[Tally]] = deque()
    with ThreadPoolExecutor(chosen.concurrency) as pool:
        try:
            while tasks or not frames or time.perf_counter() - began < seconds:
                while len(tasks) <= chosen.concurrency and (not frames or time.perf_counter() - began < seconds):
                    tasks.append(pool.submit(chosen.simulate, job, frames, frames + size, cancel))
                    frames += size
                if tasks:
                    total = total.including(tasks.popleft().result())
        finally:
            cancel.set()
    elapsed = time.perf_counter() - began
    return Benchmark(
        job,
        chosen.device,
        frames,
        elapsed,
        {step: count / frames for step, count in zip(STEPS, total.step_frames.tolist(), strict=True)},
        {activity: spent / frames for activity, spent in total.step_seconds.items()},
        _hard_frame_rate(job, seconds / 2),
    )


def _range_size(backend: Backend, job: Job, seconds: float) -> int:
    """About as many frames as one call simulates in `seconds`."""
    size = 16
    backend.simulate(job, 0, size)  # builds the tables and compiles
    while True:
        began = time.perf_counter()
        backend.simulate(job, 0, size)
        if time.perf_counter() - began > seconds / 2:
            return size
        size *= 2


def _hard_frame_rate(job: Job, seconds: float) -> float | None:
    core = CpuBackend(1)
    hard = core.hard_frames(job, 0, _range_size(core, job, seconds))
    if not len(hard):
        return None
    began = time.perf_counter()
    core.simulate_listed(job, [job.max_list], hard)
    return len(hard) / (time.perf_counter() - began)

"""Simulating codes, with one file for each thing that a user asks for.

`request/` reads and checks what was asked, and `running/` carries it out. `sampling/` draws the frames of estimates.
"""

from gpudec.results import Crossing
from gpudec.simulation.benchmarking import Benchmark, benchmark
from gpudec.simulation.campaigns import Campaign, run_campaign
from gpudec.simulation.far_tail import estimate_fer
from gpudec.simulation.progress import progress_bar
from gpudec.simulation.replaying import Replay, replay
from gpudec.simulation.request.notation import parse_count, parse_range
from gpudec.simulation.request.options import DEFAULT_SAMPLES, expand_codes
from gpudec.simulation.sweeps import sweep
from gpudec.simulation.target_fer import find_snr

__all__ = [
    "DEFAULT_SAMPLES",
    "Benchmark",
    "Campaign",
    "Crossing",
    "Replay",
    "benchmark",
    "estimate_fer",
    "expand_codes",
    "find_snr",
    "parse_count",
    "parse_range",
    "progress_bar",
    "replay",
    "run_campaign",
    "sweep",
]

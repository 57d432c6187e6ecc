"""The times in docs/methods/importance-sampling.md: `python -m experiments.far_tail lists unlimited lengths sharing`.

experiments/coverage.py has the evidence that the estimates are right.
"""

import subprocess
import sys
import time

import numpy as np

import gpudec

TEN_PERCENT = 0.1 / 1.96
"""The standard error of a 95% interval of ±10%."""
CRC_16, CRC_24 = (f"G=133,171 crc={crc} K=64 zt" for crc in ("0x11021", "0x1864CFB"))
SHORT = "G=23,35 crc=0x11021 K=40 zt"
LISTS = [
    (SHORT, "--max-list 16 --snr 7"),
    (SHORT, "--max-list 16 --snr 9"),
    (CRC_16, "--max-list 32 --snr 1.3:6.7:0.6"),
    (CRC_16, "--max-list 32 --snr 7.9 --channel hard"),
    (CRC_16, "--max-list 32 --snr 5.3 --channel quantized:3"),
    (CRC_16, "--max-list 32 --snr 8.6 --channel rayleigh"),
    ("standard-tb-v6-m10", "--max-list 32 --snr 8.1"),
]
UNLIMITED = [
    ("standard-tb-v6-m10", "--snr 7 --samples 4000"),
    (CRC_24, "--snr 3.8 --samples 1000"),
    ("istc25-n128", "--snr 4.85 --samples 4000"),
]


def command(code: str, options: str) -> None:
    """The whole of it, with Python's start."""
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "gpudec.cli", "estimate", code, *options.split(), "-q"], check=True)
    print(f"{time.perf_counter() - began:.1f} s\n", flush=True)


def lists() -> None:
    for code, options in LISTS:
        command(code, f"{options} --precision {TEN_PERCENT}")


def unlimited() -> None:
    for code, options in UNLIMITED:
        command(code, options)


def lengths() -> None:
    """A fixed number of samples, whose frames grow with K."""
    gpudec.estimate_fer(SHORT, 7, samples=100, quiet=True)  # which imports SciPy
    for length in (1000, 3000, 10_000):
        began = time.perf_counter()
        found = gpudec.estimate_fer(f"G=133,171 crc=0x43 K={length} zt", 6, samples=4000, quiet=True)
        print(f"K={length}: {found.fer:.3g} ± {found.relative_error:.1%}, {time.perf_counter() - began:.2f} s")


def sharing() -> None:
    """A curve in one call, against a call for each SNR."""
    snrs = np.arange(4, 6.1, 0.25).tolist()
    gpudec.estimate_fer(CRC_16, 7, max_list=32, samples=100, quiet=True)  # which lists the codewords
    for calls in ([snrs], [[snr] for snr in snrs]):
        began = time.perf_counter()
        found = [gpudec.estimate_fer(CRC_16, some, max_list=32, precision=TEN_PERCENT, quiet=True) for some in calls]
        shared = [one.shared_snr_db for some in found for one in some]
        print(f"{len(calls)} call(s): {time.perf_counter() - began:.1f} s, frames drawn at {shared}")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        {"lists": lists, "unlimited": unlimited, "lengths": lengths, "sharing": sharing}[name]()

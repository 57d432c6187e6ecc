"""The evidence in docs/far-tail.md: `python -m experiments.far_tail counting coverage speed`."""

import math
import subprocess
import sys
import time
from statistics import fmean
from typing import Any

import gpudec

SMALL_ZT, SMALL_TB = "G=7,5 crc=0xB K=8 zt", "G=7,5 crc=0xB K=9 tb"
DECODERS: list[tuple[str, str, int | None]] = [
    (SMALL_ZT, "ml", 2),
    (SMALL_TB, "ml", None),
    (SMALL_TB, "single", 4),
    (SMALL_TB, "multi", 2),
    (SMALL_TB, "wava", 8),
    ("G=7,5 K=12 tb", "viterbi", None),
]
COUNTS = {1e-3: 4000, 1e-5: 200, 1e-7: 16}
"""The errors to count near each FER."""
COVERED: list[tuple[str, str, int | None, float]] = [
    ("G=7,5 crc=0x43 K=40 tb", "ml", None, 4),
    (SMALL_ZT, "ml", 2, 7),
    (SMALL_TB, "wava", 8, 7),
    ("G=7,5 crc=0x43 K=32 zt", "ml", 16, 6),  # few of its errors are erasures
]
SEEDS = 200
CRC_16, CRC_24, CRC_32 = (f"G=133,171 crc={crc} K=64 zt" for crc in ("0x11021", "0x1864CFB", "0x104C11DB7"))
TIMED = [
    (CRC_16, "--snr 4.1 --max-list 32 --precision 0.05"),
    (CRC_16, "--snr 4.1 --max-list 32 --precision 0.0255"),
    (CRC_16, "--snr 4.1 --max-list 32 --precision 0.01 --count undetected"),
    (CRC_24, "--snr 3.8 --precision 0.05"),
    (CRC_32, "--snr 4 --max-list 32 --precision 0.05"),
    ("istc25-n128", "--snr 4.85 --precision 0.0102"),
]


def counting() -> None:
    """Each method's estimate beside its count, at the SNR where the estimate is near each FER."""
    for code, method, max_list in DECODERS:
        for fer, errors in COUNTS.items():
            decoder: dict[str, Any] = {"method": method, "max_list": max_list, "quiet": True}
            snr_db = round(gpudec.find_snr(code, fer, estimate=True, **decoder).snr_db, 1)
            estimate = gpudec.estimate_fer(code, snr_db, precision=0.01, **decoder)
            (point,) = gpudec.sweep(code, snr_db, errors=None, max_frames=round(errors / fer), **decoder)
            line = f"{code} {method} {max_list} {snr_db} dB:"
            for name, rate, error, count in (
                ("FER", estimate.fer, estimate.standard_error, point.frame_errors),
                ("UER", estimate.uer, estimate.uer_standard_error, point.undetected_errors),
            ):
                expected = rate * point.frames
                deviation = (count - expected) / math.sqrt(expected + (error * point.frames) ** 2)
                line += f"  {name} {rate:.3e}, expected {expected:.1f}, counted {count} ({deviation:+.1f} sd)"
            print(line, flush=True)


def coverage() -> None:
    """How often the 95% interval holds the mean of all seeds, whose own error is 14 times smaller."""
    for code, method, max_list, snr_db in COVERED:
        rules: list[dict[str, Any]] = [{"samples": 4000}, {"precision": 0.1}]
        rules += [{"precision": 0.03, "count": "undetected"}] * bool(max_list)
        for rule in rules:
            decoder: dict[str, Any] = {"method": method, "max_list": max_list, "quiet": True, "threads": 1}
            found = [gpudec.estimate_fer(code, snr_db, seed=seed, **decoder, **rule) for seed in range(SEEDS)]
            if "samples" in rule:  # these have no bias from stopping
                fer, uer = fmean(one.fer for one in found), fmean(one.uer for one in found)
            fers = [one.fer_low <= fer <= one.fer_high for one in found if one.trusted]
            uers = [one.uer_low <= uer <= one.uer_high for one in found if one.uer_trusted]
            print(
                f"{code} {method} {max_list} {snr_db} dB {rule}: FER {fer:.2e} in {sum(fers)} of {len(fers)} trusted, "
                f"UER {uer:.2e} in {sum(uers)} of {len(uers)}",
                flush=True,
            )


def speed() -> None:
    """Whole commands, with Python's start."""
    for code, options in TIMED:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "gpudec.cli", "estimate", code, *options.split(), "-q"], check=True)
        print(f"{time.perf_counter() - began:.1f} s\n", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        {"counting": counting, "coverage": coverage, "speed": speed}[name]()

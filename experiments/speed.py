"""The speed table of docs/performance.md: gpudec and komm as ratios to VOLK's Viterbi decoder, on one thread.

python -m experiments.speed YARDSTICK, where YARDSTICK is a program that prints VOLK's frames per second.
"""

import argparse
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import komm
import numpy as np

import gpudec

PLAIN = gpudec.Code.parse("G=133,171 K=90 zt")
HEADLINE = "standard-tb-v6-m10"
LONG_CRC = "G=133,171 crc=0x1864CFB K=64 zt"
ELF = "istc25-n128"
ROUNDS = 3


def rate(frames: int, work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return frames / (time.perf_counter() - began)


def sweep_rate(snr_db: float, frames: int, method: Any = "ml", threads: int = 1, code: str = HEADLINE) -> float:
    options: dict[str, Any] = {"errors": None, "max_frames": frames, "backend": "cpu", "quiet": True}
    return rate(frames, lambda: gpudec.sweep(code, snr_db, method=method, threads=threads, **options))


def decode_rate(snr_db: float, frames: int, code: str = HEADLINE) -> float:
    llr = gpudec.generate_frames(gpudec.Job(gpudec.Code.parse(code), snr_db), range(frames))[1]
    return rate(frames, lambda: gpudec.decode(code, llr, backend="cpu", threads=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("yardstick")
    yardstick = parser.parse_args().yardstick

    job = gpudec.Job(PLAIN, PLAIN.snr_db(2))  # the yardstick's channel
    floats = gpudec.generate_frames(job, range(100_000))[1]
    int8 = np.clip(np.rint(48 * floats / job.amplitude), -128, 127).astype(np.int8)
    decode = partial(gpudec.decode, PLAIN, backend="cpu", threads=1)
    theirs = komm.ViterbiDecoder(komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([[0o155, 0o117]]), 90), "soft")
    if not np.array_equal(theirs.decode(floats[:5]), decode(floats[:5]).bits):
        raise SystemExit("komm and gpudec decode different codes.")

    works: dict[str, Callable[[], float]] = {
        "VOLK": lambda: float(subprocess.run([yardstick], capture_output=True, check=True).stdout.split()[0]),
        "Plain Viterbi, int8": lambda: rate(len(int8), lambda: decode(int8)),
        "Plain Viterbi, float32": lambda: rate(len(floats), lambda: decode(floats)),
        "Plain Viterbi, komm": lambda: rate(50, lambda: theirs.decode(floats[:50])),
        "Sweep, `ml`, 5 dB": lambda: sweep_rate(5, 1_000_000),
        "`decode`, `ml`, 5 dB": lambda: decode_rate(5, 200_000),
        "Sweep, `ml`, 4 dB": lambda: sweep_rate(4, 80_000),
        "`decode`, `ml`, 4 dB": lambda: decode_rate(4, 80_000),
        "Sweep, `single`, 4 dB": lambda: sweep_rate(4, 20_000, "single"),
        "Sweep, CRC-24, 0.5 dB": lambda: sweep_rate(0.5, 5_000, code=LONG_CRC),
        "`decode`, CRC-24, 0.5 dB": lambda: decode_rate(0.5, 5_000, LONG_CRC),
        "Sweep, ELF, 2.5 dB": lambda: sweep_rate(2.5, 40_000, code=ELF),
        "`decode`, ELF, 2.5 dB": lambda: decode_rate(2.5, 40_000, ELF),
        "Sweep, ELF, 3.5 dB": lambda: sweep_rate(3.5, 300_000, code=ELF),
        "`decode`, ELF, 3.5 dB": lambda: decode_rate(3.5, 100_000, ELF),
        "Sweep, `ml`, 5 dB, two threads": lambda: sweep_rate(5, 1_000_000, threads=2),
    }
    # The rounds are interleaved, so a change in the machine's speed touches all alike. Each takes its best.
    best = np.max([[work() for work in works.values()] for _ in range(ROUNDS)], axis=0)
    print(f"{gpudec.select_backend('cpu').device}\n\n| Work | Frames/s | Against VOLK |\n| --- | --- | --- |")
    for name, frames in zip(works, best, strict=True):
        print(f"| {name} | {frames:,.0f} | {frames / best[0]:.3g}× |")
    print(f"\nTwo threads against one: {best[-1] / best[4]:.2f}×")


if __name__ == "__main__":
    main()

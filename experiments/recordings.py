"""Measures what docs/own-data.md states: `python -m experiments.recordings speed|errors|csv|diagnosis`."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

import gpudec

RANDOM = np.random.default_rng(0)


def seconds(work: Callable[[], object], rounds: int = 5) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def received(code: str, count: int, ebn0_db: float) -> tuple[npt.NDArray[np.uint8], npt.NDArray[np.int8]]:
    bits = RANDOM.integers(0, 2, count, np.uint8)
    words = gpudec.encode_stream(code, bits)
    sigma = (2 * count / words.size * 10 ** (ebn0_db / 10)) ** -0.5
    values = 1 - 2 * words.astype(np.float32) + sigma * RANDOM.standard_normal(words.size, np.float32)
    return bits, np.clip(np.round(32 * values), -127, 127).astype(np.int8)


def speed(*yardstick: str) -> None:
    """One thread at Eb/N0 = 2 dB. A yardstick is a command that prints its frames of 90 bits per second."""
    count = 12_000_000
    for code, ebn0_db in (("G=171,133", 2), ("ccsds-r34", 4)):
        work = partial(gpudec.decode_stream, code, received(code, count, ebn0_db)[1], backend="cpu", threads=1)
        rate = count / seconds(work)
        theirs = 90 * float(subprocess.check_output(yardstick).split()[0]) if yardstick else np.nan
        print(f"{code}: {rate / 1e6:.0f} Mbit/s, {rate / theirs:.2f} times the yardstick's {theirs / 1e6:.0f}")


def errors() -> None:
    """Against the same values decoded as one frame."""
    count = 252_000
    for code, ebn0_db in (
        ("G=171,133", 0),
        ("G=171,133", 2),
        ("ccsds-r34", 2),
        ("G=171,133 puncture=1000101,1111010", 3),
    ):
        wrong = np.zeros(2, int)
        for _ in range(4):
            bits, llr = received(code, count, ebn0_db)
            whole = gpudec.decode(f"{code} K={count} open", llr, backend="cpu")
            wrong += [np.count_nonzero(result.bits != bits) for result in (gpudec.decode_stream(code, llr), whole)]
        print(f"{code} at {ebn0_db} dB: {wrong[0]} bit errors as a stream, {wrong[1]} in one pass")


def csv() -> None:
    def read(path: str) -> None:
        with gpudec.read_frames(path, 128) as frames:
            list(frames)

    llr = RANDOM.normal(size=(20_000, 128))
    for title, table, style in (
        ("rows", llr, "%.4f"),
        ("whole numbers", 20 * llr, "%d"),
        ("a column", llr.ravel(), "%.4f"),
    ):
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            np.savetxt(file.name, table, style, ",")
            ratio = seconds(partial(read, file.name), 3) / seconds(partial(np.loadtxt, file.name, delimiter=","), 3)
        print(f"{title}: {ratio:.2f} times the time of numpy.loadtxt")


def diagnosis(code: str = "G=46321,51271 crc=0x11021 K=1000 tb") -> None:
    """On noise, where every reading is tried. Memory is the growth of the process's peak."""
    import resource

    parsed = gpudec.Code.parse(code)
    llr = RANDOM.standard_normal((16, parsed.block_length), np.float32)
    works: dict[str, Callable[[], Any]] = {
        "diagnosis": partial(gpudec.suggest_convention, parsed, llr),
        "decoding": partial(gpudec.decode, parsed, llr, "viterbi", backend="cpu", threads=1),
    }
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for title, work in works.items():
        taken, peak = seconds(work, 1), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(
            f"{code}, {title}: {taken:.2f} s, {(peak - before) / 1024:.0f} MiB more than the {before / 1024:.0f} before"
        )


if __name__ == "__main__":
    studies: dict[str, Callable[..., None]] = {study.__name__: study for study in (speed, errors, csv, diagnosis)}
    studies[sys.argv[1]](*sys.argv[2:])

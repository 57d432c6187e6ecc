"""Measures what docs/methods/recordings.md states: `python -m experiments.recordings STUDY`."""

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
PACKETS = "G=171,133 crc=CRC-16/IBM-3740 K=64 zt sync=0x2DD4"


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
    return bits, as_int8(1 - 2 * words.astype(np.float32), (2 * count / words.size * 10 ** (ebn0_db / 10)) ** -0.5)


def as_int8(signal: npt.NDArray[np.float32], sigma: float) -> npt.NDArray[np.int8]:
    values = signal + sigma * RANDOM.standard_normal(signal.shape, np.float32)
    return np.asarray(np.clip(np.round(32 * values), -127, 127), np.int8).ravel()


def frames_of(link: gpudec.Link, count: int, esn0_db: float) -> tuple[npt.NDArray[np.uint8], npt.NDArray[np.int8]]:
    messages = RANDOM.integers(0, 2, (count, link.code.message_length), np.uint8)
    return messages, as_int8(1 - 2 * link.encode(messages).astype(np.float32), (2 * 10 ** (esn0_db / 10)) ** -0.5)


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


def search(values: str = "1e7", *links: str) -> None:
    """`find_frames` on one thread, beside `decode_stream` on the same int8 values, which repeat after 10⁷."""
    size = int(float(values))
    for text in links or ("ccsds-tm", "ccsds-tm K=256", PACKETS):
        link = gpudec.Link.parse(text)
        frames = min(size, 10**7) // link.length
        inputs = {f"Es/N0 = {snr} dB": frames_of(link, frames, snr)[1] for snr in (2, 0)}
        for title, llr in (inputs | {"noise": as_int8(np.zeros(frames * link.length, np.float32), 1)}).items():
            llr, rounds = np.tile(llr, max(size // 10**7, 1)), 3 if size <= 10**7 else 1
            find = partial(gpudec.find_frames, link, llr, backend="cpu", threads=1)
            plain = partial(gpudec.decode_stream, link.inner, llr, phase=0, backend="cpu", threads=1)
            ours, theirs = (llr.size / seconds(work, rounds) for work in (find, plain))
            print(f"{text}, {title}: {ours / 1e6:.0f} million values a second, {ours / theirs:.2f} of decode_stream")


def losses(link: str = PACKETS, frames: str = "2000") -> None:
    """Frames found, alone in noise and back to back, against `decode` at their true offsets with the same list."""
    parsed, count = gpudec.Link.parse(link), int(frames)
    for esn0_db in (-3, -2, -1, 0):
        messages, llr = frames_of(parsed, count, esn0_db)
        rows, sigma = llr.reshape(count, -1), (2 * 10 ** (esn0_db / 10)) ** -0.5
        known = gpudec.decode(parsed.code, rows[:, len(parsed.sync) :], max_list=1024, backend="cpu")
        gaps = [as_int8(np.zeros(RANDOM.integers(100, 1000), np.float32), sigma) for _ in rows]
        alone = np.concatenate([part for pair in zip(rows, gaps, strict=True) for part in pair])
        sent, line = {message.tobytes() for message in messages}, f"Es/N0 = {esn0_db} dB"
        line += f": {sum(bits.tobytes() in sent for bits in known.bits[known.ok])} at known offsets"
        for title, recording in (("back to back", llr), ("alone", alone)):
            found = gpudec.find_frames(parsed, recording, backend="cpu")
            right = sum(bits.tobytes() in sent for bits in found.bits)
            line += f"; {title} {right} right, {len(found) - right} false, {found.expected_false:.2g} expected"
        print(line)


def false_frames(link: str = PACKETS, values: str = "1e7") -> None:
    """In noise, at false rates so high that they can be counted."""
    noise = as_int8(np.zeros(int(float(values)), np.float32), 1)
    for rate in (1e-4, 1e-6, 1e-10):
        found = gpudec.find_frames(link, noise, false_rate=rate, backend="cpu")
        print(f"false_rate={rate:g}: {len(found)} frame(s), and at most {noise.size * rate:g} were allowed")


if __name__ == "__main__":
    studies: dict[str, Callable[..., None]] = {
        study.__name__: study for study in (speed, errors, csv, diagnosis, search, losses, false_frames)
    }
    studies[sys.argv[1]](*sys.argv[2:])

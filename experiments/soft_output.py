"""The figures of docs/methods/soft-output.md.

python -m experiments.soft_output speed     # against Viterbi decoding of the same float32 LLRs, on one thread
python -m experiments.soft_output others    # against komm and Sionna, where they are installed
python -m experiments.soft_output error     # of the list, against the product trellis beyond its usual size
python -m experiments.soft_output long      # the same for CRCs of 24 and 32 bits, against all words of a short message
"""

import argparse
import importlib.util
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

import gpudec
from gpudec.decoding.soft.bcjr import run_bcjr
from gpudec.decoding.soft.listing import from_lists
from gpudec.decoding.soft.trellis import SoftTrellis

SPEED = [
    ("G=133,171 K=100 zt", 3),
    ("G=133,171 K=1000 zt", 3),
    ("G=133,171 K=100 zt", 9),
    ("G=13,15 feedback=13 K=1000 zt", 1),
    ("G=561,753 K=100 zt", 3),
    ("standard-zt-v6-m0", 4),
    ("G=133,171 K=64 tb", 3),
]
"""Each code, with its Eb/N0 in dB."""
ERROR = [
    ("standard-tb-v6-m10", (2, 4, 6)),
    ("G=133,171 crc=0x180F K=64 zt", (0, 2, 5)),
    ("G=7,5 crc=0x11021 K=64 zt", (1, 4)),
    ("G=15,17 crc=0x4599 m=14 K=500 zt", (2, 4)),
]
NODES_PER_RUN = 2**26  # so that a run is short, and some of them meet an idle machine


def true_llrs(code: gpudec.Code, ebn0_db: float, frames: int) -> npt.NDArray[np.float32]:
    random, amplitude = np.random.default_rng(0), 10 ** (code.snr_db(ebn0_db) / 20)
    sent = 1.0 - 2.0 * code.encode(random.integers(0, 2, (frames, code.message_length)))
    return np.asarray(2 * amplitude * (amplitude * sent + random.standard_normal(sent.shape)), np.float32)


def best_seconds(*calls: Callable[[], object], repeats: int = 15) -> list[float]:
    """The calls take turns, so that each meets the same machine."""
    times = np.empty((repeats, len(calls)))
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[index]()
        times[repeat, index] = time.perf_counter() - start
    return list(times.min(axis=0))


def speed() -> None:
    print("code, Eb/N0: Viterbi in µs a frame; message and code LLRs, with the decision, as multiples of that")
    for description, ebn0_db in SPEED:
        code = gpudec.Code.parse(description)
        passes = 2**code.memory if code.termination == "tb" else 1
        llr = true_llrs(code, ebn0_db, min(NODES_PER_RUN // (passes * code.input_length << code.memory), 4096))
        decode = partial(gpudec.decode, code, llr, "viterbi", backend="cpu", threads=1)
        hard, message, coded = best_seconds(decode, partial(decode, soft="message"), partial(decode, soft="code"))
        print(f"{description}, {ebn0_db} dB: {hard / len(llr) * 1e6:.2f}; {message / hard:.1f}, {coded / hard:.1f}")


def komm_decoder(length: int) -> Callable[[Any], Any]:
    komm = importlib.import_module("komm")
    encoder = komm.ConvolutionalCode([[0o155, 0o117]])  # 133 and 171, with the current input in the lowest bit
    return komm.BCJRDecoder(komm.TerminatedConvolutionalCode(encoder, length, "zero-termination")).decode  # type: ignore[no-any-return]


def sionna_decoder(length: int) -> Callable[[Any], Any]:
    torch, conv = importlib.import_module("torch"), importlib.import_module("sionna.phy.fec.conv")
    torch.set_num_threads(1)
    decoder = conv.BCJRDecoder(gen_poly=("1011011", "1111001"), terminate=True, hard_out=False, algorithm="map")
    return lambda llr: -decoder(torch.from_numpy(-llr)).numpy()  # its LLRs are positive for 1


def others() -> None:
    code = gpudec.Code.parse("G=133,171 K=100 zt")
    llr = true_llrs(code, 3, 4096)
    ours = partial(gpudec.decode, code, llr, backend="cpu", threads=1, soft="message")
    for name, make, frames in (("komm", komm_decoder, 8), ("sionna", sionna_decoder, 1024)):
        if not importlib.util.find_spec(name):
            print(f"{name} is not installed.")
            continue
        theirs = partial(make(code.message_length), llr[:frames])
        difference = np.abs(theirs() - ours().llr[:frames]).max()
        own, other = np.divide(best_seconds(ours, theirs, repeats=2), [len(llr), frames]) * 1e6
        print(
            f"{name}: {other:.0f} µs a frame against {own:.2f}, {other / own:.0f} times; LLRs within {difference:.0e}"
        )


def error(frames: int = 16) -> None:
    print("code, Eb/N0: median, 95th percentile and largest error; the median if the CRC is ignored; CPU ms a frame")
    for description, snrs in ERROR:
        code = gpudec.Code.parse(description)
        for ebn0_db in snrs:
            llr = true_llrs(code, ebn0_db, frames)
            start = time.process_time()
            found = gpudec.decode(code, llr, "viterbi", backend="cpu", threads=1, soft="message").llr
            seconds = (time.process_time() - start) / frames
            exact, plain = (run_bcjr(SoftTrellis(code, "message", False, crc), llr, 1).llr for crc in (True, False))
            errors = ", ".join(f"{value:.2g}" for value in np.quantile(np.abs(found - exact), [0.5, 0.95, 1]))
            print(
                f"{description}, {ebn0_db} dB: {errors}; {np.median(np.abs(plain - exact)):.2g}; {seconds * 1e3:.0f}",
                flush=True,
            )


def long_crcs(frames: int = 4) -> None:
    print("code at 3 dB: median and 95th percentile of a list's error; median |LLR|; CPU ms a frame")
    for crc in ("0x1864CFB", "0x104C11DB7"):
        code = gpudec.Code.parse(f"G=133,171 crc={crc} K=18 zt")
        llr = true_llrs(code, 3, frames)
        exact, start = gpudec.decode(code, llr, "viterbi", backend="cpu", soft="message").llr, time.process_time()
        errors = np.abs(from_lists(SoftTrellis(code, "message", False, False), llr, 1) - exact)
        seconds, (median, most) = (time.process_time() - start) / frames, np.quantile(errors, [0.5, 0.95])
        print(f"{code}: {median:.2g}, {most:.2g}; {np.median(np.abs(exact)):.0f}; {seconds * 1e3:.0f}", flush=True)


def main() -> None:
    parts: dict[str, Callable[[], None]] = {"speed": speed, "others": others, "error": error, "long": long_crcs}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=list(parts))
    chosen = parser.parse_args().parts
    print(gpudec.select_backend("cpu").device)
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()

"""Whether the confidence is calibrated, what it costs, and how it trades erasures for undetected errors.

python -m experiments.confidence calibration cost trade-off
"""

import sys
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import numpy.typing as npt

import gpudec

HEADLINE = "standard-tb-v6-m10"
DOUBT_EDGES = (0, 1e-4, 1e-3, 1e-2, 0.1, 0.3, 0.5, 1.001)
FIGURE = Path(__file__).parents[1] / "docs" / "trade-off.png"


def frames(code: str, snr_db: float, count: int) -> tuple[npt.NDArray[np.uint8], npt.NDArray[np.float64]]:
    job = gpudec.Job(gpudec.Code.parse(code), snr_db)
    messages, received = gpudec.generate_frames(job, range(count))
    return messages, job.true_llrs(received)


def calibration() -> None:
    messages, llr = frames(HEADLINE, 4, 200_000)
    result = gpudec.decode(HEADLINE, llr, confidence=True)
    assert result.confidence is not None
    doubt, is_wrong = 1 - result.confidence, (result.bits != messages).any(axis=1)
    print("1 - confidence      frames  expected  counted")
    for low, high in pairwise(DOUBT_EDGES):
        among = (low <= doubt) & (doubt < high)
        print(f"{low:<7g}to {min(high, 1):<7g}{among.sum():9,}{doubt[among].sum():10.1f}{is_wrong[among].sum():9}")


def cost() -> None:
    cpu = gpudec.select_backend("cpu", threads=1)
    print(cpu.device)
    for snr_db, count in ((5, 20_000), (4, 4000), (3, 1000)):
        _, llr = frames(HEADLINE, snr_db, count)
        microseconds = []
        for confidence, least in ((False, None), (False, None), (True, None), (False, 0.99)):
            began = time.process_time()
            gpudec.decode(HEADLINE, llr, backend=cpu, confidence=confidence, min_confidence=least)
            microseconds.append((time.process_time() - began) / count * 1e6)
        _, plain, with_confidence, at_least = microseconds  # the first builds the tables
        print(
            f"{snr_db} dB: {plain:.1f} µs a frame, {with_confidence:.0f} with confidence, {at_least:.0f} with a minimum"
        )


def trade_off() -> None:
    sweep = partial(gpudec.sweep, HEADLINE, 4, count="undetected", errors=100, max_frames=200_000)
    limited = sweep(max_list=[1, 4, 16, 64, 256])
    thresholded = sweep(min_confidence=[0.5, 0.7, 0.9, 0.97, 0.99])
    print((limited + thresholded).table("uer,erasure_rate"))
    gpudec.save_plot(limited + thresholded, FIGURE, kind="trade-off", label=["List limit", "Minimum confidence"])


if __name__ == "__main__":
    for name in sys.argv[1:]:
        {"calibration": calibration, "cost": cost, "trade-off": trade_off}[name]()

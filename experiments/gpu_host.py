"""The frames a second that the Python side of a sweep can feed a GPU: python -m experiments.gpu_host

The device is the tests' stand-in for CuPy, with no latency and no hard frames.
"""

import os
import sys
import tempfile
import time

import gpudec
from tests.decoding.backends.cuda.stand_in.instant import InstantCupy

CODE = "standard-tb-v6-m10"
MULTIPROCESSORS = 46
FRAMES = 3 * 10**9


def main() -> None:
    device = InstantCupy(MULTIPROCESSORS)
    sys.modules["cupy"] = device  # type: ignore[assignment]
    gpudec.sweep(CODE, 5, max_frames=1, backend="cuda", quiet=True)
    print("| CPU threads | Frames/s | Frames a launch |\n| --- | --- | --- |")
    for threads in (2, 128):
        device.instant_launches, began = 0, time.perf_counter()
        with device.instantly():
            (point,) = gpudec.sweep(CODE, 5, max_frames=FRAMES, backend="cuda", threads=threads, quiet=True)
        rate = point.frames / (time.perf_counter() - began)
        print(f"| {threads} | {rate:.2g} | {point.frames // device.instant_launches:,} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CUPY_CACHE_DIR"] = folder  # or a real GPU would later seem to have these kernels
        main()

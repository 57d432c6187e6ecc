"""Building and launching kernels on the host, and counting what they do to global memory."""

import ctypes
import os
import re
import shlex
import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.decoding.backends.cuda.stand_in.memory import DeviceArray

SECTOR = 32
WARP = 32
COMPILER = shlex.split(os.environ.get("CXX") or "c++")
IS_SANITIZED = bool(os.environ.get("GPUDEC_TEST_SANITIZE"))

_FOLDER = Path(__file__).parent
_ACCESS = np.dtype([("site", "u8"), ("address", "u8"), ("thread", "u4"), ("size", "u4")])
HEADERS = "".join((_FOLDER / name).read_text() for name in ("host_cuda.hpp", "host_arithmetic.hpp"))
_launching = threading.Lock()


@cache
def build(source, capability, counts_traffic):
    kernels = re.findall(r"__global__ void\s+(?:__launch_bounds__\([^)]*\)\s+)?(\w+)\(", source)
    text = "\n".join([source, *map("HOST_LAUNCHER({})".format, kernels)])
    # Hidden symbols, or all codes would share the tables of the first that is loaded.
    flags = ["-std=c++17", "-O1", "-ffp-contract=off", "-fno-strict-aliasing", "-fPIC", "-fvisibility=hidden", "-w"]
    flags.append(f"-D__CUDA_ARCH__={capability}0")
    checks = []
    if counts_traffic:  # the compiler calls a hook for each load and store, and traffic.cpp takes the runtime's place
        flags += ["-fsanitize=thread", "-DCOUNT_TRAFFIC"]
    elif IS_SANITIZED:
        checks = [
            "-fsanitize=address,undefined",
            "-fno-sanitize-recover=all",
            "-Og",
        ]  # -O1 takes twice as long to build
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    with tempfile.TemporaryDirectory() as folder:
        hooks = [_FOLDER / "traffic.cpp"] if counts_traffic else []
        for command in (
            [*flags, *checks, "-c", "-x", "c++", "-", "-o", "kernels.o"],
            ["-O1", "-fPIC", "-shared", "-fvisibility=hidden", *checks, "kernels.o", *hooks, "-o", "kernels.so"],
        ):
            subprocess.run([*COMPILER, *command], input=text, text=True, check=True, env=environment, cwd=folder)
        return ctypes.CDLL(f"{folder}/kernels.so")


class Traffic(NamedTuple):
    """What one launch did to one array, in bytes."""

    kernel: str
    array: str
    """The name of a struct's field, or the place of an argument."""
    used: int
    """What the threads read and wrote."""
    requested: int
    """The sectors of each warp's loads and stores. If those are coalesced, this is no more than `used`."""
    touched: int
    """The sectors of each warp, once each: what would reach DRAM with an ideal L1 cache and no L2."""


class Kernel:
    def __init__(self, host, name, library):
        self.host, self.name, self.library = host, name, library
        self.launcher = getattr(library, f"launch_{name}")
        self.launcher.restype = ctypes.c_char_p
        self.device = host.local.device
        self.max_dynamic_shared_size_bytes = 48 << 10

    def __call__(self, grid, block, arguments, shared_mem=0, stream=None):
        host = self.host
        stream = stream or host.current_stream()
        assert 0 < grid[0] < 2**31
        assert 0 < block[0] <= 1024
        assert shared_mem <= self.max_dynamic_shared_size_bytes <= host.cards[self.device].shared_limit
        assert self.device == host.local.device == stream.device
        cells, spans = [], {}
        for place, argument in enumerate(arguments):
            if isinstance(argument, DeviceArray):
                assert argument.values.flags.c_contiguous
                host.demand(argument.allocation.device == self.device, "an argument lies on another device")
                cells.append(np.array(argument.ptr, np.uint64))
                spans[str(place)] = argument.span
            else:
                assert isinstance(argument, np.generic) or (isinstance(argument, np.ndarray) and argument.size == 1)
                cells.append(np.array(argument))
                spans |= {name: self._span_at(address) for name, address in _pointers(cells[-1], "")}
        host.launches.append((self.name, stream, grid[0] * block[0]))

        def run_kernel():
            self._run(grid[0], block[0], shared_mem, cells, spans)

        stream.queue(run_kernel, *spans.values())

    def _span_at(self, address):
        for span, device in self.host.allocations.copy().items():
            if span.start <= address < span.stop and device == self.device:
                return span
        return self.host.demand(False, "a struct points at no memory of this device")

    def _run(self, grid, block, shared_bytes, cells, spans):
        pointers = (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells))
        sizes = (ctypes.c_uint * len(cells))(*(cell.nbytes for cell in cells))
        counted = {name: span for name, span in spans.items() if span != spans.get("tables")}
        with _launching:
            if self.host.traffic is not None:
                bounds = np.array([*counted.values()], np.uint64)
                self.library.watch(ctypes.c_void_p(bounds.ctypes.data), len(bounds))
            fault = self.launcher(grid, block, shared_bytes, len(cells), pointers, sizes)
            assert fault is None, fault
            if self.host.traffic is not None:
                log = np.empty(self.library.accesses(None), _ACCESS)
                self.library.accesses(ctypes.c_void_p(log.ctypes.data))
                for name, span in counted.items():
                    if len(own := log[(span.start <= log["address"]) & (log["address"] < span.stop)]):
                        self.host.traffic.append(Traffic(self.name, name, *_count(own)))


def _pointers(struct, name):
    if struct.dtype.names:
        for field in struct.dtype.names:
            yield from _pointers(struct[field], name or field)
    elif struct.dtype == np.uint64 and name not in ("", "first_frame") and struct.item():
        yield name, struct.item()


def _count(log):
    """The n-th times that the threads of a warp come to one instruction are taken for one request."""
    log = log[np.lexsort((log["thread"], log["site"]))]
    places = np.arange(len(log))
    is_first = np.r_[True, (log["site"][1:] != log["site"][:-1]) | (log["thread"][1:] != log["thread"][:-1])]
    turn = places - np.maximum.accumulate(places * is_first)
    warp, sector = (log["thread"] // WARP).tolist(), (log["address"] // SECTOR).tolist()
    requests = set(zip(warp, log["site"].tolist(), turn.tolist(), sector, strict=True))
    return int(log["size"].sum()), SECTOR * len(requests), SECTOR * len(set(zip(warp, sector, strict=True)))

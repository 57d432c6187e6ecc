"""A device of no latency, on which only the host's own work is left."""

import contextlib
import ctypes
from unittest import mock

from gpudec.decoding.backends.cuda.hard_frames import WorkBudget
from gpudec.decoding.backends.cuda.program.arguments import Counter
from tests.decoding.backends.cuda.stand_in.host_cupy import Card, HostCupy

OPEN_SHARE = 0.025


class InstantCupy(HostCupy):
    """It runs kernels until `instantly`, since a back end first compares itself with the CPU. From then on a
    launch does nothing, except that the early exit leaves some frames to the exact passes. No frame is hard."""

    is_instant = False

    def __init__(self, multiprocessors: int) -> None:
        super().__init__()
        self.cards = [Card(multiprocessors=multiprocessors, memory=8 << 30, reported_memory=8 << 30)]
        self.instant_launches = 0

    @contextlib.contextmanager
    def instantly(self):
        """The work budget stays as it is, or the idle CPU would be given the open frames."""
        with mock.patch.object(self, "is_instant", True), mock.patch.object(WorkBudget, "adjust", lambda *_: None):
            yield

    def RawModule(self, code, options=()):
        module = super().RawModule(code, options)
        get_function = module.get_function

        def get_instant_function(name):
            return _Instant(self, name, get_function(name))

        module.get_function = get_instant_function
        return module


class _Instant:
    def __init__(self, host, name, kernel):
        self._host, self._name, self._kernel = host, name, kernel

    def __call__(self, grid, block, arguments, shared_mem, stream):
        if not self._host.is_instant:
            self._kernel.max_dynamic_shared_size_bytes = max(shared_mem, 48 << 10)
            return self._kernel(grid, block, arguments, shared_mem, stream)
        self._host.instant_launches += 1
        if self._name == "exit_by_dual_sum":
            counters = (ctypes.c_uint64 * len(Counter)).from_address(arguments[2]["counters"].item())
            stream.pending.append((lambda: _leave_open(counters, int(arguments[4] * OPEN_SHARE)), ()))
        return None


def _leave_open(counters, frames):
    counters[Counter.Retried] += frames
    counters[Counter.Open] += frames

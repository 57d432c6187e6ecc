"""The launches of each method. They only queue work on a stream."""

from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.decoding.backends.cuda.program import arguments
from gpudec.decoding.backends.cuda.program.arguments import CHANNEL, FINDINGS_ARRAYS, TILE_COLUMNS, Arrays
from gpudec.decoding.backends.cuda.program.layout import DRAW_THREADS, LANES, THREADS
from gpudec.decoding.backends.cuda.program.source import program
from gpudec.decoding.backends.cuda.runtime import Gpu
from gpudec.decoding.backends.cuda.streams import Stream
from gpudec.decoding.backends.frames import KernelChannel
from gpudec.decoding.job import Job, Method
from gpudec.decoding.tables.decoder import WRAP_PASSES

Argument = npt.NDArray[Any]

# For each multiprocessor:
_PROOF_THREADS = 8192
_EXACT_THREADS = 1024
_LAUNCH_NODES = 1 << 29
"""States times input bits. That is a twentieth of a second for the tuned kernels, and a few tenths for the others, of
the two seconds that a display watchdog allows."""

_PROOFS_IN_A_RANGE = 16


class Launches:
    """The kernels of one code and method on one GPU."""

    def __init__(self, gpu: Gpu, code: Code, method: Method, kernels: dict[str, Any]) -> None:
        self._gpu, self._code, self._method, self._kernels = gpu, code, method, kernels
        self._program = program(code, gpu.shared_limit)
        decoder, layout = self._program.decoder, self._program.layout
        self._layout = layout
        self._tail_biting = code.termination == "tb"
        self.has_proof = decoder.proof_span > 0 and not any(code.channel_uses)
        self.balances = self._tail_biting and method == "ml"
        # A frame's values lie in shared memory while they are drawn, if that leaves room for a second block.
        rows, spare = arguments.value_rows(decoder), gpu.shared_limit // 2
        received, drawn = 4 * rows * DRAW_THREADS, 2 * rows * layout.proof_frames
        self._received_bytes = received if received <= spare else 0
        self._drawn_bytes = drawn if drawn <= spare and layout.in_registers else 0
        self._simulated = arguments.batch_arrays(decoder, layout, not self._received_bytes)
        self._loaded = arguments.batch_arrays(decoder, layout, False)
        self._proofs = arguments.proof_arrays(decoder, layout, not self._drawn_bytes, self.balances)
        self._most_frames = max(1, _LAUNCH_NODES * gpu.multiprocessors // (code.input_length << code.memory))

    def simulated_range(self, room: int) -> int:
        """The frames to simulate between two waits of the host."""
        return min(
            _PROOFS_IN_A_RANGE * self._fitting(self._proofs.frame_bytes, room, _PROOF_THREADS),
            max(1, room // FINDINGS_ARRAYS.frame_bytes),
            self._most_frames,
        )

    def decoded_range(self, room: int, row_bytes: int) -> int:
        return self._fitting(max(self._loaded.frame_bytes, row_bytes), room, _EXACT_THREADS)

    def begin(self, stream: Stream, frames: int) -> tuple[Argument, Argument]:
        """The code and the empty findings of a range."""
        code = self._program.code_argument(stream.address_of("tables", self._program.tables))
        findings = stream.struct(FINDINGS_ARRAYS, _rounded_up(frames))
        stream.fill(FINDINGS_ARRAYS, "counters", 0)
        return code, findings

    def prove(self, stream: Stream, code: Argument, findings: Argument, job: Job, frames: range, room: int) -> None:
        layout, channel = self._layout, _channel(job, frames.start)
        size = min(self._fitting(self._proofs.frame_bytes, room, _PROOF_THREADS), _rounded_up(len(frames)))
        proofs = stream.struct(self._proofs, self._capacity(size))
        for first in range(0, len(frames), size):
            count = min(size, len(frames) - first)
            stream.fill(self._proofs, "seats", 0)
            grid = -(-count // layout.proof_frames), layout.pass_threads, layout.shared_bytes + self._drawn_bytes
            self._launch(stream, "prove", grid, code, proofs, findings, channel, first, count, self.balances)
            if self.balances:
                self._launch(stream, "prove_balanced", self._teams(count), code, proofs, findings)

    def simulate(
        self, stream: Stream, code: Argument, findings: Argument, job: Job, start: int, frames: int, room: int
    ) -> None:
        """The exact passes on the frames that the proof left, or on all of a range if the code has no proof."""
        channel = _channel(job, start)
        listed = stream.field(FINDINGS_ARRAYS, "unproven") if self.has_proof else np.uint64(0)
        size = min(self._fitting(self._simulated.frame_bytes, room, _EXACT_THREADS), _rounded_up(frames))
        for first in range(0, frames, size):
            count = min(size, frames - first)
            batch = self._batch(stream, self._simulated, size, count)
            grid = -(-count // DRAW_THREADS), DRAW_THREADS, self._received_bytes
            self._launch(stream, "draw_frames", grid, code, batch, channel, listed, first)
            self._run_method(stream, code, batch, findings, count)

    def decode(self, stream: Stream, llr: Any, bits: Any, ok: Any, rank: Any) -> None:
        """All four arrays are on the device. The results of hard frames mean nothing."""
        frames = len(llr)
        code, findings = self.begin(stream, frames)
        batch = self._batch(stream, self._loaded, frames, frames)
        tile_bytes = 4 * THREADS * (LANES + 1)
        self._launch(stream, "load_llrs", _threads(frames, tile_bytes), code, batch, llr, llr.dtype.itemsize)
        self._run_method(stream, code, batch, findings, frames)
        self._launch(stream, "store_decisions", _threads(frames), code, batch, bits, ok, rank)

    def move_hard_rows(self, stream: Stream, array: Any, packed: Any, *, back: bool) -> None:
        """Copy the rows of the hard frames from `array` to `packed`, or back."""
        hard, row_bytes = stream.field(FINDINGS_ARRAYS, "hard"), packed.nbytes // len(packed)
        self._launch(stream, "copy_rows", (len(packed), THREADS, 0), array, packed, hard, row_bytes, back)

    def pack_signs(self, stream: Stream, values: Any, signs: Any) -> None:
        """`signs` has two words for each 32 values."""
        self._launch(stream, "pack_signs", _threads(len(signs)), values, values.dtype.itemsize, values.size, signs)

    def _fitting(self, frame_bytes: int, room: int, threads: int) -> int:
        enough = threads * self._gpu.multiprocessors // self._layout.team_size
        return max(1, min(enough, room // frame_bytes, self._most_frames))

    def _capacity(self, frames: int) -> int:
        """Whole tiles, and a seat also for the teams that only keep their block company."""
        unit = max(TILE_COLUMNS, 1 if self._layout.in_registers else self._layout.teams)
        return -(-frames // unit) * unit

    def _batch(self, stream: Stream, arrays: Arrays, size: int, frames: int) -> Argument:
        batch = stream.struct(arrays, self._capacity(size), frames=frames, is_simulated=arrays is self._simulated)
        stream.fill(arrays, "queued", 0)
        return batch

    def _run_method(self, stream: Stream, code: Argument, batch: Argument, findings: Argument, frames: int) -> None:
        teams, threads = self._teams(frames), _threads(frames)
        if self._method == "viterbi" and self._tail_biting:
            for index in range(WRAP_PASSES):
                self._launch(stream, "forward_pass", teams, code, batch, index, False, True)
                stream.fill(self._loaded, "best_biting", 0xFF)
                self._launch(stream, "find_tail_biters", _threads(frames << self._code.memory), code, batch, index)
                self._launch(stream, "decide_wrapped", threads, code, batch, findings, index, index == WRAP_PASSES - 1)
            return
        passes = 2 if self._tail_biting and self._method in ("ml", "wava") else 1
        for index in range(passes):
            balanced, is_last = index == 1 and self.balances, index == passes - 1
            if balanced:
                self._launch(stream, "backward_pass", teams, code, batch, index)
            self._launch(stream, "forward_pass", teams, code, batch, index, balanced, not is_last)
            self._launch(stream, "decide", threads, code, batch, findings, index, is_last, self._method == "viterbi")

    def _teams(self, frames: int) -> tuple[int, int, int]:
        return -(-frames // self._layout.teams), self._layout.pass_threads, self._layout.shared_bytes

    def _launch(self, stream: Stream, name: str, grid: tuple[int, int, int], *values: Any) -> None:
        """`grid` is the blocks, and the threads and shared bytes of each. CuPy raises if a launch fails."""
        blocks, threads, shared_bytes = grid
        narrow = tuple(np.int32(value) if isinstance(value, int) else value for value in values)  # or it takes 64 bits
        self._kernels[name]((blocks,), (threads,), narrow, shared_mem=shared_bytes, stream=stream.cuda)


def _threads(count: int, shared_bytes: int = 0) -> tuple[int, int, int]:
    return -(-count // THREADS), THREADS, shared_bytes


def _rounded_up(frames: int) -> int:
    """To a power of two, so that buffers seldom have to grow."""
    return 1 << (frames - 1).bit_length()


def _channel(job: Job, first_frame: int) -> Argument:
    high, low = divmod(job.seed, 1 << 32)
    return CHANNEL.pack(first_frame=first_frame, seed_low=low, seed_high=high, **KernelChannel.of(job)._asdict())

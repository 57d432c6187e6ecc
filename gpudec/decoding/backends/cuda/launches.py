"""The launches of each method. They only queue work on a stream."""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.decoding.backends.cuda.program import arguments, early_exit, lists
from gpudec.decoding.backends.cuda.program.arguments import (
    CHANNEL,
    FINDINGS_ARRAYS,
    LIST_ARRAYS,
    Arrays,
    Counter,
    Keep,
    Size,
    Start,
)
from gpudec.decoding.backends.cuda.program.layout import DRAW_THREADS, LANES, THREADS, has_packed_pass
from gpudec.decoding.backends.cuda.program.source import program
from gpudec.decoding.backends.cuda.runtime import Gpu
from gpudec.decoding.backends.cuda.streams import Stream
from gpudec.decoding.backends.frames import KernelChannel
from gpudec.decoding.job import Job
from gpudec.decoding.methods import Method, properties_of
from gpudec.decoding.tables.decoder import WRAP_PASSES

Argument = npt.NDArray[Any]

# For each multiprocessor. The first four are judgements that affect only speed: enough work to hide the last blocks.
_RANGE_THREADS = 1 << 17
_EXIT_BLOCKS = 60  # a multiple of however many fit at once
_EXACT_THREADS = 1024
_LIST_WARPS = 24
_LAUNCH_NODES = 1 << 29
"""States times input bits. That is a twentieth of a second for the tuned kernels, and a few tenths for the others, of
the two seconds that a display watchdog allows."""
_MOST_LIST_STEPS = 1 << 12
"""Of a frame, which keeps a launch of lists as short."""

_LAPS = 3  # of the second early exit; a fourth settles hardly any more frames

# In mean sizes of a frame's values. They are judgements that affect only speed.
_FIRST_SLACK = 0.8
_SLACK_FOR_A_CRC_BIT = 0.3  # beyond which the word sent is seldom the decision, so a sweep does not begin at its metric
_SLACK_STEP = 0.3


class ListLimits(NamedTuple):
    """Beyond these, the device gives a frame's list up."""

    height: int
    """The work budget, as partial paths on the stack."""
    rank: int


class Launches:
    """The kernels of one code and method on one GPU."""

    def __init__(self, gpu: Gpu, code: Code, method: Method, kernels: dict[str, Any]) -> None:
        self._gpu, self._code, self._kernels = gpu, code, kernels
        self._program = program(code, gpu.shared_limit)
        decoder, layout = self._program.decoder, self._program.layout
        self._layout, self._method, self._sections = layout, properties_of(method), len(decoder.forward.sections)
        self._tail_biting = code.termination == "tb"
        self._balances = self._tail_biting and self._method.balances
        self._wraps = self._tail_biting and self._method.wraps_around
        self._list_bytes = lists.warp_bytes(code, decoder)
        self.has_early_exit = decoder.exit_span > 0
        self.has_lists = (
            not self._method.has_fixed_steps
            and self._sections <= lists.MOST_SECTIONS
            and self._list_bytes <= gpu.shared_limit
        )
        # A frame's bytes lie in shared memory unless a block would take nearly all of it.
        self._frame_bytes = early_exit.byte_rows(code) * early_exit.unit_bytes(code)
        self._pair_bytes = layout.shared_bytes + max(2 * layout.teams, LANES) * self._frame_bytes
        if self._pair_bytes > gpu.shared_limit * 2 // 3:
            self._frame_bytes, self._pair_bytes = 0, layout.shared_bytes
        self._simulated = arguments.batch_arrays(decoder, layout, True, self.has_lists, Size(0, 0))
        # A path from a state that is barred, or not reached yet, needs time to be overtaken.
        self._packs = has_packed_pass(code, decoder, layout) and code.stages > 4 * (code.machine.mixing_stages or 0)
        packed = Size(early_exit.byte_rows(code), self._packs and not self._frame_bytes)
        self._loaded = arguments.batch_arrays(decoder, layout, False, self.has_lists, packed)
        self._exits = arguments.exit_arrays(code, layout, not self._frame_bytes)
        self._most_frames = max(1, _LAUNCH_NODES * gpu.multiprocessors // (code.input_length << code.memory))

    def simulated_range(self, most_bytes: int) -> int:
        """The frames to simulate between two waits of the host."""
        return self._fitting(FINDINGS_ARRAYS.frame_bytes, most_bytes, _RANGE_THREADS)

    def decoded_range(self, most_bytes: int, row_bytes: int) -> int:
        return self._fitting(max(self._loaded.frame_bytes, row_bytes), most_bytes, _EXACT_THREADS)

    def can_settle(self, limits: ListLimits) -> bool:
        """Whether the exact passes would settle more than the odd frame of those that the early exit leaves open."""
        return (self.has_lists and limits.height > 0) or self._wraps or not self._method.has_list

    def begin(self, stream: Stream, frames: int) -> tuple[Argument, Argument]:
        """The code and the empty findings of a range."""
        code = self._program.code_argument(stream.address_of("tables", self._program.tables))
        findings = stream.struct(FINDINGS_ARRAYS, _rounded_up(frames))
        stream.fill(FINDINGS_ARRAYS, "counters", 0)
        stream.fill(FINDINGS_ARRAYS, "ranks", 0)
        return code, findings

    def exit_early(
        self, stream: Stream, code: Argument, findings: Argument, job: Job, frames: range, most_bytes: int
    ) -> None:
        """Lists the frames of a range that the genie-aided early exit leaves open."""
        layout, count, is_awgn = (
            self._layout,
            len(frames),
            job.channel_name == "awgn" and not any(self._code.channel_uses),
        )
        most = max(1, min(_EXIT_BLOCKS * self._gpu.multiprocessors, most_bytes // self._exits.frame_bytes))
        tuning = early_exit.tuning(
            self._code, self._program.values["largest_byte"], job.amplitude if is_awgn else None, self._balances
        )
        whole_tiles = max(1, LANES // (2 * layout.teams))
        capacity = -(-min(most, _rounded_up(-(-count // layout.teams))) // whole_tiles) * whole_tiles
        exits = stream.struct(self._exits, capacity, **tuning)
        given = code, exits, findings, _channel(job, frames.start), count
        pairs = min(most, -(-count // (2 * layout.teams))), layout.pass_threads, self._pair_bytes
        if any(self._code.channel_uses):
            self._launch(stream, "measure_values", (1, LANES, 0), code, exits, _channel(job, frames.start))
        if is_awgn and early_exit.parity_checks(self._code, layout):
            grid = min(most, -(-count // THREADS)), THREADS, THREADS * self._frame_bytes
            self._launch(stream, "exit_by_dual_sum", grid, *given, not self._balances)
        else:
            self._launch(stream, "exit_by_pairs", pairs, *given, 1, not self._balances)
        if self._balances:
            self._launch(stream, "exit_by_pairs", pairs, *given, _LAPS, True)

    def simulate(
        self,
        stream: Stream,
        given: tuple[Argument, Argument],
        job: Job,
        frames: range,
        most_bytes: int,
        limits: ListLimits,
    ) -> None:
        """The exact passes on as many frames as the early exit left open, or on these if the code has none."""
        (code, findings), channel = given, _channel(job, frames.start)
        listed = stream.field(FINDINGS_ARRAYS, "open") if self.has_early_exit else np.uint64(0)
        size = min(self._fitting(self._simulated.frame_bytes, most_bytes, _EXACT_THREADS), _rounded_up(len(frames)))
        for first in range(0, len(frames), size):
            count = min(size, len(frames) - first)
            batch = self._batch(stream, self._simulated, size, count)
            grid = -(-count // DRAW_THREADS), DRAW_THREADS, 0
            self._launch(stream, "draw_frames", grid, code, batch, channel, listed, first)
            if not (self.has_early_exit and self.has_lists):
                self._run_method(stream, code, batch, findings, count, most_bytes, limits)
                continue
            # Nearly all of these frames need a list, so no pass is traced back.
            if self._balances:
                ends = self._program.code_argument(int(code["tables"].item()), only_ends=True)
                self._launch(stream, "forward_pass", self._teams(count), ends, batch, 0, Start.FromOwn, Keep.KeepsEnds)
                self._launch(stream, "backward_pass", self._teams(count), ends, batch, 0)
            self._list(stream, code, batch, findings, 0, count, most_bytes, limits)

    def decode(
        self, stream: Stream, most_bytes: int, limits: ListLimits, llr: Any, bits: Any, ok: Any, rank: Any
    ) -> None:
        """All four arrays are on the device. The results of hard frames mean nothing."""
        frames = len(llr)
        code, findings = self.begin(stream, frames)
        batch = self._batch(stream, self._loaded, frames, frames)
        if self._packs and llr.dtype == np.int8:
            grid = -(-frames // (2 * THREADS)), THREADS, 2 * THREADS * self._frame_bytes
            self._launch(stream, "packed_pass", grid, code, batch, findings, llr, not self._method.has_list)
            self._launch(stream, "store_decisions", _threads(frames), code, batch, bits, ok, rank)
            batch = batch.copy()
            batch["is_gathered"] = True
        tile_bytes = 4 * THREADS * (LANES + 1)
        self._launch(stream, "load_llrs", _threads(frames, tile_bytes), code, batch, findings, llr, llr.dtype.itemsize)
        self._run_method(stream, code, batch, findings, frames, most_bytes, limits)
        self._launch(stream, "store_decisions", _threads(frames), code, batch, bits, ok, rank)

    def check_margins(self, stream: Stream, words: range) -> None:
        """Counts the random words that break a margin as `Failed`. Their number is a multiple of 2¹²."""
        self.begin(stream, 1)
        counter = stream.field(FINDINGS_ARRAYS, "counters").view(np.uint64)[Counter.Failed :]
        first, stride = np.uint32(words.start), np.uint32(words.step)
        self._launch(stream, "check_margins", _threads(len(words) // LANES), first, stride, LANES, counter)

    def move_hard_rows(self, stream: Stream, array: Any, packed: Any, *, back: bool) -> None:
        """Copy the rows of the hard frames from `array` to `packed`, or back."""
        hard, row_bytes = stream.field(FINDINGS_ARRAYS, "hard"), packed.nbytes // len(packed)
        self._launch(stream, "copy_rows", (len(packed), THREADS, 0), array, packed, hard, row_bytes, back)

    def pack_signs(self, stream: Stream, values: Any, signs: Any) -> None:
        """`signs` has two words for each 32 values."""
        self._launch(stream, "pack_signs", _threads(len(signs)), values, values.dtype.itemsize, values.size, signs)

    def _fitting(self, frame_bytes: int, most_bytes: int, threads: int) -> int:
        enough = threads * self._gpu.multiprocessors // self._layout.team_size
        return max(1, min(enough, most_bytes // frame_bytes, self._most_frames))

    def _capacity(self, frames: int) -> int:
        """Whole tiles, two for a warp of the packed pass, and a slot for each team that a block has."""
        unit = 2 * LANES if self._layout.in_registers else max(LANES, self._layout.teams)
        return -(-frames // unit) * unit

    def _batch(self, stream: Stream, arrays: Arrays, size: int, frames: int) -> Argument:
        batch = stream.struct(
            arrays, self._capacity(size), frames=frames, is_simulated=arrays is self._simulated, is_gathered=False
        )
        stream.fill(arrays, "queued", 0)
        return batch

    def _run_method(
        self,
        stream: Stream,
        code: Argument,
        batch: Argument,
        findings: Argument,
        frames: int,
        most_bytes: int,
        limits: ListLimits,
    ) -> None:
        teams, threads, both = self._teams(frames), _threads(frames), Keep.KeepsTags | Keep.KeepsEnds
        if self._wraps and not self._method.has_list:
            for index in range(WRAP_PASSES):
                self._launch(stream, "forward_pass", teams, code, batch, index, Start(index > 0), both)
                stream.fill(self._loaded, "best_biting", 0xFF)
                self._launch(stream, "find_tail_biters", _threads(frames << self._code.memory), code, batch, index)
                self._launch(stream, "decide_wrapped", threads, code, batch, findings, index, index == WRAP_PASSES - 1)
            return
        starts = [Start.FromOwn]
        if self._balances or self._wraps:
            starts.append(Start.FromBalanced if self._balances else Start.FromEnds)
        has_lists = self.has_lists and limits.height > 0
        for index, start in enumerate(starts):
            is_last = index == len(starts) - 1
            if start == Start.FromBalanced:
                self._launch(stream, "backward_pass", teams, code, batch, index)
            self._launch(stream, "forward_pass", teams, code, batch, index, start, Keep.KeepsTags if is_last else both)
            hands_off = is_last and not has_lists
            self._launch(stream, "decide", threads, code, batch, findings, index, hands_off, not self._method.has_list)
        if has_lists:
            self._list(stream, code, batch, findings, len(starts), frames, most_bytes, limits)

    def _list(
        self,
        stream: Stream,
        code: Argument,
        batch: Argument,
        findings: Argument,
        index: int,
        frames: int,
        most_bytes: int,
        limits: ListLimits,
    ) -> None:
        start, is_simulated = Start.FromBalanced if self._balances else Start.FromOwn, batch["is_simulated"].item()
        self._launch(stream, "forward_pass", self._teams(frames), code, batch, index, start, Keep.KeepsBounds)
        if is_simulated:
            self._launch(stream, "weigh_sent_words", _threads(frames), code, batch, index)
        fitting, warps = (
            self._gpu.shared_limit // self._list_bytes,
            min(_rounded_up(frames), most_bytes // LIST_ARRAYS.frame_bytes),
        )
        in_block = max(1, min(THREADS // LANES, fitting, warps))
        blocks = max(1, min(min(fitting, _LIST_WARPS) * self._gpu.multiprocessors, warps) // in_block)
        walks = stream.struct(
            LIST_ARRAYS,
            blocks * in_block,
            warp_words=self._list_bytes // 4,
            most_steps=_MOST_LIST_STEPS,
            most_height=limits.height,
            most_rank=min(limits.rank, lists.MOST_RANK),
            first_slack=_FIRST_SLACK + (_SLACK_FOR_A_CRC_BIT * self._code.crc_degree if is_simulated else 0),
            slack_step=_SLACK_STEP,
        )
        stream.fill(LIST_ARRAYS, "next_slot", 0)
        grid = blocks, in_block * LANES, in_block * self._list_bytes
        self._launch(stream, "list_decode", grid, code, batch, walks, findings, index)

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

"""Decoding an endless stream that was picked up at an unknown place."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes import Code
from gpudec.decoding import dlpack
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.backends.interface import Backend, BackendName
from gpudec.decoding.backends.selection import select_backend
from gpudec.decoding.streams import phases
from gpudec.decoding.streams.blocks import Blocks
from gpudec.decoding.streams.encoding import Bits, llr_vector, stream_code, vector
from gpudec.decoding.streams.phases import Hypothesis
from gpudec.errors import InputError

DEFAULT_DELAY = 4096
"""Stages: several times what it takes to notice a slip in a strong signal, so that few bits around it are lost."""
_LONGEST_DELAY = 2**18
# The next two are judgements, which affect only speed and memory.
_BATCH_VALUES = {"cpu": 2**21, "cuda": 2**25}
_FEWEST_FOR_A_GPU = 2**21
_TRIAL_VALUES = 2**15
"""Enough to tell the phase of (171,133) at any SNR at which it decodes. A judgement."""
_LOOK_BACK = _TRIAL_VALUES // 4
_BETWEEN_TRIALS = 2**24
"""A slip that comes with a change of the SNR can leave the rate of corrections as it was."""


class Slip(NamedTuple):
    """A place where the phase of a stream changed.

    Attributes:
        position: About where, in values of the input from 0.
        lost: The values that went missing there; negative if there were too many. Whole periods do not show.

    Examples:
        >>> from gpudec import encode_stream
        >>> llr = 1.0 - 2.0 * encode_stream("G=171,133", np.random.default_rng(0).integers(0, 2, 4000))
        >>> (slip,) = decode_stream("G=171,133", np.delete(llr, 5000)).slips
        >>> round(slip.position, -2), slip.lost
        (5000, 1)
    """

    position: int
    lost: int


@dataclass(frozen=True, eq=False)
class StreamResult:
    """The decisions for a whole stream.

    Attributes:
        bits: uint8: the input bits of each stage of which a value was received.
        phase: The place of the first value among those of a stage, or of a puncturing period, from 0.
        slips: Each later change of the phase.
        corrected: The received signs that differ from the decided path.
        locked: Whether a phase proved right anywhere. False for noise, another code, or under about 1,500 values.
        turns: With `iq`, each place where the carrier turned, and by how many degrees.
        noise: The first value and the end of each stretch that fits no better than noise, to within 4,096 values. Its
            bits are likely wrong.

    Examples:
        >>> result = decode_stream("G=7,5", [-1, -1, -1, 1, 1, 1, 1, -1])
        >>> result.bits.tolist(), result.phase, result.corrected
        ([1, 0, 1, 1], 0, 0)
    """

    bits: npt.NDArray[np.uint8]
    phase: int
    slips: tuple[Slip, ...]
    corrected: int
    locked: bool
    turns: tuple[tuple[int, int], ...] = ()
    noise: tuple[tuple[int, int], ...] = ()


class StreamDecoder:
    """Decodes an endless stream a piece at a time, in constant memory.

    Args:
        code: A code, or its name or description, which needs no K and no termination.
        phase: The place of the first value in its period, if it is known and never slips.
        delay: The most stages by which a decision trails the input, by default 4,096. A short delay costs speed, and
            more bits around a slip.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.
        iq: Whether the values are I and Q of QPSK in turn, so that the carrier may turn by quarters.

    Attributes:
        phase: As in `StreamResult`, but None before the first decisions.
        slips: Those so far.
        turns: Likewise.
        noise: Likewise.
        corrected: Likewise.
        received: The decided values that were not 0. `corrected` / `received` estimates the channel's bit error rate.
        locked: As in `StreamResult`.
        period: The values after which the phase repeats.
        delay: In stages.
        backend: The one in use.

    Examples:
        >>> decoder = StreamDecoder("G=171,133", delay=500)
        >>> decoder.push(np.ones(4000)).size, decoder.finish().size
        (1625, 375)
    """

    def __init__(
        self,
        code: Code | str,
        *,
        phase: int | None = None,
        delay: int | None = None,
        backend: BackendName | Backend = "auto",
        threads: int | None = None,
        iq: bool = False,
    ) -> None:
        self._code = stream = stream_code(code)
        self.backend = select_backend(backend, threads=threads)
        self._blocks = Blocks(stream, self.backend)
        self._trial_blocks = Blocks(stream, CpuBackend(1))
        self.period = stream.period_values
        least = 2 * (stream.stage_of(self._blocks.margin_values) + stream.period_stages)
        delay = max(DEFAULT_DELAY, least) if delay is None else delay
        self.delay = limits.whole_number("The delay in stages", delay, least, _LONGEST_DELAY)
        self._most_waiting = stream.values_in(self.delay) // self.period * self.period
        self._held = max(self._most_waiting * 3 // 4 - self.period + 1, self._blocks.margin_values)
        self._batch = _BATCH_VALUES.get(self.backend.name, _BATCH_VALUES["cpu"])
        self._searches = phase is None and self.period > 1
        self._given = 0 if phase is None else limits.whole_number("The phase", phase, 0, self.period - 1)
        self.phase: int | None = None
        self.slips: list[Slip] = []
        self.turns: list[tuple[int, int]] = []
        self._monitor = phases.NoiseMonitor(self._trial_blocks)
        self.noise = self._monitor.stretches
        self._tried_turns = phases.distinct_turns(self._trial_blocks) if iq and self._searches else (0,)
        self._turns = 0  # to be undone in the values that are still to come
        self._unpaired: npt.NDArray[Any] = np.empty(0, np.int8)  # an I that waits for its Q
        self.corrected = self.received = 0
        self.locked = False
        # The values begin a period, and slips and turns are undone in them. The places below are indices into them.
        self._values: npt.NDArray[Any] = np.empty(0, np.int8)
        self._done = 0  # the first undecided value
        self._judged = 0  # the end of the last trial
        self._repaired = 0  # the last slip, behind which no trial looks
        self._offset = 0  # from an index to a position in the input
        self._rate: float | None = None  # of corrections, if the last trial confirmed the phase
        self._reach = self._batch  # values to decode at once: few after a slip, as another would waste them
        self._unreceived_bits = 0
        self._finished = False

    def push(self, llr: Any) -> Bits:
        """Take the next values.

        Args:
            llr: A vector of any length: LLRs at any scale, positive for bit 0. int8 is the fastest.

        Returns:
            The bits that are decided by now.

        Examples:
            >>> StreamDecoder("G=7,5").push([1, 1, -1, -1]).size
            0
        """
        return np.concatenate([np.empty(0, np.uint8), *self._decide(llr)])

    def _decide(self, llr: Any) -> Iterator[Bits]:
        if self._finished:
            raise InputError("This stream is finished; make a new StreamDecoder for another.")
        values = llr_vector(llr, self._offset + self._values.size)
        for first in range(0, values.size, self._batch):
            piece: npt.NDArray[Any] = values[first : first + self._batch].astype(
                dlpack.kernel_type(values.dtype), copy=False
            )
            if len(self._tried_turns) > 1:
                piece = np.concatenate([self._unpaired, piece])
                piece, self._unpaired = np.split(piece, [piece.size // 2 * 2])
            self._values = np.concatenate([self._values, phases.turned_back(piece, self._turns)])
            while self._values.size - self._done > self._most_waiting:
                yield self._advance()
            self._forget()

    def finish(self) -> Bits:
        """End the stream.

        Returns:
            The bits that were still undecided. The last few are less sure, as no later values bear on them.

        Examples:
            >>> decoder = StreamDecoder("G=7,5", phase=0)
            >>> decoder.push([-1, -1, -1, 1, -1, -1]).size, decoder.finish().size
            (0, 3)
        """
        self._finished, decided = True, [np.empty(0, np.uint8)]
        self._values, self._unpaired = np.concatenate([self._values, self._unpaired]), self._unpaired[:0]
        while self._done < self._values.size:
            decided.append(self._advance())
        return np.concatenate(decided)

    def _decide_all(self, values: npt.NDArray[Any]) -> Bits:
        """`push` and `finish` into one array, which spares a long stream two copies."""

        def pieces() -> Iterator[Bits]:
            yield from self._decide(values)
            yield self.finish()

        bits, done = np.empty((values.size // self.period + 2) * self._code.period_bits, np.uint8), 0
        for piece in pieces():
            if done + piece.size > bits.size:  # erasures went in at slips
                bits = np.concatenate([bits, np.empty(piece.size + bits.size // 64, np.uint8)])
            bits[done : done + piece.size] = piece
            done += piece.size
        return bits[:done]

    def _advance(self) -> Bits:
        """Decide the next stretch, up to a slip if it has one."""
        if self.phase is None:
            self._find_first_phase()
        start, size = self._done, self._values.size
        stop = min(start + self._reach + 2 * self._most_waiting, size)
        stretch = self._blocks.decode(self._values, start, stop)
        counts = phases.ones_in_windows(stretch.corrected)
        slip = self._find_slip(counts, start, stop) if self._searches else None
        end = stop if self._finished and stop == size else self._period_before(stop - self._held)
        if slip:
            end = max(min(end, self._period_before(slip[0] - self._blocks.margin_values)), start)
        self._done, self._reach = end, _TRIAL_VALUES if slip else min(4 * self._reach, self._batch)
        self.corrected += phases.ones_before(stretch.corrected, counts, end - start)
        self._monitor.add(start + self._offset, stretch.corrected, counts, end - start)
        self.received += int(np.count_nonzero(self._values[start:end]))
        stages = self._code.stage_of(end - start - 1) + 1 if end == size else self._stages(end - start)
        bits = stretch.bits[self._unreceived_bits : stages * self._code.machine.inputs]
        if end > start:
            self._unreceived_bits = 0
        if slip:
            self._repair(max(slip[0], end), slip[1])
        return bits

    def _find_first_phase(self) -> None:
        held = Hypothesis(self._given)
        if self._searches:
            trial = phases.Trial(self._trial_blocks, self._values[:_TRIAL_VALUES], self._tried_turns)
            held = trial.best()
            change = trial.first_change(held)
            # After an early slip, the hypothesis that fits most is not the first.
            if change and change[0] < self._blocks.margin_values:
                held = change[1]
            elif not change and trial.confirms(held):
                self.locked, self._rate = True, trial.rate(held)
                self._judged = min(self._values.size, _TRIAL_VALUES)
            elif not change:  # noise, which is no reason to turn
                held = Hypothesis(held.phase)
        self._turn(0, held.turns)
        phase = held.phase
        self.phase, self._repaired, self._judged, self._offset = phase, phase, self._judged + phase, -phase
        self._values = np.concatenate([np.zeros(phase, self._values.dtype), self._values])
        self._unreceived_bits = self._code.stage_of(phase) * self._code.machine.inputs if phase else 0

    def _find_slip(self, counts: npt.NDArray[np.int64], start: int, stop: int) -> tuple[int, Hypothesis] | None:
        """Hold a trial wherever the phase is in doubt. Returns a place, with the values lost and the turns there."""
        while self._judged < stop:
            doubt = self._judged
            if self._rate is not None:
                alarm = phases.first_alarm(counts, self._rate, self._judged - start, stop - start)
                doubt = max(self._judged + _BETWEEN_TRIALS, start) if alarm is None else start + alarm
                if doubt >= stop:
                    break
            first = max(min(doubt - _LOOK_BACK, self._values.size - _TRIAL_VALUES), self._repaired, 0)
            values, held = self._values[first : first + _TRIAL_VALUES], Hypothesis(first % self.period)
            trial = phases.Trial(self._trial_blocks, values, self._tried_turns, (first + self._offset) % 2)
            if change := trial.first_change(held):
                self.locked = True
                return first + change[0], Hypothesis((change[1].phase - held.phase) % self.period, change[1].turns)
            self._judged = first + values.size
            self._rate = trial.rate(held) if trial.confirms(held) else None
            self.locked |= self._rate is not None
        return None

    def _repair(self, place: int, change: Hypothesis) -> None:
        """Undo a turn. Put erasures in for lost values, or take extra ones out, whichever is the smaller change."""
        self._turn(place, change.turns)
        if lost := change.phase:
            if 2 * lost > self.period and place + self.period - lost < self._values.size:
                lost -= self.period
            self.slips.append(Slip(place + self._offset, lost))
        erasures = np.zeros(max(lost, 0), self._values.dtype)
        self._values = np.concatenate([self._values[:place], erasures, self._values[place + max(-lost, 0) :]])
        self._offset -= lost
        self._repaired = self._judged = place + erasures.size
        self._rate = None

    def _turn(self, place: int, turns: int) -> None:
        if turns:
            first = place + (place + self._offset) % 2
            self._values = phases.turned_back(self._values, turns, first)
            self._turns += turns
            self.turns.append((first + self._offset, 90 * turns))

    def _forget(self) -> None:
        """Keep what a margin or a trial can look back on."""
        old = self._period_before(max(self._done - max(_TRIAL_VALUES, self._blocks.margin_values), 0))
        self._values = self._values[old:]
        self._done, self._judged, self._repaired = self._done - old, self._judged - old, self._repaired - old
        self._offset += old

    def _period_before(self, place: int) -> int:
        return place - place % self.period

    def _stages(self, values: int) -> int:
        return values // self.period * self._code.period_stages


def decode_stream(
    code: Code | str,
    llr: Any,
    *,
    phase: int | None = None,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    iq: bool = False,
) -> StreamResult:
    """Decode one convolutional stream that starts and stops anywhere, finding its phase, and again after each slip.

    The stream is cut into overlapping blocks, one for each SIMD lane or GPU thread. Its bit error rate is that of one
    Viterbi pass over all of it. `StreamDecoder` does the same a piece at a time.

    Args:
        code: A code, or its name or description. It needs no K and no termination, and has no CRC.
        llr: A vector of LLRs at any scale, positive for bit 0, without the punctured ones. int8 is the fastest.
        phase: The place of the first value in its period, if it is known and never slips.
        backend: "auto", "cpu", "cuda", or what `select_backend` returned.
        threads: CPU threads, by default all usable cores.
        iq: Whether the values are I and Q of QPSK in turn. Quarter turns of the carrier are then found and undone too.

    Returns:
        The bits, as a NumPy array, and what was found.

    Examples:
        >>> from gpudec import encode_stream
        >>> llr = 1.0 - 2.0 * encode_stream("G=171,133", [1, 0, 1, 1, 0, 0, 1, 1, 1, 0] * 4)
        >>> result = decode_stream("G=171,133", llr[5:])
        >>> result.phase, result.bits[:8].tolist()
        (1, [1, 1, 0, 0, 1, 1, 1, 0])
    """
    values = vector(dlpack.to_host(llr), "LLRs")
    if backend == "auto" and values.size < _FEWEST_FOR_A_GPU:
        backend = CpuBackend(threads, "the stream is too short for a GPU to help")
    decoder = StreamDecoder(code, phase=phase, backend=backend, threads=threads, iq=iq)
    try:
        bits = decoder._decide_all(values)
    finally:
        if isinstance(backend, str):
            decoder.backend.close()
    slips, turns, noise = tuple(decoder.slips), tuple(decoder.turns), tuple(decoder.noise)
    return StreamResult(bits, decoder.phase or 0, slips, decoder.corrected, decoder.locked, turns, noise)

"""`decode` on frames that follow one another."""

from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
import numpy.typing as npt

from gpudec import InputError, decoding
from gpudec.cli.frames import advice
from gpudec.cli.frames.frame_options import FrameCounter
from gpudec.cli.shared.common import err
from gpudec.codes import Code, symbol_shape
from gpudec.framefiles import Write, can_tell_sign, diagnose_frames

Array = npt.NDArray[Any]


class Priors:
    """Hands out the rows of `--prior` in step with the frames. A file of one row serves them all."""

    def __init__(self, batches: Iterator[Array], name: str) -> None:
        self._batches, self._name = batches, name
        self._rows: Array = np.empty((0, 0))
        self._fill(2)
        self._is_shared = len(self._rows) == 1

    def _fill(self, count: int) -> None:
        while len(self._rows) < count and (batch := next(self._batches, None)) is not None:
            self._rows = np.concatenate([self._rows, batch]) if len(self._rows) else batch

    def take(self, count: int) -> Array:
        if self._is_shared:
            return np.asarray(self._rows[0])
        self._fill(count)
        if len(self._rows) < count:
            raise InputError(f"{self._name} has fewer priors than there are frames; it needs a row for each, or one.")
        rows, self._rows = self._rows[:count], self._rows[count:]
        return rows

    def finish(self) -> None:
        self._fill(1)
        if len(self._rows) and not self._is_shared:
            raise InputError(f"{self._name} has more priors than there are frames; it needs a row for each, or one.")


class FrameRun:
    """Writes the decisions on each batch, and adds up what they say. `decoder` holds the arguments of `decode`."""

    def __init__(
        self, code: Code, decoder: dict[str, Any], backend: decoding.Backend, given: advice.Given, scale: float | None
    ) -> None:
        self.code, self._saw_noise = code, False
        self._decoder, self._backend, self._given, self._scale = decoder, backend, given, scale
        bits = decoder["bits_per_symbol"]
        self.shape = (code.block_length,) if bits is None else symbol_shape(code, bits)
        self._has_symbols = self.has_advised = bits is not None  # the diagnosis knows only the LLRs of bits
        self._is_weighed = decoder["confidence"]
        self._none = self._decode(np.empty(0), "cpu")  # refuses a wrong option before any file is opened
        self._findings = advice.Findings(code, decoder["max_list"], decoder["min_confidence"])

    def _decode(
        self, values: Array, backend: decoding.BackendName | decoding.Backend, prior: Array | None = None
    ) -> decoding.DecodeResult:
        values = self._scale * values.astype(np.float64) if self._scale else values
        return decoding.decode_quietly(
            self.code, values.reshape(-1, *self.shape), backend=backend, prior=prior, **self._decoder
        )

    def decode(
        self,
        batches: Iterable[Array],
        write: Write,
        counter: FrameCounter,
        status: IO[bytes] | None,
        priors: Priors | None,
    ) -> None:
        def emit(result: decoding.DecodeResult) -> None:
            sureness = {"confidence": result.confidence} if self._is_weighed else {}
            output = result.llr if self._decoder["soft"] else result.bits
            write(output, ok=result.ok, rank=result.rank, corrected=result.corrected, **sureness)

        emit(self._none)  # gives an empty file its width
        if status:
            status.write(b"frame,ok,rank,confidence\n" if self._is_weighed else b"frame,ok,rank\n")
        for number, values in enumerate(batches):
            if not self.has_advised and advice.is_due(number):  # before the decoding, which is slow on noise
                self.advise(values)
            result = self._decode(values, self._backend, priors.take(len(values)) if priors else None)
            received = (
                np.full(len(values), self.code.block_length) if self._has_symbols else np.count_nonzero(values, axis=1)
            )
            self._findings.add(received, result)
            numbers = counter.frames + np.arange(len(values))
            with counter.adding(len(values)):
                emit(result)
                if status:
                    columns = [numbers, result.ok, result.rank, *([result.confidence] if self._is_weighed else [])]
                    np.savetxt(status, np.column_stack(columns), ["%d", "%d", "%d", "%.17g"][: len(columns)], ",")
                    status.flush()
        if priors:
            priors.finish()

    def advise(self, llr: Array) -> None:
        """Once, unless the frames are noise or silence: a signal may follow."""
        suggestion, is_noise = diagnose_frames(self.code, llr)
        if suggestion:
            advice.warn(advice.remedy(suggestion, self._given))
        elif is_noise and not self._saw_noise:
            advice.warn("The first frames fit this code no better than noise does, so their bits may mean nothing.")
        self._saw_noise |= is_noise
        self.has_advised = suggestion is not None or (not is_noise and bool(llr.any()))

    def say_totals(self, frames: int) -> None:
        method = self._decoder["method"]
        err.print(f"Decoded {frames:,} frame(s) of {self.code} with {method}. {self._backend.summary}")
        self._findings.say()
        if not self._has_symbols and not can_tell_sign(self.code):
            err.print(advice.SIGN_NOTE.format("drop" if self._given.flip_sign else "add"))

"""What the decoders see of a code: one LLR, a row, for each output of an encoder that is sent.

Repetition: the copies of a bit share a row, which is the sum of their LLRs.

Symbols: any metric on the labels of b bits is, but for a constant, a sum over the 2^b − 1 XORs of those bits. So the
expanded code has those XORs as outputs, and their rows are the Walsh transform of the metrics. Its paths are those of
the code, and their path metrics those of the symbols.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.channels import BuiltInChannel, Channel
from gpudec.channels.modulations import MAX_METRIC_BITS
from gpudec.codes import description
from gpudec.codes.code import Code
from gpudec.codes.encoders.expanded import ExpandedEncoder
from gpudec.codes.encoders.families import Encoder
from gpudec.codes.notation.sequences import sequence_bits
from gpudec.codes.structure import ChannelUses, Structure
from gpudec.errors import InputError

Integers = npt.NDArray[np.int64]
Bits = npt.NDArray[np.uint8]


@dataclass(frozen=True, repr=False)
class RowCode(Code):
    """A code whose bits are rows, which knows how a sweep draws those. It is neither validated nor stored."""

    uses: ChannelUses = ChannelUses()  # noqa: RUF009

    def __post_init__(self) -> None:
        Structure.__post_init__(self)

    @classmethod
    def of(cls, code: Code, **changes: Any) -> "RowCode":
        return cls(**{field.name: getattr(code, field.name) for field in fields(code)} | changes)

    @property
    def channel_uses(self) -> ChannelUses:
        return self.uses

    @cached_property
    def description(self) -> str:
        return f"{description.write(self)} uses={','.join(map(str, self.uses))}"

    def __hash__(self) -> int:
        return hash(self.description)

    def __reduce__(self) -> tuple[Any, ...]:
        return RowCode, tuple(getattr(self, field.name) for field in fields(self))


@dataclass(frozen=True, eq=False)
class Rows:
    """How the values of a frame, which are its LLRs or the Walsh transforms of its symbols, make the rows of `code`."""

    code: Code
    sources: Integers
    """The row of each value. Rows with more copies come first."""
    flips: Bits
    """Where a value belongs to the complement of its row's bit."""

    @property
    def repeats(self) -> bool:
        """If not, the values are the rows."""
        return len(self.sources) > self.code.block_length

    @cached_property
    def by_copy(self) -> Integers:
        """The values in the order of a sweep's noise: the first copy of each row, then the second, and so on."""
        by_row = np.argsort(self.sources, kind="stable")
        rows = self.sources[by_row]
        return by_row[np.argsort(np.arange(len(rows)) - np.searchsorted(rows, rows), kind="stable")]

    def combined(self, values: npt.NDArray[Any]) -> npt.NDArray[Any]:
        """From [..., values] to [..., rows]. Copies at +inf and −inf give NaN."""
        if not self.repeats:
            return values
        copies = np.take(values, self.by_copy, axis=-1).astype(np.result_type(values, np.float32), copy=False)
        if self.flips.any():
            copies *= 1 - 2 * self.flips[self.by_copy].astype(copies.dtype)
        rows, *later = np.split(copies, np.flatnonzero(self.sources[self.by_copy] == 0)[1:], axis=-1)
        rows = rows.copy()
        with np.errstate(invalid="ignore", over="ignore"):
            for copy in later:
                rows[..., : copy.shape[-1]] += copy
        return rows


def symbol_shape(code: Code | str, bits_per_symbol: int) -> tuple[int, int]:
    """The shape of a frame's symbol metrics. It raises `InputError` if the code cannot be decoded from such symbols.

    Args:
        code: A code, or its name or description.
        bits_per_symbol: b, from 1 to 4.

    Returns:
        N/b symbols, and 2^b labels.

    Examples:
        >>> symbol_shape("jtty", 2)
        (46, 4)
    """
    code = Code.parse(code)
    bits = limits.whole_number("bits_per_symbol", bits_per_symbol, 1, 2**63)
    if bits > MAX_METRIC_BITS:
        raise _misfit(bits, f"symbol metrics go up to {MAX_METRIC_BITS} bits")
    rows_of(code, bits)
    return code.block_length // bits, 1 << bits


def check_fits(code: Code, model: BuiltInChannel | Channel) -> None:
    """Raise `InputError` if the channel gives symbol metrics from which the code cannot be decoded."""
    if isinstance(model, BuiltInChannel) and model.has_symbol_metrics:
        symbol_shape(code, model.bits_per_symbol)


@lru_cache(maxsize=16)
def rows_of(code: Code, bits_per_symbol: int = 1) -> Rows:
    """Value s·(2^b − 1) + mask − 1 is that of the XOR of the `mask` bits of symbol s, with its first bit highest."""
    if bits_per_symbol > 1:
        return _expanded(code, bits_per_symbol)
    if not code.repeats:
        return Rows(code, np.arange(code.block_length), np.zeros(code.block_length, np.uint8))
    _, table, sources = _shared_rows(code.sources)
    once = replace(code, puncture_to=None, interleave=table, whiten="")
    return Rows(once, sources, sequence_bits(code.whiten, code.block_length))


def _shared_rows(places: Integers) -> tuple[Integers, tuple[int, ...], Integers]:
    """The distinct places, the interleaver that puts those with more copies first, and the row of each of `places`."""
    distinct, indices, copies = np.unique(places, return_inverse=True, return_counts=True)
    table = np.argsort(-copies, kind="stable") if len(distinct) < len(places) else indices
    return distinct, tuple(table.tolist()), np.argsort(table)[indices]


def _expanded(code: Code, bits: int) -> Rows:
    if rest := code.block_length % bits:
        shorter = code.block_length - rest
        raise _misfit(
            bits, f"N={code.block_length} is no whole number of them, as N={shorter} or N={shorter + bits} is"
        )
    stages, xors, flips = _xors(code, bits)
    distinct, outputs = np.unique(xors, return_inverse=True)
    if len(distinct) > limits.MAX_GENERATORS:
        raise _misfit(bits, f"they need {len(distinct)} outputs a stage, and the limit is {limits.MAX_GENERATORS}")
    encoder = ExpandedEncoder(code.encoder, tuple(distinct.tolist()))
    tail = max(code.tail_stages, encoder.tail_stages) if code.tail_stages else 0
    size = (code.stages + tail) * len(distinct)
    if (
        encoder.memory > limits.MAX_MEMORY
        or encoder.memory + code.machine.inputs > limits.MAX_REGISTER_BITS
        or code.input_length << encoder.memory > limits.MAX_TRELLIS_NODES
        or size > limits.MAX_BLOCK_LENGTH
    ):
        raise _misfit(bits, f"their trellis, with 2^{encoder.memory} states, is past the limits")
    used, table, sources = _shared_rows(stages * len(distinct) + outputs)
    repeats = len(used) < len(sources)
    expanded = RowCode.of(
        code,
        encoder=cast(Encoder, encoder.simplest()),
        puncture=(),
        puncture_at=tuple(np.setdiff1d(np.arange(size), used).tolist()),
        puncture_to=None,
        invert=(),
        tail=tail or None,
        interleave=table,
        whiten="" if repeats else "".join(map(str, flips.tolist())),
    )
    return Rows(expanded, sources, flips if repeats else np.zeros_like(flips))


def _xors(code: Code, bits: int) -> tuple[Integers, Integers, Bits]:
    """For each value: the stage of its XOR's last bit, that XOR as `ExpandedEncoder` takes it, and its inversion."""
    n = code.machine.outputs
    stages, outputs = np.divmod(code.sources.reshape(-1, bits), n)
    delay = int(np.ptp(stages, axis=1).max())
    if delay and code.termination == "open":
        raise _misfit(bits, "those of an open code must each lie within one stage")
    if delay > limits.MAX_MEMORY or (delay + 1) * n > np.iinfo(np.int64).bits - 1:
        raise _misfit(bits, f"the bits of one lie up to {delay} stages apart")
    columns = []
    for mask in range(1, 1 << bits):
        members = [i for i in range(bits) if mask >> bits - 1 - i & 1]
        last = stages[:, members].max(axis=1)
        taps = 1 << (last[:, None] - stages[:, members]) * n + outputs[:, members]
        inverted = code.inverted.reshape(-1, bits)[:, members]
        columns.append((last, np.bitwise_xor.reduce(taps, axis=1), np.bitwise_xor.reduce(inverted, axis=1)))
    last, xors, flips = (np.stack(parts, axis=1).ravel() for parts in zip(*columns, strict=True))
    if not xors.all():
        raise _misfit(bits, "one holds two copies of a bit")
    return last, xors, flips


def _misfit(bits: int, reason: str) -> InputError:
    return InputError(
        f"Symbols of {bits} bits do not fit this code: {reason}. "
        "Decode an LLR for each bit instead, as a channel with :bicm gives them."
    )

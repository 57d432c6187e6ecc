"""Input that is no frames of LLRs, but that a decoder accepts as such: values with an offset, and an endless stream."""

import dataclasses
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.codes.crc import Crc
from gpudec.decoding.streams.encoding import stream_code
from gpudec.errors import InputError
from gpudec.framefiles.diagnosis.fitting import SIGNAL_LUCKS, Fit, as_bytes, fit, inner, luck, noise_nats
from gpudec.framefiles.diagnosis.hypotheses import LONGEST_SLIP

_LEAST_OFFSET = 0.25
"""In standard deviations of the values. A judgement: a smaller offset costs a decoder a fraction of a decibel."""
_CLEARLY_BETTER = 0.02
"""Of a correlation. A judgement: a few frames that happen to decode differently change it by less."""


def without_offset(
    code: Code, rows: npt.NDArray[Any], given: Fit, *, with_list: bool
) -> tuple[float, bool, Fit] | None:
    """An offset, whether to flip the sign, and the fit, if the values then follow other codewords more closely.

    Values of one sign fit the zero codeword well, so this compares correlations, to which a mean adds nothing.
    """
    values = rows.astype(float)
    if not np.isfinite(values).all() or not (scale := np.abs(values).max()):
        return None
    values /= scale
    if not 0 < _LEAST_OFFSET * values.std() < abs(values.mean()):
        return None
    centred = as_bytes(values - values.mean())
    fits = [fit(code, sign * centred, with_list=with_list) for sign in (np.int8(1), np.int8(-1))]
    flip_sign = bool(fits[1].nats.sum() > fits[0].nats.sum() + len(rows))
    found = fits[flip_sign]
    lead = found.nats.mean() - noise_nats(code, centred, with_list=with_list)
    gain = abs(_correlation(found.words, values)) - abs(_correlation(given.words, values))
    is_better = gain > _CLEARLY_BETTER or found.ok.mean() > given.ok.mean() + 0.5
    stands_out = lead > SIGNAL_LUCKS * luck(code, len(rows))
    if not (is_better and stands_out and found.ok.mean() >= 0.5 and found.words.std()):
        return None
    middle = (values[found.words == 0].mean() + values[found.words == 1].mean()) / 2
    digits = 2 + int(np.log10(max(abs(middle) / values.std(), 1)))
    return float(f"{scale * middle:.{digits}g}"), flip_sign, found


def _correlation(words: npt.NDArray[np.uint8], values: npt.NDArray[np.float64]) -> float:
    return float(np.corrcoef(words.ravel(), values.ravel())[0, 1]) if words.std() else 0.0


def as_stream(code: Code, values: npt.NDArray[Any], slip: int, is_flipped: bool) -> tuple[bool, float] | None:
    """Whether a flipped sign must stay, and the error rate, if the values fit far better with no termination.

    A frame that may start and end anywhere has up to 2^2v times as many codewords. A greater gain than that shows
    that the encoder was in other states.
    """
    try:
        framed, stream = inner(code), stream_code(dataclasses.replace(code, crcs=(Crc(),), scramble=""))
        endless = stream.block(max(framed.block_length // stream.period_values, 1))
    except InputError:
        return None
    start = slip % code.block_length
    firsts = np.arange(start, values.size - code.block_length - stream.period_values + 1, code.block_length)
    if code.termination == "open" or len(firsts) < 2 or endless.block_length > code.block_length:
        return None

    def cut(some: Code, phase: int = 0) -> npt.NDArray[np.int8]:
        rows = as_bytes(np.nan_to_num(values[firsts[:, None] + phase + np.arange(some.block_length)]))
        return -rows if is_flipped else rows

    fits = [fit(endless, cut(endless, phase)) for phase in range(min(stream.period_values, LONGEST_SLIP))]
    phase = max(range(len(fits)), key=lambda phase: fits[phase].nats.sum())
    found, rows = fits[phase], cut(endless, phase)
    framed_nats = fit(framed, cut(framed)).nats * endless.block_length / framed.block_length
    free_states = code.memory * (2 if framed.termination == "zt" else 1)
    stands_out = found.nats.mean() > noise_nats(endless, rows) + SIGNAL_LUCKS * luck(endless, len(rows))
    if not stands_out or np.median(found.nats - framed_nats) <= free_states * np.log(2):
        return None
    needs_flip = is_flipped and fit(endless, -rows).nats.sum() < found.nats.sum() - len(rows)
    return bool(needs_flip), float(found.error_rate.mean())

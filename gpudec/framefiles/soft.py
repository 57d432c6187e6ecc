"""From the values that receivers write to the LLRs that the decoder takes."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.decoding import dlpack
from gpudec.errors import GpudecError, InputError

_FEWEST_JUDGED = 12
"""So many random values only ever rise once in 12! ≈ 5e8 files."""
_MOST_NEAR_ZERO = 0.2
"""The share in the lowest third of the range. It is nearly a half for offset binary, and small for the zero word."""


def to_llr(
    values: Any, *, flip_sign: bool = False, offset_binary: int | None = None, hard: bool = False
) -> npt.NDArray[Any]:
    """LLRs, positive for bit 0, from values in another convention.

    Args:
        values: An array of any shape, of any library that `decode` takes.
        flip_sign: Swaps the two bits. On its own, it takes LLRs that are positive for bit 1.
        offset_binary: b, for values x from 0 (surely bit 0) to 2^b − 1 (surely bit 1). They become 2^b − 1 − 2x.
        hard: For bits x, which become 1 − 2x.

    Returns:
        The LLRs, as a NumPy array of the same shape.

    Examples:
        >>> to_llr([0, 3, 4, 7], offset_binary=3).tolist()
        [7.0, 1.0, -1.0, -7.0]
    """
    try:
        llr = np.asarray(dlpack.to_host(values))
    except GpudecError:
        raise
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"The soft values are not a rectangular array of numbers: {error}") from None
    if llr.dtype.kind not in "biuf":
        raise InputError(f"Soft values must be real numbers, not {llr.dtype}.")
    if hard and offset_binary is not None:
        raise InputError("Values are either hard bits or offset binary, not both.")
    if hard:
        wrong = (llr != 0) & (llr != 1)
        if wrong.any():
            raise InputError(f"Hard bits are 0 or 1, not {llr[wrong].flat[0]:g}.")
        llr = 1 - 2 * llr.astype(np.int8)
    elif offset_binary is not None:
        top = 2 ** limits.whole_number("The number of offset-binary bits", offset_binary, 1, 16) - 1
        if llr.dtype == np.int8 and offset_binary == 8:  # the same bytes, read as signed
            llr = llr.view(np.uint8)
        llr = llr.astype(np.float32)
        wrong = ~((llr >= 0) & (llr <= top))
        if wrong.any():
            raise InputError(f"{offset_binary}-bit offset binary runs from 0 to {top}, not to {llr[wrong].flat[0]:g}.")
        llr = top - 2 * llr
    if flip_sign:  # in floating point, since −128 has no opposite in int8
        llr = -llr.astype(np.result_type(llr.dtype, np.float32))
    return llr


def llr_batches(
    batches: Iterable[npt.NDArray[Any]],
    *,
    flip_sign: bool,
    offset_binary: int | None,
    hard: bool,
    signed: bool = False,
    warn: Callable[[str], None] = lambda message: None,
    dc_offset: float = 0.0,
) -> Iterator[npt.NDArray[Any]]:
    """`to_llr` on each batch of a file, which refuses NaN, and values that were plainly not meant as LLRs.

    With `signed`, the values are taken as LLRs whatever they look like. `dc_offset` is subtracted after the
    change from offset binary, and before that of the sign.
    """
    done = 0
    for batch in batches:
        if batch.dtype.kind == "f" and np.isnan(batch).any():
            frame, place = np.argwhere(np.isnan(batch))[0]
            where = (
                f"{done + frame} (from 0)" if batch.shape[1] == 1 else f"{place} of frame {done + frame} (both from 0)"
            )
            raise InputError(f"Value {where} is NaN; write 0 for an erased bit.")
        if done == 0 and not hard and offset_binary is None and not signed and not dc_offset:
            _check_signed(batch.ravel(), warn)
        llr = to_llr(batch, offset_binary=offset_binary, hard=hard)
        if dc_offset:
            llr = llr.astype(np.result_type(llr.dtype, np.float32)) - dc_offset
        yield to_llr(llr, flip_sign=flip_sign)
        done += len(batch)


def _check_signed(values: npt.NDArray[Any], warn: Callable[[str], None]) -> None:
    """LLRs without a negative value are those of the all-zero word, which cluster about one level and not two."""
    low, high = float(values.min()), float(values.max())
    if values.dtype == bool or (low == 0 and high == 1 and np.isin(values, (0, 1)).all()):
        raise InputError("The values are all 0 or 1, so they are bits, not LLRs; add --hard.")
    is_whole = 0 <= low <= high < 2**16 and (values == np.round(values)).all()
    width = max(int(high).bit_length(), 1) if is_whole else "with their width"
    if values.dtype.kind == "u":
        raise InputError(f"Unsigned values cannot be LLRs; add --offset-binary {width}, or --hard.")
    if values.size < _FEWEST_JUDGED:
        return
    if (values[1:] > values[:-1]).all():
        raise InputError("The values only ever rise, like a counter or a time axis; if they are LLRs, add --signed.")
    if low < 0 or low == high:
        return
    if is_whole and np.mean(values < high / 3) > _MOST_NEAR_ZERO:
        raise InputError(
            f"The values run from {low:g} to {high:g} and none is negative; add --offset-binary {width} if a low value "
            "means bit 0, or --signed if they are LLRs."
        )
    middle = f"{(low + high) / 2:.3g}"
    remedy = f"read them from their middle value, as {middle} - x or as x - {middle}, with --dc-offset"
    remedy = f"add --offset-binary {width}" if is_whole else remedy
    warn(f"No value is negative, so each reads as bit 0. If they are unsigned soft values, {remedy}.")

"""From the values that receivers write to the LLRs that the decoder takes."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.errors import InputError


def to_llr(
    values: npt.ArrayLike, *, flip_sign: bool = False, offset_binary: int | None = None, hard: bool = False
) -> npt.NDArray[Any]:
    """LLRs, positive for bit 0, from values in another convention.

    Args:
        values: An array of any shape.
        flip_sign: Swaps the two bits. On its own, it takes LLRs that are positive for bit 1.
        offset_binary: b, for values x from 0 (surely bit 0) to 2^b − 1 (surely bit 1). They become 2^b − 1 − 2x.
        hard: For bits x, which become 1 − 2x.

    Returns:
        The LLRs, in the same shape.

    Examples:
        >>> to_llr([0, 3, 4, 7], offset_binary=3).tolist()
        [7.0, 1.0, -1.0, -7.0]
    """
    llr = np.asarray(values)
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
    batches: Iterable[npt.NDArray[Any]], *, flip_sign: bool, offset_binary: int | None, hard: bool
) -> Iterator[npt.NDArray[Any]]:
    """`to_llr` on each batch of a file, which refuses NaN, and values that were plainly not meant as LLRs."""
    done = 0
    for batch in batches:
        if batch.dtype.kind == "f" and np.isnan(batch).any():
            frame, place = np.argwhere(np.isnan(batch))[0]
            raise InputError(f"Value {place} of frame {done + frame} (both from 0) is NaN; write 0 for an erased bit.")
        if done == 0 and not hard and offset_binary is None:
            if batch.dtype == bool or (batch.min() == 0 and batch.max() == 1 and np.isin(batch, (0, 1)).all()):
                raise InputError("The values are all 0 or 1, so they are bits, not LLRs; add --hard.")
            if batch.dtype.kind == "u":
                raise InputError("Unsigned values cannot be LLRs; add --offset-binary with their width, or --hard.")
        yield to_llr(batch, flip_sign=flip_sign, offset_binary=offset_binary, hard=hard)
        done += len(batch)

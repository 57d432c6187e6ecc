"""Choosing the array to read in a file of several."""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles.framing import Array, Frames, ReadOptions, frames_of_array, is_complex, is_vector

Shape = tuple[int, ...]

_MOST_LISTED = 12


def check_numbers(dtype: np.dtype[Any], name: str) -> None:
    if dtype.hasobject:
        raise FileError(f"{name} holds pickled Python objects, which gpudec never loads; save an array of numbers.")
    if dtype.kind not in "biuf" and not is_complex(dtype):
        raise FileError(f"{name} holds {dtype}, not real numbers.")


def choose(shapes: Mapping[str, Shape], options: ReadOptions) -> tuple[str, ReadOptions]:
    """The variable to read: the one asked for, the one with the usual name, or the only one that can hold frames."""
    listing = ", ".join(f"{name} {shape}" for name, shape in list(shapes.items())[:_MOST_LISTED])
    if not shapes:
        raise FileError(f"{options.name} holds no plain array of numbers.")
    if options.variable is not None:
        wanted = options.variable.lstrip("/")
        fitting = [wanted] if wanted in shapes else [name for name in shapes if _parts(name) == _parts(wanted)]
        if not fitting:
            raise FileError(f"{options.name} has no array {options.variable!r}; it has {listing}.")
    else:
        fitting = [name for name, shape in shapes.items() if _holds_frames(shape, options)]
        # An `llr` that does not fit points to a wrong code, whereas `bits` may be the messages beside their codewords.
        usual, among = (("bits",), fitting) if options.bits else (("llr", "llrs"), list(shapes))
        named = [name for name in among if name == usual[0]]
        named = named or [name for name in among if _parts(name)[-1].lower() in usual]
        fitting = named or (list(shapes) if len(shapes) == 1 else fitting)
    if len(fitting) != 1:
        problem = "several arrays that could hold" if fitting else "no array with"
        content = "the stream" if options.length == 1 else f"frames of {options.length} values"
        raise FileError(f"{options.name} has {problem} {content}; name one of {listing} with --variable.")
    return fitting[0], dataclasses.replace(options, name=f"{fitting[0]!r} in {options.name}")


def frames_of_matlab(arrays: Mapping[str, Array], options: ReadOptions) -> Frames:
    name, options = choose({name: array.shape for name, array in arrays.items()}, options)
    return frames_of_array(arrays[name], options, matlab=True)


def gathered(name: str, elements: list[dict[str, Array]]) -> dict[str, Array]:
    """The arrays in the elements of a cell or struct array, whose keys go after `name`.

    Vectors of one length become the rows of one array. Any others are numbered from 1, as MATLAB does.
    """
    arrays = {}
    for key in dict.fromkeys(key for element in elements for key in element):
        found = {place: element[key] for place, element in enumerate(elements, 1) if key in element}
        alike = len(found) == len(elements) and len({array.size for array in found.values()}) == 1
        if len(elements) == 1:
            arrays[name + key] = found[1]
        elif alike and all(is_vector(array.shape) for array in found.values()):
            arrays[name + key] = np.stack([array.ravel() for array in found.values()])
        else:
            arrays |= {f"{name}({place}){key}": array for place, array in found.items()}
    return arrays


def _holds_frames(shape: Shape, options: ReadOptions) -> bool:
    size, samples = math.prod(shape), options.length / options.values_a_sample
    if options.length == 1:
        return size > 1
    return samples in shape[:1] + shape[-1:] or (is_vector(shape) and size > 1 and size % samples == 0)


def _parts(name: str) -> list[str]:
    """A field is `rx.llr` to MATLAB and `rx/llr` to HDF5."""
    return re.split("[./]", name)

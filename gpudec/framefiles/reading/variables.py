"""Choosing the array to read in a file of several."""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles.framing import Array, Frames, ReadOptions, Stored, is_complex, is_vector
from gpudec.framefiles.reading.tables import frames_of_array

Shape = tuple[int, ...]

_MOST_LISTED = 12
"""Arrays that a message names, so that it stays one sentence."""


class _Stacked(np.ndarray[Any, np.dtype[Any]]):
    """Vectors that were gathered as rows, and so follow one another by rows even in a MATLAB file."""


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
        usual, among = options.usual_names, fitting if options.bits else list(shapes)
        named = [name for name in among if name == usual[0]]
        named = named or [name for name in among if _parts(name)[-1].lower() in usual]
        fitting = named or (list(shapes) if len(shapes) == 1 else fitting)
    if len(fitting) != 1:
        problem = "several arrays that could hold" if fitting else "no array with"
        content = "the stream" if options.length == 1 else f"frames of {options.length} values"
        raise FileError(f"{options.name} has {problem} {content}; name one of {listing} with --variable.")
    return fitting[0], dataclasses.replace(options, name=f"{fitting[0]!r} in {options.name}")


def frames_of_variable(array: Stored, options: ReadOptions, *, matlab: bool) -> Frames:
    return frames_of_array(array, options, matlab=matlab and not isinstance(array, _Stacked))


def frames_of_chosen(arrays: Mapping[str, Stored], options: ReadOptions, *, matlab: bool) -> Frames:
    name, options = choose({name: array.shape for name, array in arrays.items()}, options)
    check_numbers(arrays[name].dtype, options.name)
    return frames_of_variable(arrays[name], options, matlab=matlab)


def json_arrays(name: str, value: Any) -> dict[str, Array]:
    """The arrays in what `json.load` gives, by their keys."""
    if isinstance(value, dict):
        fields = (json_arrays(f"{name}.{key}", field) for key, field in value.items())
        return {key: array for field in fields for key, array in field.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return gathered(name, [json_arrays("", element) for element in value])
    array = np.array(value)
    if isinstance(value, list) and array.dtype.hasobject:
        raise ValueError("a list holds null, or something else that is no number")
    return {name: array} if array.dtype.kind in "biuf" else {}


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
            arrays[name + key] = np.stack([array.ravel() for array in found.values()]).view(_Stacked)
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

"""Reading MATLAB's files and Octave's text files, with the arrays inside structs and cells."""

import contextlib
import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpudec.errors import FileError
from gpudec.framefiles.framing import Array, Frames, ReadOptions, Stored, Transposed
from gpudec.framefiles.reading.lines import numbered_lines
from gpudec.framefiles.reading.variables import choose, frames_of_chosen, frames_of_variable, gathered

_MATLAB_NUMBERS = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}

_OCTAVE_START = re.compile(rb"[#%] Created by Octave|[#%] name: [^\r\n]*\s+[#%] type: ")
_OCTAVE_KEY = re.compile(r"[#%] (\w+): (.*)")
_OCTAVE_NUMBERS = re.compile(r"(global )?(float |bool |u?int\d+ )?(complex )?(matrix|scalar)|bool")


def old_matlab(path: Path, options: ReadOptions) -> Frames:
    from scipy.io import loadmat, whosmat

    listed = None
    with contextlib.suppress(TypeError):  # SciPy cannot list a file with an object, such as a string or a table
        listed = whosmat(str(path), appendmat=False)
    shapes = {name: shape for name, shape, kind in listed or [] if kind in _MATLAB_NUMBERS and name[:1] != "_"}
    nested = listed and [name for name, _, kind in listed if kind in ("struct", "cell")]
    arrays: dict[str, Array] = {}
    with warnings.catch_warnings(action="ignore"):  # SciPy gives all objects one name, and warns of that
        if listed is None or nested:
            for name, value in loadmat(str(path), appendmat=False, variable_names=nested).items():
                arrays |= {} if name.startswith("_") else _arrays_in(name, value)
        name, options = choose(shapes | {name: array.shape for name, array in arrays.items()}, options)
        array = arrays[name] if name in arrays else loadmat(str(path), appendmat=False, variable_names=[name])[name]
    # MATLAB stores a double array of small whole numbers as bytes.
    if array.dtype.kind == "u" and (name in arrays or (name, array.shape, "double") in (listed or [])):
        array = array.astype(np.float32 if array.dtype.itemsize < 4 else np.float64)
    return frames_of_variable(array, options, matlab=True)


def _arrays_in(name: str, value: Any) -> dict[str, Array]:
    if type(value) is not np.ndarray or not value.size:  # SciPy has subclasses for objects and functions
        return {}
    if value.dtype.names:
        fields = value.dtype.names
        structs = [[_arrays_in(f".{field}", struct[field]) for field in fields] for struct in value.ravel("F")]
        return gathered(name, [{key: array for part in parts for key, array in part.items()} for parts in structs])
    if value.dtype.hasobject:
        return gathered(name, [_arrays_in("", cell) for cell in value.ravel("F")])
    return {name: value} if value.dtype.kind in "biufc" else {}


def hdf5_arrays(item: Any, *, matlab: bool) -> dict[str, Stored]:
    """The arrays of numbers in an HDF5 file, by their paths. MATLAB v7.3 stores each with its axes in reverse order."""
    import h5py

    arrays: dict[str, Stored] = {}

    def visit(name: str, member: Any) -> None:
        if isinstance(member, h5py.Dataset) and not name.startswith("#"):
            arrays.update(_dataset_arrays(name, member, matlab))

    item.visititems(visit)
    return arrays


def _dataset_arrays(name: str, dataset: Any, matlab: bool) -> dict[str, Stored]:
    """A cell, or a field of a struct array, is a dataset of references to its elements."""
    import h5py

    if not dataset.shape or "MATLAB_empty" in dataset.attrs:
        return {}
    if matlab and h5py.check_ref_dtype(dataset.dtype):
        elements = []
        for target in (dataset.file[reference] for reference in np.ravel(dataset[()])):
            if isinstance(target, h5py.Dataset):
                inside = _dataset_arrays("", target, matlab)
            else:
                inside = {f".{key}": array for key, array in hdf5_arrays(target, matlab=matlab).items()}
            elements.append({key: array[(slice(None),) * len(array.shape)] for key, array in inside.items()})
        return dict(gathered(name, elements))
    matlab_class = dataset.attrs.get("MATLAB_class", b"double")
    matlab_class = matlab_class.decode() if isinstance(matlab_class, bytes) else matlab_class
    if matlab_class not in _MATLAB_NUMBERS or dataset.dtype.kind in "OSU":
        return {}
    return {name: Transposed(dataset) if matlab else dataset}


def is_octave_text(head: bytes) -> bool:
    """Without its NULs, the ASCII in UTF-16 reads as it does in UTF-8."""
    return bool(_OCTAVE_START.search(head[:1000].replace(b"\0", b"")))


def octave_text(data: Iterable[bytes], options: ReadOptions) -> Frames:
    entries: list[tuple[dict[str, str], list[str]]] = []
    for _, lines in numbered_lines(data, options.name):
        for line in lines:
            key = _OCTAVE_KEY.match(line)
            if key and key[1] == "name":
                entries.append(({}, []))
            if entries and key:
                entries[-1][0].setdefault(key[1], key[2].strip())
            elif entries and line.strip() and line[0] not in "#%":
                entries[-1][1].append(line)
    arrays: dict[str, Array] = {}
    remaining = iter(entries)
    for keys, body in remaining:
        try:
            arrays |= _octave_arrays(keys["name"], keys, body, remaining)
        except (ValueError, LookupError, StopIteration) as error:
            raise FileError(f"{keys['name']!r} in {options.name} is cut short or damaged ({error}).") from None
    return frames_of_chosen(arrays, options, matlab=True)


def _octave_arrays(
    name: str, keys: dict[str, str], body: list[str], remaining: Iterator[tuple[dict[str, str], list[str]]]
) -> dict[str, Array]:
    """The arrays in one entry. Those of a struct or a cell are in the entries that follow it."""
    kind = keys["type"]
    if kind not in ("scalar struct", "struct", "cell") and not _OCTAVE_NUMBERS.fullmatch(kind):
        return {}
    if "ndims" in keys:
        shape, body = tuple(map(int, body[0].split())), body[1:]
    else:
        shape = int(keys.get("rows", 1)), int(keys.get("columns", 1))
    if kind == "cell":
        cells = [_octave_arrays("", *next(remaining), remaining) for _ in range(math.prod(shape))]
        return gathered(name, cells)
    if kind.endswith("struct"):
        arrays: dict[str, Array] = {}
        for _ in range(int(keys["length"])):
            field = next(remaining)
            arrays |= _octave_arrays(f"{name}.{field[0]['name']}", *field, remaining)
        return arrays
    if not math.prod(shape):
        return {}
    text = "\n".join(body).replace("NA", "NaN")
    if "complex" in kind:
        values = np.loadtxt(io.StringIO(re.sub("[(,)]", " ", text)), ndmin=2).view(complex)
    else:
        values = np.loadtxt(io.StringIO(text), ndmin=2)
    return {name: values.reshape(shape, order="F" if "ndims" in keys else "C")}

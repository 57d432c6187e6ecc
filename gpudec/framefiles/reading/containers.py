"""Reading the formats that hold whole arrays: NumPy, HDF5 and MATLAB. Nothing here unpickles."""

import contextlib
import dataclasses
import math
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpudec.errors import FileError, GpudecError
from gpudec.framefiles.formats import Format
from gpudec.framefiles.framing import Array, Frames, Index, ReadOptions, Transposed, frames_of_array, is_vector

Shape = tuple[int, ...]

_TITLES = {"npy": "NumPy", "npz": "NumPy", "h5": "HDF5", "mat": "MATLAB", "mat73": "MATLAB"}
_MATLAB_NUMBERS = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}


def open_container(path: Path, kind: Format, options: ReadOptions, stack: contextlib.ExitStack) -> Frames:
    """The frames of the file at `path`, which stays open until `stack` closes."""
    with _naming_damage(kind, options):
        if kind == "npy":
            frames = _npy(path, options)
        elif kind == "npz":
            frames = _npz(path, options, stack)
        else:
            import h5py

            if kind == "h5" or h5py.is_hdf5(path):
                frames = _hdf5(stack.enter_context(_open_hdf5(path, stack)), options, matlab=kind != "h5")
            else:
                frames = _old_matlab(path, options)

    def batches() -> Iterator[Array]:
        with _naming_damage(kind, options):
            yield from frames

    return dataclasses.replace(frames, batches=batches())


@contextlib.contextmanager
def _naming_damage(kind: Format, options: ReadOptions) -> Iterator[None]:
    try:
        yield
    except GpudecError:
        raise
    except Exception as error:  # NumPy, SciPy, h5py and zipfile each raise many kinds for a damaged file
        reason = " ".join(str(error).split()).rstrip(".")[:160]
        raise FileError(f"{options.name} is damaged, or is no {_TITLES[kind]} file ({reason}).") from error


def _check_numbers(dtype: np.dtype[Any], name: str) -> None:
    if dtype.hasobject:
        raise FileError(f"{name} holds pickled Python objects, which gpudec never loads; save an array of numbers.")
    if dtype.kind == "c" or dtype.names in (("real", "imag"), ("r", "i")):
        raise FileError(f"{name} holds complex numbers; demodulate them to one real value for each bit.")
    if dtype.kind not in "biuf":
        raise FileError(f"{name} holds {dtype}, not real numbers.")


def _choose(shapes: Mapping[str, Shape], options: ReadOptions) -> tuple[str, ReadOptions]:
    """The variable to read: the one asked for, or the only one that can hold frames."""
    listing = ", ".join(f"{name} {shape}" for name, shape in list(shapes.items())[:12])
    if not shapes:
        raise FileError(f"{options.name} holds no plain array of numbers.")
    if options.variable is not None:
        fitting = [name for name in shapes if name == options.variable.lstrip("/")]
        if not fitting:
            raise FileError(f"{options.name} has no array {options.variable!r}; it has {listing}.")
    else:
        vectors = [name for name, shape in shapes.items() if is_vector(shape) and math.prod(shape) > 1]
        fitting = [name for name, shape in shapes.items() if options.length in shape[:1] + shape[-1:]]
        fitting += [name for name in vectors if name not in fitting and math.prod(shapes[name]) % options.length == 0]
        usual = "bits" if options.bits else "llr"
        fitting = [usual] if usual in fitting else list(shapes) if len(shapes) == 1 else fitting
    if len(fitting) != 1:
        problem = "several arrays that could hold" if fitting else "no array with"
        raise FileError(
            f"{options.name} has {problem} frames of {options.length} values; name one of {listing} with --variable."
        )
    return fitting[0], dataclasses.replace(options, name=f"{fitting[0]!r} in {options.name}")


@dataclass(frozen=True)
class _NpyArray:
    """Maps the file anew for each batch, so that the pages already read do not pile up in memory."""

    path: Path
    shape: Shape

    def __getitem__(self, index: Index) -> Array:
        return np.array(np.load(self.path, mmap_mode="r", allow_pickle=False)[index])


def _npy_header(stream: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    first_version = np.lib.format.read_magic(stream) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def _npy(path: Path, options: ReadOptions) -> Frames:
    with path.open("rb") as stream:
        shape, dtype = _npy_header(stream)
        _check_numbers(dtype, options.name)
        if path.stat().st_size < stream.tell() + math.prod(shape) * dtype.itemsize:
            raise FileError(f"{options.name} is cut short: it is too small for its array of shape {shape}.")
    return frames_of_array(_NpyArray(path, shape), options)


def _npz(path: Path, options: ReadOptions, stack: contextlib.ExitStack) -> Frames:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    shapes[member.removesuffix(".npy")] = _npy_header(stream)[0]
        name, options = _choose(shapes, options)
        unpacked = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "array.npy"
        with archive.open(f"{name}.npy") as source, unpacked.open("wb") as target:
            shutil.copyfileobj(source, target)
    return _npy(unpacked, options)


def _open_hdf5(path: Path, stack: contextlib.ExitStack) -> Any:
    """Open the file even if its writer still has it open: what that has flushed can be read."""
    import h5py

    for options in ({}, {"locking": False}, {"locking": False, "swmr": True}):
        with contextlib.suppress(OSError):
            return h5py.File(path, "r", **options)
    # Through a Python file, HDF5 ignores the writer's mark. This comes last, as it finds no data kept in other files.
    return h5py.File(stack.enter_context(path.open("rb")), "r")


def _hdf5(file: Any, options: ReadOptions, *, matlab: bool) -> Frames:
    import h5py

    arrays: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or not item.shape or name.startswith("#"):
            return
        matlab_class = item.attrs.get("MATLAB_class", b"double")
        matlab_class = matlab_class.decode() if isinstance(matlab_class, bytes) else matlab_class
        if matlab_class in _MATLAB_NUMBERS and "MATLAB_empty" not in item.attrs and item.dtype.kind not in "OSU":
            arrays[name] = Transposed(item) if matlab else item

    file.visititems(visit)
    name, options = _choose({name: array.shape for name, array in arrays.items()}, options)
    _check_numbers(file[name].dtype, options.name)
    return frames_of_array(arrays[name], options, matlab=matlab)


def _old_matlab(path: Path, options: ReadOptions) -> Frames:
    from scipy.io import loadmat, whosmat

    variables = whosmat(str(path), appendmat=False)
    name, options = _choose({name: shape for name, shape, kind in variables if kind in _MATLAB_NUMBERS}, options)
    array = loadmat(str(path), appendmat=False, variable_names=[name])[name]
    _check_numbers(array.dtype, options.name)
    # MATLAB stores a double array of small whole numbers as bytes.
    if array.dtype.kind == "u" and (name, array.shape, "double") in variables:
        array = array.astype(np.float32 if array.dtype.itemsize < 4 else np.float64)
    return frames_of_array(array, options, matlab=True)

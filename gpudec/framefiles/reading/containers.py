"""Reading the formats that hold whole arrays: NumPy, HDF5, MATLAB, JSON, WAV and SigMF. Nothing here unpickles."""

import contextlib
import dataclasses
import itertools
import json
import math
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpudec.errors import FileError, GpudecError
from gpudec.framefiles import framing
from gpudec.framefiles.formats import InputFormat
from gpudec.framefiles.framing import Array, Frames, Index, ReadOptions, Stored
from gpudec.framefiles.reading.matlab import hdf5_arrays, old_matlab
from gpudec.framefiles.reading.tables import frames_of_array
from gpudec.framefiles.reading.variables import Shape, check_numbers, choose, frames_of_chosen, json_arrays
from gpudec.system.atomic import protecting

_TITLES = {"npy": "NumPy", "npz": "NumPy", "h5": "HDF5", "mat": "MATLAB", "mat73": "MATLAB", "wav": "WAV"}
_TITLES |= {"sigmf": "SigMF", "json": "JSON"}
_LONGEST_REASON = 160
"""Characters of a library's own message that ours repeats."""


def open_container(path: Path, kind: InputFormat, options: ReadOptions, stack: contextlib.ExitStack) -> Frames:
    """The frames of the file at `path`, which stays open until `stack` closes."""
    with _naming_damage(kind, options):
        if kind == "npy":
            frames = _npy(path, options)
        elif kind == "wav":
            frames = _wav(path, options)
        elif kind == "sigmf":
            frames = _sigmf(path, options, stack)
        elif kind == "json":
            named = json_arrays("", json.loads(path.read_bytes()))
            frames = frames_of_chosen({key[1:] or "values": one for key, one in named.items()}, options, matlab=False)
        elif kind == "npz":
            frames = _npz(path, options, stack)
        else:
            import h5py

            if kind == "h5" or h5py.is_hdf5(path):
                arrays = hdf5_arrays(stack.enter_context(_open_hdf5(path, stack)), matlab=kind != "h5")
                frames = frames_of_chosen(arrays, options, matlab=kind != "h5")
            else:
                frames = old_matlab(path, options)

    def batches() -> Iterator[Array]:
        with _naming_damage(kind, options):
            yield from frames

    return dataclasses.replace(frames, batches=batches())


@contextlib.contextmanager
def _naming_damage(kind: InputFormat, options: ReadOptions) -> Iterator[None]:
    try:
        yield
    except GpudecError:
        raise
    except Exception as error:  # NumPy, SciPy, h5py and zipfile each raise many kinds for a damaged file
        reason = " ".join(str(error).split()).rstrip(".")[:_LONGEST_REASON]
        raise FileError(f"{options.name} is damaged, or is no {_TITLES[kind]} file ({reason}).") from error


@dataclass(frozen=True)
class _MappedArray:
    """Maps the file anew for each batch, so that the pages already read do not pile up in memory."""

    path: Path
    offset: int
    shape: Shape
    dtype: np.dtype[Any]
    by_columns: bool = False

    def __getitem__(self, index: Index) -> Array:
        mapped = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, "F" if self.by_columns else "C")
        return np.array(mapped[index])


def _npy_header(stream: IO[bytes]) -> tuple[Shape, bool, np.dtype[Any]]:
    first_version = np.lib.format.read_magic(stream) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
    return read(stream)


def _npy_arrays(path: Path, name: str) -> Iterator[_MappedArray]:
    """Each call of `np.save` on an open file appends one."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        while stream.tell() < size:
            shape, by_columns, dtype = _npy_header(stream)
            check_numbers(dtype, name)
            array = _MappedArray(path, stream.tell(), shape, dtype, by_columns)
            if stream.seek(math.prod(shape) * dtype.itemsize, 1) > size:
                raise FileError(f"{name} is cut short: it is too small for its array of shape {shape}.")
            yield array


def _npy(path: Path, options: ReadOptions) -> Frames:
    first, *more = itertools.islice(_npy_arrays(path, options.name), 2)
    if not more:
        return frames_of_array(first, options)
    is_stream = options.layout == "stream" or options.length == 1
    if options.layout == "auto" and not is_stream and not framing.is_vector(first.shape):
        # A square array lies as the first does.
        options = dataclasses.replace(options, layout="columns" if frames_of_array(first, options).columns else "rows")
    size = path.stat().st_size

    def pieces() -> Iterator[Array]:
        for number, array in enumerate(_npy_arrays(path, options.name), 1):
            name = f"Array {number} of {options.name}"
            if array.dtype != first.dtype:
                raise FileError(f"{name} holds {array.dtype}, but the first holds {first.dtype}; save them apart.")
            length = 1 if is_stream else options.length
            own = dataclasses.replace(
                options, name=name, length=length, drop_partial=False, skip=0, progress=lambda _: None
            )
            yield from map(np.ravel, frames_of_array(array, own))
            options.progress(array.offset / size)

    return Frames(framing.regroup(_joined(pieces()), options))


def _joined(pieces: Iterator[Array]) -> Iterator[Array]:
    """Small pieces put together, as the decoder is quick only on many frames at once."""
    held, size = [], 0
    for piece in pieces:
        held.append(piece)
        size += piece.size
        if size >= framing.BATCH_VALUES:
            yield np.concatenate(held)
            held, size = [], 0
    if held:
        yield np.concatenate(held)


def _wav(path: Path, options: ReadOptions) -> Frames:
    """One sample for each bit. Two channels are I and Q."""
    from scipy.io import wavfile

    samples: Stored
    with warnings.catch_warnings(action="ignore"):  # of chunks that hold no samples, or a header with no true size
        try:
            mapped = wavfile.read(path, mmap=True)[1]
            samples = _MappedArray(path, mapped.offset, mapped.shape, mapped.dtype)
        except ValueError:  # 24 bits, or a recorder that never went back to write the size
            samples = wavfile.read(path)[1]
    return _frames_of_recording(samples, options, is_centred=not options.bits)


def _sigmf(path: Path, options: ReadOptions, stack: contextlib.ExitStack) -> Frames:
    """The package reads the metadata and finds the samples, which are then read a batch at a time as any others."""
    from sigmf import sigmffile

    if path.suffix == ".sigmf-data" and not path.with_suffix(".sigmf-meta").exists():
        raise FileError(f"{options.name} has no .sigmf-meta file beside it; say what it holds, as in --from cf32.")
    recording = sigmffile.fromfile(path, skip_checksum=True)
    if recording.data_file is None:
        raise FileError(f"{options.name} has no .sigmf-data file beside it.")
    if any(capture.get("core:header_bytes") for capture in recording.get_captures()[1:]):
        raise FileError(f"{options.name} has headers between its captures; save the samples without them.")
    stack.enter_context(protecting(stack.enter_context(Path(recording.data_file).open("rb"))))  # noqa: SIM115
    datatype = sigmffile.dtype_info(recording.get_global_field("core:datatype"))
    if (channels := recording.get_global_field("core:num_channels", 1)) > 1:
        raise FileError(f"{options.name} has {channels} channels; save the one that holds the bits by itself.")
    shape = (recording.sample_count, 2 if datatype["is_complex"] else 1)
    samples = _MappedArray(Path(recording.data_file), recording.data_offset, shape, datatype["component_dtype"])
    return _frames_of_recording(samples, options, is_centred=datatype["is_complex"])


def _frames_of_recording(samples: Stored, options: ReadOptions, *, is_centred: bool) -> Frames:
    channels = math.prod(samples.shape[1:])
    if channels > 2:
        raise FileError(f"{options.name} has {channels} channels; it needs one, or two for I and Q.")
    if channels == 1 and options.complex_as != "auto":
        raise FileError(f"{options.name} has one channel of real numbers, so --complex does not apply.")
    pieces = framing.pieces_of(samples, options)
    pieces = map(framing.centred, pieces) if is_centred else pieces
    if channels == 2:
        pieces = framing.values_of_samples(framing.in_pairs(pieces, options), options)
    return Frames(framing.regroup(pieces, options))


def _npz(path: Path, options: ReadOptions, stack: contextlib.ExitStack) -> Frames:
    with zipfile.ZipFile(path) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise FileError(f"{options.name} is a spreadsheet or a document; save it as CSV.")
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as stream:
                    shapes[member.removesuffix(".npy")] = _npy_header(stream)[0]
        name, options = choose(shapes, options)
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

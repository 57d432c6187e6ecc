"""Writing frames a batch at a time, to a file that appears whole or not at all, or to a pipe."""

import contextlib
import io
import math
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, Protocol, cast

import numpy as np
import numpy.typing as npt

from gpudec.errors import InputError
from gpudec.framefiles import formats
from gpudec.framefiles.formats import FORMATS, PACKED, RAW_TYPES, SEPARATORS, Format
from gpudec.framefiles.framing import Array, BitOrder, Frames, Index, blocks
from gpudec.framefiles.packed import Packer
from gpudec.framefiles.streams import stream_name
from gpudec.system.atomic import check_expendable, replacing
from gpudec.system.paths import PathLike

OLD_MATLAB_BYTES = 2**28
"""A larger .mat file is written as v7.3, which needs no copy in memory."""

_MATLAB_73_HEADER = b"MATLAB 7.3 MAT-file, Created by: gpudec, HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\0\2IM"
_MATLAB_CLASSES = {"bool": "logical", "float32": "single", "float64": "double"}


class Write(Protocol):
    def __call__(self, frames: npt.ArrayLike, /, **per_frame: npt.ArrayLike) -> None: ...


@contextlib.contextmanager
def write_frames(
    path: PathLike,
    *,
    format: Format | None = None,
    variable: str = "bits",
    like: Frames | None = None,
    bit_order: BitOrder = "msb",
    continuous: bool = False,
) -> Iterator[Write]:
    """Yield a function that adds a batch of shape [frames, length] to a file, or to standard output for "-".

    After an error, an existing file is as it was. A results file, and a file that `read_frames` has open, are refused.

    Args:
        path: The file, a named pipe, or "-".
        format: The format, if the extension does not tell it.
        variable: The array's name in an HDF5, MATLAB or .npz file.
        like: An input, whose arrangement an array file takes.
        bit_order: Whether a byte's first bit is its highest, "msb", or its lowest, "lsb", in bytes and hex.
        continuous: Whether the batches are pieces of one stream. They make one vector, or one value a line of text.

    Returns:
        A context manager for the function. That function's keyword arguments, with one value for each frame, are kept
        by HDF5, MATLAB and .npz files.

    Examples:
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     with write_frames(f"{folder}/bits.npz") as write:
        ...         write([[0, 1, 1], [1, 0, 1]], ok=[True, False])
        ...     with np.load(f"{folder}/bits.npz") as saved:
        ...         saved["ok"].tolist()
        [True, False]
    """
    path = stream_name(path)
    kind = output_format(path, format)
    formats.check_choice("The bit order", bit_order, BitOrder)
    packer = Packer(as_hex=kind == "hex", bit_order=bit_order, continuous=continuous)
    is_array = kind not in (*SEPARATORS, *RAW_TYPES, *PACKED)
    with output_stream(path) as stream, contextlib.ExitStack() as stack:
        folder = None if is_pipe(path) else Path(stream.name).parent
        spools: dict[str, _Spool] = {}

        def write(frames: npt.ArrayLike, /, **per_frame: npt.ArrayLike) -> None:
            batch = np.reshape(frames, (-1, 1)) if continuous else np.atleast_2d(frames)
            batch = batch.reshape(math.prod(batch.shape[:-1]), batch.shape[-1])
            if not is_array:
                if kind in SEPARATORS:
                    stream.write(_text(batch, SEPARATORS[kind]))
                else:
                    stream.write(packer.pack(batch) if kind in PACKED else _raw(batch, kind))
                stream.flush()
                return
            extras = {} if kind == "npy" else {name: np.ravel(values) for name, values in per_frame.items()}
            for name, values in ({variable: batch.ravel() if continuous else batch} | extras).items():
                if name not in spools:
                    spools[name] = _Spool(stack.enter_context(tempfile.TemporaryFile(dir=folder)), values)
                spools[name].add(values)

        yield write
        if kind in PACKED:
            stream.write(packer.finish())
        if is_array:
            if not spools:
                write(np.empty((0, 0), np.uint8))
            for spool in spools.values():
                spool.arrange(like.shape if like else None)
            with tempfile.TemporaryFile() if is_pipe(path) else contextlib.nullcontext(stream) as seekable:
                _assemble(seekable, kind, spools, columns=bool(like and like.columns))
                if seekable is not stream:
                    seekable.seek(0)
                    shutil.copyfileobj(seekable, stream)


def output_format(path: str, given: Format | None) -> Format:
    """The format that `write_frames` takes for this name."""
    kind = given or formats.format_of_name(path) or ("txt" if is_pipe(path) else None)
    if kind is None:
        raise InputError(f"The name {path} does not tell the format; end it in, or give --to, {', '.join(FORMATS)}.")
    return cast(Format, formats.checked_format(kind, FORMATS))


@contextlib.contextmanager
def output_stream(path: str) -> Iterator[IO[bytes]]:
    """Standard output for "-", a named pipe or device as it is, or a file that takes its place on success."""
    path = stream_name(path)
    if path in ("-", "/dev/stdout"):
        with contextlib.suppress(io.UnsupportedOperation, PermissionError):
            if sys.stdout.fileno() == 1:  # the shell may have pointed it at a file, with >>
                check_expendable("/dev/stdout")
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif is_pipe(path):
        with Path(path).open("wb") as stream:
            yield stream
    else:
        with replacing(path) as temporary, temporary.open("w+b") as stream:
            yield stream


def is_pipe(path: PathLike) -> bool:
    """Whether an output is standard output, a named pipe or a device, where nothing written can be taken back."""
    path = stream_name(path)
    return path in ("-", "/dev/stdout") or Path(path).is_fifo() or Path(path).is_char_device()


def _text(batch: Array, separator: str) -> bytes:
    if ((batch == 0) | (batch == 1)).all():
        characters = np.full((*batch.shape, 2), ord(separator), np.uint8)
        characters[:, :, 0] = batch + ord("0")
        characters[:, -1, 1] = ord("\n")
        return characters.tobytes()
    return "".join(separator.join(map(str, row)) + "\n" for row in batch.tolist()).encode()


def _raw(batch: Array, kind: str) -> bytes:
    with np.errstate(invalid="ignore"):
        values = batch.astype(RAW_TYPES[kind])
    if values.dtype.kind != "f" and (values != batch).any():
        raise InputError(f"The format {kind} cannot hold the value {batch[values != batch].flat[0]}.")
    return values.tobytes()


class _Spool:
    """An array that grows on disk until its shape is known."""

    def __init__(self, file: IO[bytes], first: Array) -> None:
        self.file = file
        self.dtype = first.dtype
        self.frame_shape: tuple[int, ...] = first.shape[1:]
        self.shape = (0, *self.frame_shape)

    def add(self, values: Array) -> None:
        if values.shape[1:] != self.frame_shape:
            raise InputError(f"A batch has frames of shape {values.shape[1:]}, but the first had {self.frame_shape}.")
        self.file.write(values.astype(self.dtype).tobytes())
        self.shape = (self.shape[0] + len(values), *self.frame_shape)

    def arrange(self, frame_axes: tuple[int, ...] | None) -> None:
        if frame_axes is not None and math.prod(frame_axes) == self.shape[0]:
            self.shape = (*frame_axes, *self.frame_shape)

    def pieces(self, shape: tuple[int, ...]) -> Iterator[tuple[Index, Array]]:
        self.file.seek(0)
        for index in blocks(shape):
            sizes = [part.stop - part.start for part in index if isinstance(part, slice)]
            yield (
                index,
                np.frombuffer(self.file.read(math.prod(sizes) * self.dtype.itemsize), self.dtype).reshape(sizes),
            )

    def write_npy(self, stream: IO[bytes]) -> None:
        header = {"descr": self.dtype.str, "fortran_order": False, "shape": self.shape}
        np.lib.format.write_array_header_1_0(stream, header)
        self.file.seek(0)
        shutil.copyfileobj(self.file, stream)

    @property
    def matrix_shape(self) -> tuple[int, ...]:
        """MATLAB has no array of fewer than two axes."""
        shape = self.shape if self.frame_shape else (*self.shape, 1)
        return shape if len(shape) > 1 else (1, *shape)


def _assemble(stream: IO[bytes], kind: Format, spools: dict[str, _Spool], *, columns: bool) -> None:
    if kind == "npy":
        next(iter(spools.values())).write_npy(stream)
    elif kind == "npz":
        with zipfile.ZipFile(stream, "w") as archive:
            for name, spool in spools.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    spool.write_npy(member)
    elif kind == "h5":
        _write_hdf5(stream, spools)
    elif kind == "mat73" or sum(spool.file.tell() for spool in spools.values()) > OLD_MATLAB_BYTES:
        _write_matlab_73(stream, spools, columns=columns)
    else:
        from scipy.io import savemat

        arrays: dict[str, Any] = {}
        for name, spool in spools.items():
            spool.file.seek(0)
            array = np.frombuffer(spool.file.read(), spool.dtype).reshape(spool.matrix_shape)
            arrays[name] = array.T if columns else array
        savemat(stream, arrays)


def _write_hdf5(stream: IO[bytes], spools: dict[str, _Spool]) -> None:
    import h5py

    with h5py.File(stream, "w") as file:
        for name, spool in spools.items():
            dataset = file.create_dataset(name, spool.shape, spool.dtype)
            for index, values in spool.pieces(spool.shape):
                dataset[index] = values


def _write_matlab_73(stream: IO[bytes], spools: dict[str, _Spool], *, columns: bool) -> None:
    """HDF5 behind a 512-byte header. MATLAB sees a dataset's axes in reverse order."""
    import h5py

    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, spool in spools.items():
            shape = spool.matrix_shape
            dtype = np.uint8 if spool.dtype == bool else spool.dtype
            dataset = file.create_dataset(name, shape if columns else shape[::-1], dtype)
            dataset.attrs["MATLAB_class"] = np.bytes_(_MATLAB_CLASSES.get(spool.dtype.name, spool.dtype.name))
            if spool.dtype == bool:
                dataset.attrs["MATLAB_int_decode"] = np.int32(1)
            for index, values in spool.pieces(shape):
                dataset[index if columns else index[::-1]] = (values if columns else values.T).astype(dtype)
    stream.seek(0)
    stream.write(_MATLAB_73_HEADER)

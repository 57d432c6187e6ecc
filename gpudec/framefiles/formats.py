"""The file formats, and how to tell them from a name or from the first bytes."""

from pathlib import PurePath
from typing import Any, Literal, get_args

from gpudec.errors import InputError

Format = Literal[
    "npy", "npz", "h5", "mat", "mat73", "txt", "csv", "tsv", "f32", "f64", "i8", "i16", "u8", "bytes", "hex"
]
FORMATS: tuple[Format, ...] = get_args(Format)
InputFormat = Literal[Format, "octave", "wav", "cf32", "cf64", "ci16", "ci8", "cu8", "json", "sigmf"]
INPUT_FORMATS: tuple[InputFormat, ...] = get_args(InputFormat)

RAW_TYPES = {"f32": "<f4", "f64": "<f8", "i8": "i1", "i16": "<i2", "u8": "u1"}
COMPLEX_TYPES = {f"c{name}": type_code for name, type_code in RAW_TYPES.items()}
"""Raw formats in which I and Q take turns."""
SEPARATORS = {"txt": " ", "csv": ",", "tsv": "\t"}
PACKED = ("bytes", "hex")
NAMED_ARRAYS = ("npz", "h5", "mat", "mat73", "octave", "json")
"""Formats whose files may hold several arrays."""

_EXTENSIONS: dict[str, InputFormat] = {
    **{name: name for name in INPUT_FORMATS if name != "json"},  # that is text, unless its content nests
    "hdf5": "h5",
    "float32": "f32",
    "int8": "i8",
    "s8": "i8",
    "soft": "i8",
    "int16": "i16",
    "s16": "i16",
    "uint8": "u8",
    "cfile": "cf32",
    "fc32": "cf32",
    "c64": "cf32",
    "fc64": "cf64",
    "c128": "cf64",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
    "sigmf-data": "sigmf",
    "sigmf-meta": "sigmf",
}
_SIGNATURES: dict[bytes, InputFormat] = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"\x89HDF\r\n\x1a\n": "h5",
    b"MATLAB 7.3 MAT-file": "mat73",
    b"MATLAB 5.0 MAT-file": "mat",
}
_UNREADABLE = {
    b"\x1f\x8b\x08": "is compressed with gzip; pipe it through zcat",
    b"Octave-1-": "is in Octave's binary format; save it with -v7 or -text",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet; save it as CSV",
}


def checked_format(name: str, known: tuple[InputFormat, ...] = INPUT_FORMATS) -> InputFormat:
    if name not in known:
        problem = "can only be read" if name in INPUT_FORMATS else "is unknown"
        raise InputError(f"The format {name!r} {problem}; choose from {', '.join(known)}.")
    return name


def check_choice(name: str, value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise InputError(f"{name} is one of {', '.join(get_args(choices))}, not {value!r}.")


def format_of_name(name: str) -> InputFormat | None:
    return _EXTENSIONS.get(PurePath(name).suffix.lower().removeprefix("."))


def format_of_content(head: bytes) -> InputFormat | None:
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        return "wav"
    return next((kind for signature, kind in _SIGNATURES.items() if head.startswith(signature)), None)


def why_unreadable(head: bytes) -> str | None:
    """What to do with a well-known kind of file that gpudec does not read."""
    return next((advice for signature, advice in _UNREADABLE.items() if head.startswith(signature)), None)

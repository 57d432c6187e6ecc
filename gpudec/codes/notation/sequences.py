"""The sequences of `scramble=` and `whiten=`.

A sequence is held as a string of 0 and 1 that repeats, as a name in `_NAMED`, or as "lfsr:POLY:SEED". "" adds nothing.
"""

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes import gf2
from gpudec.codes.notation.values import bit_string, number, written_bits
from gpudec.errors import InputError

_NAMED = {
    "ccsds": (0x1A9, 0xFF),  # CCSDS 131.0-B, the randomizer of 255 bits: FF 48 0E C0 9A ...
    "pn9": (0x221, 0x1FF),  # TI's CC1101, which takes each byte from its other end: FF E1 1D 9A ED ...
}
_MAX_DEGREE = 64  # a judgement: far above the registers of any standard


def read_sequence(key: str, text: str) -> str:
    """From the value of a description's word, in lower case."""
    if text == "none":
        return ""
    if text in _NAMED or text.startswith("lfsr"):
        return checked_sequence(key, text)
    try:
        return checked_sequence(key, "".join(bit_string(key, item) for item in text.split(",")))
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}, nor one of {', '.join(_NAMED)} and lfsr:POLY:SEED.") from None


def checked_sequence(key: str, sequence: object) -> str:
    """The one text that stands for a sequence."""
    if isinstance(sequence, str):
        if set(sequence) <= {"0", "1"}:
            return sequence if "1" in sequence else ""
        if sequence in _NAMED:
            return sequence
        if sequence.startswith("lfsr"):
            register = _register(key, sequence)
            return "ccsds" if register == _NAMED["ccsds"] else "lfsr:0x{:X}:0x{:X}".format(*register)
    raise InputError(
        f"The sequence of {key} is a string of 0 and 1, {', '.join(_NAMED)} or lfsr:POLY:SEED, not {sequence!r}."
    )


def written_sequence(sequence: str) -> str:
    return written_bits(sequence) if _is_literal(sequence) else sequence


def sequence_in_words(sequence: str) -> str:
    if _is_literal(sequence):
        return f"a repeating sequence of {len(sequence)} bits"
    return f"the sequence {sequence}, which begins {np.packbits(sequence_bits(sequence, 32)).tobytes().hex().upper()}"


def sequence_bits(sequence: str, length: int) -> npt.NDArray[np.uint8]:
    """Its first `length` bits."""
    if _is_literal(sequence):
        return np.resize(np.frombuffer((sequence or "0").encode(), np.uint8) & 1, length)
    polynomial, seed = _NAMED.get(sequence) or _register("the sequence", sequence)
    bits = _run(polynomial, seed, -(-length // 8) * 8)
    return (bits.reshape(-1, 8)[:, ::-1].ravel() if sequence == "pn9" else bits)[:length]


def _is_literal(sequence: str) -> bool:
    return sequence[:1] in ("", "0", "1")


def _register(key: str, text: str) -> tuple[int, int]:
    word, *values = text.lower().split(":")
    if word != "lfsr" or len(values) != 2:
        raise InputError(f"{text!r} in {key} needs a polynomial and a seed in hexadecimal, as in lfsr:0x1A9:0xFF.")
    polynomial, seed = (number(key, value, 16) for value in values)
    degree = limits.whole_number(f"The degree of {text}", polynomial.bit_length() - 1, 1, _MAX_DEGREE)
    if not polynomial & 1:
        raise InputError(f"The polynomial of {text} needs both its top bit and its constant term, as 0x1A9 has.")
    if not 0 < seed < 1 << degree:
        raise InputError(f"The seed of {text} is the sequence's first {degree} bits, and not all of them can be 0.")
    return polynomial, seed


def _run(polynomial: int, seed: int, length: int) -> npt.NDArray[np.uint8]:
    """The seed comes out first, from its highest bit. Then s[n + d] is the sum of s[n + k] over the lower terms x^k."""
    degree = polynomial.bit_length() - 1
    window, bits = gf2.reverse_bits(seed, degree), bytearray(length)
    for place in range(length):
        bits[place] = window & 1
        window = (window | gf2.parity(window & polynomial) << degree) >> 1
    return np.frombuffer(bits, np.uint8)

"""The catalogue of named CRCs, from the library crccheck, and the slips that people make in copying from it."""

import difflib
import re
from functools import cache
from typing import NamedTuple

from gpudec.codes.catalog.names import code_names, description_of
from gpudec.codes.gf2 import reverse_bits
from gpudec.errors import InputError

_LEAST_DOUBTFUL_DEGREE = 8  # below it, most short polynomials are some entry without its top bit


class Entry(NamedTuple):
    """In the order of the fields of `Crc`."""

    polynomial: int
    init: int
    xor_out: int
    reflect_in: bool
    reflect_out: bool


@cache
def catalogue() -> dict[str, Entry]:
    """Each CRC under its own name first, and then under its aliases."""
    from crccheck.crc import ALLCRCCLASSES

    return {
        name.upper(): Entry(
            crc.poly() | 1 << crc.width(), crc.initvalue(), crc.xor_output(), crc.reflect_input(), crc.reflect_output()
        )
        for crc in ALLCRCCLASSES
        for name in crc._names
    }


def entry_of(name: str) -> Entry:
    known = {_plain(known): known for known in catalogue()}
    if _plain(name) in known:
        return catalogue()[known[_plain(name)]]
    close = [known[near] for near in difflib.get_close_matches(_plain(name), known, n=3)]
    advice = f"; the nearest are {', '.join(close)}" if close else ", such as CRC-16/XMODEM"
    raise InputError(f"{name.upper()!r} in crc is not hexadecimal, and no name from the CRC catalogue{advice}.")


def name_of(entry: Entry) -> str | None:
    return next((name for name, known in catalogue().items() if known == entry), None)


def likely_meaning(value: int, digits: int = 0) -> str | None:
    """Which entry `value` is in another form, if any. `digits` counts its hex digits as written."""
    for degree, polynomial, name, reflected in _short_forms().get(value, []):
        padded = digits == -(-degree // 4) > len(f"{value:X}")  # as 0x07: no full form has a leading zero
        if value % 2 == 0 or padded or (degree >= _LEAST_DOUBTFUL_DEGREE and value not in _in_named_codes()):
            normal = f"0x{polynomial ^ 1 << degree:X}"
            form = f"the reflected form of {normal}, the polynomial" if reflected else "the polynomial"
            return (
                f"0x{value:X} is {form} of {name} without its top bit, "
                f"which is written crc=0x{polynomial:X}, or with all its parameters crc={name}"
            )
    return None


def doubt(polynomial: int, digits: int = 0) -> str | None:
    """A warning for a valid polynomial that is probably meant as another."""
    if polynomial == 1 or not (meaning := likely_meaning(polynomial, digits)):
        return None
    degree = polynomial.bit_length() - 1
    return f"crc=0x{polynomial:X} is taken as a CRC of degree {degree} (add m={degree} to confirm), but {meaning}."


@cache
def _short_forms() -> dict[int, list[tuple[int, int, str, bool]]]:
    """By the value without a top bit: the degree, the polynomial, a name, and whether the value is reflected."""
    forms: dict[int, list[tuple[int, int, str, bool]]] = {}
    plainest_first = sorted(catalogue().items(), key=lambda item: (any(item[1][1:]), any(item[1][1:3])))
    for reflected in (False, True):
        for name, entry in plainest_first:
            degree = entry.polynomial.bit_length() - 1
            normal = entry.polynomial ^ 1 << degree
            if not reflected or (entry.reflect_in and degree >= _LEAST_DOUBTFUL_DEGREE):
                value = reverse_bits(normal, degree) if reflected else normal
                forms.setdefault(value, []).append((degree, entry.polynomial, name, reflected))
    return forms


@cache
def _in_named_codes() -> set[int]:
    return {int(crc, 16) for name in code_names() for crc in re.findall(r"crc=(\w+)", description_of(name))}


def _plain(name: str) -> str:
    return re.sub("[-_/]", "", name.upper())

"""The values of a description's words, which are held in lower case."""

import re
from collections.abc import Sequence

from gpudec.errors import InputError

Settings = dict[str, str]

_NUMBERS = {
    2: ("binary", "(0b)?[01]"),
    8: ("octal", "(0o)?[0-7]"),
    10: ("a whole number", "[0-9]"),
    16: ("hexadecimal", "(0x)?[0-9a-f]"),
}
_MOST_DIGITS = 70  # a CRC of degree 64 in binary, with its prefix


def items(settings: Settings, key: str) -> list[str]:
    value = settings.get(key, "none")
    return [] if value == "none" else value.split(",")


def numbers(settings: Settings, key: str, base: int) -> list[int]:
    return [number(key, item, base) for item in items(settings, key)]


def optional_number(settings: Settings, key: str) -> int | None:
    return None if settings.get(key, "none") == "none" else number(key, settings[key], 10)


def number(key: str, text: str, base: int) -> int:
    """`text` in `base`, or in the base of its prefix 0b, 0o or 0x if it cannot be read otherwise."""
    base = base_of(text, base)
    kind, digits = _NUMBERS[base]
    if len(text) > _MOST_DIGITS:
        raise InputError(f"A number of {len(text)} digits in {key} is past every limit.")
    if re.fullmatch(digits + "+", text):
        return int(text, base)
    if base == 8 and re.fullmatch("-?[0-9]+", text):
        fault = "a sign" if text.startswith("-") else f"the digit {re.findall('[89]', text)[0]}"
        advice = "; for decimal add base=10, or form=gnuradio if it comes from there" if key == "G" else ""
        raise InputError(f"{text} in {key} is not octal: it has {fault}{advice}.")
    raise InputError(f"{text!r} in {key} is not {kind}.")


def base_of(text: str, usual: int) -> int:
    """In hex, 0 and b are digits like any other, so 0b01 is 0xB01."""
    if usual != 16 and looks_binary(text):
        return 2
    return {"0o": 8, "0x": 16}.get(text[:2], usual)


def looks_binary(text: str) -> bool:
    return bool(re.fullmatch("0b[01]+", text))


def bit_string(key: str, text: str) -> str:
    """Hex or binary digits as a string of bits, with their leading zeros."""
    if looks_binary(text):
        return text.removeprefix("0b")
    if not re.fullmatch("(0x)?[0-9a-f]+", text):
        raise InputError(f"{text!r} in {key} is neither hexadecimal nor binary, as 0xB1 and 0b101 are.")
    return "".join(f"{int(digit, 16):04b}" for digit in text.removeprefix("0x"))


def written_bits(bits: str) -> str:
    return bits and (f"0b{bits}" if len(bits) % 4 else f"0x{int(bits, 2):0{len(bits) // 4}X}")


def choice(key: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f"{key} is one of {', '.join(choices)}, not {value!r}.")
    return value

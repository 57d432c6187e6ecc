"""Codes as text: a name or settings such as `G=133,171 crc=0x40D K=86 tb`, read and written."""

import difflib
import re
from collections.abc import Sequence
from typing import Any

from gpudec import limits
from gpudec.codes.catalog import names
from gpudec.codes.crc import Crc
from gpudec.codes.encoders.families import Encoder, ShiftEncoder, StandardEncoder, octal
from gpudec.codes.gf2 import reverse_bits
from gpudec.codes.structure import Structure
from gpudec.errors import InputError

Settings = dict[str, str]

_TERMINATIONS = ("zt", "tb", "truncated")
_ENCODER_KEYS = ("H", "G", "feedback", "v", "form")
_CRC_KEYS = ("crc", "crc_form", "m", "crc_init", "crc_xor", "crc_mask", "crc_reflect")
_KEYS = (*_ENCODER_KEYS, *_CRC_KEYS, "puncture", "puncture_at", "invert", "K", "N")
_REFLECTIONS = {"none": (False, False), "in": (True, False), "out": (False, True), "both": (True, True)}
_NUMBERS = {8: ("octal", "(0o)?[0-7]"), 10: ("a whole number", "[0-9]"), 16: ("hexadecimal", "(0x)?[0-9a-f]")}


def write(code: Structure) -> str:
    """The one description that stands for `code`."""
    encoder, crcs = code.encoder, code.crcs
    if isinstance(encoder, StandardEncoder):
        settings = {"H": octal(encoder.parity_checks)}
    else:
        settings = {"G": octal(encoder.generators)}
        if encoder.feedback:
            settings["feedback"] = octal([encoder.feedback])
        elif not max(encoder.generators) >> encoder.memory:
            settings["v"] = str(encoder.memory)
    settings["puncture"] = ",".join(code.puncture)
    settings["puncture_at"] = ",".join(map(str, code.puncture_at))
    settings["invert"] = ",".join(map(str, code.invert))
    for key, field, plain in (("crc", "polynomial", 1), ("crc_init", "init", 0), ("crc_xor", "xor_out", 0)):
        if any(getattr(crc, field) != plain for crc in crcs):
            settings[key] = ",".join(f"0x{getattr(crc, field):X}" for crc in crcs)
    if any(crc.reflect_in or crc.reflect_out for crc in crcs):
        word_of = {flags: word for word, flags in _REFLECTIONS.items()}
        settings["crc_reflect"] = ",".join(word_of[crc.reflect_in, crc.reflect_out] for crc in crcs)
    settings["K"] = str(code.message_length)
    settings["N"] = str(code.puncture_to or "")
    return " ".join([*(f"{key}={value}" for key, value in settings.items() if value), code.termination])


def read(text: str) -> dict[str, Any]:
    """The fields of the `Code` that `text` describes."""
    words = _words(text)
    if not words:
        raise InputError("The code is empty: give a name such as standard-tb-v6-m10, or 'G=133,171 K=90 zt'.")
    if "=" in words[0] or words[0].lower() in _TERMINATIONS:
        settings = _settings(words)
    else:
        settings = _changed(_settings(names.description_of(words[0]).split()), _settings(words[1:]))
    encoder = _encoder(settings)
    if "K" not in settings:
        raise InputError("The description needs K, the number of message bits without CRC or tail, as in K=86.")
    if "termination" not in settings:
        raise InputError("The description needs a termination: zt, tb or truncated.")
    return {
        "encoder": encoder,
        "message_length": _number("K", settings["K"], 10),
        "termination": settings["termination"],
        "crcs": _crcs(settings),
        "puncture": tuple(_items(settings, "puncture")),
        "puncture_at": tuple(_numbers(settings, "puncture_at", 10)),
        "invert": tuple(_numbers(settings, "invert", 10)),
        "puncture_to": _optional_number(settings, "N"),
    }


def bare_parity_checks(text: str) -> list[int]:
    """The polynomials of a text such as `H=7,5,2,6` that says nothing else, or an empty list."""
    words = _words(text)
    return _numbers(_settings(words), "H", 8) if len(words) == 1 and words[0].lower().startswith("h=") else []


def _words(text: str) -> list[str]:
    return re.sub(r" ?([=,]) ?", r"\1", " ".join(text.split())).split()


def _settings(words: Sequence[str]) -> Settings:
    key_of = {key.lower(): key for key in _KEYS}
    settings: Settings = {}
    for word in words:
        given, equals, value = word.lower().partition("=")
        if not equals and given in _TERMINATIONS:
            key, value = "termination", given
        elif equals and given in key_of:
            key = key_of[given]
        else:
            known = [f"{key}=" for key in _KEYS] + list(_TERMINATIONS)
            close = difflib.get_close_matches(given + equals, known, n=1)
            advice = f"did you mean {close[0]!r}?" if close else f"the words are {' '.join(known)}."
            raise InputError(f"{word!r} is no part of a code description; {advice}")
        if key in settings:
            raise InputError(f"The description gives {key} twice.")
        if not value:
            raise InputError(f"{key}= has no value.")
        settings[key] = value
    return settings


def _changed(named: Settings, changes: Settings) -> Settings:
    for notation, subjects in (("form", {"G", "H"}), ("crc_form", {"crc"})):
        if notation in changes and not subjects & changes.keys():
            raise InputError(f"{notation}= says how you wrote {' or '.join(sorted(subjects))}, which is not given.")
    dropped = list(_ENCODER_KEYS) if {"G", "H"} & changes.keys() else []
    dropped += ["puncture"] if "H" in changes else []
    dropped += _CRC_KEYS if changes.get("crc") in ("none", "0x1", "1") else []
    return {key: value for key, value in named.items() if key not in dropped} | changes


def _items(settings: Settings, key: str) -> list[str]:
    value = settings.get(key, "none")
    return [] if value == "none" else value.split(",")


def _numbers(settings: Settings, key: str, base: int) -> list[int]:
    return [_number(key, item, base) for item in _items(settings, key)]


def _optional_number(settings: Settings, key: str) -> int | None:
    return None if settings.get(key, "none") == "none" else _number(key, settings[key], 10)


def _number(key: str, text: str, base: int) -> int:
    kind, digits = _NUMBERS[base]
    if len(text) > 40:
        raise InputError(f"A number of {len(text)} digits in {key} is past every limit.")
    if re.fullmatch(digits + "+", text):
        return int(text, base)
    if base == 8 and re.fullmatch("[0-9]+", text):
        raise InputError(f"{text} in {key} is not octal: it has the digit {re.findall('[89]', text)[0]}.")
    raise InputError(f"{text!r} in {key} is not {kind}.")


def _choice(key: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f"{key} is one of {', '.join(choices)}, not {value!r}.")
    return value


def _encoder(settings: Settings) -> Encoder:
    if ("G" in settings) == ("H" in settings):
        raise InputError("A description needs either generators (G=133,171) or parity checks (H=107,135,133,141).")
    key = "G" if "G" in settings else "H"
    if key == "H" and "feedback" in settings:
        raise InputError("feedback= goes with G; the feedback of an H code is its last polynomial.")
    form = _choice("form", settings.get("form", "matlab"), ("matlab", "reversed", "left"))
    feedback = _numbers(settings, "feedback", 8)
    if len(feedback) > 1:
        raise InputError("A rate-1/n encoder has one feedback polynomial.")
    polynomials = _numbers(settings, key, 8) + feedback
    if not any(polynomials):
        raise InputError(f"{key} needs a polynomial that is not 0.")
    if form == "left":
        if key == "H":
            raise InputError("form=left goes with G; write H with its lowest bit as D^0.")
        # Left-aligned digits start at the current input, so mirroring them gives the reversed form.
        written = [item.removeprefix("0o") for item in _items(settings, key) + _items(settings, "feedback")]
        polynomials = [reverse_bits(int(digits, 8), 3 * len(digits)) for digits in written]
    needed = max(polynomials).bit_length() - 1
    memory = _number("v", settings["v"], 10) if "v" in settings else needed
    limits.whole_number(f"The memory v of {key}={settings[key]}", memory, 1, limits.MAX_MEMORY)
    if memory < needed or (key == "H" and memory != needed):
        raise InputError(f"{key}={settings[key]} has memory v={needed}, not v={memory}.")
    if form != "matlab":
        polynomials = [reverse_bits(polynomial, memory + 1) for polynomial in polynomials]
    if key == "H":
        return StandardEncoder(tuple(polynomials))
    if feedback:
        return ShiftEncoder(tuple(polynomials[:-1]), memory, polynomials[-1])
    return ShiftEncoder(tuple(polynomials), memory)


def _crcs(settings: Settings) -> tuple[Crc, ...]:
    written = _numbers(settings, "crc", 16) or [1]
    form = _choice("crc_form", settings.get("crc_form", "full"), ("full", "koopman", "normal"))

    def per_crc(key: str, default: str) -> list[str]:
        items = _items(settings, key) or [default]
        if len(items) not in (1, len(written)):
            raise InputError(f"{key} has {len(items)} values for {len(written)} CRC(s).")
        return items * (len(written) // len(items))

    if form == "normal" and "m" not in settings:
        raise InputError("The normal form leaves out the CRC's top bit, so give its degree too, as in m=16.")
    crcs = []
    options = [per_crc(key, "0") for key in ("m", "crc_init", "crc_xor", "crc_mask")] + [per_crc("crc_reflect", "none")]
    for value, m, init, xor, mask, reflect in zip(written, *options, strict=True):
        degree = limits.whole_number("The CRC degree m", _number("m", m, 10), 0, limits.MAX_CRC_DEGREE)
        polynomial = {"full": value, "koopman": 2 * value + 1, "normal": value + (1 << degree)}[form]
        if "m" in settings and polynomial.bit_length() - 1 != degree:
            advice = "; add crc_form=normal if its top bit is left out" if form == "full" else ""
            raise InputError(f"crc=0x{value:X} in {form} form does not have degree m={degree}{advice}.")
        xor_out = _number("crc_xor", xor, 16) ^ _number("crc_mask", mask, 16)
        reflections = _REFLECTIONS[_choice("crc_reflect", reflect, list(_REFLECTIONS))]
        crcs.append(Crc(polynomial, _number("crc_init", init, 16), xor_out, *reflections))
    return tuple(crcs)

"""Codes as text: a name or settings such as `G=133,171 crc=0x40D K=86 tb`, read and written."""

import difflib
import re
from collections.abc import Sequence
from typing import Any, get_args

from gpudec.codes.catalog import names
from gpudec.codes.notation import crcs, encoders
from gpudec.codes.notation.interleavers import read_interleaver, written_interleaver
from gpudec.codes.notation.sequences import read_sequence, written_sequence
from gpudec.codes.notation.values import Settings, items, number, numbers, optional_number
from gpudec.codes.structure import Structure, Termination
from gpudec.errors import InputError

_TERMINATIONS = get_args(Termination)
_KEYS = (
    *(*encoders.KEYS, *crcs.KEYS),
    *("puncture", "puncture_at", "invert", "scramble", "K", "N", "tail", "interleave", "whiten"),
)
_LINK_WORDS = ("sync", "marker", "side", "nrzm", "stream")


def write(code: Structure) -> str:
    """The one description that stands for `code`. It is the key of stored points, so its form never changes."""
    settings = {
        **encoders.write(code.encoder),
        "puncture": ",".join(code.puncture),
        "puncture_at": ",".join(map(str, code.puncture_at)),
        "invert": ",".join(map(str, code.invert)),
        **crcs.write(code.crcs),
        "scramble": written_sequence(code.scramble),
        "K": code.message_length,
        "N": code.puncture_to,
        "tail": code.tail,
        "interleave": written_interleaver(code.interleave),
        "whiten": written_sequence(code.whiten),
    }
    return " ".join([*(f"{key}={value}" for key, value in settings.items() if value), code.termination])


def read(text: str) -> dict[str, Any]:
    """The fields of the `Code` that `text` describes."""
    name, settings = _name_and_settings(text)
    if name:
        settings = _changed(_settings(names.description_of(name).split()), settings)
    encoder = encoders.read(settings)
    if "K" not in settings:
        raise InputError("The description needs K, the number of message bits without CRC or tail, as in K=86.")
    if "termination" not in settings:
        raise InputError("The description needs a termination: zt, tb, truncated or open.")
    message_length = number("K", settings["K"], 10)
    return {
        "encoder": encoder,
        "message_length": message_length,
        "termination": settings["termination"],
        "crcs": crcs.read(settings, message_length),
        "puncture": tuple(items(settings, "puncture")),
        "puncture_at": tuple(numbers(settings, "puncture_at", 10)),
        "invert": tuple(encoders.negated_outputs(settings).union(numbers(settings, "invert", 10))),
        "puncture_to": optional_number(settings, "N"),
        "tail": optional_number(settings, "tail"),
        "scramble": read_sequence("scramble", settings.get("scramble", "none")),
        "interleave": read_interleaver(settings.get("interleave", "none")),
        "whiten": read_sequence("whiten", settings.get("whiten", "none")),
    }


def doubts(text: str) -> list[str]:
    """Warnings about a valid description: what it says that its author probably did not mean."""
    return crcs.doubts(_name_and_settings(text)[1])


def bare_parity_checks(text: str) -> list[int]:
    """The polynomials of a text such as `H=7,5,2,6` that says nothing else, or an empty list."""
    words = _words(text)
    return numbers(_settings(words), "H", 8) if len(words) == 1 and words[0].lower().startswith("h=") else []


def _name_and_settings(text: str) -> tuple[str | None, Settings]:
    words = _words(text)
    if not words:
        raise InputError("The code is empty: give a name such as standard-tb-v6-m10, or 'G=133,171 K=90 zt'.")
    if "=" in words[0] or words[0].lower() in _TERMINATIONS:
        return None, _settings(words)
    names.description_of(words[0])  # an unknown name is the first thing to mend
    return words[0], _settings(words[1:])


def _words(text: str) -> list[str]:
    return re.sub(r" ?([=,/]) ?", r"\1", " ".join(text.split())).split()


def _settings(words: Sequence[str]) -> Settings:
    key_of = {key.lower(): key for key in _KEYS}
    settings: Settings = {}
    for word in words:
        given, equals, value = word.lower().partition("=")
        if not equals and given in _TERMINATIONS:
            key, value = "termination", given
        elif equals and given in key_of:
            key = key_of[given]
        elif given in _LINK_WORDS:
            raise InputError(f"{given}{equals} frames a code, so it belongs to a link, as `gpudec find` takes one.")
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
    for notation, subjects in (("form", {"G", "H"}), ("base", {"G", "H"}), ("crc_form", {"crc"})):
        if notation in changes and not subjects & changes.keys():
            raise InputError(f"{notation}= says how you wrote {' or '.join(sorted(subjects))}, which is not given.")
    dropped = list(encoders.KEYS) if {"G", "H"} & changes.keys() else []
    dropped += ["puncture"] if "H" in changes else []
    dropped += ["invert"] if changes.get("form") == "gnuradio" else []
    dropped += crcs.KEYS if changes.get("crc") in ("none", "0x1", "1") else []
    dropped += crcs.PARAMETER_KEYS if any(map(crcs.is_name, items(changes, "crc"))) else []
    return {key: value for key, value in named.items() if key not in dropped} | changes

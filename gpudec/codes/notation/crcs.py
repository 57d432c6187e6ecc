"""CRCs in a description: as polynomials in three forms, or by their names in the catalogue."""

import dataclasses
import re
from collections.abc import Sequence

from gpudec import limits
from gpudec.codes.catalog import crc_names
from gpudec.codes.crc import Crc
from gpudec.codes.notation.values import Settings, choice, items, looks_binary, number
from gpudec.errors import InputError

PARAMETER_KEYS = ("crc", "crc_form", "m", "crc_init", "crc_xor", "crc_mask", "crc_reflect")
"""What a name from the catalogue stands for."""
KEYS = (*PARAMETER_KEYS, "crc_bytes", "crc_covers")
_REFLECTIONS = {"none": (False, False), "in": (True, False), "out": (False, True), "both": (True, True)}


def write(crcs: Sequence[Crc]) -> Settings:
    settings = {}
    for key, field, plain in (("crc", "polynomial", 1), ("crc_init", "init", 0), ("crc_xor", "xor_out", 0)):
        if any(getattr(crc, field) != plain for crc in crcs):
            settings[key] = ",".join(f"0x{getattr(crc, field):X}" for crc in crcs)
    if any(crc.reflect_in or crc.reflect_out for crc in crcs):
        word_of = {flags: word for word, flags in _REFLECTIONS.items()}
        settings["crc_reflect"] = ",".join(word_of[crc.reflect_in, crc.reflect_out] for crc in crcs)
    if any(crc.low_byte_first for crc in crcs):
        settings["crc_bytes"] = ",".join("little" if crc.low_byte_first else "big" for crc in crcs)
    if crcs[0].covers:
        settings["crc_covers"] = "{}:{}".format(*crcs[0].covers)
    return settings


def read(settings: Settings, message_length: int) -> tuple[Crc, ...]:
    count = len(items(settings, "crc")) or 1
    rails: list[Settings] = [{} for _ in range(count)]
    for key in KEYS:
        values = [settings[key]] if key == "crc_reflect" and settings.get(key) == "none" else items(settings, key)
        if values and len(values) not in (1, count):
            raise InputError(f"{key} has {len(values)} values for {count} CRC(s).")
        for rail, value in zip(rails, values * count, strict=False):
            rail[key] = value
    try:
        return tuple(_crc(rail, message_length) for rail in rails)
    except InputError as error:
        if misread := _not_binary(settings):
            raise InputError(misread[0]) from error
        raise


def is_name(text: str) -> bool:
    return text != "none" and not re.fullmatch("0x.*|[0-9a-f]*", text)


def doubts(settings: Settings) -> list[str]:
    """A warning for each polynomial that is probably a well-known CRC in another form, or meant as binary."""
    if settings.keys() & {"crc_form", "m"}:
        return _not_binary(settings)
    written = [item for item in items(settings, "crc") if not is_name(item)]
    others = [crc_names.doubt(number("crc", item, 16), len(item.removeprefix("0x"))) for item in written]
    return _not_binary(settings) + [doubt for doubt in others if doubt]


def _not_binary(settings: Settings) -> list[str]:
    return [
        f"{key} is hexadecimal, so {item} is 0x{int(item, 16):X}; if you meant binary, write 0x{int(item, 2):X}."
        for key in ("crc", "crc_init", "crc_xor", "crc_mask")
        for item in items(settings, key)
        if looks_binary(item)
    ]


def _crc(settings: Settings, message_length: int) -> Crc:
    crc = _named(settings) if is_name(settings.get("crc", "1")) else _written_out(settings)
    init = number("crc_init", settings["crc_init"], 16) if "crc_init" in settings else crc.init
    xor_out = number("crc_xor", settings["crc_xor"], 16) if "crc_xor" in settings else crc.xor_out
    reflections = crc.reflect_in, crc.reflect_out
    if "crc_reflect" in settings:
        reflections = _REFLECTIONS[choice("crc_reflect", settings["crc_reflect"], list(_REFLECTIONS))]
    return dataclasses.replace(
        crc,
        init=init,
        xor_out=xor_out ^ number("crc_mask", settings.get("crc_mask", "0"), 16),
        reflect_in=reflections[0],
        reflect_out=reflections[1],
        low_byte_first=choice("crc_bytes", settings.get("crc_bytes", "big"), ("big", "little")) == "little",
        covers=_span(settings["crc_covers"], message_length) if "crc_covers" in settings else None,
    )


def _named(settings: Settings) -> Crc:
    crc, name = Crc.named(settings["crc"]), settings["crc"].upper()
    if "m" in settings and number("m", settings["m"], 10) != crc.degree:
        raise InputError(f"{name} has degree m={crc.degree}, not m={settings['m']}.")
    return crc


def _written_out(settings: Settings) -> Crc:
    value = number("crc", settings.get("crc", "1"), 16)
    form = choice("crc_form", settings.get("crc_form", "full"), ("full", "koopman", "normal"))
    if form == "normal" and "m" not in settings:
        raise InputError("The normal form leaves out the CRC's top bit, so give its degree too, as in m=16.")
    degree = limits.whole_number("The CRC degree m", number("m", settings.get("m", "0"), 10), 0, limits.MAX_CRC_DEGREE)
    polynomial = {"full": value, "koopman": 2 * value + 1, "normal": value + (1 << degree)}[form]
    if "m" in settings and polynomial.bit_length() - 1 != degree:
        advice = "; add crc_form=normal if its top bit is left out" if form == "full" else ""
        raise InputError(f"crc=0x{value:X} in {form} form does not have degree m={degree}{advice}.")
    return Crc(polynomial)


def _span(text: str, message_length: int) -> tuple[int, int]:
    first, colon, stop = text.partition(":")
    if not colon:
        raise InputError(f"crc_covers is a range of message bits such as 0:50, with the end left out, not {text!r}.")
    return number("crc_covers", first or "0", 10), number("crc_covers", stop, 10) if stop else message_length

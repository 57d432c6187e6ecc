"""Encoders in a description, in the notations that people copy them from."""

from gpudec import limits
from gpudec.codes.encoders.expanded import ExpandedEncoder
from gpudec.codes.encoders.families import Encoder, MatrixEncoder, ShiftEncoder, StandardEncoder, octal
from gpudec.codes.gf2 import reverse_bits
from gpudec.codes.notation.values import Settings, base_of, choice, items, number, numbers
from gpudec.errors import InputError

KEYS = ("H", "G", "feedback", "v", "form", "base")
_FORMS = ("matlab", "reversed", "left", "gnuradio")


def write(encoder: Encoder | ExpandedEncoder) -> Settings:
    if isinstance(encoder, ExpandedEncoder):  # never stored, so never read
        return write(encoder.base) | {"xors": octal(encoder.xors)}
    if isinstance(encoder, StandardEncoder):
        return {"H": octal(encoder.parity_checks)}
    if isinstance(encoder, MatrixEncoder):
        return {
            "G": "/".join(map(octal, encoder.rows)),
            "v": ",".join(map(str, encoder.memories)),
            "feedback": octal(encoder.feedbacks),
        }
    settings = {"G": octal(encoder.generators)}
    if encoder.feedback:
        settings["feedback"] = octal([encoder.feedback])
    elif not max(encoder.generators) >> encoder.memory:
        settings["v"] = str(encoder.memory)
    return settings


def read(settings: Settings) -> Encoder:
    if ("G" in settings) == ("H" in settings):
        raise InputError("A description needs either generators (G=133,171) or parity checks (H=107,135,133,141).")
    choice("form", settings.get("form", "matlab"), _FORMS)
    if "H" in settings:
        return _standard(settings)
    rows, feedbacks = settings["G"].split("/"), items(settings, "feedback")
    if feedbacks and len(feedbacks) != len(rows):
        raise InputError(f"G takes one feedback polynomial for each row: {len(rows)}, not {len(feedbacks)}.")
    given: list[int | None] = [*numbers(settings, "v", 10)] or [None]
    if len(given) not in (1, len(rows)):
        raise InputError(f"v has {len(given)} values for the {len(rows)} row(s) of G, which a / divides.")
    given *= len(rows) // len(given)
    registers, memories = zip(
        *(_register(settings, "G", row, feedbacks[i : i + 1], given[i]) for i, row in enumerate(rows)), strict=True
    )
    generators = tuple(register[:-1] if feedbacks else register for register in registers)
    loops = tuple(register[-1] for register in registers if feedbacks)
    if len(rows) == 1:
        return ShiftEncoder(generators[0], memories[0], *loops)
    return MatrixEncoder(generators, memories, loops)


def negated_outputs(settings: Settings) -> set[int]:
    """GNU Radio inverts the output of a negative polynomial."""
    return {output for output, item in enumerate(items(settings, "G")) if item.startswith("-")}


def _standard(settings: Settings) -> StandardEncoder:
    if "feedback" in settings:
        raise InputError("feedback= goes with G; the feedback of an H code is its last polynomial.")
    if settings.get("form") in ("left", "gnuradio"):
        raise InputError(f"form={settings['form']} goes with G; write H with its lowest bit as D^0.")
    given = number("v", settings["v"], 10) if "v" in settings else None
    return StandardEncoder(_register(settings, "H", settings["H"], [], given)[0])


def _register(
    settings: Settings, key: str, row: str, feedback: list[str], memory: int | None
) -> tuple[tuple[int, ...], int]:
    """The polynomials that tap one register, with its feedback last, and its memory."""
    form, has_rows = settings.get("form", "matlab"), row != settings[key]
    base = int(choice("base", settings.get("base", "10" if form == "gnuradio" else "8"), ("2", "8", "10", "16")))
    written = items({key: row}, key)
    if form == "gnuradio" and not has_rows:
        written = [item.removeprefix("-") for item in written]
    polynomials = [number(key, item, base) for item in written] + [number("feedback", item, base) for item in feedback]
    if not any(polynomials):
        raise InputError(f"{'Each row of ' if has_rows else ''}{key} needs a polynomial that is not 0.")
    if form == "left":
        if any(base_of(item, base) != 8 for item in written + feedback):
            raise InputError("form=left is a notation of octal digits.")
        # Left-aligned digits start at the current input, so mirroring them gives the reversed form.
        widths = [3 * len(item.removeprefix("0o")) for item in written + feedback]
        polynomials = list(map(reverse_bits, polynomials, widths))
    needed = max(polynomials).bit_length() - 1
    if memory != needed and base == 8 and set(row) <= set("01,") and needed > (memory or limits.MAX_MEMORY):
        raise InputError(f"{key}={row} has memory v={needed} in octal, which is too much; add base=2 if it is binary.")
    memory = needed if memory is None else memory
    limits.whole_number(f"The memory v of {key}={row}", memory, 0 if has_rows else 1, limits.MAX_MEMORY)
    if memory < needed or (key == "H" and memory != needed):
        raise InputError(f"{key}={row} has memory v={needed}, not v={memory}.")
    return tuple(p if form == "matlab" else reverse_bits(p, memory + 1) for p in polynomials), memory

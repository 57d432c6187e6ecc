"""The settings of FSK, PSK and QAM as text: the number of symbols, and suffixes."""

from typing import Any

from gpudec.errors import InputError

MAX_BITS_PER_SYMBOL = 8
"""With an LLR for each bit. It sizes arrays in kernels/shared/channel_modulation.hpp."""
MAX_METRIC_BITS = 4
"""Of a symbol with a metric for each label. Its 2^b − 1 XORs must fit the 16 outputs of an encoder's stage."""

SUFFIXES = ("bicm", "natural", "rayleigh")
"""Each is a field of `BuiltInChannel`. A stored name has them in this order."""


def read(kind: str, settings: list[str], axes: int = 1) -> dict[str, Any]:
    """Each of the `axes` carries as many of a symbol's bits."""
    sizes = {str(1 << bits): bits for bits in range(axes, MAX_BITS_PER_SYMBOL + 1, axes)}
    text, (size, *suffixes) = ":".join([kind, *settings]), settings or [""]
    if size not in sizes:
        raise InputError(f"The channel {text!r} is unknown; {kind}:M takes M = {', '.join(sizes)}.")
    if not set(suffixes) <= set(SUFFIXES) or len(set(suffixes)) < len(suffixes):
        raise InputError(f"The channel {text!r} is unknown; {kind}:{size} takes each of :{', :'.join(SUFFIXES)} once.")
    if sizes[size] > MAX_METRIC_BITS and "bicm" not in suffixes:
        raise InputError(
            f"Symbol metrics go up to {MAX_METRIC_BITS} bits, and {text} has {sizes[size]}; "
            f"use {text}:bicm, which gives an LLR for each bit."
        )
    return {"bits": sizes[size]} | dict.fromkeys(suffixes, True)

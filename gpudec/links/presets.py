"""Links from standards. Each is a function of K, as some of what frames a code depends on its length."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpudec.codes import Code
from gpudec.errors import InputError


class Preset(NamedTuple):
    describe: Callable[[int], str]
    message_length: int
    """The default."""
    origin: str


def _ccsds_telemetry(message_length: int) -> str:
    """CCSDS 131.0-B gives the code, the marker and the randomizer, and 132.0-B the Frame Error Control Field."""
    return f"G=171,133 invert=1 crc=CRC-16/IBM-3740 scramble=ccsds K={message_length} stream marker=0x1ACFFC1D"


def _cc1101(message_length: int) -> str:
    """As Texas Instruments' design note DN504 has it.

    The byte 0x0B follows the CRC once or twice, to an even number of bytes. It starts with the zeros that empty the
    encoder, so it is a zero tail plus a constant, which `whiten` adds. Each 16 pairs of code bits fill 4 rows, and are
    sent by columns from the last pair back.
    """
    if message_length % 8 or not 8 <= message_length <= 8 * 256:
        raise InputError(f"A CC1101 packet has 1 to 256 whole bytes, so K={message_length} bits make none.")
    terminator = [0, 0, 0, 0, 1, 0, 1, 1] * (2 - message_length // 8 % 2)
    table = np.arange(32).reshape(4, 4, 2)[::-1, ::-1].transpose(1, 0, 2).ravel()
    coded = f"G=13,17 interleave={','.join(map(str, table))}"
    inputs = [0] * (message_length + 16) + terminator
    constant = np.packbits(Code.parse(f"{coded} K={len(inputs)} truncated").encode(inputs)).tobytes().hex()
    return f"{coded} crc=CRC-16/CMS K={message_length} tail={len(terminator)} zt whiten=0x{constant} sync=0xD391"


PRESETS = {
    "ccsds-tm": Preset(
        _ccsds_telemetry, 1768, "CCSDS telemetry frames with their CRC, at rate 1/2; set K to the bits before the CRC"
    ),
    "cc1101-fec": Preset(
        _cc1101, 160, "TI CC1101 packets with FEC and CRC; set K, and scramble=pn9 for data whitening"
    ),
}
LINK_ORIGINS = {name: preset.origin for name, preset in PRESETS.items()}
"""The names of links, each with a line on where it comes from."""

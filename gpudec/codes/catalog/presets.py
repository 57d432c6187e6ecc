"""Codes from standards and from the literature, each as the description that `Code.description` gives."""

_LTE = "G=133,171,165 crc=0x11021"

# Where a standard allows many lengths, K is only a default.
STANDARDS = {
    "lte-pbch": (f"{_LTE} K=24 tb", "LTE broadcast channel, one antenna port, before rate matching"),
    "lte-pbch-2ports": (
        f"{_LTE} crc_xor=0xFFFF K=24 tb",
        "LTE broadcast channel, two antenna ports, before rate matching",
    ),
    "lte-pbch-4ports": (
        f"{_LTE} crc_xor=0x5555 K=24 tb",
        "LTE broadcast channel, four antenna ports, before rate matching",
    ),
    "lte-pdcch": (f"{_LTE} K=27 tb", "LTE control channel before rate matching; set K, and crc_mask to the RNTI"),
    "ccsds-r12": ("G=171,133 invert=1 K=1784 zt", "CCSDS telemetry at rate 1/2; set K"),
    "ccsds-r23": ("G=171,133 puncture=10,11 K=1784 zt", "CCSDS telemetry at rate 2/3; set K"),
    "ccsds-r34": ("G=171,133 puncture=101,110 K=1784 zt", "CCSDS telemetry at rate 3/4; set K"),
    "ieee802.11-r12": ("G=133,171 K=570 zt", "IEEE 802.11 data at rate 1/2; set K"),
    "ieee802.11-r23": ("G=133,171 puncture=11,10 K=570 zt", "IEEE 802.11 data at rate 2/3; set K"),
    "ieee802.11-r34": ("G=133,171 puncture=110,101 K=570 zt", "IEEE 802.11 data at rate 3/4; set K"),
    "ieee802.11-signal": ("G=133,171 crc=0x3 K=17 zt", "IEEE 802.11a SIGNAL field, with its parity bit as the CRC"),
    "gsm-xcch": ("G=23,33 crc=0x10004820009 crc_xor=0xFFFFFFFFFF K=184 zt", "GSM control channels, with the Fire code"),
    "gsm-sch": ("G=23,33 crc=0x575 crc_xor=0x3FF K=25 zt", "GSM synchronisation channel"),
    "galileo-inav": (
        "G=171,133 invert=1 K=114 zt",
        "Galileo I/NAV page part; its CRC spans two parts and is left in K",
    ),
    "galileo-fnav": ("G=171,133 invert=1 crc=0x1864CFB K=214 zt", "Galileo F/NAV page, with its CRC"),
    "jtty": ("G=1671,1233 crc=0x180F K=34 tb", "WSJT-X's JTTY; pairs of bits are the Gray labels of 4-FSK tones"),
}


def _repeated(positions: tuple[int, ...], period: int, length: int) -> str:
    return ",".join(str(first + position) for first in range(0, length, period) for position in positions)


# The entry of B. Sui and B. Qu. Its (128, 64) code is from Wesel, Antonini, Wang, Sui, Towell and Grissett.
_CONTEST = "UCLA's entry to the ISTC 2025 contest"
_CONTEST_PATTERN = (4, 10, 21, 24, 31, 37)
ELF_CODES = {
    "istc25-n80": ("G=205 v=8 crc=0x18B K=64 zt", f"{_CONTEST}, rate 4/5"),
    "istc25-n128": (
        f"G=561,753 puncture_at={_repeated(_CONTEST_PATTERN, 38, 152)} crc=0x1565 K=64 tb",
        f"{_CONTEST}, rate 1/2",
    ),
    "istc25-n256": (
        f"G=533,575,647,711 puncture_at={_repeated(_CONTEST_PATTERN, 38, 304)} crc=0x1005 K=64 tb",
        f"{_CONTEST}, rate 1/4",
    ),
    "elf-n128-m16": (
        "G=661,567 puncture_at=0,4,10,15,22,24,29,41,42,46,55,56,60,66,72,76,84,85,88,94,98,103,108,114,118,122,133,"
        "136,142,144,151,155 crc=0x15043 K=64 tb",
        "The best of gpudec's search at v = 8, rate 1/2",
    ),
}

# Yang, Liang, Pan and Wesel: distance-spectrum-optimal CRCs for K = 64, in hexadecimal from degree 3 upwards.
_YANG_GENERATORS = {3: "13,17", 4: "27,31", 5: "53,75", 6: "133,171", 8: "561,753", 9: "1131,1537", 10: "2473,3217"}
_YANG_CRCS = {
    ("zt", 3): "9 1B 2D 43 B5 107 313 50B",
    ("zt", 4): "F 15 33 4F D3 13F 2AD 709",
    ("zt", 5): "9 11 25 49 EF 131 23F 73D",
    ("zt", 6): "F 1B 23 41 8F 113 2EF 629",
    ("zt", 8): "F 11 33 49 8B 19D 27B 4CF",
    ("zt", 9): "D 15 21 51 B7 1D5 20F 50D",
    ("zt", 10): "F 13 3D 5B BB 105 20D 6BB",
    ("tb", 3): "F 1F 2D 63 ED 107 349 49D",
    ("tb", 4): "F 11 33 4F B5 1AB 265 4D1",
    ("tb", 5): "9 11 3F 63 BD 16D 349 41B",
    ("tb", 6): "F 1B 3D 7F FF 145 2BD 571",
    ("tb", 8): "F 11 33 7F FF 1AB 301 4F5",
    ("tb", 9): "D 15 33 51 C5 1FF 349 583",
    ("tb", 10): "F 1B 33 79 BB 199 217 4DD",
}

PRESETS = {name: description for name, (description, _) in (STANDARDS | ELF_CODES).items()} | {
    f"yang-{termination}-v{memory}-m{degree}": f"G={_YANG_GENERATORS[memory]} crc=0x{crc} K=64 {termination}"
    for (termination, memory), crcs in _YANG_CRCS.items()
    for degree, crc in enumerate(crcs.split(), start=3)
}

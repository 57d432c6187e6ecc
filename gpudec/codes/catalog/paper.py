"""The 141 codes of Sui, Towell, Asmani, Yang, Grissett and Wesel, all with N = 128 and the CRC that they print."""

_ENCODERS = {
    "standard-v4": "H=33,25,37,31",
    "standard-v5": "H=47,73,57,75",
    "standard-v6": "H=107,135,133,141",
    "punctured-v4": "G=23,35 puncture=101,110",  # printed as (23,25), but the tables belong to (23,35)
    "punctured-v5": "G=53,75 puncture=100,111",
    "punctured-v6": "G=133,171 puncture=110,101",
}

# In hexadecimal, from degree 0 upwards.
_CRCS = {
    "standard-zt-v4": "1 3 7 9 1B 25 4D F3 1E9 31B 5C9 C2B",
    "standard-zt-v5": "1 3 7 9 15 25 7B ED 1B7 3F1 66F E8D",
    "standard-zt-v6": "1 3 7 B 1D 25 6F 97 1B5 2F1 59F D2D",
    "punctured-zt-v4": "1 3 7 F 11 27 71 C7 199 20B 439",
    "punctured-zt-v5": "1 3 7 9 1F 39 79 85 153 353 7CD",
    "punctured-zt-v6": "1 3 7 9 13 23 65 FD 163 247 4E7",
    "standard-tb-v4": "1 3 7 9 1B 25 4D A3 10D 2ED 63B CA5 1ED7",
    "standard-tb-v5": "1 3 7 9 15 37 4F D1 149 255 70F D57 1B41",
    "standard-tb-v6": "1 3 7 B 1D 23 53 B1 1D3 3F7 529 9BD 10AF",
    "punctured-tb-v4": "1 3 7 F 11 33 71 D5 1EB 343 677",
    "punctured-tb-v5": "1 3 7 9 15 25 55 C3 129 367 41D",
    "punctured-tb-v6": "1 3 7 9 1B 3F 77 BD 101 2B7 40D",
}


def _descriptions() -> dict[str, str]:
    descriptions = {}
    for series, crcs in _CRCS.items():
        family, termination, memory = series.split("-")
        tail_inputs = 0 if termination == "tb" else 6 if family == "standard" else int(memory[1:])
        for degree, crc in enumerate(crcs.split()):
            check = f" crc=0x{crc}" if degree else ""
            encoder = _ENCODERS[f"{family}-{memory}"]
            descriptions[f"{series}-m{degree}"] = f"{encoder}{check} K={96 - tail_inputs - degree} {termination}"
    return descriptions


PAPER_CODES = _descriptions()

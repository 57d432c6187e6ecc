"""The reference tables, as codes."""

import csv

from gpudec import Code
from gpudec.codes.gf2 import reverse_bits


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def yang_rows(reference):
    for row in rows_of(reference / "yang_crcs.csv"):
        generators = row["generators"].split()
        # The table lists the parity bit's polynomial first, and has D^0 in the highest bit. H is the other way round.
        checks = [f"{reverse_bits(int(h, 8), int(row['v']) + 1):o}" for h in row["parity_checks"].split()[::-1]]
        encoder = "G=" + ",".join(generators) if generators else "H=" + ",".join(checks)
        yield Code.parse(f"{encoder} crc={row['crc']} K={row['k']} {row['termination']}"), row


def elf_spectra(folder):
    """(code, last weight, {weight: count}) for each code with a published spectrum."""
    terms = rows_of(folder / "elf_spectra.csv")
    return [
        (
            Code.parse(f"G={row['generators'].replace(' ', ',')} crc={row['crc']} K={row['k']} {row['termination']}"),
            int(row["spectrum_up_to"]),
            {int(term["weight"]): int(term["count"]) for term in terms if term["code"] == row["name"]},
        )
        for row in rows_of(folder / "elf_codes.csv")
        if row["spectrum_up_to"]
    ]

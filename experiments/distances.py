"""The figures of docs/methods/spectra.md: CRC designs, spectra and bounds, each in a fresh process.

python -m experiments.distances design spectra bounds
python -m experiments.distances degree16 --against OTHER_PYTHON    # also times the gpudec of that interpreter
python -m experiments.distances degree24
python -m experiments.distances published --reference ../shared/reference
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ZT = "G=133,171 K=64 zt"
CRC24, CRC32 = "G=133,171 crc=0x1864CFB K=64 zt", "G=133,171 crc=0x104C11DB7 K=64 zt"
CCSDS = "G=171,133 crc=0x11021 K=1768 zt"
GROUPS = {
    "degree16": ["design('standard-tb-v6-m0', 16)", "design('G=561,753 K=64 tb', 16)"],
    "design": [
        *(f"design({ZT!r}, {degree}, keep_k=True)" for degree in (16, 18, 20)),
        "design('G=56721,61713 K=64 zt', 8, keep_k=True)",
        "design('G=56721,61713 K=64 tb', 8, keep_k=True)",
    ],
    "degree24": [f"design({ZT!r}, 24, keep_k=True)"],
    "spectra": [
        f"gpudec.spectrum({CRC24!r}, 32)",
        f"gpudec.spectrum({CRC32!r}, 36)",
        "gpudec.spectrum('G=561,753 crc=0x104C11DB7 K=64 tb')",
        f"gpudec.spectrum({CCSDS!r}, 24)",
    ],
    "bounds": [f"bound({code!r}, [4, 6])" for code in (CRC32, CCSDS)],
}

CHILD = """
import json, resource, sys, time
import gpudec

def design(*arguments, **options):
    best = gpudec.design_crc(*arguments, **options)
    return f"0x{best.crc:X}, d_min {best.d_min}, {best.multiplicity} words; candidates by d_min {best.distribution}"

def bound(code, snrs):
    split = gpudec.split_union_bound(code, snrs)
    parts = ", ".join(f"{light:.1e} + {rest:.1e}" for light, rest in zip(split.light, split.rest))
    return f"exact up to {split.max_weight}: {parts}"

wall, cpu = time.perf_counter(), time.process_time()
result = eval(sys.argv[1])
wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps({"result": result, "wall": wall, "cpu": cpu, "megabytes": peak / 1e6}))
"""


def measure(call: str, python: str = sys.executable) -> dict[str, Any]:
    """Another interpreter runs isolated and outside the checkout, so that it finds its own gpudec."""
    with tempfile.TemporaryDirectory() as empty:
        options, folder = ([], None) if python == sys.executable else (["-I"], empty)
        child = subprocess.run([python, *options, "-c", CHILD, call], stdout=subprocess.PIPE, check=True, cwd=folder)
    return dict(json.loads(child.stdout))


def report(name: str, run: dict[str, Any], result: object) -> None:
    print(f"{name}\n  {run['wall']:.1f} s, {run['cpu']:.1f} CPU s, {run['megabytes']:.0f} MB: {result}", flush=True)


def published(folder: Path) -> None:
    codes, terms = (
        list(csv.DictReader((folder / name).read_text().splitlines())) for name in ("elf_codes.csv", "elf_spectra.csv")
    )
    for row in codes:
        if not row["spectrum_up_to"]:
            continue
        code = f"G={row['generators'].replace(' ', ',')} crc={row['crc']} K={row['k']} {row['termination']}"
        run = measure(f"gpudec.spectrum({code!r}, {row['spectrum_up_to']})")
        expected = {term["weight"]: int(term["count"]) for term in terms if term["code"] == row["name"]}
        if run["result"] != expected:
            raise SystemExit(f"{row['name']} has the spectrum {run['result']}, and {expected} is published.")
        report(row["name"], run, f"all {len(expected)} terms agree")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groups", nargs="+", choices=[*GROUPS, "published"])
    parser.add_argument("--against", metavar="PYTHON")
    parser.add_argument("--reference", type=Path, default=Path("../shared/reference"))
    arguments = parser.parse_args()
    for group in arguments.groups:
        if group == "published":
            published(arguments.reference / "field")
            continue
        for call in GROUPS[group]:
            run = measure(call)
            report(call, run, run["result"])
            if arguments.against:
                other = measure(call, arguments.against)
                if other["result"] != run["result"]:
                    raise SystemExit(f"{arguments.against} finds {other['result']}.")
                print(f"  {other['wall'] / run['wall']:.1f} times as fast as the other, at {other['wall']:.1f} s")


if __name__ == "__main__":
    main()

"""The figures and the picture of docs/best-code.md: the code search's winner beside the contest's code.

python -m experiments.best_code.comparison rates --out compare.h5 --picture best-code.png --reference TABLES
python -m experiments.best_code.comparison longer
python -m experiments.best_code.comparison cost
"""

import argparse
import csv
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gpudec
from experiments.best_code.search import truncated_bound

CODES = ["istc25-n128", "elf-n128-m16"]
SAMPLES = {4.85: 8000, 4.65: 1920, 3.5: 1920}  # by SNR; the first two lie around the target
LOW_SNR = min(SAMPLES)
TARGET_FER = 1e-9
Z = 1.96
COST_FRAMES = {3.5: 500_000, 2.5: 50_000}
LONGER = [f"G=561,753 crc={crc} K=64 N=128 tb" for crc in ("0x7AF47", "0x177B5F", "0x63A37F")]
"""The best ELFs found of degree 18, 20 and 22."""
BCH_SNR = 4.62
BCH_WEIGHTS = {
    22: 243_840,
    24: 6_855_968,
    26: 107_988_608,
    28: 1_479_751_168,
    30: 16_581_217_536,
    32: 161_471_882_796,
    34: 1_292_241_296_640,
    36: 9_106_516_329_984,
    38: 53_383_279_307_904,
    40: 278_420_690_161_824,
    42: 1_218_666_847_725_184,
    44: 4_782_630_191_822_848,
}
"""Of the extended (128, 64) BCH code, from OEIS A140792. Higher weights add 1e-5 of its union bound there."""
PUBLISHED = {
    ("wava-v14", "wava"): "Tail-biting, v = 14, WAVA",
    ("ldpc-gf256-unbpb", "ml"): "LDPC over GF(256), ML",
    ("tbcc-v8-crc10-punctured", "serial-list"): "Tail-biting, v = 8, CRC-10",
    ("ebch", "osd-4"): "Extended BCH, OSD-4",
}


def snr_at_target(one: gpudec.Estimate, other: gpudec.Estimate) -> tuple[float, float]:
    """Where the line through two logarithms of the FER meets the target, and the half-width of its 95% interval."""
    rise = math.log(other.fer / one.fer)
    share, span = math.log(TARGET_FER / one.fer) / rise, other.snr_db - one.snr_db
    error = (1 - share) * one.relative_error + share * other.relative_error  # the two share a seed, so errors may add
    return one.snr_db + share * span, Z * abs(error * span / rise)


def published(folder: Path) -> dict[str, dict[float, float]]:
    curves: dict[str, dict[float, float]] = {label: {} for label in PUBLISHED.values()}
    for name, column in (("field/records_128_64.csv", "scheme"), ("other_curves.csv", "curve")):
        for row in csv.DictReader((folder / name).read_text().splitlines()):
            if label := PUBLISHED.get((row[column], row["decoder"])):
                curves[label][float(row["ebn0_db"])] = float(row["fer"])
    return curves


def draw(estimates: Sequence[gpudec.Estimate], others: dict[str, dict[float, float]], path: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    low, high = figure.subplots(1, 2)
    for index, name in enumerate(CODES):
        own = [one for one in estimates if one.code.name == name]
        (first,), last = [one for one in own if one.snr_db == LOW_SNR], [one for one in own if one.snr_db > LOW_SNR]
        low.errorbar(first.fer * 1e6, name, xerr=Z * first.standard_error * 1e6, fmt="o", color=f"C{index}", capsize=3)
        snrs, fers, errors = np.array([(one.snr_db, one.fer, Z * one.standard_error) for one in last]).T
        high.errorbar(snrs, fers, errors, fmt="o-", markersize=4, capsize=3, label=name)
    for label, curve in others.items():
        low.plot(curve[LOW_SNR] * 1e6, label, "s", color="gray")
    low.set(title=f"At {LOW_SNR} dB (squares: as published)", xlabel="Frame error rate × 10⁶", xlim=(0, 9))
    low.invert_yaxis()
    high.axhline(TARGET_FER, color="gray", linestyle=":")
    high.set(title="Near 10⁻⁹", xlabel="Eb/N0 (dB)", ylabel="Frame error rate", yscale="log")
    high.legend()
    for axes in (low, high):
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)


def rates(effort: float, out: Path | None, threads: int | None) -> list[gpudec.Estimate]:
    estimates = []
    for snr, samples in SAMPLES.items():
        for name in CODES:
            one = gpudec.estimate_fer(name, snr, samples=round(effort * samples), out=out, threads=threads, quiet=True)
            interval = f"{one.fer_low:.3g} to {one.fer_high:.3g}"
            print(f"{name} at {snr} dB: {one.fer:.3g} ({interval}), {one.samples} samples", flush=True)
            estimates.append(one)
    for name in CODES:
        snr, margin = snr_at_target(*[one for one in estimates if one.code.name == name][:2])
        print(f"{name} reaches {TARGET_FER:.0e} at {snr:.3f} ± {margin:.3f} dB")
    return estimates


def longer(effort: float, out: Path | None, threads: int | None) -> None:
    print(f"The union bound of extended BCH at {BCH_SNR} dB: {truncated_bound(BCH_WEIGHTS, BCH_SNR):.3g}")
    for code in LONGER:
        one = gpudec.estimate_fer(code, BCH_SNR, samples=round(effort * 32000), out=out, threads=threads, quiet=True)
        print(f"{code}: {one.fer:.3g} ({one.fer_low:.3g} to {one.fer_high:.3g})", flush=True)


def cost() -> None:
    for snr, frames in COST_FRAMES.items():
        for name in [*CODES, *LONGER] if snr == LOW_SNR else CODES:
            (point,) = gpudec.sweep(name, [snr], errors=None, max_frames=frames, backend="cpu", threads=1, quiet=True)
            speed = f"{point.frames / point.seconds:,.0f} frames/s on one core of {point.device}"
            failures = f"{point.frame_errors} errors, {point.erasures} of them erasures"
            print(f"{name} at {snr} dB: mean rank {point.mean_rank:.2f}, {failures}, {speed}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["rates", "longer", "cost"])
    parser.add_argument("--effort", type=float, default=1, help="scales the samples of each estimate")
    parser.add_argument("--out", type=Path, help="a results file, from which the estimates resume")
    parser.add_argument("--picture", type=Path)
    parser.add_argument("--reference", type=Path, help="the folder of published curves, for the picture")
    parser.add_argument("--threads", type=int, help="for the estimates")
    options = parser.parse_args()
    if options.part == "cost":
        cost()
        return
    if options.part == "longer":
        longer(options.effort, options.out, options.threads)
        return
    others = published(options.reference) if options.reference else {}
    estimates = rates(options.effort, options.out, options.threads)
    if options.picture:
        draw(estimates, others, options.picture)


if __name__ == "__main__":
    main()

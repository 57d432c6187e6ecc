"""How often the 95% intervals of estimates hold an error rate that was found without the importance sampler.

    python -m experiments.coverage references.jsonl

The codes and decoders are random. The file keeps the references that are slow, about a quarter of an hour of one core.
Exact sums are quick, and each `--draw` gives other cases for them: take a new one after any change that a case led to.
"""

import argparse
import json
import math
import warnings
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import gpudec
from experiments.reference_rates import Case, Reference, by_counting, by_every_frame, by_exact_sum, by_subset_simulation

WANTED = [
    *((by_counting, 10.0**-power) for power in (3,) * 12 + (4,) * 6 + (5,) * 4 + (6, 6, 7)),
    *((by_exact_sum, 10.0**-power) for power in (9, 10, 11, 12, 14, 16, 18, 20)),
    *((by_subset_simulation, 10.0**-power) for power in (9, 9, 10, 10, 11, 12, 13, 15, 18)),
    *((by_exact_sum, 10.0**-power) for power in range(8, 24)),
    *((by_every_frame, 10.0**-power) for power in range(8, 24, 2)),
]
"""The way to each reference, and about where its rate is to lie."""
CHANNELS = ("awgn", "hard", "quantized:3", "rayleigh", "awgn", "quantized:2")
ONLY_CHANNEL: dict[object, str] = {by_exact_sum: "hard", by_every_frame: "quantized:2"}
RULES: dict[str, dict[str, Any]] = {"precision 0.05": {"precision": 0.05, "max_time": 20}, "default samples": {}}
Z = 1.959964


def random_code(rng: np.random.Generator, check_bits: int, is_tiny: bool, least_bits: int = 6) -> str:
    """Of rate 1/3 to 3/4 before puncturing. Nothing keeps it from being catastrophic."""
    while True:
        memory, form = int(rng.integers(2, 4 if is_tiny else 6)), rng.choice(["G", "G", "feedback", "H"])
        outputs = int(rng.choice([3, 4] if form == "H" else [2, 2, 3]))
        taps = [f"{1 | 1 << memory | int(rng.integers(1 << memory)):o}" for _ in range(outputs)]
        words = [
            f"{'H' if form == 'H' else 'G'}={','.join(taps)}",
            f"K={rng.integers(least_bits, 13 if is_tiny else 41)}",
        ]
        if form == "feedback":
            words.append(f"feedback={taps[0]}")
        if check_bits:
            words.append(f"crc={1 | 1 << check_bits | int(rng.integers(1 << check_bits)):#x}")
        words.append(str(rng.choice(["zt", "zt", "tb", "tb", "truncated"])))
        try:
            code = gpudec.Code.parse(" ".join(words))
            if rng.random() < 0.25:
                code = gpudec.Code.parse(f"{code} N={math.ceil(code.block_length * rng.uniform(0.7, 0.95))}")
        except gpudec.InputError:
            continue
        if len(set(taps)) > 1:
            return code.description


def random_case(rng: np.random.Generator, index: int) -> Case:
    way, rate = WANTED[index]
    if way is by_subset_simulation:  # it needs erasures to carry the rate
        code, channel = random_code(rng, 16, True), ("awgn", "quantized:3", "rayleigh")[index % 3]
        return Case(code, "ml", int(rng.choice([2, 4, 8, 16])), channel, 0.0)
    is_tiny = way is by_exact_sum or rate < 1e-4
    check_bits = int(rng.choice([0, 3, 4, 6] if is_tiny else [0, 3, 6, 8, 11, 16]))
    code = (
        random_code(rng, int(rng.integers(3)), True, 2)
        if way is by_every_frame
        else random_code(rng, check_bits, is_tiny)
    )
    methods = [method for method in gpudec.METHODS if method != "wava" or gpudec.Code.parse(code).termination == "tb"]
    method = "wava" if "wava" in methods and rng.random() < 0.2 else methods[rng.integers(len(methods))]
    max_list = None if check_bits <= 8 and rng.random() < 0.3 else 1 << int(rng.integers(9))
    channel = ONLY_CHANNEL.get(way, CHANNELS[index % len(CHANNELS)])
    has_confidence = way is by_counting and index in (0, 3, 4, 7)
    method = "ml" if has_confidence else method
    return Case(code, method, max_list, channel, float(rng.choice([0.9, 0.99])) if has_confidence else 0.0)


def referenced_case(index: int, draw: int, path: Path) -> tuple[Case, Reference]:
    """From the file if it is there. Otherwise one that is slow is added to it."""
    way, rate = WANTED[index]
    is_kept = way in (by_counting, by_subset_simulation)
    for row in map(json.loads, path.read_text().splitlines() if is_kept and path.exists() else ()):
        if row["index"] == index:
            return Case(**row["case"]), Reference(**row["reference"])
    rng, reference = np.random.default_rng([index, 0 if is_kept else draw]), None
    while reference is None:
        reference = way(case := random_case(rng, index), rate, rng)
    if is_kept:
        with path.open("a") as file:
            print(json.dumps({"index": index, "case": asdict(case), "reference": asdict(reference)}), file=file)
    return case, reference


def tally(estimates: list[gpudec.Estimate], reference: Reference) -> Counter[str]:
    """An estimate can be far more precise than its reference, so an interval is judged in three ways."""
    counts = Counter(runs=len(estimates))
    for one in filter(lambda one: one.trusted, estimates):
        holds = one.fer_low <= reference.fer <= one.fer_high
        reach = one.fer_high - one.fer if reference.fer > one.fer else one.fer - one.fer_low
        is_sharp = 3 * reference.standard_error <= one.standard_error
        counts.update(trusted=1, hold=int(holds), sharp=int(is_sharp), sharp_hold=int(is_sharp and holds))
        counts.update(agree=int(abs(one.fer - reference.fer) <= math.hypot(reach, Z * reference.standard_error)))
    return counts


def report(cases: list[tuple[Case, Reference]], rule: dict[str, Any], seeds: int) -> None:
    print("| Case | SNR | Reference | By | Trusted | Hold it | Within both errors | Mean / reference | Seconds |")
    print("|---|---|---|---|---|---|---|---|---|")
    total: Counter[str] = Counter()
    for case, reference in cases:
        value = f"{reference.fer:.3g} ± {reference.standard_error / reference.fer:.1%}"
        start = f"| {case} | {reference.snr_db:g} | {value} | {reference.way}"
        try:
            estimates = [
                gpudec.estimate_fer(case.code, reference.snr_db, seed=seed, quiet=True, **case.options, **rule)
                for seed in range(seeds)
            ]
        except gpudec.InputError as refusal:
            print(f"{start} | Refused: {refusal} |", flush=True)
            total.update(refused=1)
            continue
        total += (counts := tally(estimates, reference))
        ratio, seconds = fmean(one.fer for one in estimates) / reference.fer, fmean(one.seconds for one in estimates)
        cells = counts["trusted"], counts["hold"], counts["agree"], f"{ratio:.3f}", f"{seconds:.1f}"
        print(f"{start} | {' | '.join(map(str, cells))} |", flush=True)
    print(f"\nRefused: {total['refused']} of {len(cases)} cases. Trusted: {total['trusted']} of {total['runs']} runs.")
    for part, whole, meaning in (
        ("hold", "trusted", "hold the reference"),
        ("agree", "trusted", "do if its own standard error is allowed for"),
        ("sharp_hold", "sharp", "hold it, of those whose reference is at least three times as precise"),
    ):
        print(f"{total[part]} of {total[whole]} intervals ({total[part] / max(total[whole], 1):.1%}) {meaning}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("references", type=Path)
    parser.add_argument("--seeds", type=int, default=10, help="estimates of each case under each rule; 0 for none")
    parser.add_argument("--cases", type=int, nargs="+", default=range(len(WANTED)), help="only these, from 0")
    parser.add_argument("--draw", type=int, default=0, help="the seed of the cases with exact sums")
    parser.add_argument("--rules", choices=RULES, nargs="+", default=list(RULES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gpudec.ChancePassWarning)  # the references decode little but failures
    cases = [referenced_case(index, arguments.draw, arguments.references) for index in arguments.cases]
    for name in arguments.rules if arguments.seeds else ():
        print(f"\n{name}\n")
        report(cases, RULES[name], arguments.seeds)


if __name__ == "__main__":
    main()

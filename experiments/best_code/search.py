"""Search encoder, ELF and puncturing together for a tail-biting (128, 64) code. See docs/best-code.md.

    python -m experiments.best_code.search search.jsonl --effort 1

The file keeps each finished step. The same command goes on from there, and a larger effort reuses the steps it shares.
"""

import argparse
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpudec

MOTHERS = (2, 3)  # generators of the unpunctured encoder
TEXTBOOK = {8: ["561,753"]}  # encoders that compete with the climbs' results, by memory
CLIMBS, CLIMB_STEPS = 4, 200  # for each degree and mother
ENCODERS = 5  # that get an ELF, for each degree
PUNCTURED, ROUNDS = 2, 5  # codes that get a pattern, for each degree, and the patterns counted for each
INNER_EXTRA_WEIGHTS = 2  # a code without its ELF is quicker to count


@dataclass(frozen=True)
class Goal:
    message_length: int = 64
    block_length: int = 128
    memory: int = 8
    snr_db: float = 4.5
    max_weight: int = 18

    def inner(self, encoder: str, degree: int) -> str:
        """The evenly punctured code that an ELF of this degree expurgates."""
        return f"{encoder} K={self.message_length + degree} N={self.block_length} tb"


class Found(NamedTuple):
    truncated_bound: float
    description: str
    spectrum: dict[int, int]


class Journal:
    """The results of finished steps, one JSON line each. A step is known by its name and all its arguments."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._results: dict[str, Any] = {}
        self._is_torn = False
        for line in path.read_bytes().splitlines(keepends=True) if path.exists() else []:
            self._is_torn = not line.endswith(b"\n")
            try:
                entry = json.loads(line)
                self._results[entry["step"]] = entry["result"]
            except (ValueError, TypeError, KeyError):
                if not line.startswith(b'{"step"'):  # else a line that an interruption cut short
                    raise SystemExit(f"{path} is not the file of a code search; name another.") from None

    def once(self, step: Callable[..., Any], *arguments: object, threads: int | None) -> Any:
        key = f"{step.__name__}{arguments}"
        if key not in self._results:
            line = json.dumps({"step": key, "result": step(*arguments, threads=threads)})
            with self._path.open("a") as file:
                file.write(f"\n{line}\n" if self._is_torn else f"{line}\n")
            self._is_torn, self._results[key] = False, json.loads(line)["result"]
        return self._results[key]


def truncated_bound(spectrum: dict[int, int], snr_db: float) -> float:
    """The union bound's terms for these weights."""
    return sum(count * math.erfc(math.sqrt(w * 10 ** (snr_db / 10) / 2)) / 2 for w, count in spectrum.items())


def rate_inner(goal: Goal, description: str, *, threads: int | None) -> float:
    """A random ELF keeps one path in 2^m, so an encoder is as good as its own spectrum, well past its distance."""
    try:
        code = gpudec.Code.parse(description)
    except gpudec.InputError:  # two messages share a codeword
        return math.inf
    return truncated_bound(gpudec.spectrum(code, goal.max_weight + INNER_EXTRA_WEIGHTS, threads=threads), goal.snr_db)


def climb(goal: Goal, degree: int, outputs: int, steps: int, seed: Sequence[int], *, threads: int | None) -> str:
    """Redraw one generator at a time. The frame is zero-terminated here, which is 2^v times quicker to count."""
    random = np.random.default_rng([*seed, degree, outputs])
    choices = np.arange(2**goal.memory + 1, 2 ** (goal.memory + 1), 2)
    frame = f"K={goal.message_length + degree - goal.memory} N={goal.block_length} zt"
    best, least, best_text = random.choice(choices, outputs), math.inf, ""
    for _ in range(steps):
        generators = best.copy()
        generators[random.integers(outputs)] = random.choice(choices)
        text = "G=" + ",".join(f"{generator:o}" for generator in generators)
        if (bound := rate_inner(goal, f"{text} {frame}", threads=threads)) <= least:
            best, least, best_text = generators, bound, text
    return goal.inner(best_text, degree)


def add_elf(goal: Goal, inner: str, degree: int, *, threads: int | None) -> str:
    return gpudec.design_crc(inner, degree, threads=threads).code.description


def puncture(goal: Goal, code: str, rounds: int, seed: int, *, threads: int | None) -> str:
    # A round counts one weight more than it rates.
    design = gpudec.design_puncturing(
        code, snr_db=goal.snr_db, max_weight=goal.max_weight - 1, rounds=rounds, seed=seed, threads=threads
    )
    return design.code.description


def count(goal: Goal, code: str, *, threads: int | None) -> list[tuple[int, int]]:
    return list(gpudec.spectrum(code, goal.max_weight, threads=threads).items())


def search(
    goal: Goal, degree: int, journal: Journal, *, effort: float = 1, seed: int = 0, threads: int | None = None
) -> list[Found]:
    """Codes with an ELF of this degree, best first. Each stage hands its best few to the next, slower one."""

    def scaled(number: int) -> int:
        return math.ceil(number * effort)

    def run(step: Callable[..., Any], *arguments: object) -> Any:
        return journal.once(step, goal, *arguments, threads=threads)

    def rated(code: str) -> Found:
        spectrum = dict(run(count, code))
        return Found(truncated_bound(spectrum, goal.snr_db), code, spectrum)

    steps = min(CLIMB_STEPS, scaled(CLIMB_STEPS))
    climbed = {run(climb, degree, n, steps, (seed, index)) for n in MOTHERS for index in range(scaled(CLIMBS))}
    climbed |= {goal.inner(f"G={generators}", degree) for generators in TEXTBOOK.get(goal.memory, [])}
    bounds = sorted((run(rate_inner, inner), inner) for inner in sorted(climbed))
    inners = [inner for bound, inner in bounds if bound < math.inf][: scaled(ENCODERS)]
    even = sorted(rated(run(add_elf, inner, degree)) for inner in inners)
    uneven = [rated(run(puncture, one.description, scaled(ROUNDS), seed)) for one in even[: scaled(PUNCTURED)]]
    return sorted(even + uneven)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("journal", type=Path, help="the file that keeps finished steps")
    parser.add_argument("--effort", type=float, default=1, help="scales the candidates of each stage, and the rounds")
    parser.add_argument("--degrees", type=int, nargs="+", default=[12, 16], help="of the ELF")
    parser.add_argument("--memory", type=int, default=Goal.memory, choices=range(2, 9))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args(arguments)
    if not 0 < options.effort < math.inf or options.seed < 0 or min(options.degrees) < 1:
        parser.error("The effort and the degrees must be above 0, and the seed at least 0.")
    goal, journal = Goal(memory=options.memory), Journal(options.journal)
    for degree in options.degrees:
        print(f"m = {degree}: the union bound at {goal.snr_db} dB up to weight {goal.max_weight}, spectrum and code")
        for found in search(goal, degree, journal, effort=options.effort, seed=options.seed, threads=options.threads):
            print(f"  {found.truncated_bound:.2e}  {found.spectrum}  {found.description}", flush=True)


if __name__ == "__main__":
    main()

"""Measures the `UnitCosts` of gpudec/analysis/distances/search/costs.py on this machine, in a few seconds.

python -m experiments.search_costs

It times trial searches on one thread. A forecast is a sum of unit costs times counts of units, so its derivatives are
those counts, and the costs follow by non-negative least squares on the relative errors.
"""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from gpudec import Code
from gpudec.analysis.distances.search.costs import COSTS, UnitCosts
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.screening import Screen, Test

MEMORY = "bytes_per_partial_path"
TIMES = [name for name in UnitCosts._fields if name != MEMORY]
PULL = 0.02  # towards the present costs, which settles those that the trials cannot tell apart
CRC32 = "crc=0x104C11DB7"


class Trial(NamedTuple):
    name: str
    counter: WordCounter
    forecast: Callable[[], float]
    run: Callable[[], Any]


def counting(description: str, algorithm: str, weight: int) -> Trial:
    counter = WordCounter(Code.parse(description))
    forecast, degree = counter.forecast, counter.checks.degree
    cost = {
        "sieve_one": lambda: forecast.sieving(weight).operations,
        "meet": lambda: forecast.meeting(weight, degree).cost.operations,
        "enumerate": lambda: counter.enumerating(degree, weight).operations,
        "encode": lambda: counter.encoding,
    }[algorithm]
    return Trial(
        f"{algorithm} {description} to {weight}", counter, cost, lambda: getattr(counter, algorithm)(weight, None)
    )


def screening(description: str, test: Test, weight: int, degree: int, count: int) -> Trial:
    counter = WordCounter(Code.parse(description))
    screen, forecast = Screen(counter, [degree], "sieve"), counter.forecast
    candidates = np.arange(1 << degree | 1, 2 << degree, 2, dtype=np.uint32)[:count, None]
    sieving = forecast.screening(weight, count, degree, factoring=test == "factoring")
    tasks = screen.tasks(weight, candidates, test, sieving)

    def cost() -> float:
        if test == "meeting":
            return count * (forecast.meeting(weight, degree).cost.operations + counter.costs.meeting_call)
        own = forecast.screening(weight, count, degree, factoring=test == "factoring").operations
        return own + len(tasks.items) * count * counter.costs.candidate

    name = f"{test} {count} of degree {degree} on {description} at {weight}"
    return Trial(name, counter, cost, lambda: [tasks.work(task, None) for task in tasks.items])


def trials() -> Iterator[Trial]:
    yield counting("G=56721,61713 K=500 zt", "sieve_one", 10)
    yield counting("G=2335,3661 K=64 tb", "sieve_one", 14)
    yield counting("G=133,171 K=64 zt", "sieve_one", 20)
    yield counting("standard-zt-v6-m0", "sieve_one", 10)
    yield counting(f"G=561,753 {CRC32} K=64 tb", "meet", 8)
    yield counting(f"G=133,171 {CRC32} K=64 zt", "meet", 20)
    yield counting(f"G=133,171 {CRC32} K=64 zt", "meet", 30)
    yield counting("G=133,171 crc=0x43 K=64 zt", "meet", 26)
    yield counting("G=561,753 K=64 tb", "enumerate", 12)
    yield counting("G=133,171 crc=0x1053 K=32 zt", "enumerate", 14)
    yield counting("G=133,171 crc=0x40D K=40 zt", "enumerate", 100)
    yield counting("G=15,17 crc=0x43 K=200 zt", "enumerate", 400)
    yield counting("G=133,171 K=24 zt", "encode", 60)
    yield counting("G=133,171,165,117 K=10 N=4000 zt", "encode", 60)
    yield screening("G=133,171 K=64 zt", "factoring", 22, 16, 2**15)
    yield screening("G=133,171 K=100 tb", "factoring", 18, 16, 2**15)
    yield screening("G=133,171 K=64 zt", "factoring", 10, 24, 2**23)
    yield screening("G=133,171 K=64 zt", "dividing", 20, 16, 2**13)
    yield screening("G=133,171 K=64 tb", "dividing", 16, 16, 2**15)
    yield screening("G=133,171 K=2000 zt", "dividing", 10, 18, 2**17)
    yield screening("G=7,5 K=30 zt", "meeting", 6, 12, 2**10)


def units(trial: Trial) -> list[float]:
    """What each cost contributes to the trial's forecast."""
    shares, plain = [], trial.forecast()
    for name in TIMES:
        trial.counter.forecast.costs = COSTS._replace(**{name: 1.01 * getattr(COSTS, name)})
        shares.append((trial.forecast() - plain) / 0.01)
    trial.counter.forecast.costs = COSTS
    return shares


def nanoseconds(trial: Trial) -> float:
    start = time.process_time()
    trial.run()
    return (time.process_time() - start) * 1e9


def bytes_per_partial_path() -> float:
    """From the growth of the process's peak memory, so it must come first."""
    counter, weight = WordCounter(Code.parse(f"G=15,17 {CRC32} K=40 zt")), 36
    forecast, unit = counter.forecast, 1 if sys.platform == "darwin" else 1024
    whole = forecast.meeting(weight, 32).cost.memory
    forecast.costs = COSTS._replace(bytes_per_partial_path=0)
    tables = forecast.meeting(weight, 32).cost.memory
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    counter.meet(weight, None)
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * unit
    return COSTS.bytes_per_partial_path * (grown - tables) / (whole - tables)


def main() -> None:
    measured, rows = {MEMORY: bytes_per_partial_path()}, []
    print("forecast ms  measured ms  trial")
    for trial in trials():
        shares, spent = units(trial), nanoseconds(trial)
        rows.append(np.divide(shares, spent))
        print(f"{sum(shares) / 1e6:11.1f}  {spent / 1e6:11.1f}  {trial.name}", flush=True)
    factors, _ = nnls(
        np.vstack([rows, PULL * np.eye(len(TIMES))]), np.r_[np.ones(len(rows)), np.full(len(TIMES), PULL)]
    )
    measured |= {name: factor * getattr(COSTS, name) for name, factor in zip(TIMES, factors, strict=True)}
    print("\n     in use     measured  cost")
    for name, value in COSTS._asdict().items():
        print(f"{value:11.3g}  {measured[name]:11.3g}  {name}")


if __name__ == "__main__":
    main()
